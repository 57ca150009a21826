"""Phase coupling over many windows, and measures of the weighted graph that it forms."""

import numpy as np

from eegplat_plugins.kernels.envelopes import NO_LAG
from eegplat_plugins.kernels.undefined import divide


def debiased_wpli(coefficients: np.ndarray) -> np.ndarray:
    """The debiased squared weighted phase lag index, from Fourier coefficients of (windows, channels, bins).

    It is estimated over the windows in each bin, and averaged over the bins. The matrix is NaN on the
    diagonal, and between channels that are copies of each other.
    """
    by_channel = coefficients.swapaxes(0, 1)
    real, imag = np.ascontiguousarray(by_channel.real), np.ascontiguousarray(by_channel.imag)
    size = np.sqrt(np.sum(real**2 + imag**2, axis=1))
    matrix = np.full((len(real),) * 2, np.nan)
    for row in range(len(real) - 1):
        later = slice(row + 1, None)
        lag = imag[row] * real[later] - real[row] * imag[later]  # Im(x y*)
        squares, total = np.einsum("cwb,cwb->cb", lag, lag), np.abs(lag).sum(axis=1)
        index = divide(lag.sum(axis=1) ** 2 - squares, total**2 - squares)
        index[total < NO_LAG * size[row] * size[later]] = np.nan
        matrix[row, later] = matrix[later, row] = index.mean(axis=1)
    return matrix


def clustering(weights: np.ndarray) -> np.ndarray:
    """For each node, the geometric mean of a triangle's weights, averaged over all its possible triangles."""
    roots, nodes = np.cbrt(weights), len(weights)
    return np.einsum("ij,ij->i", roots @ roots, roots) / ((nodes - 1) * (nodes - 2))


def efficiency(weights: np.ndarray) -> float:
    """The mean of 1 / the shortest path between two nodes, where an edge is 1 / its weight long."""
    with np.errstate(divide="ignore"):
        paths = 1 / weights
    for via in range(len(paths)):
        paths = np.minimum(paths, paths[:, via, None] + paths[via])
    return float(np.mean(1 / paths[np.triu_indices(len(paths), 1)]))
