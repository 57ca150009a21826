"""Random forest."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge

import eegplat


@dataclass(frozen=True)
class RandomForest(eegplat.Classifier):
    """A random forest of `trees` decision trees.

    `min_leaf` is the fewest rows in a leaf, and `max_depth` limits a tree's depth.
    """

    trees: Annotated[int, Ge(1)] = 200
    min_leaf: Annotated[int, Ge(1)] = 1
    max_depth: Annotated[int, Ge(1)] | None = None

    grid: ClassVar = {"min_leaf": (1, 5, 25)}
    trusted_types = ("sklearn.tree._tree.Tree",)

    def build(self, seed: int) -> Any:
        from sklearn.ensemble import RandomForestClassifier

        return RandomForestClassifier(
            self.trees, min_samples_leaf=self.min_leaf, max_depth=self.max_depth, random_state=seed
        )
