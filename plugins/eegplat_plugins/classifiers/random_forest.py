"""Random forest."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._options import ForestOptions


@dataclass(frozen=True)
class RandomForest(ForestOptions, eegplat.Classifier):
    """A random forest of `trees` decision trees.

    `min_leaf` is the fewest rows in a leaf, and `max_depth` limits a tree's depth.
    """

    def build(self, seed: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(**self._arguments(seed))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The classifier was {self.forest_in_words()}."
