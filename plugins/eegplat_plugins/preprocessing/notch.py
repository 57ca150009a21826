"""The mains filter."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt

import eegplat
from eegplat_plugins.preprocessing._filtering import can_filter, filter_segments, forward_and_back

#: Hz on either side of the mains frequency and of each harmonic.
HALF_WIDTH = 1.0


@dataclass(frozen=True)
class Notch(eegplat.Preprocessing):
    """Removes mains noise and its harmonics, 1 Hz to either side, with zero phase.

    `freq` is in Hz. By default it is the data set's `line_freq`; if that is unknown, both 50 and 60 Hz.
    """

    freq: Annotated[float, Gt(2 * HALF_WIDTH)] | None = None

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        from scipy.signal import butter

        known = self.freq or recording.line_freq
        if not known:
            eegplat.notice(
                "The mains frequency is unknown, so the notch removes both 50 and 60 Hz. "
                "Set dataset.line_freq or preprocessing.notch.freq.",
                code="mains_unknown",
            )
        sfreq = recording.sfreq
        mains = [freq for freq in ([known] if known else [50, 60]) if can_filter(self, "freq", freq, sfreq)]
        sections = [
            butter(2, (centre - HALF_WIDTH, centre + HALF_WIDTH), "bandstop", fs=sfreq, output="sos")
            if centre + HALF_WIDTH < sfreq / 2
            else butter(2, centre - HALF_WIDTH, "lowpass", fs=sfreq, output="sos")
            for centre in sorted({centre for freq in mains for centre in np.arange(freq, sfreq / 2, freq)})
        ]
        if not sections:
            return recording
        return filter_segments(recording, forward_and_back(np.vstack(sections)), keep_offset=True)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        mains = (
            f"{self.freq:g} Hz" if self.freq else "the mains frequency (50 and 60 Hz where it was unknown)"
        )
        return (
            f"Zero-phase notch filters of ±{HALF_WIDTH:g} Hz were applied at {mains} and its harmonics, "
            "as far as they lay below half the sampling rate."
        )
