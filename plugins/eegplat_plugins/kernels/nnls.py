"""Non-negative least squares on a Gram matrix, by Lawson and Hanson's active-set method.

Few coefficients end up positive. So the solver keeps the Cholesky factor of their block alone, extends it
by one row as a coefficient enters, and reads only their rows of the Gram matrix.
"""

import numpy as np
from numba import njit

#: A gradient below this fraction of the largest target counts as zero.
TOLERANCE = 1e-10
#: A row is a combination of the active ones if less than this fraction of its squared length is left.
DEPENDENT = 1e-12
#: Sums may be reordered, so that they use vector instructions; NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract"}


@njit(cache=True, nogil=True)
def solve(gram: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For each row k of `targets` (m, n), the x >= 0 that minimises x'Kx / 2 - k'x, as (m, n)."""
    solutions = np.zeros(targets.shape)
    for row in range(len(targets)):
        _solve_one(gram, targets[row], solutions[row])
    return solutions


@njit(cache=True)
def _solve_one(gram: np.ndarray, target: np.ndarray, x: np.ndarray) -> None:
    n = len(target)
    active = np.empty(n, np.int64)
    factor = np.empty((64, 64))
    size = 0
    descent = target.copy()
    least = TOLERANCE * max(target.max(), 0.0)
    # The objective falls at every change, so no active set recurs; the bound only guards against rounding.
    for _ in range(10 * n):
        best = np.argmax(descent)
        if descent[best] <= least:
            break
        descent[best] = 0.0
        if size == len(factor):
            larger = np.empty((2 * size, 2 * size))
            larger[:size, :size] = factor
            factor = larger
        active[size] = best
        if not _extend(factor, gram, active, size):
            continue
        free = _unconstrained(factor, target, active, size + 1)
        if free[size] <= 0:
            continue
        size = _move(x, free, factor, target, active)
        _descent(descent, gram, target, x, active[:size])


@njit(cache=True, fastmath=_FAST)
def _extend(factor: np.ndarray, gram: np.ndarray, active: np.ndarray, size: int) -> bool:
    """Add the factor's row for active[size], unless that row depends on the earlier ones."""
    products = gram[active[size]]
    left = products[active[size]]
    for i in range(size):
        value = products[active[i]]
        for j in range(i):
            value -= factor[i, j] * factor[size, j]
        factor[size, i] = value / factor[i, i]
        left -= factor[size, i] ** 2
    if left <= DEPENDENT * products[active[size]]:
        return False
    factor[size, size] = np.sqrt(left)
    return True


@njit(cache=True, fastmath=_FAST)
def _unconstrained(factor: np.ndarray, target: np.ndarray, active: np.ndarray, size: int) -> np.ndarray:
    """The minimum over the active coefficients, whatever their signs: L L' z = k."""
    z = np.empty(size)
    for i in range(size):
        value = target[active[i]]
        for j in range(i):
            value -= factor[i, j] * z[j]
        z[i] = value / factor[i, i]
    for i in range(size - 1, -1, -1):
        value = z[i] / factor[i, i]
        z[i] = value
        for j in range(i):
            z[j] -= factor[i, j] * value
    return z


@njit(cache=True)
def _move(x: np.ndarray, free: np.ndarray, factor: np.ndarray, target: np.ndarray, active: np.ndarray) -> int:
    """Move x to the minimum `free`, dropping each coefficient that reaches zero; return how many are left."""
    size = len(free)
    while True:
        step, blocking = np.inf, -1
        for i in range(size):
            if free[i] <= 0:
                now = x[active[i]]
                reach = now / (now - free[i]) if now > 0 else 0.0
                if reach < step:
                    step, blocking = reach, i
        if blocking < 0:
            for i in range(size):
                x[active[i]] = free[i]
            return size
        for i in range(size):
            x[active[i]] += step * (free[i] - x[active[i]])
        x[active[blocking]] = 0.0
        _drop(factor, active, size, blocking)
        size -= 1
        free = _unconstrained(factor, target, active, size)


@njit(cache=True)
def _drop(factor: np.ndarray, active: np.ndarray, size: int, position: int) -> None:
    """Remove one row of the factor, and make it triangular again by Givens rotations."""
    for i in range(position, size - 1):
        active[i] = active[i + 1]
        for j in range(i + 2):
            factor[i, j] = factor[i + 1, j]
    for j in range(position, size - 1):
        length = np.hypot(factor[j, j], factor[j, j + 1])
        cos, sin = factor[j, j] / length, factor[j, j + 1] / length
        for i in range(j, size - 1):
            left, right = factor[i, j], factor[i, j + 1]
            factor[i, j] = cos * left + sin * right
            factor[i, j + 1] = cos * right - sin * left


@njit(cache=True, fastmath=_FAST)
def _descent(
    out: np.ndarray, gram: np.ndarray, target: np.ndarray, x: np.ndarray, active: np.ndarray
) -> None:
    """k - Kx, the negative gradient. Most of the time goes here; four rows a pass save on stores."""
    for j in range(len(out)):
        out[j] = target[j]
    whole = len(active) - len(active) % 4
    for i in range(0, whole, 4):
        a, b, c, d = active[i], active[i + 1], active[i + 2], active[i + 3]
        xa, xb, xc, xd = x[a], x[b], x[c], x[d]
        for j in range(len(out)):
            out[j] -= xa * gram[a, j] + xb * gram[b, j] + xc * gram[c, j] + xd * gram[d, j]
    for a in active[whole:]:
        xa = x[a]
        for j in range(len(out)):
            out[j] -= xa * gram[a, j]
    for a in active:
        out[a] = 0.0
