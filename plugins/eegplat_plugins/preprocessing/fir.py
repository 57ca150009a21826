"""The default band-pass."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import eegplat
from eegplat_plugins.preprocessing._filtering import BandPass, channel_blocks, filter_segments

#: The widest range of a signal that float32 takes, in typical steps from one sample to the next.
WIDEST_RANGE = 3000


@dataclass(frozen=True)
class Fir(BandPass):
    """A zero-phase FIR band-pass, of MNE's default design.

    It keeps what lies between `highpass` and `lowpass`, in Hz. Either may be null.
    """

    def apply(self, recording: eegplat.Recording) -> eegplat.Recording:
        highpass, lowpass = self.cutoffs(recording.sfreq)
        if highpass is None and lowpass is None:
            return recording
        taps = _taps(recording.sfreq, highpass, lowpass)
        return filter_segments(recording, _Convolution(taps), keep_offset=highpass is None)

    def band_limit(self, sfreq: float) -> float | None:
        """The end of the transition band, which MNE makes a quarter of the cut-off and at least 2 Hz wide."""
        if not self.lowpass or self.lowpass >= sfreq / 2:
            return None
        return self.lowpass + max(self.lowpass / 4, 2)

    def apply_decimated(
        self, recording: eegplat.Recording, factor: int
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        highpass, lowpass = self.cutoffs(recording.sfreq)
        convolution = _Convolution(_taps(recording.sfreq, highpass, lowpass), factor)
        segments = []
        for start, stop in recording.segments:
            signals = recording.data[:, start:stop]
            kind = _precision(signals, highpass)
            outputs: np.ndarray = np.empty((2, len(signals), (stop - start) // factor), kind)
            # The transform is fastest on four or more float32 signals at once.
            for rows in channel_blocks(len(signals), (stop - start) // 4):
                offset = signals[rows].mean(axis=1, keepdims=True)
                outputs[:, rows] = convolution.outputs(signals[rows], offset, outputs.dtype)
                if highpass is None:
                    outputs[0, rows] += offset
            segments.append((outputs[0], outputs[1]))
        return segments

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return self.filtered_in_words(facts.sfreq, "a zero-phase FIR filter of MNE's default design")


@lru_cache(maxsize=8)
def _taps(sfreq: float, highpass: float | None, lowpass: float | None) -> np.ndarray:
    from mne.filter import create_filter

    return create_filter(None, sfreq, highpass, lowpass, verbose="error")


def _precision(signals: np.ndarray, highpass: float | None) -> type:
    """float32 halves the time. It serves unless drift, or an offset that is kept, dwarfs a channel's EEG."""
    at = np.arange(0, signals.shape[1] - 1, max(1, signals.shape[1] // 256))
    if not len(at):
        return np.float64
    some = signals[:, at]
    steps = np.median(np.abs(signals[:, at + 1] - some), axis=1)
    sizes = np.ptp(some, axis=1) if highpass else np.abs(some).max(axis=1)
    return (
        np.float64 if ((sizes > WIDEST_RANGE * steps) | (steps < 1e-9) | (steps > 1e9)).any() else np.float32
    )


class _Convolution:
    """Zero-phase filtering by overlap-save, with the taps transformed once for all channels.

    With a `factor`, only the lowest part of each block's spectrum is transformed back. That gives every
    `factor`-th sample, with no alias of what the stop band lets through.
    """

    def __init__(self, taps: np.ndarray, factor: int = 1) -> None:
        if factor > 1:
            # The zeros make room for the mean of `factor` samples, and make the delay a multiple of `factor`.
            taps = np.pad(taps, factor + -(len(taps) // 2) % factor)
            means = np.mean([np.roll(taps, -ahead) for ahead in range(factor)], axis=0)
        self.taps = np.array([taps, means - taps] if factor > 1 else [taps])
        self.factor = factor
        self.responses: dict[tuple[int, np.dtype], np.ndarray] = {}

    def __call__(self, signals: np.ndarray) -> np.ndarray:
        return self.outputs(signals, 0.0, signals.dtype)[0]

    def outputs(self, signals: np.ndarray, offset: np.ndarray | float, kind: np.dtype) -> np.ndarray:
        """Filter `signals - offset` into (outputs, channels, samples). With a factor there are two."""
        from scipy.fft import irfft, rfft

        samples, factor = signals.shape[1], self.factor
        overlap = self.taps.shape[1] - 1
        reach = overlap // 2
        kept = 1 << ((min(samples, 4 * overlap + 256) + overlap) // factor).bit_length()
        length, step = kept * factor, kept * factor - overlap
        if (key := (length, kind)) not in self.responses:
            response = rfft(self.taps, length)[:, None, None, : kept // 2 + 1] / factor
            self.responses[key] = response.astype(np.result_type(kind, np.complex64))
        # As in MNE: the ends are mirrored through their last sample, once; beyond that come zeros.
        mirrored, end = min(reach, samples - 1), reach + samples
        padded = np.zeros((len(signals), -(-samples // step) * step + overlap), kind)
        signals = np.subtract(signals, offset, out=padded[:, reach:end])
        padded[:, reach - mirrored : reach] = 2 * signals[:, :1] - signals[:, mirrored:0:-1]
        padded[:, end : end + mirrored] = 2 * signals[:, -1:] - signals[:, -2 : -2 - mirrored : -1]
        transform = rfft(sliding_window_view(padded, length, axis=1)[:, ::step])[..., : kept // 2 + 1]
        blocks = irfft(transform * self.responses[key], kept, overwrite_x=True)
        return blocks[..., overlap // factor :].reshape(*blocks.shape[:2], -1)[..., : samples // factor]
