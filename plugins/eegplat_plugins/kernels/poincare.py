"""Poincare sections of a signal's path through the plane (x[t], x[t + lag]), along rays from the origin."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import njit, uint64

from eegplat_plugins.kernels.undefined import varies

#: Angles this close, in degrees, are equal. Quantised signals put many points exactly on the diagonal,
#: and rounding must not decide their side: a point on a ray counts as just anticlockwise of it.
_TIE = 1e-9


def ray_angles(step: float) -> np.ndarray:
    """In degrees: 0, step, 2 step and so on, short of a full turn."""
    return step * np.arange(np.ceil((360 - _TIE) / step))


def sections(signals: np.ndarray, lag: int, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the path of each row of `signals`, less its mean, crosses the rays.

    Returns the distance of each ray's farthest crossing, (rows, rays), and the numbers of anticlockwise
    and clockwise crossings, (rows, 2). Both are NaN for a signal that is flat or not finite.
    """
    rays = len(ray_angles(step))
    radii, crossings = np.full((len(signals), rays), np.nan), np.full((len(signals), 2), np.nan)
    for rows, path in _paths(signals, lag, step):
        radii[rows], crossings[rows] = _sweep(*path)
    return radii, crossings


def crossing_arcs(signals: np.ndarray, lag: int, step: float) -> np.ndarray:
    """The distances from each crossing to the next in time, summed in each quadrant: (rows, 4).

    A distance counts in the quadrant of its midpoint. NaN for a signal that is flat or not finite.
    """
    arcs = np.full((len(signals), 4), np.nan)
    for rows, path in _paths(signals, lag, step):
        arcs[rows] = _follow(*path)
    return arcs


