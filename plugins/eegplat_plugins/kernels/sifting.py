"""Compiled sifting: subtract the mean of a signal's two cubic-spline envelopes until a mode is left.

Maxima and minima alternate, so both envelopes live in one list of knots: a knot's neighbours on its own
envelope are two slots away. One pass then solves both splines, and their mean is a single cubic from
each turn to the next. Indices in the hot loops are unsigned, which spares numba's test for negative ones.

The stopping rules and the mirroring at the ends follow PyEMD (Laszuk, 2017, Apache-2.0; the distribution
EMD-signal), so that both give the same modes.

Keep these functions in one file: numba's cache misses a change to a function that is called from another.
"""

import numpy as np
from numba import int64, njit, uint64

#: A mode that has not settled after this many sifts is taken as it stands.
MAX_SIFTS = 999
#: Slots before and after the turns for mirrored knots: two for each envelope.
MARGIN = 4

_compiled = njit(cache=True, error_model="numpy", fastmath={"contract"})


@njit(cache=True, nogil=True)
def extract_modes(signal: np.ndarray, modes: np.ndarray) -> tuple[int, int]:
    """Fill the first rows of `modes`. Returns how many were filled, and how many did not converge."""
    samples = len(signal)
    work, turns = np.zeros((8, samples + 2 * MARGIN)), np.empty(samples, np.int32)
    mode, previous = np.empty(samples), np.empty(samples)
    rest, taken = signal.copy(), np.zeros(samples)
    unsettled = 0
    for found in range(len(modes)):
        _copy(rest, mode)
        count = _find_turns(mode, turns)
        for _ in range(MAX_SIFTS):
            if count < 3:
                return found, unsettled
            mode, previous = previous, mode
            straddles = _subtract_mean_envelope(previous, turns[:count], mode, work)
            count = _find_turns(mode, turns)
            if straddles and abs(count - _zero_crossings(mode)) < 2 and _barely_changed(previous, mode):
                break
        else:
            unsettled += 1
        _copy(mode, modes[found])
        for i in range(samples):
            taken[i] += mode[i]
            rest[i] = signal[i] - taken[i]
        if found + 1 == len(modes) or _negligible(rest):
            # A last mode that no longer oscillates belongs to the residue.
            return (found + 1 if count > 2 else found), unsettled
    return 0, 0


@njit(cache=True)
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Several times faster than numba's assignment to a slice."""
    for i in range(len(source)):
        target[i] = source[i]


