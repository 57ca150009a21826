"""Means that pass over undefined values."""

from collections.abc import Sequence

import numpy as np

#: Means are taken over about this many numbers at a time, so that a large table is never copied whole.
BLOCK_VALUES = 500_000


def group_means(group: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each group, and the group's mean of each column over the values that are not NaN."""
    order = np.argsort(group, kind="stable")
    starts = np.unique(group[order], return_index=True)[1]
    means = np.empty((len(starts), values.shape[1]))
    bounds = np.append(starts, len(order))
    step = max(1, BLOCK_VALUES * len(starts) // max(1, values.size))
    for first in range(0, len(starts), step):
        edges = bounds[first : first + step + 1]
        block, offsets = values[order[edges[0] : edges[-1]]], edges[:-1] - edges[0]
        counts = np.diff(edges)[:, None]
        if (missing := np.isnan(block)).any():
            block[missing] = 0.0
            counts = counts - np.add.reduceat(missing, offsets, dtype=int)
        with np.errstate(invalid="ignore"):
            means[first : first + step] = np.add.reduceat(block, offsets, dtype=float) / counts
    return order[starts], means


def mean_of(results: Sequence[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each metric's mean over the results in which it is defined."""
    means = {}
    for metric in results[0]:
        values = np.array([result[metric] for result in results])
        with np.errstate(invalid="ignore"):
            means[metric] = np.nansum(values, axis=0) / np.sum(~np.isnan(values), axis=0)
    return means
