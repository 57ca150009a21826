"""A common sampling rate."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Le

import eegplat


@dataclass(frozen=True)
class Resample(eegplat.Preprocessing):
    """Brings every recording to one sampling rate, by polyphase filtering.

    `sfreq` is the new rate in Hz. What lies above half of it is filtered out.
    """

    sfreq: Annotated[float, Ge(1), Le(100_000)] = 128.0

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        return recording.resampled(self.sfreq)

    def output_sfreq(self, sfreq: float) -> float:
        return self.sfreq

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The signal was resampled to {self.sfreq:g} Hz by polyphase filtering."
