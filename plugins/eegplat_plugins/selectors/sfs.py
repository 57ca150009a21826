"""Sequential forward selection."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge, Gt, Lt

import eegplat


@dataclass(frozen=True)
class SFS(eegplat.Selector):
    """Adds one column at a time: the one that makes an RBF SVM most accurate on held-out subjects.

    The fraction `validation` of the training subjects is held out. It stops when no column improves the
    accuracy, or at `max_columns`. With `rank=true` it goes on until every column has a rank, and keeps the
    leading columns that scored best. More training rows than `max_rows` are refused.
    """

    validation: Annotated[float, Gt(0), Lt(1)] = 0.3
    max_columns: Annotated[int, Ge(1)] | None = None
    rank: bool = False
    max_rows: Annotated[int, Ge(2)] = 20_000

    grid: ClassVar = {"max_columns": (2, 5, 10)}
    trusted_types = ("eegplat_plugins.estimators.forward.ForwardSelector",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.forward import ForwardSelector

        return ForwardSelector(**asdict(self), random_state=seed)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        until = "every feature had a rank" if self.rank else "none improved it"
        most = f" At most {self.max_columns} were kept." if self.max_columns else ""
        best = ", and the leading ones that scored best were kept" if self.rank else ""
        return (
            "Features were chosen by sequential forward selection, on the accuracy of a Gaussian-kernel "
            f"support vector machine in a held-out {100 * self.validation:g} % of the training data, "
            f"until {until}{best}.{most}"
        )
