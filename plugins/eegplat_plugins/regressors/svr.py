"""Support vector regression."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

from annotated_types import Ge

import eegplat
from eegplat_plugins.classifiers._options import KernelOptions


@dataclass(frozen=True)
class SVR(KernelOptions, eegplat.Regressor):
    """Support vector regression of the standardised target.

    Errors below `epsilon` SDs of the target cost nothing, and `C` is the cost of larger ones. `gamma` sets
    the kernel: exp(-gamma |x - y|^2) for rbf, (gamma x.y)^3 for poly; unset, it is 1 / (columns x variance).
    More training rows than `max_rows` are refused.
    """

    epsilon: Annotated[float, Ge(0)] = 0.1

    trusted_types = ("eegplat_plugins.estimators.svm.SVMRegressor",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.svm import SVMRegressor

        return SVMRegressor(**asdict(self))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"The regressor was a support vector regression with {self.kernel_in_words()}. It learnt the "
            f"standardised target, and errors below {self.epsilon:g} SD cost nothing."
        )
