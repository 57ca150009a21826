"""The IIR band-pass."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

import eegplat
from eegplat_plugins.preprocessing._filtering import BandPass, filter_segments, forward_and_back


@dataclass(frozen=True)
class Butterworth(BandPass):
    """A Butterworth high-pass and low-pass, run forward and back for zero phase.

    It keeps what lies between `highpass` and `lowpass`, in Hz. Either may be null. `order` is that of
    each filter in one direction; the two passes halve the amplitude at a cut-off.
    """

    order: Annotated[int, Ge(1), Le(16)] = 4

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        from scipy.signal import butter

        highpass, lowpass = self.cutoffs(recording.sfreq)
        sections = [
            butter(self.order, freq, kind, fs=recording.sfreq, output="sos")
            for kind, freq in (("highpass", highpass), ("lowpass", lowpass))
            if freq
        ]
        if not sections:
            return recording
        return filter_segments(recording, forward_and_back(np.vstack(sections)), keep_offset=highpass is None)

    def band_limit(self, sfreq: float) -> float | None:
        """Where the two passes together leave 1e-5 of the amplitude."""
        if not self.lowpass or self.lowpass >= sfreq / 2:
            return None
        warped = np.tan(np.pi * self.lowpass / sfreq) * 1e5 ** (1 / (2 * self.order))
        return float(np.arctan(warped) * sfreq / np.pi)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        design = f"a Butterworth design of order {self.order}, run forward and back for zero phase"
        return self.filtered_in_words(facts.sfreq, design)
