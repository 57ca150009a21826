"""Harmonising sites or cohorts."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from annotated_types import Ge

import eegplat


@dataclass(frozen=True)
class Harmonise(eegplat.Transform):
    """Gives each cohort or site the same mean and SD in every feature. It never sees the labels.

    `by` is `cohort`, in a pool, or a covariate such as `site`. The `method` standardise takes each site's own
    mean and SD over its training subjects, and combat shrinks them towards those of the site's other
    features. A site that training has not seen is refused. With `unseen`=adapt, it is corrected from its own
    unlabelled subjects, if there are `min_subjects` of them, and the run is marked as adapted.
    """

    by: str = "cohort"
    method: Literal["standardise", "combat"] = "standardise"
    unseen: Literal["refuse", "adapt"] = "refuse"
    min_subjects: Annotated[int, Ge(3)] = 10

    trusted_types = ("eegplat_plugins.estimators.harmonise.Harmoniser",)

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.by,)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.harmonise import Harmoniser

        return Harmoniser(**asdict(self))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        how = (
            "with ComBat (parametric empirical Bayes, without covariates)"
            if self.method == "combat"
            else f"by giving each {self.by} the same mean and SD"
        )
        text = (
            f"Features were harmonised over the levels of {self.by} {how}. The correction was estimated from "
            "the training subjects' mean features, without their outcomes."
        )
        if self.unseen == "adapt":
            text += (
                f" For a {self.by} absent from training, it was estimated from its unlabelled test subjects."
            )
        return text

    def citations(self) -> list[str]:
        combat = (
            "Johnson WE, Li C, Rabinovic A (2007). Adjusting batch effects in microarray expression data "
            "using empirical Bayes methods. Biostatistics 8(1), 118-127."
        )
        return [combat] if self.method == "combat" else []
