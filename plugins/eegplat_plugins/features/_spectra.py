"""Fourier transforms and Welch's spectra of many windows at once."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import eegplat
from eegplat_plugins.features._bands import Bands, bins, samples_to_resolve
from eegplat_plugins.kernels.undefined import varies

#: The tapered part of the window. A Hann taper would discard half of what a short window knows about
#: the relations between channels; none at all would leak the slow bands into the fast ones.
TAPERED = 0.25
#: With fewer bins in a band, any two channels look related.
LEAST_BINS = 3
#: Samples transformed at a time: few enough to stay in the processor's cache.
BLOCK = 2**15
SEGMENT_SECONDS = 2.0


#: The transforms of the windows that plugins are working on, by what they were made with.
_shared: WeakKeyDictionary[eegplat.Windows, dict[Hashable, np.ndarray]] = WeakKeyDictionary()


def _once(windows: eegplat.Windows, kind: Hashable, kept: int, make: Callable[[], np.ndarray]) -> np.ndarray:
    """The first `kept` bins of a transform. A plugin that gets the same read-only windows reuses it."""
    known = {} if windows.data.flags.writeable else _shared.setdefault(windows, {})
    if kind not in known or known[kind].shape[-1] < kept:
        known[kind] = make().reshape(*windows.data.shape[:2], kept)
        known[kind].flags.writeable = False
    return known[kind][..., :kept]


def band_coefficients(windows: eegplat.Windows, bands: Bands) -> dict[str, np.ndarray]:
    """Complex (windows, channels, bins) for each band; NaN for a flat or bad channel.

    Their squared moduli sum to the power in the band.
    """
    samples = windows.data.shape[-1]
    freqs = np.arange(samples // 2 + 1) * windows.sfreq / samples
    kept = max(bins(freqs, band).stop for band in bands.values())
    transform = _once(windows, "tukey", kept, lambda: _tapered_transform(windows, kept))
    return {name: transform[..., bins(freqs, band)] for name, band in bands.items()}


@lru_cache(maxsize=8)
def _tukey(samples: int) -> np.ndarray:
    from scipy.signal.windows import tukey

    taper = tukey(samples, TAPERED, sym=False)
    return taper * np.sqrt(2 / (samples * (taper**2).sum()))


def _tapered_transform(windows: eegplat.Windows, kept: int) -> np.ndarray:
    from scipy.fft import rfft

    samples = windows.data.shape[-1]
    taper = _tukey(samples).astype(windows.data.dtype)
    signals, skipped = windows.data.reshape(-1, samples), _skipped_means(windows, samples, samples)[:, 0]
    transform = np.empty((len(signals), kept), np.result_type(signals, np.complex64))
    rows = max(1, BLOCK // samples)
    for start in range(0, len(signals), rows):
        block = signals[start : start + rows]
        with np.errstate(invalid="ignore"):
            means = block.mean(axis=1) + skipped[start : start + rows]
            centred = block - np.where(varies(block), means, np.nan)[:, None]
        centred *= taper
        transform[start : start + rows] = rfft(centred)[:, :kept]
    return transform


@dataclass(frozen=True, eq=False)
class Spectra:
    """The power in each frequency bin, (windows, channels, freqs). It sums to the signal's variance."""

    freqs: np.ndarray
    power: np.ndarray

    def band_power(self, band: tuple[float, float]) -> np.ndarray:
        return self.power[..., bins(self.freqs, band)].sum(axis=-1)

    def quantile(self, band: tuple[float, float], fraction: float) -> np.ndarray:
        """The frequency with this fraction of the band's power below it. Each bin's power is spread flat."""
        inside = bins(self.freqs, band)
        power = self.power[..., inside]
        below = power.cumsum(axis=-1)
        goal = fraction * below[..., -1:]
        at = (below >= goal).argmax(axis=-1, keepdims=True)
        with np.errstate(invalid="ignore"):
            excess = (np.take_along_axis(below, at, -1) - goal) / np.take_along_axis(power, at, -1)
        return np.clip(self.freqs[inside][at] + (0.5 - excess) * self.freqs[1], *band)[..., 0]


def welch(windows: eegplat.Windows, bands: Bands | None = None) -> Spectra:
    """The mean periodogram of half-overlapping Hann segments, each less its mean; NaN for a flat signal.

    Segments last 2 s; longer if one of `bands` would get no bin, and never longer than the window.
    With `bands`, the spectrum ends just above the highest.
    """
    length, step = welch_pieces(windows.data.shape[-1], windows.sfreq, bands)
    kept = length // 2 + 1
    if bands:
        kept = min(kept, 2 + int(max(high for _, high in bands.values()) * length / windows.sfreq))
    power = _once(windows, ("welch", length), kept, lambda: _mean_periodogram(windows, length, step, kept))
    return Spectra(np.arange(kept) * windows.sfreq / length, power)


def welch_pieces(samples: int, sfreq: float, bands: Bands | None) -> tuple[int, int]:
    """The length of Welch's segments in a window of so many samples, and the step between them."""
    resolving = samples_to_resolve(bands, sfreq) if bands else 4
    length = min(samples, max(round(SEGMENT_SECONDS * sfreq), resolving))
    return length, length - length // 2


def _mean_periodogram(windows: eegplat.Windows, length: int, step: int, kept: int) -> np.ndarray:
    from scipy.fft import rfft

    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    # Every bin but 0 Hz and half the sampling rate also stands for its negative frequency.
    scale = np.full(length // 2 + 1, 2 / (length * (taper**2).sum()))
    scale[[0] if length % 2 else [0, -1]] /= 2
    signals, skipped = windows.data.reshape(-1, windows.data.shape[-1]), _skipped_means(windows, length, step)
    power, taper = np.empty((len(signals), kept)), taper.astype(signals.dtype)
    pieces, rows = sliding_window_view(signals, length, axis=1)[:, ::step], max(1, BLOCK // signals.shape[1])
    for start in range(0, len(signals), rows):
        segments = pieces[start : start + rows]
        # Measured from its first sample, a constant has a power of exactly 0.
        centred = segments - segments[..., :1]
        centred -= (centred.mean(axis=-1) + skipped[start : start + rows])[..., None]
        centred *= taper
        transform = rfft(centred)[..., :kept]
        power[start : start + rows] = (transform.real**2 + transform.imag**2).mean(axis=1) * scale[:kept]
    power[~power.any(axis=1)] = np.nan
    return power


def _skipped_means(windows: eegplat.Windows, length: int, step: int) -> np.ndarray:
    """What the samples that a lower rate skipped add to the mean of each piece, as (signals, pieces).

    A taper hides the ends of a piece from the transform, but not from the mean that is subtracted first.
    Without this, the power below 2 Hz would move by up to a tenth of its SD.
    """
    if windows.skipped is None:
        return np.zeros((windows.data.shape[0] * windows.data.shape[1], 1), windows.data.dtype)
    signals = windows.skipped.reshape(-1, windows.data.shape[-1])
    return np.einsum("spt->sp", sliding_window_view(signals, length, axis=1)[:, ::step]) / length
