"""Cross information potential and Cauchy-Schwarz quadratic mutual information between channels.

In units of sigma the Gaussian kernel factorises over a grid of amplitudes u, `SPACING` apart:

    exp(-(x - y)^2 / 2) = SPACING sqrt(2 / pi) sum over u of exp(-(x - u)^2) exp(-(y - u)^2)

and only the `BAND` nodes nearest a sample matter. So each channel becomes a banded factor F with
K = F F', and every mean over pairs of samples becomes a sum over samples. Only nodes that some sample
touches are kept: an outlier adds `BAND` of them, however far away it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit, uint64

#: The sum's relative error is 2 exp(-pi^2 / (2 SPACING^2)) = 2e-8.
SPACING = 0.52
#: The largest factor left out is exp(-(BAND SPACING / 2)^2) = 3e-8.
BAND = 16
#: Up to this many samples, multiplying whole kernel matrices is faster than using their factors.
SHORT = 512

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class Factors(NamedTuple):
    """The factor of each channel. Its columns are the nodes that the channel touches, in rising order."""

    first: np.ndarray  # (channels, samples): the column at which a sample's band starts
    band: np.ndarray  # (channels, samples, BAND): the factor's values there
    columns: np.ndarray  # (channels,): how many columns there are
    node: np.ndarray  # (channels, columns): each column's place on the grid that all channels share
    density: np.ndarray  # (channels, columns): each column's mean


def pair_measures(
    signals: np.ndarray, sigma: float, pairs: np.ndarray, measures: Sequence[str]
) -> dict[str, np.ndarray]:
    """Each measure for each pair. `signals` is (channels, samples), finite; `pairs` is (n, 2) of its rows."""
    scaled = signals / sigma
    order = np.argsort(scaled)
    factors = Factors(*_factorise(scaled, order))
    values = {}
    if "cip" in measures:
        height = 1 / (sigma * np.sqrt(2 * np.pi))
        values["cip"] = height * _overlaps(factors.node, factors.density, factors.columns, pairs)
    if "cs_qmi" in measures:  # the kernel's height cancels
        x, y = pairs.T
        samples = signals.shape[1]
        row_means = _row_means(factors.first, factors.band, factors.density)
        means = row_means.mean(axis=1)
        cross = (row_means @ row_means.T)[x, y] / samples
        if samples <= SHORT:
            joint = _joint_directly(scaled)[x, y]
        else:
            joint = _joint(order, factors.first, factors.band, factors.columns, pairs)
        values["cs_qmi"] = np.log(joint / samples**2 * means[x] * means[y] / cross**2)
    return values


@_compiled
def _factorise(scaled: np.ndarray, order: np.ndarray) -> tuple[np.ndarray, ...]:
    channels, samples = scaled.shape
    cell = np.floor(scaled / SPACING)  # floats, as an outlier may be beyond any integer
    first = np.zeros((channels, samples), np.int64)
    columns = np.empty(channels, np.int64)
    for c in range(channels):
        for k in range(samples - 1):
            i, following = order[c, k], order[c, k + 1]
            first[c, following] = first[c, i] + int(min(cell[c, following] - cell[c, i], BAND))
        columns[c] = first[c, order[c, -1]] + BAND

    band = np.empty((channels, samples, BAND))
    node, density = np.zeros((channels, columns.max())), np.zeros((channels, columns.max()))
    # exp(-(d - jh)^2) = exp(-d^2) exp(2dh)^j exp(-(jh)^2): two exponentials a sample, not BAND.
    profile = np.sqrt(SPACING * np.sqrt(2 / np.pi)) * np.exp(-((np.arange(BAND) * SPACING) ** 2))
    for c in range(channels):
        for i in range(samples):
            within = min(max(scaled[c, i] / SPACING - cell[c, i], 0.0), 1.0)
            distance = (within + BAND // 2 - 1) * SPACING
            power, growth = np.exp(-(distance**2)), np.exp(2 * distance * SPACING)
            for j in range(BAND):
                column = uint64(first[c, i] + j)
                band[c, i, j] = power * profile[j]
                density[c, column] += power * profile[j] / samples
                node[c, column] = cell[c, i] + j
                power *= growth
    return first, band, columns, node, density


@_compiled
def _overlaps(node: np.ndarray, density: np.ndarray, columns: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """The mean kernel between two channels' samples: the product of their densities on shared nodes."""
    out = np.zeros(len(pairs))
    for p, (x, y) in enumerate(pairs):
        i = j = 0
        while i < columns[x] and j < columns[y]:
            if node[x, i] < node[y, j]:
                i += 1
            elif node[x, i] > node[y, j]:
                j += 1
            else:
                out[p] += density[x, i] * density[y, j]
                i, j = i + 1, j + 1
    return out


