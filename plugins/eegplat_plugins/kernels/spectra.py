"""The steps of Welch's method on either side of the Fourier transform."""

import numpy as np
from numba import njit


@njit(cache=True, fastmath={"reassoc", "contract"})
def tapered_segments(signals: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """(signals, samples) -> (signals, half-overlapping segments, length), each less its mean and tapered."""
    length = len(taper)
    step = length - length // 2
    out = np.empty((len(signals), (signals.shape[1] - length) // step + 1, length))
    for row in range(out.shape[0]):
        for number in range(out.shape[1]):
            segment = signals[row, number * step : number * step + length]
            # Summing about the first sample makes the mean of a constant exact, and its power exactly 0.
            first, total = segment[0], 0.0
            for t in range(length):
                total += segment[t] - first
            mean = first + total / length
            tapered = out[row, number]
            for t in range(length):
                tapered[t] = (segment[t] - mean) * taper[t]
    return out


@njit(cache=True)
def mean_power(transforms: np.ndarray, scale: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` (signals, freqs) with the segments' mean squared modulus x `scale`; NaN if all is 0."""
    count = transforms.shape[1]
    weight = scale / count
    for row in range(len(out)):
        power = out[row]
        power[:] = 0.0
        for number in range(count):
            transform = transforms[row, number]
            for f in range(len(power)):
                power[f] += (transform[f].real ** 2 + transform[f].imag ** 2) * weight[f]
        for value in power:
            if value != 0:
                break
        else:
            power[:] = np.nan
