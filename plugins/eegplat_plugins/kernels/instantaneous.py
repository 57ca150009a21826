"""The instantaneous amplitude and phase of oscillations, and statistics of them over time."""

from collections.abc import Sequence

import numpy as np
from numba import njit
from scipy import fft


def describe(modes: np.ndarray, parts: Sequence[str], statistics: Sequence[str]) -> np.ndarray:
    """Each statistic of each part of the analytic signal: (rows, samples) -> (rows, parts, statistics)."""
    spectrum = fft.rfft(modes)
    spectrum *= -1j  # irfft drops what this leaves at 0 Hz and the Nyquist frequency, as Hilbert's does
    quadrature = fft.irfft(spectrum, modes.shape[1], overwrite_x=True)
    table = np.empty((len(modes), len(parts), len(statistics)))
    for p, part in enumerate(parts):
        series = _modulus(modes, quadrature) if part == "amplitude" else _angle(modes, quadrature)
        values = {}
        if {"skewness", "kurtosis"} & set(statistics):
            values["skewness"], values["kurtosis"] = _shape(series)
        if {"median", "trimean"} & set(statistics):
            series.sort()  # NumPy's vectorised sort beats its selection of three quantiles
            lower, median, upper = (_quantile(series, q) for q in (0.25, 0.5, 0.75))
            values["median"], values["trimean"] = median, (lower + 2 * median + upper) / 4
        for s, statistic in enumerate(statistics):
            table[:, p, s] = values[statistic]
    return table


@njit(cache=True)
def _modulus(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    out = np.empty(real.shape)
    for row in range(len(out)):
        for i in range(real.shape[1]):
            out[row, i] = np.sqrt(real[row, i] ** 2 + imaginary[row, i] ** 2)
    return out


def _angle(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """In (-pi, pi]."""
    angle = np.arctan2(imaginary, real)
    angle[angle == -np.pi] = np.pi
    return angle


def _quantile(ordered: np.ndarray, q: float) -> np.ndarray:
    index, fraction = divmod(q * (ordered.shape[1] - 1), 1)
    return (1 - fraction) * ordered[:, int(index)] + fraction * ordered[:, int(index) + 1]


@njit(cache=True, fastmath={"reassoc", "contract"})
def _shape(series: np.ndarray) -> np.ndarray:
    """m3 / m2^1.5 and m4 / m2^2 of each row, as (2, rows); NaN where it varies only by rounding."""
    rows, samples = series.shape
    out = np.full((2, rows), np.nan)
    for row in range(rows):
        total = m2 = m3 = m4 = 0.0
        for i in range(samples):
            total += series[row, i]
        mean = total / samples
        for i in range(samples):
            deviation = series[row, i] - mean
            m2 += deviation**2
            m3 += deviation**3
            m4 += deviation**4
        m2, m3, m4 = m2 / samples, m3 / samples, m4 / samples
        if m2**2 > (1e-12 * mean) ** 4:
            out[0, row], out[1, row] = m3 / m2**1.5, m4 / m2**2
    return out
