"""Random forest."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Gt, Le

import eegplat
from eegplat_plugins.classifiers._options import ForestOptions


@dataclass(frozen=True)
class RandomForest(ForestOptions, eegplat.Regressor):
    """A random forest of `trees` regression trees.

    `min_leaf` is the fewest rows in a leaf, and `max_depth` limits a tree's depth. Each split tries the
    fraction `max_features` of the columns; unset, it tries the square root of their number.
    """

    max_features: Annotated[float, Gt(0), Le(1)] | None = None

    def build(self, seed: int) -> Any:
        from sklearn.ensemble import RandomForestRegressor

        tried = float(self.max_features) if self.max_features else "sqrt"
        return RandomForestRegressor(**self._arguments(seed), max_features=tried)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        tried = f"{self.max_features:.0%}" if self.max_features else "the square root of the number"
        return f"The regressor was {self.forest_in_words()}. Each split tried {tried} of the features."
