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
    trusted_types = ("eegplat_plugins.estimators.ridge.LateFusionRegressor",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.ridge import LateFusionRegressor

        return LateFusionRegressor(alpha=self.alpha)
