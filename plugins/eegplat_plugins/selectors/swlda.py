"""Stepwise discriminant analysis."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge, Gt

import eegplat


@dataclass(frozen=True)
class SWLDA(eegplat.Selector):
    """Stepwise discriminant analysis on Wilks' lambda of the subject means.

    It adds the column with the largest F if that reaches `f_enter`, drops any whose F has fallen below
    `f_remove`, and repeats, up to `max_columns`. If no column enters, the best one is kept.
    """

    f_enter: Annotated[float, Gt(0)] = 3.84
    f_remove: Annotated[float, Ge(0)] = 2.71
    max_columns: Annotated[int, Ge(1)] = 6

    grid: ClassVar = {"max_columns": (2, 6, 12)}
    trusted_types = ("eegplat_plugins.estimators.wilks.StepwiseSelector",)

    def __post_init__(self) -> None:
        if self.f_remove >= self.f_enter:
            raise eegplat.UserError(
                f"selector.swlda.f_remove={self.f_remove} must be below f_enter={self.f_enter}, "
                "or a column could enter and leave for ever. Lower f_remove."
            )

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.wilks import StepwiseSelector

        return StepwiseSelector(f_enter=self.f_enter, f_remove=self.f_remove, max_columns=self.max_columns)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"Up to {self.max_columns} features were chosen by stepwise discriminant analysis on Wilks' "
            f"lambda (F to enter {self.f_enter:g}, F to remove {self.f_remove:g})."
        )
