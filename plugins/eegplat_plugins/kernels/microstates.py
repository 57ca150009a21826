"""Labelling samples by the scalp map that they resemble most, and the statistics of that sequence."""

from dataclasses import dataclass

import numpy as np

from eegplat_plugins.kernels.undefined import divide

#: The fit stops when a step explains less than this share of what is left. Later steps only drift between
#: maps that are about equally good, in a direction that depends on the fold.
TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Statistics:
    """A value for each state, and `transition` as (from, to). `duration` is in seconds."""

    coverage: np.ndarray
    duration: np.ndarray
    occurrence: np.ndarray
    explained_variance: np.ndarray
    transition: np.ndarray


def unit_maps(maps: np.ndarray) -> np.ndarray:
    """Each row of (maps, channels) with the average reference and a length of 1."""
    centred = maps - maps.mean(axis=1, keepdims=True)
    return divide(centred, np.linalg.norm(centred, axis=1, keepdims=True))


def field_power(data: np.ndarray) -> np.ndarray:
    """The summed squares about the average reference: (windows, channels, samples) -> (windows, samples)."""
    centred = data - data.mean(axis=1, keepdims=True)
    return np.einsum("wcs,wcs->ws", centred, centred)


def peaks_of(power: np.ndarray) -> np.ndarray:
    """Which samples of (windows, samples) are local maxima."""
    middle = power[:, 1:-1]
    return np.pad((middle > power[:, :-2]) & (middle >= power[:, 2:]), ((0, 0), (1, 1)))


def refined(maps: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, float]:
    """Run modified k-means from these maps, on (peaks, channels) of unit length.

    Returns:
        The maps, and the share of the peaks' variance that they explain.
    """
    maps, explained, rows = unit_maps(maps), 0.0, np.arange(len(peaks))
    while True:
        activation = peaks @ maps.T
        labels = np.abs(activation).argmax(axis=1)
        own = activation[rows, labels]
        before, explained = explained, float(np.mean(own**2))
        if not explained - before > TOLERANCE * (1 - explained) + 1e-12:
            return maps, explained
        weights = np.zeros_like(activation)
        weights[rows, labels] = own
        moved = unit_maps(weights.T @ peaks)
        maps = np.where(np.isnan(moved), maps, moved)  # a map without any peak stays


def backfit(data: np.ndarray, maps: np.ndarray, sfreq: float, *, at_peaks: bool) -> Statistics:
    """Label (windows, channels, samples) by the most correlated map, of either polarity, and count.

    With `at_peaks`, every sample takes the label of the nearest peak of the global field power. The first
    and the last state of each window are cut short by its ends, and are left out.
    """
    states, power = len(maps), field_power(data)
    explained = (unit_maps(maps) @ data) ** 2
    labels = explained.argmax(axis=1)
    if at_peaks:
        labels = np.take_along_axis(labels, _nearest(peaks_of(power)), axis=1)
    changes = np.pad(labels[:, 1:] != labels[:, :-1], ((0, 0), (1, 0)))
    run = changes.cumsum(axis=1)
    whole = (run > 0) & (run < run[:, -1:])
    own = np.take_along_axis(explained, labels[:, None], axis=1)[:, 0]
    samples = np.bincount(labels[whole], minlength=states)
    runs = np.bincount(labels[whole & changes], minlength=states)
    steps = (whole & changes)[:, 1:] & whole[:, :-1]
    pairs = states * labels[:, :-1][steps] + labels[:, 1:][steps]
    counts = np.bincount(pairs, minlength=states**2).reshape(states, states)
    return Statistics(
        coverage=divide(samples, samples.sum()),
        duration=divide(samples / sfreq, runs),
        occurrence=divide(runs * sfreq, samples.sum()),
        explained_variance=divide(np.bincount(labels[whole], own[whole], states), power[whole].sum()),
        transition=divide(counts, counts.sum(axis=1, keepdims=True)),
    )


def _nearest(marked: np.ndarray) -> np.ndarray:
    """For each sample, the nearest marked one of its window. A window without any points to one end."""
    at, far = np.arange(marked.shape[1]), 2 * marked.shape[1]
    before = np.maximum.accumulate(np.where(marked, at, -far), axis=1)
    after = np.minimum.accumulate(np.where(marked, at, 2 * far)[:, ::-1], axis=1)[:, ::-1]
    return np.where(at - before <= after - at, before, after).clip(0, len(at) - 1)
