"""The default band-pass."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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

        taps = create_filter(None, recording.sfreq, highpass, lowpass, verbose="error")
        return filter_segments(recording, _Convolution(taps), keep_offset=highpass is None)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return self.filtered_in_words(facts.sfreq, "a zero-phase FIR filter of MNE's default design")


class _Convolution:
    """Zero-phase filtering by overlap-save, with the taps transformed once for all channels."""

    def __init__(self, taps: np.ndarray) -> None:
        self.taps = taps
        self.responses: dict[int, np.ndarray] = {}

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft, rfft

        samples, reach = signals.shape[1], len(self.taps) // 2
        overlap = len(self.taps) - 1
        length = 1 << (min(samples, 4 * overlap + 256) + overlap).bit_length()
        step = length - overlap
        if length not in self.responses:
            self.responses[length] = rfft(self.taps, length)
        # As in MNE: the ends are mirrored through their last sample, once; beyond that come zeros.
        mirrored, end = min(reach, samples - 1), reach + samples
        padded = np.zeros((len(signals), -(-samples // step) * step + overlap))
        padded[:, reach:end] = signals
        padded[:, reach - mirrored : reach] = 2 * signals[:, :1] - signals[:, mirrored:0:-1]
        padded[:, end : end + mirrored] = 2 * signals[:, -1:] - signals[:, -2 : -2 - mirrored : -1]
        transform = rfft(sliding_window_view(padded, length, axis=1)[:, ::step])
        transform *= self.responses[length]
        blocks = irfft(transform, length, overwrite_x=True)
        return blocks[..., overlap:].reshape(len(signals), -1)[:, :samples]
