"""Burg's estimate of an autoregressive model."""

import numpy as np
from numba import njit


@njit(cache=True, fastmath={"reassoc", "contract"})
def burg(signals: np.ndarray, order: int) -> np.ndarray:
    """(signals, samples) -> (signals, order): a_k in x[t] = sum of a_k x[t - k] + e[t], less the mean.

    A row is NaN if a lower order already leaves no error, as for a constant.
    """
    samples = signals.shape[1]
    out = np.zeros((len(signals), order))
    for row in range(len(signals)):
        # Taking off the first sample makes the errors of a constant exactly 0.
        forward = signals[row] - signals[row, 0]
        forward -= forward.mean()
        backward = forward.copy()
        a = out[row]
        for m in range(order):
            ahead, behind = forward[m + 1 :], backward[: samples - m - 1]
            cross, energy = 0.0, 0.0
            for t in range(len(ahead)):
                cross += ahead[t] * behind[t]
                energy += ahead[t] ** 2 + behind[t] ** 2
            if not energy > 0:
                a[:] = np.nan
                break
            reflection = 2 * cross / energy
            for t in range(len(ahead)):
                ahead[t], behind[t] = ahead[t] - reflection * behind[t], behind[t] - reflection * ahead[t]
            a[:m] = a[:m] - reflection * a[:m][::-1]
            a[m] = reflection
    return out
