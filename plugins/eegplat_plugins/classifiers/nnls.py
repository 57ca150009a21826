"""Kernel non-negative least squares."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Gt

import eegplat
from eegplat_plugins.wording import gamma_in_words


@dataclass(frozen=True)
class NNLS(eegplat.Classifier):
    """Writes each row as a non-negative combination of the training rows, under a Gaussian kernel.

    `rule=max` answers with the class of the largest coefficient, `rule=subspace` with the class whose rows
    alone come nearest. The kernel is exp(-gamma |x - y|^2); unset, `gamma` is 1 / (columns x variance).
    More training rows than `max_rows` are refused: n rows take 8 n^2 bytes.
    """

    rule: Literal["max", "subspace"] = "max"
    gamma: Annotated[float, Gt(0)] | None = None
    max_rows: Annotated[int, Ge(2)] = 20_000

    grid: ClassVar = {"rule": ("max", "subspace")}
    trusted_types = ("eegplat_plugins.estimators.nnls.NNLSClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.nnls import NNLSClassifier

        return NNLSClassifier(rule=self.rule, gamma=self.gamma, max_rows=self.max_rows)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        rule = "of the largest coefficient" if self.rule == "max" else "whose rows alone came nearest"
        return (
            "The classifier wrote each row as a non-negative least-squares combination of the training rows "
            f"under a Gaussian kernel ({gamma_in_words(self.gamma)}), and chose the class {rule}."
        )
