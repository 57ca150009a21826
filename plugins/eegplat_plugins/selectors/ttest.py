"""Selection by a t-test."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Gt, Le

import eegplat


@dataclass(frozen=True)
class TTest(eegplat.Selector):
    """Keeps the columns whose means differ between the classes, by Student's t-test on subject means.

    A column is kept if its uncorrected p-value is below `p`; if none is, the best one is. More than two
    classes get a one-way analysis of variance.
    """

    p: Annotated[float, Gt(0), Le(1)] = 0.05

    grid: ClassVar = {"p": (0.001, 0.01, 0.05)}
    trusted_types = ("eegplat_plugins.estimators.wilks.TTestSelector",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.wilks import TTestSelector

        return TTestSelector(p=self.p)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "Features were kept if their means differed between the classes at an uncorrected "
            f"p < {self.p:g} (Student's t-test, or an analysis of variance beyond two classes)."
        )
