"""Linear discriminant analysis."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge, Le

import eegplat


@dataclass(frozen=True)
class LDA(eegplat.Classifier):
    """Linear discriminant analysis with a shrunk covariance.

    `shrinkage` runs from 0 (the sample covariance) to 1 (a multiple of the identity); unset, it is
    Ledoit and Wolf's estimate.
    """

    shrinkage: Annotated[float, Ge(0), Le(1)] | None = None

    linear = True
    grid: ClassVar = {"shrinkage": (0.01, 0.1, 0.5, 0.9)}

    def build(self, seed: int) -> Any:
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        shrinkage = "auto" if self.shrinkage is None else self.shrinkage
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        by = "Ledoit and Wolf's estimate" if self.shrinkage is None else f"{self.shrinkage:g}"
        return f"The classifier was linear discriminant analysis, with the covariance shrunk by {by}."
