"""Amplitude envelopes of frequency bands, their fluctuations and their correlations."""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eegplat_plugins.kernels.undefined import divide

#: The gain is a half at a band's edge, and goes from 0 to 1 within this many Hz to either side of it.
EDGE_HZ = 0.5
#: A signal's ends are mirrored for this long, which is as long as those edges ring.
PAD_SECONDS = 2.0
DFA_SCALES = 10
#: A sine of the phase difference below this is rounding error, as between two bridged electrodes.
NO_LAG = 1e-10


def decimation(band: tuple[float, float], sfreq: float) -> int:
    """The largest power of two that leaves the envelope sampled at twice the band's width or more."""
    return 2 ** max(0, int(np.log2(sfreq / (2 * (band[1] - band[0] + 2 * EDGE_HZ)))))


def analytic_bands(
    signals: np.ndarray, sfreq: float, bands: Mapping[str, tuple[float, float]]
) -> dict[str, np.ndarray]:
    """Each band's analytic signal for (channels, samples), at `sfreq / decimation(band, sfreq)`.

    It is shifted down to 0 Hz, which changes neither its modulus nor the phase differences between channels.
    """
    from scipy.fft import ifft, next_fast_len, rfft

    steps = {name: decimation(band, sfreq) for name, band in bands.items()}
    unit, samples = max(steps.values()), signals.shape[1]
    pad = unit * int(np.ceil(PAD_SECONDS * sfreq / unit))
    length = unit * next_fast_len(-(-(samples + 2 * pad) // unit), real=True)
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    kept = np.searchsorted(freqs, max(high for _, high in bands.values()) + EDGE_HZ)
    spectra = np.array(
        [rfft(np.pad(row - row.mean(), (pad, length - samples - pad), "reflect"))[:kept] for row in signals]
    )
    found = {}
    for name, (low, high) in bands.items():
        own, step = slice(*np.searchsorted(freqs, [low - EDGE_HZ, high + EDGE_HZ])), steps[name]
        inward = np.minimum(freqs[own] - low, high - freqs[own]) / EDGE_HZ
        gain = 1 + np.sin(np.pi / 2 * np.minimum(inward, 1))
        analytic = ifft(spectra[:, own] * (gain / step), length // step)
        # At the two mirror points, all channels are in phase or opposed.
        found[name] = analytic[:, pad // step + 1 : (pad + samples) // step - 1]
    return found


def dfa_exponent(signals: np.ndarray, shortest: float, longest: float) -> np.ndarray:
    """The exponent of detrended fluctuation of each row, over half-overlapping boxes of so many samples."""
    profile = np.cumsum(signals - signals.mean(axis=1, keepdims=True), axis=1)
    sizes = np.unique(np.geomspace(shortest, longest, DFA_SCALES).round().astype(int))
    fluctuations = []
    for size in sizes:
        boxes = sliding_window_view(profile, size, axis=1)[:, :: size // 2]
        boxes = boxes - boxes.mean(axis=2, keepdims=True)
        ramp = np.arange(size) - (size - 1) / 2
        residual = np.einsum("cbs,cbs->cb", boxes, boxes) - (boxes @ ramp) ** 2 / (ramp @ ramp)
        fluctuations.append(residual.mean(axis=1) / size)
    scales = np.log(sizes) - np.log(sizes).mean()
    return scales @ np.log(fluctuations) / (2 * scales @ scales)


def orthogonal_correlation(analytic: np.ndarray) -> np.ndarray:
    """The correlation of log envelopes for every pair of rows, without what the two share at zero lag.

    Of x, only the part at right angles to y is kept, and is correlated with y. The matrix is the mean of both
    directions. It is NaN on the diagonal, and between rows that are copies of each other.
    """
    size = np.maximum(np.abs(analytic), np.finfo(float).tiny)
    cos, sin, level = analytic.real / size, analytic.imag / size, np.log(size)
    level -= level.mean(axis=1, keepdims=True)
    products, squares = level @ level.T, np.einsum("ct,ct->c", level, level)
    matrix = np.full(products.shape, np.nan)
    for row in range(len(analytic) - 1):
        later = slice(row + 1, None)
        # The log envelope of x's orthogonal part is log |x| + log |sin(phase difference)|.
        lag = np.abs(sin[row] * cos[later] - cos[row] * sin[later])
        is_copy = lag.mean(axis=1) < NO_LAG
        np.log(np.maximum(lag, NO_LAG, out=lag), out=lag)
        lag -= lag.mean(axis=1, keepdims=True)
        own, first, second = np.einsum("ct,ct->c", lag, lag), lag @ level[row], np.vecdot(lag, level[later])
        shared = products[row, later]
        one = divide(shared + second, np.sqrt((squares[row] + 2 * first + own) * squares[later]))
        other = divide(shared + first, np.sqrt((squares[later] + 2 * second + own) * squares[row]))
        matrix[row, later] = matrix[later, row] = np.where(is_copy, np.nan, (one + other) / 2)
    return matrix
