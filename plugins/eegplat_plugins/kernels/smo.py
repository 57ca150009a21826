"""A two-class SVM on a given kernel, for the thousands of small fits of a forward selection.

This is sequential minimal optimisation with the second-order choice of pairs of Fan, Chen and Lin (2005),
in single precision and with loops that compile to vector instructions.
"""

import numpy as np
from numba import njit

#: The largest violation of optimality that is left, as in scikit-learn's SVC.
TOLERANCE = 1e-3
#: The curvature between two equal rows, where it would be zero.
LEAST_CURVATURE = 1e-6
#: Beyond any residual. Added to one, it bars a coefficient at its bound without a branch.
BARRED = 1e30


@njit(cache=True, nogil=True, error_model="numpy")
def solve(kernel: np.ndarray, signs: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients c and the intercept b of the decision value K c + b.

    `kernel` is (n, n) in float32 with ones on its diagonal, `signs` is each row's class as +1 or -1, and
    `costs` is each row's C. Each c_t lies between 0 and its sign x its cost, and they sum to 0.
    """
    n = len(signs)
    low, high = np.minimum(signs * costs, 0.0), np.maximum(signs * costs, 0.0)
    c = np.zeros(n)
    residual = signs.astype(np.float32)  # signs - K c
    no_rise = np.where(signs > 0, 0.0, BARRED).astype(np.float32)
    no_fall = np.where(signs < 0, 0.0, BARRED).astype(np.float32)
    scores, gaps = np.empty(n, np.float32), np.empty(n, np.float32)
    top = gap = np.float32(0.0)
    for _ in range(1000 * n):  # about n steps are usual; the bound guards against rounding
        for t in range(n):
            scores[t] = residual[t] - no_rise[t]
        i = _argmax(scores)
        top, from_i = scores[i], kernel[i]
        for t in range(n):
            gaps[t] = top - residual[t] - no_fall[t]
            gain = max(gaps[t], np.float32(0.0))
            scores[t] = gain * gain / max(np.float32(1.0) - from_i[t], np.float32(LEAST_CURVATURE))
        j = _argmax(scores)
        gap = gaps[j]
        if gap < TOLERANCE:  # only then is the largest gap worth a search
            gap = gaps.max()
            if gap < TOLERANCE:
                break
        from_j = kernel[j]
        step = min(gaps[j] / (2 * max(1.0 - from_i[j], LEAST_CURVATURE)), high[i] - c[i], c[j] - low[j])
        c[i] = high[i] if step == high[i] - c[i] else c[i] + step
        c[j] = low[j] if step == c[j] - low[j] else c[j] - step
        for t in (i, j):
            no_rise[t] = BARRED if c[t] >= high[t] else 0.0
            no_fall[t] = BARRED if c[t] <= low[t] else 0.0
        single = np.float32(step)
        for t in range(n):
            residual[t] -= single * (from_i[t] - from_j[t])
    return c, float(top - gap / 2)


@njit(cache=True)
def _argmax(values: np.ndarray) -> int:
    """The last largest value. Integer maxima compile to vector instructions, and those of floats do not."""
    bits = values.view(np.int32)
    best = np.int64(-(2**63))
    for t in range(len(bits)):
        ordered = bits[t] ^ ((bits[t] >> 31) & 0x7FFFFFFF)  # as an integer, it sorts like the float
        best = max(best, (np.int64(ordered) << 32) | t)
    return int(best & 0xFFFFFFFF)


@njit(cache=True, nogil=True)
def exponents(distances: np.ndarray, column: np.ndarray, gamma: float, out: np.ndarray) -> None:
    """-gamma x the squared distances (rows, centres) with `column` added. The first rows are the centres."""
    scale = np.float32(-gamma)
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            difference = column[i] - column[j]
            # Below this floor the kernel's products would be subnormal numbers, which are slow.
            out[i, j] = max(scale * (distances[i, j] + difference * difference), np.float32(-40.0))