@njit(cache=True)
def _zero_crossings(x: np.ndarray) -> int:
    """Changes of sign, with each run of zeros as one."""
    count = int(x[0] == 0)
    for i in range(len(x) - 1):
        count += (x[i] * x[i + 1] < 0) | ((x[i + 1] == 0) & (x[i] != 0))
    return count


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _barely_changed(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether a sift moved the mode little: against its energy, its range, or sample by sample."""
    change = energy_before = energy_after = 0.0
    for i in range(len(after)):
        change += (after[i] - before[i]) ** 2
        energy_before += before[i] ** 2
        energy_after += after[i] ** 2
    if energy_after < 1e-10:
        return False
    return bool(
        change / energy_before < 0.2
        or change / np.ptp(before) < 0.001
        or np.sum(((after - before) / after) ** 2) < 0.2
    )


@njit(cache=True)
def _negligible(rest: np.ndarray) -> bool:
    """Whether nothing is left to decompose."""
    low = high = rest[0]
    total = 0.0
    for value in rest:
        low, high, total = min(low, value), max(high, value), total + abs(value)
        if high - low >= 0.001 and total >= 0.005:
            return False
    return True


@_compiled
def _find_turns(x: np.ndarray, turns: np.ndarray) -> int:
    """Write the positions of the local extrema into `turns`, and return how many there are."""
    count = uint64(0)
    level = False
    rising = x[1] > x[0]
    for i in range(uint64(1), uint64(len(x) - 1)):
        rises = x[i + uint64(1)] > x[i]
        level |= x[i + uint64(1)] == x[i]
        turns[count] = i  # kept only if the count moves on; a branch here would be unpredictable
        count += uint64(rises != rising)
        rising = rises
    return _find_turns_among_plateaus(x, turns) if level or x[1] == x[0] else int64(count)


@_compiled
def _find_turns_among_plateaus(x: np.ndarray, turns: np.ndarray) -> int:
    """A run of equal samples turns at its middle, rounded to even.

    Two rules at the start are there to agree with PyEMD on quantised signals: a plateau from sample 0
    is entered by the signal's last step, and a plateau from sample 1 is no turn.
    """
    count, start = 0, 0
    before = x[-1] - x[-2]
    for i in range(len(x) - 1):
        after = x[i + 1] - x[i]
        if after != 0:
            if before * after < 0 and start != (1 if i > start else 0):
                turns[count] = np.rint((start + i) / 2)
                count += 1
            start, before = i + 1, after
    return count


@_compiled
def _subtract_mean_envelope(x: np.ndarray, turns: np.ndarray, out: np.ndarray, work: np.ndarray) -> bool:
    """out = x - (upper + lower) / 2, given three turns or more.

    Returns whether the knots straddle zero: none of the upper envelope below it, none of the lower above.
    """
    size = len(turns) + 2 * MARGIN
    time, value = work[0, :size], work[1, :size]
    for k in range(len(turns)):
        time[k + MARGIN] = turns[k]
        value[k + MARGIN] = x[uint64(turns[k])]
    left = _mirror(x, turns, 0, time[MARGIN - 1 :: -1], value[MARGIN - 1 :: -1])
    right = _mirror(x, turns[::-1], len(x) - 1, time[-MARGIN:], value[-MARGIN:])
    # The outermost slots of the envelope through the first turn, and of the other one.
    firsts = (MARGIN - 2 * left[0], MARGIN + 1 - 2 * left[1])
    lasts = (size - MARGIN - 1 + 2 * right[0], size - MARGIN - 2 + 2 * right[1])
    if len(turns) % 2 == 0:
        lasts = (lasts[1], lasts[0])
    _fit_splines(work, size, firsts, lasts)
    _subtract_splines(x, out, work, size)

    sign = 1.0 if value[MARGIN] > value[MARGIN + 1] else -1.0
    for side in range(2):
        for k in range(firsts[side], lasts[side] + 1, 2):
            if sign * value[k] < 0:
                return False
        sign = -sign
    return True


@_compiled
def _mirror(
    x: np.ndarray, turns: np.ndarray, edge: int, time: np.ndarray, value: np.ndarray
) -> tuple[int, int]:
    """Extend the knots past one edge by reflection (Rilling, Flandrin and Goncalves, 2003).

    `turns` runs inward from the edge; `time` and `value` run outward. Returns how many knots were added
    to the envelope through the nearest turn, and to the other one.
    """
    near, far = int64(turns[0]), int64(turns[1])
    available = min(len(turns) - 1, MARGIN)
    overshoots = x[edge] <= x[far] if x[near] > x[far] else x[edge] >= x[far]
    if overshoots:  # the edge is itself a turn, and the mirror
        axis, sources, added = edge, (-1, 0, 1, 2), (2, 2)
    elif abs(turns[available - 1] - near) >= abs(near - edge):  # both envelopes will reach the edge
        axis, sources, added = near, (1, 2, 3, 4), (available // 2, (available + 1) // 2)
    else:
        axis, sources, added = edge, (1, 0, 3, 2), (2, min(len(turns) // 2, 2))
    for slot in range(MARGIN):
        # Where the turns run out, the slot is not counted in `added` and only has to lie past the edge.
        source = edge if sources[slot] < 0 else turns[min(sources[slot], len(turns) - 1)]
        time[slot] = 2 * axis - source
        value[slot] = x[source]
    return added


@_compiled
def _fit_splines(work: np.ndarray, size: int, firsts: tuple[int, int], lasts: tuple[int, int]) -> None:
    """Solve for m, a sixth of the second derivative at each knot, by the Thomas algorithm.

    With h the gap to the next knot and s the slope to it, an inner knot has
    h[k-2] m[k-2] + 2 (h[k-2] + h[k]) m[k] + h[k] m[k+2] = s[k] - s[k-2].
    """
    time, value, gap, slope, m = work[0], work[1], work[2], work[3], work[4]
    below, diagonal, above = work[5], work[6], work[7]
    for k in range(size - 2):
        gap[k] = time[k + 2] - time[k]
        slope[k] = (value[k + 2] - value[k]) / gap[k]
    for k in range(size - 4):
        below[k + 2] = gap[k]
        above[k + 2] = gap[k + 2]
    for k in range(size - 4):
        diagonal[k + 2] = 2 * (gap[k] + gap[k + 2])
        m[k + 2] = slope[k + 2] - slope[k]

    for side in range(2):
        first, last = firsts[side], lasts[side]
        for k in (side, first, last, size - 1 - (size - 1 - side) % 2):
            below[k], diagonal[k], above[k], m[k] = 0.0, 1.0, 0.0, 0.0
        if last - first > 4:  # not-a-knot ends; three knots get natural ones
            _join_end_pieces(first + 2, gap[first], gap[first + 2], below, diagonal, above)
            _join_end_pieces(last - 2, gap[last - 2], gap[last - 4], above, diagonal, below)

    ratio_1 = ratio_2 = m_1 = m_2 = 0.0  # one and two slots back
    for k in range(size):
        inverse = 1 / (diagonal[k] - below[k] * ratio_2)
        ratio_1, ratio_2 = above[k] * inverse, ratio_1
        m_1, m_2 = (m[k] - below[k] * m_2) * inverse, m_1
        above[k], m[k] = ratio_1, m_1
    m_1 = m_2 = 0.0
    for back in range(size):
        slot = uint64(size - 1 - back)
        m_1, m_2 = m[slot] - above[slot] * m_2, m_1
        m[slot] = m_1

    for side in range(2):
        first, last = firsts[side], lasts[side]
        if last - first > 4:
            m[first] = m[first + 2] + (m[first + 2] - m[first + 4]) * gap[first] / gap[first + 2]
            m[last] = m[last - 2] + (m[last - 2] - m[last - 4]) * gap[last - 2] / gap[last - 4]


@_compiled
def _join_end_pieces(
    k: int, outer: float, inner: float, outward: np.ndarray, diagonal: np.ndarray, inward: np.ndarray
) -> None:
    """Rewrite the equation of knot k, next to an end, so that one cubic spans its two gaps."""
    outward[k] = 0.0
    diagonal[k] = (outer + inner) * (outer + 2 * inner) / inner
    inward[k] = (inner - outer) * (inner + outer) / inner


@_compiled
def _subtract_splines(x: np.ndarray, out: np.ndarray, work: np.ndarray, size: int) -> None:
    time, value, gap, slope, m = work[0], work[1], work[2], work[3], work[4]
    linear, cubic = work[5], work[6]
    for k in range(size - 2):
        linear[k] = slope[k] - gap[k] * (2 * m[k] + m[k + 2])
        cubic[k] = (m[k + 2] - m[k]) / gap[k]

    first = MARGIN
    while time[first] > 0:
        first -= 1
    start, end = uint64(0), uint64(len(x))
    for k in range(uint64(first), uint64(size)):
        # The other envelope's piece began at slot j: move its origin to this knot, and average the two.
        j = k - uint64(1)
        shift = time[k] - time[j]
        bend = 3 * m[j] + cubic[j] * shift
        tilt = linear[j] + bend * shift
        c0 = 0.5 * (value[k] + value[j] + tilt * shift)
        c1 = 0.5 * (linear[k] + tilt + (bend + cubic[j] * shift) * shift)
        c2 = 0.5 * (3 * m[k] + bend + 2 * cubic[j] * shift)
        c3 = 0.5 * (cubic[k] + cubic[j])
        following = time[k + uint64(1)]
        stop = end if following >= len(x) - 1 else uint64(following)
        origin = time[k]
        for i in range(start, stop):
            u = int64(i) - origin
            out[i] = x[i] - (c0 + u * (c1 + u * (c2 + u * c3)))
        if stop == end:
            break
        start = stop
