"""Principal components."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Gt, Le

import eegplat


@dataclass(frozen=True)
class PCA(eegplat.Selector):
    """Replaces the columns by their leading principal components, named pca/all/pc1, pca/all/pc2, ...

    It keeps the fewest that hold the fraction `variance` of the training rows' variance.
    """

    variance: Annotated[float, Gt(0), Le(1)] = 0.95

    supported_targets = ("classes", "continuous")
    grid: ClassVar = {"variance": (0.8, 0.95, 0.99)}
    trusted_types = ("eegplat_plugins.estimators.components.PrincipalComponents",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.components import PrincipalComponents

        return PrincipalComponents(variance=self.variance)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The features were replaced by the fewest principal components that held "
            f"{100 * self.variance:g} % of the training variance."
        )
