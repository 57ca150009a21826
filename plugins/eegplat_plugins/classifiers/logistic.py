"""Logistic regression."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Gt

import eegplat


@dataclass(frozen=True)
class Logistic(eegplat.Classifier):
    """Logistic regression with an L2 penalty.

    `C` is the inverse of the penalty: lower it when there are many columns and few subjects.
    """

    C: Annotated[float, Gt(0)] = 1.0

    linear = True
    grid: ClassVar = {"C": (0.001, 0.01, 0.1, 1.0)}

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.logistic import logistic_regression

        return logistic_regression(self.C)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The classifier was logistic regression with an L2 penalty (C = {self.C:g})."
