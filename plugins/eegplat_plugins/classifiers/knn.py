"""Nearest neighbours."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge

import eegplat


@dataclass(frozen=True)
class KNN(eegplat.Classifier):
    """A vote of the `k` nearest training rows.

    `p` is the order of the Minkowski distance: 1 for city blocks, 2 for Euclid's.
    """

    k: Annotated[int, Ge(1)] = 5
    p: Annotated[float, Ge(1)] = 2.0

    grid: ClassVar = {"k": (2, 4, 8, 16)}
    trusted_types = ("eegplat_plugins.estimators.knn.KNNClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.knn import KNNClassifier

        return KNNClassifier(n_neighbors=self.k, p=self.p, algorithm="brute")

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"The classifier was a vote of the {self.k} nearest neighbours, "
            f"by the Minkowski distance of order {self.p:g}."
        )