@_compiled
def _row_means(first: np.ndarray, band: np.ndarray, density: np.ndarray) -> np.ndarray:
    """rowmean(K) of each channel."""
    out = np.empty(first.shape)
    for c in range(len(out)):
        for i in range(first.shape[1]):
            total = 0.0
            for j in range(BAND):
                total += band[c, i, j] * density[c, uint64(first[c, i] + j)]
            out[c, i] = total
    return out


@_compiled
def _joint(
    order: np.ndarray, first: np.ndarray, band: np.ndarray, columns: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """sum(Kx * Ky) of each pair, which is the sum of the squares of Fx' Fy.

    Samples are added by rising x, so only `BAND` rows of that product are unfinished at a time.
    """
    out = np.zeros(len(pairs))
    rows = np.zeros((BAND, columns.max()))
    samples = order.shape[1]
    for p, (x, y) in enumerate(pairs):
        first_x, first_y = first[x][order[x]], first[y][order[x]]
        oldest = added = 0  # the samples from `oldest` up to `added` touch the current row
        for row in range(columns[x]):
            while added < samples and first_x[added] == row:
                i, start = order[x, added], uint64(first_y[added])
                for j in range(BAND):
                    weight, target = band[x, i, j], uint64((row + j) % BAND)
                    for k in range(uint64(band.shape[2])):
                        rows[target, start + k] += weight * band[y, i, k]
                added += 1
            while first_x[oldest] + BAND <= row:
                oldest += 1
            # Visiting only the touched parts of a sparse row keeps the cost linear at any sigma.
            if (added - oldest) * BAND < columns[y]:
                for k in range(oldest, added):
                    out[p] += _drain(rows, row % BAND, first_y[k], BAND)
            else:
                out[p] += _drain(rows, row % BAND, 0, columns[y])
    return out


@_compiled
def _drain(rows: np.ndarray, row: int, start: int, length: int) -> float:
    """The sum of the squares of part of a row, which is left at zero."""
    total = 0.0
    for k in range(uint64(start), uint64(start + length)):
        total += rows[row, k] ** 2
        rows[row, k] = 0.0
    return total


def _joint_directly(scaled: np.ndarray) -> np.ndarray:
    """sum(Kx * Ky) of all channels against all, from the kernel matrices' entries off the diagonal."""
    channels, samples = scaled.shape
    wrapped = np.hstack([scaled, scaled])
    total = np.full((channels, channels), float(samples))
    # Sample i meets sample i + lag, round the end. Lags up to half the length meet each pair once,
    # but for exactly half, which meets it twice.
    lags = (samples - 1) // 2
    block = max(1, 2**15 // scaled.size)  # lags that fit the processor's cache
    for lag in range(1, lags + 1, block):
        total += 2 * _products(wrapped, lag, min(block, lags + 1 - lag))
    return total if samples % 2 else total + _products(wrapped, samples // 2, 1)


def _products(wrapped: np.ndarray, lag: int, lags: int) -> np.ndarray:
    kernels = _exponents(wrapped, lag, lags)
    np.exp(kernels, out=kernels)  # NumPy's is vectorised and numba's is not
    return kernels @ kernels.T


@_compiled
def _exponents(wrapped: np.ndarray, lag: int, lags: int) -> np.ndarray:
    channels, samples = len(wrapped), wrapped.shape[1] // 2
    out = np.empty((channels, lags * samples))
    for c in range(channels):
        for k in range(lags):
            shift, start = uint64(lag + k), uint64(k * samples)
            for i in range(uint64(samples)):
                # The floor keeps products clear of subnormal numbers, which are slow.
                out[c, start + i] = max(-0.5 * (wrapped[c, i] - wrapped[c, i + shift]) ** 2, -100.0)
    return out