def _paths(signals: np.ndarray, lag: int, step: float) -> Iterator[tuple[np.ndarray, tuple[Any, ...]]]:
    """A few usable rows at a time, with the arguments that the compiled kernels take for them."""
    angles = np.radians(ray_angles(step))
    cos, sin = np.tile(np.cos(angles), 2), np.tile(np.sin(angles), 2)  # two turns, so that no sweep wraps
    usable = np.flatnonzero(varies(signals))
    batch = max(1, 2**15 // signals.shape[1])
    for start in range(0, len(usable), batch):
        rows = usable[start : start + batch]
        centred = signals[rows] - signals[rows].mean(axis=1, keepdims=True)
        # Nor may the mean's rounding move a point off the origin.
        centred[np.abs(centred) < 1e-12 * centred.max(axis=1, keepdims=True)] = 0.0
        bearings = np.arctan2(centred[:, lag:], centred[:, :-lag])  # NumPy's is vectorised
        yield rows, (centred, bearings, step, cos, sin)


def basin(radii: np.ndarray, step: float) -> dict[str, np.ndarray]:
    """The area, the perimeter and its part in each quadrant, of polygons with a corner on each ray."""
    start = ray_angles(step)
    stop = np.append(start[1:], 360)
    near, far = radii, np.roll(radii, -1, axis=1)
    width = np.radians(stop - start)
    edges = np.sqrt((near - far) ** 2 + 4 * near * far * np.sin(width / 2) ** 2)

    # An edge that spans an axis is divided in the ratio of its ends' distances from that axis.
    quadrant = (start + _TIE) // 90
    axis = 90 * (quadrant + 1)
    before = near * np.sin(np.radians(axis - start))
    beyond = far * np.sin(np.radians(stop - axis)) * (stop > axis + _TIE)
    spill = edges * np.divide(beyond, before + beyond, out=np.zeros_like(edges), where=beyond > 0)
    arcs = {
        f"arc_q{q + 1}": ((edges - spill) * (quadrant == q) + spill * (quadrant == q - 1)).sum(axis=1)
        for q in range(4)
    }
    return {"area": (near * far * np.sin(width)).sum(axis=1) / 2, "perimeter": edges.sum(axis=1), **arcs}


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    signals: np.ndarray, bearings: np.ndarray, step: float, cos: np.ndarray, sin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each line between consecutive points visits only the rays between their two sectors."""
    rows, points = bearings.shape
    lag, rays = signals.shape[1] - points, len(cos) // 2
    radii, crossings = np.empty((rows, rays)), np.zeros((rows, 2))
    degrees, sector, farthest = np.empty(points), np.empty(points, np.int64), np.empty(2 * rays)
    for row in range(rows):
        x, y = signals[row, :points], signals[row, lag:]
        _locate(bearings[row], step, rays, degrees, sector)
        farthest[:] = 0.0
        for t in range(points - 1):
            moment = x[t] * y[t + 1] - y[t] * x[t + 1]
            begin, end, clockwise = _span(degrees[t + 1] - degrees[t], moment, sector[t], sector[t + 1], rays)
            crossings[row, int(clockwise)] += end - begin
            dx, dy = x[t + 1] - x[t], y[t + 1] - y[t]
            for ray in range(uint64(begin + 1), uint64(end + 1)):
                radius = moment / (cos[ray] * dy - sin[ray] * dx)
                farthest[ray] = radius if radius > farthest[ray] else farthest[ray]
        for k in range(rays):
            radii[row, k] = max(farthest[k], farthest[k + rays])
    return radii, crossings


@njit(cache=True, nogil=True, error_model="numpy")
def _follow(
    signals: np.ndarray, bearings: np.ndarray, step: float, cos: np.ndarray, sin: np.ndarray
) -> np.ndarray:
    """As `_sweep`, but it visits the crossings in the order of time."""
    rows, points = bearings.shape
    lag, rays = signals.shape[1] - points, len(cos) // 2
    arcs, degrees, sector = np.zeros((rows, 4)), np.empty(points), np.empty(points, np.int64)
    for row in range(rows):
        x, y = signals[row, :points], signals[row, lag:]
        _locate(bearings[row], step, rays, degrees, sector)
        last_x = last_y = np.nan
        for t in range(points - 1):
            moment = x[t] * y[t + 1] - y[t] * x[t + 1]
            begin, end, clockwise = _span(degrees[t + 1] - degrees[t], moment, sector[t], sector[t + 1], rays)
            for k in range(end - begin):
                ray = end - k if clockwise else begin + 1 + k
                radius = moment / (cos[ray] * (y[t + 1] - y[t]) - sin[ray] * (x[t + 1] - x[t]))
                at_x, at_y = radius * cos[ray], radius * sin[ray]
                if not np.isnan(last_x):
                    quadrant = _quadrant(at_x + last_x, at_y + last_y)
                    arcs[row, quadrant] += np.sqrt((at_x - last_x) ** 2 + (at_y - last_y) ** 2)
                last_x, last_y = at_x, at_y
    return arcs


@njit(inline="always")
def _locate(bearings: np.ndarray, step: float, rays: int, degrees: np.ndarray, sector: np.ndarray) -> None:
    """Fill in each point's angle, and the last ray before it."""
    for t in range(len(bearings)):
        angle = np.degrees(bearings[t]) + _TIE
        degrees[t] = angle + 360 if angle < 0 else angle
        sector[t] = min(int(degrees[t] / step), rays - 1)


@njit(inline="always")
def _span(turn: float, moment: float, start: int, stop: int, rays: int) -> tuple[int, int, bool]:
    """A line crosses the rays begin + 1 to end. Returns those two, and whether it runs clockwise."""
    if moment == 0 or abs(abs(turn) - 180) < _TIE:
        return 0, 0, False  # along a ray or through the origin: neither way round
    clockwise = (turn < 0) != (abs(turn) > 180)
    begin, end = (stop, start) if clockwise else (start, stop)
    return begin, end + rays * (end < begin), clockwise


@njit(inline="always")
def _quadrant(x: float, y: float) -> int:
    """From 0. The point is turned a little first, so that an axis counts as the quadrant after it."""
    x, y = x - _TIE * y, y + _TIE * x
    return (0 if x > 0 else 1) if y > 0 else (3 if x > 0 else 2)
