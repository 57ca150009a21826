"""Late fusion of ridge regressions."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Gt

import eegplat


@dataclass(frozen=True)
class LateFusion(eegplat.Regressor):
    """One ridge regression for each feature plugin, added up with weights learnt on left-out subjects.

    So a plugin with many columns cannot drown one with few. `alpha` is the L2 penalty. Unset, each plugin
    gets its own, chosen as `ridge` chooses it.
    """

    alpha: Annotated[float, Gt(0)] | None = None

    linear = True
    takes_float32 = True
    trusted_types = ("eegplat_plugins.estimators.ridge.LateFusionRegressor",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.ridge import LateFusionRegressor

        return LateFusionRegressor(alpha=self.alpha)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        penalty = f"an L2 penalty of {self.alpha:g}" if self.alpha else "its own L2 penalty"
        chosen = "The weights" if self.alpha else "The penalties and weights"
        return (
            "The regressor was a weighted sum of one ridge regression for each family of features, each "
            f"fitted to the subjects' mean features with {penalty}. {chosen} were chosen by leaving out one "
            "training subject at a time, and each weight lay between 0 and 1."
        )
