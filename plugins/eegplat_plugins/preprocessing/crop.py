"""Choosing a stretch of time."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

import eegplat


@dataclass(frozen=True)
class Crop(eegplat.Preprocessing):
    """Keeps the same stretch of every recording.

    It runs from `start` up to `stop`, in seconds from the file's first sample. A null `stop` is the end.
    """

    start: Annotated[float, Ge(0)] = 0.0
    stop: Annotated[float, Gt(0)] | None = None

    def __post_init__(self) -> None:
        if self.stop is not None and self.stop <= self.start:
            raise eegplat.UserError(
                f"preprocessing.crop.stop={self.stop:g} must come after preprocessing.crop.start="
                f"{self.start:g}. Both count seconds from the start of the recording."
            )

    def output_seconds(self, seconds: float) -> float:
        return min(seconds, self.stop - self.start) if self.stop else seconds

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        samples = np.arange(recording.data.shape[1])
        first, end = np.round(np.array([self.start, self.stop or np.inf]) * recording.sfreq)
        if first >= len(samples):
            eegplat.notice(
                f"The recording ends before preprocessing.crop.start={self.start:g} s.",
                code="ends_before_start",
            )
        elif self.stop and end > len(samples):
            eegplat.notice(
                f"The recording ends before preprocessing.crop.stop={self.stop:g} s.", code="ends_before_stop"
            )
        return recording.without((samples < first) | (samples >= end))

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        end = "its end" if self.stop is None else f"{self.stop:g} s"
        return f"Each recording was cropped to the stretch from {self.start:g} s to {end}."
