"""The default band-pass."""

from dataclasses import dataclass

import numpy as np

import eegplat
from eegplat_plugins.preprocessing._filtering import BandPass, filter_segments


@dataclass(frozen=True)
class Fir(BandPass):
    """A zero-phase FIR band-pass, of MNE's default design.

    It keeps what lies between `highpass` and `lowpass`, in Hz. Either may be null.
    """

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        highpass, lowpass = self.cutoffs(recording.sfreq)
        if highpass is None and lowpass is None:
            return recording
        from mne.filter import create_filter
        from scipy.signal import oaconvolve

        taps = create_filter(None, recording.sfreq, highpass, lowpass, verbose="error")
        reach = len(taps) // 2

        def run(signals: np.ndarray) -> np.ndarray:
            # As in MNE: the ends are mirrored through their last sample, once; beyond that come zeros.
            mirrored = min(reach, signals.shape[1] - 1)
            padded = np.pad(signals, ((0, 0), (mirrored, mirrored)), "reflect", reflect_type="odd")
            start = mirrored + reach
            return oaconvolve(padded, taps[None], axes=1)[:, start : start + signals.shape[1]]

        return filter_segments(recording, run, keep_offset=highpass is None)
