"""Support vector machine."""

from dataclasses import dataclass
from typing import Any

import eegplat
from eegplat_plugins.classifiers._options import KernelOptions


@dataclass(frozen=True)
class SVM(KernelOptions, eegplat.Classifier):
    """Support vector machine; its probabilities are a sigmoid of its decision value.

    `C` is the cost of a row on the wrong side of the margin. `gamma` sets the kernel: exp(-gamma |x - y|^2)
    for rbf, (gamma x.y)^3 for poly; unset, it is 1 / (columns x variance). More training rows than
    `max_rows` are refused.
    """

    trusted_types = ("eegplat_plugins.estimators.svm.SVMClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.svm import SVMClassifier

        return SVMClassifier(C=self.C, gamma=self.gamma, kernel=self.kernel, max_rows=self.max_rows)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"The classifier was a support vector machine with {self.kernel_in_words()}. "
            "Its probabilities were a sigmoid of the decision value, and were not calibrated."
        )
