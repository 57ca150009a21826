"""Late fusion."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Gt

import eegplat


@dataclass(frozen=True)
class LateFusion(eegplat.Classifier):
    """One logistic regression for each feature plugin, with their probabilities averaged.

    So a plugin with many columns cannot drown one with few. `C` is the inverse of the L2 penalty.
    """

    C: Annotated[float, Gt(0)] = 0.01

    linear = True
    takes_float32 = True
    grid: ClassVar = {"C": (0.001, 0.01, 0.1)}
    trusted_types = ("eegplat_plugins.estimators.late_fusion.LateFusionClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.late_fusion import LateFusionClassifier

        return LateFusionClassifier(C=self.C)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"The classifier was one logistic regression with an L2 penalty (C = {self.C:g}) for each "
            "family of features, and their probabilities were averaged."
        )
