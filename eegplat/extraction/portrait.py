"""The few numbers that show what a recording looks like, cheap enough to take from every one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.extraction.faults import lost_shares
from eegplat.recordings.signals import Recording

#: The spectrum's frequencies in Hz. They reach the second harmonic of either mains frequency.
FREQUENCIES = np.arange(1, 251) / 2
_PIECE_SECONDS = 2
_MOST_PIECES = 20


@dataclass(frozen=True)
class Portrait:
    """Plain lists, which the cache keeps as JSON.

    amplitudes  Each channel's robust SD, in the recording's order of channels. NaN for a bad one.
    lost        The share of each channel's time that is flat, not finite or marked bad.
    spectrum    log10 of the power density at `FREQUENCIES`, averaged over the good channels. NaN above half
                the sampling rate, and throughout if no stretch is long enough.
    """

    amplitudes: Sequence[float]
    lost: Sequence[float]
    spectrum: Sequence[float]

    @property
    def amplitude(self) -> float:
        """The median channel's."""
        good = [value for value in self.amplitudes if not np.isnan(value)]
        return float(np.median(good)) if good else float("nan")


def portrait_of(loaded: Recording, sound: Recording) -> Portrait:
    """`sound` is the recording that was `loaded`, without its faults."""
    return Portrait(
        amplitudes=_amplitudes(sound).tolist(),
        lost=lost_shares(loaded, faultless=sound is loaded).tolist(),
        spectrum=_spectrum(sound).round(3).tolist(),
    )


def _amplitudes(recording: Recording) -> np.ndarray:
    start, stop = longest_segment(recording)
    if stop == start:
        return np.full(len(recording.channels), np.nan)
    thinned = recording.data[:, start : stop : max(1, (stop - start) // 5000)]
    low, high = np.percentile(thinned, [25, 75], axis=1)
    return (high - low) / 1.349


def longest_segment(recording: Recording) -> tuple[int, int]:
    return max(recording.segments, key=lambda segment: segment[1] - segment[0], default=(0, 0))


def _spectrum(recording: Recording) -> np.ndarray:
    """Welch's estimate from pieces spread over the whole recording."""
    length = max(4, round(_PIECE_SECONDS * recording.sfreq))
    starts = [at for start, stop in recording.segments for at in range(start, stop - length + 1, length)]
    good = np.flatnonzero(~np.isnan(recording.data[:, starts[0]])) if starts else np.empty(0, int)
    if not len(good):
        return np.full(len(FREQUENCIES), np.nan)
    starts = starts[:: -(-len(starts) // _MOST_PIECES)]
    taper, power = np.hanning(length + 1)[:-1], np.zeros((len(good), length // 2 + 1))
    for at in starts:
        piece = recording.data[good, at : at + length]
        power += abs(np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * taper)) ** 2
    density = 2 * power / (len(starts) * recording.sfreq * np.sum(taper**2))
    logs = np.log10(np.maximum(density, 1e-30)).mean(axis=0)
    return np.interp(FREQUENCIES, np.fft.rfftfreq(length, 1 / recording.sfreq), logs, right=np.nan)
