"""The three variances behind Hjorth's parameters."""

import numpy as np
from numba import njit


@njit(cache=True, fastmath={"reassoc", "contract"})
def difference_variances(signals: np.ndarray) -> np.ndarray:
    """(signals, samples) -> (3, signals): the population variance of x, of x' and of x''."""
    out = np.empty((3, len(signals)))
    scratch = np.empty((2, signals.shape[1]))
    for row in range(len(signals)):
        x = signals[row]
        for order in range(3):
            # Summing about the first sample makes the variance of a constant exactly 0.
            first, total, squares = x[0], 0.0, 0.0
            for t in range(len(x)):
                total += x[t] - first
            mean = first + total / len(x)
            for t in range(len(x)):
                squares += (x[t] - mean) ** 2
            out[order, row] = squares / len(x)
            if order < 2:
                slope = scratch[order, : len(x) - 1]
                for t in range(len(slope)):
                    slope[t] = x[t + 1] - x[t]
                x = slope
    return out
