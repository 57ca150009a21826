"""Support vector machine."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Gt

import eegplat


@dataclass(frozen=True)
class SVM(eegplat.Classifier):
    """Support vector machine; its probabilities are a sigmoid of its decision value.

    `C` is the cost of a row on the wrong side of the margin. `gamma` sets the kernel: exp(-gamma |x - y|^2)
    for rbf, (gamma x.y)^3 for poly; unset, it is 1 / (columns x variance). More training rows than
    `max_rows` are refused.
    """

    C: Annotated[float, Gt(0)] = 1.0
    gamma: Annotated[float, Gt(0)] | None = None
    kernel: Literal["rbf", "linear", "poly"] = "rbf"
    max_rows: Annotated[int, Ge(2)] = 100_000

    grid: ClassVar = {"C": (0.1, 1.0, 10.0)}
    trusted_types = ("eegplat_plugins.estimators.svm.SVMClassifier",)

    @property
    def linear(self) -> bool:
        return self.kernel == "linear"

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.svm import SVMClassifier

        return SVMClassifier(C=self.C, gamma=self.gamma, kernel=self.kernel, max_rows=self.max_rows)
