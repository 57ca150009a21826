"""Ridge regression."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Gt

import eegplat


@dataclass(frozen=True)
class Ridge(eegplat.Regressor):
    """Ridge regression on each subject's mean features.

    `alpha` is the L2 penalty. Unset, it is chosen in each training fold, as the one that best predicts the
    training subjects when each is left out in turn.
    """

    alpha: Annotated[float, Gt(0)] | None = None

    linear = True
    takes_float32 = True
    trusted_types = ("eegplat_plugins.estimators.ridge.RidgeRegressor",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.ridge import RidgeRegressor

        return RidgeRegressor(alpha=self.alpha)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        penalty = (
            f"an L2 penalty of {self.alpha:g}"
            if self.alpha
            else "an L2 penalty that was chosen by leaving out one training subject at a time"
        )
        return f"The regressor was a ridge regression on each subject's mean features, with {penalty}."
