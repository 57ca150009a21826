"""Deviations from a norm."""

from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Ge, Le

import eegplat
from eegplat_plugins.wording import joined


@dataclass(frozen=True)
class Normative(eegplat.Transform):
    """Turns each feature into a z-score against the training controls of the same age and sex.

    The controls are the class `reference`; unset, they are the negative class. The norm is a regression of
    their mean features on the `covariates`. A numeric one enters as a polynomial of this `degree`; unset, it
    is 2 from 40 training controls on, and otherwise 1. A training control is scored against the others alone.
    """

    covariates: tuple[str, ...] = ("age", "sex")
    reference: str | None = None
    degree: Annotated[int, Ge(1), Le(3)] | None = None

    needs_outcome = True
    gives_z_scores = True
    supported_targets = ("classes",)
    trusted_types = ("eegplat_plugins.estimators.normative.NormativeModel",)

    @property
    def reads(self) -> tuple[str, ...]:
        return self.covariates

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.normative import NormativeModel

        return NormativeModel(list(self.covariates), self.reference, self.degree)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        controls = (
            f"training subjects of the class {self.reference}" if self.reference else "training controls"
        )
        text = f"Each feature was expressed as a z-score against the {controls}"
        if self.covariates:
            degree = self.degree or "2, or 1 with fewer than 40 controls"
            text += (
                f", from a regression of their mean features on {joined(self.covariates)} (numeric "
                f"covariates as polynomials of degree {degree})"
            )
        return (
            f"{text}. Each training control was scored against a norm that was fitted without that control."
        )
