"""Rejection by amplitude."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt

import eegplat
from eegplat_plugins.preprocessing._good_segments import good_channels, usable_samples

#: A Gaussian's SD over its median absolute deviation.
SD_PER_MAD = 1.482602


@dataclass(frozen=True)
class Reject(eegplat.Preprocessing):
    """Cuts out the samples where any channel is too far from its median. No window spans a cut.

    The limit is `microvolts`. On uncalibrated data, or if that is null, it is `robust_sds` times the
    channel's robust SD. Filter first, or slow drift will count as an artefact.
    """

    microvolts: Annotated[float, Gt(0)] | None = 100.0
    robust_sds: Annotated[float, Gt(0)] = 10.0

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        if not recording.segments:
            return recording
        usable = usable_samples(recording)
        signals = recording.data[good_channels(recording)][:, usable]
        distance = np.abs(signals - np.median(signals, axis=1, keepdims=True))
        beyond = np.zeros_like(usable)
        beyond[usable] = (distance > self._limit(distance, calibrated=recording.calibrated)).any(axis=0)
        return recording.without(beyond)

    def _limit(self, distance: np.ndarray, *, calibrated: bool) -> float | np.ndarray:
        if self.microvolts and calibrated:
            if self.asked_for("robust_sds"):
                eegplat.notice(
                    "preprocessing.reject.robust_sds has no effect on calibrated data "
                    "unless preprocessing.reject.microvolts=null.",
                    code="robust_sds_unused",
                )
            return self.microvolts
        if self.microvolts:
            eegplat.notice(
                f"The signals are uncalibrated, so samples are rejected beyond {self.robust_sds:g} robust "
                f"SDs (preprocessing.reject.robust_sds) instead of {self.microvolts:g} microvolts.",
                code="rejected_by_sds",
            )
        spread = SD_PER_MAD * np.median(distance, axis=1, keepdims=True)
        # A coarsely quantised channel can sit on its median most of the time.
        plain = np.sqrt(np.mean(distance**2, axis=1, keepdims=True))
        return self.robust_sds * np.where(spread > 0, spread, plain)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        in_microvolts = self.microvolts and facts.calibrated
        limit = f"{self.microvolts:g} µV" if in_microvolts else f"{self.robust_sds:g} robust SDs"
        return (
            f"Samples at which any channel lay more than {limit} from its median were cut out, "
            "and no window spanned a cut."
        )
