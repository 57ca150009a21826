"""Finding the filling that recorders write where they have no samples.

A format of whole records is filled up at its end, and wireless devices write zeros for a lost packet. After
an electrode's offset of some millivolts, even one such sample would ring through a filter.
"""

from collections.abc import Callable, Sequence

import numpy as np

from eegplat.recordings.reading.source import runs

#: EEG never holds one value this long. Such stretches are found in each channel, and not here.
FLAT_SECONDS = 0.5
#: So many values, over all channels, never repeat the one before them by chance.
_REPEATS = 24
#: A step into and out of the filling is this many times a channel's usual step between samples.
_LEAP = 20


def padding(data: np.ndarray, sfreq: float, segments: Sequence[tuple[int, int]]) -> np.ndarray:
    """Find the brief stretches in which all channels stand still.

    They count as filling if they end a segment, or if the signal leaps into them and out of them.

    Args:
        data: (channels, samples).
        sfreq: Samples a second.
        segments: The usable stretches.

    Returns:
        (stretches, 2), with the start and the stop of each in samples.
    """
    rows = [row for row in data if data.shape[1] > 2 and not np.isnan(row[[0, len(row) // 2]]).all()]
    if not rows or not segments:
        return np.empty((0, 2), int)
    repeated = _in_all(rows, np.flatnonzero(rows[0][1:] == rows[0][:-1]), lambda x, at: x[at + 1] == x[at])
    zero = _in_all(rows, np.flatnonzero(rows[0] == 0), lambda x, at: x[at] == 0)
    if not len(repeated) + len(zero):
        return np.empty((0, 2), int)
    still = np.zeros(data.shape[1], bool)
    still[repeated] = still[repeated + 1] = still[zero] = True
    if still.mean() > 0.9 or len(found := runs(still)) > len(still) / 50:  # samples that were repeated
        return np.empty((0, 2), int)
    start, stop = found[found[:, 1] - found[:, 0] < FLAT_SECONDS * sfreq].T
    firsts, lasts = np.array(segments).T
    begins, ends = np.isin(start, firsts), np.isin(stop, lasts)
    leaps_in = begins | _leaps(rows, np.maximum(start - 1, 0))
    leaps_out = ends | _leaps(rows, np.minimum(stop, len(still) - 1) - 1)
    is_filling = (leaps_in & leaps_out) | (ends & (len(rows) * (stop - start - 1) >= _REPEATS))
    segment = np.maximum(np.searchsorted(firsts, start, "right") - 1, 0)
    is_usable = (firsts[segment] <= start) & (start < lasts[segment])
    return np.column_stack([start, stop])[is_filling & is_usable]


def _in_all(
    rows: Sequence[np.ndarray], places: np.ndarray, holds: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> np.ndarray:
    for row in rows:
        if len(places):
            places = places[holds(row, places)]
    return places


def _leaps(rows: Sequence[np.ndarray], before: np.ndarray) -> np.ndarray:
    """Whether most channels leap from each of these samples to the next."""
    votes = []
    for row in rows:
        at = np.linspace(0, len(row) - 2, 500).astype(int)
        steps = np.abs(row[at + 1] - row[at])
        if len(steps := steps[steps > 0]):
            votes.append(np.abs(row[before + 1] - row[before]) > _LEAP * np.median(steps))
    return np.mean(votes, axis=0) > 0.5 if votes else np.zeros(len(before), bool)
