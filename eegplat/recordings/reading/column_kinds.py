"""What a column's values show it to be: a signal, or a counter, a clock, a code or a constant."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from eegplat.recordings.reading.units import channel_spreads

_FEWEST = 16
#: Seconds since 1970 are above this, and no amplifier's counts are.
_UNIX_TIME = 5e8


class ColumnKind(Enum):
    VARIES = "varies"
    COUNTS = "counts"
    CLOCK = "tells the time"
    CODES = "holds codes"
    CONSTANT = "never changes"


def column_kinds(data: np.ndarray) -> list[ColumnKind]:
    """For each row. A signal falls about as often as it rises, so an excerpt clears it."""
    if data.shape[1] < _FEWEST:
        return [ColumnKind.VARIES] * len(data)
    start = max(0, data.shape[1] // 2 - 256)
    excerpt = data[:, start : start + 512].astype(float)
    steps = np.diff(excerpt)
    is_lively = np.minimum((steps > 0).mean(axis=1), (steps < 0).mean(axis=1)) > 0.3
    is_lively &= excerpt[:, 0] < _UNIX_TIME
    return [
        ColumnKind.VARIES if lively else _column_kind(row)
        for lively, row in zip(is_lively, data, strict=True)
    ]


def _column_kind(values: np.ndarray) -> ColumnKind:
    values = values[np.isfinite(values)].astype(float)
    steps = np.diff(values)
    if not (changes := np.count_nonzero(steps)):
        return ColumnKind.CONSTANT
    strides = np.diff(values[:: max(1, len(values) // 32)])
    if values[0] > _UNIX_TIME and (strides >= 0).all():
        return ColumnKind.CLOCK
    is_whole = not (values % 1).any()
    rises, falls = steps[steps > 0], -steps[steps < 0]
    for onward, back in ((rises, falls), (falls, rises)):
        # Counters wrap round, and the times of trials start anew.
        is_most = len(onward) > max(2 * len(back), len(steps) / 5)
        if is_most and np.mean(np.abs(onward / np.median(onward) - 1) < 0.35) > 0.9:
            return ColumnKind.COUNTS
    # An electrode that drifts to the amplifier's limit also only rises, but then it stays there.
    if len(rises) > max(2 * len(falls), 1) and ((strides > 0).all() or (is_whole and not len(falls))):
        return ColumnKind.COUNTS
    if is_whole and len(np.unique(values)) <= (32 if changes < len(steps) / 5 else 3):
        return ColumnKind.CODES
    return ColumnKind.VARIES


def alike_runs(data: np.ndarray, kinds: Sequence[ColumnKind], ratio: float) -> list[list[int]]:
    """The varying rows in runs of neighbours, the likeliest to be EEG first.

    A run ends at a counter, a clock or a code, where the amplitude changes by more than `ratio`, and
    where the rows on its two sides differ in their steps or offsets as different sensors do.
    """
    spreads = channel_spreads(data, 256)
    found: list[list[int]] = [[]]
    for row, kind in enumerate(kinds):
        if kind is ColumnKind.VARIES and spreads[row]:
            if found[-1] and not 1 / ratio < spreads[row] / np.median(spreads[found[-1]]) < ratio:
                found.append([])
            found[-1].append(row)
        elif kind not in (ColumnKind.VARIES, ColumnKind.CONSTANT):
            found.append([])
    excerpt = np.nan_to_num(data[:, :: max(1, data.shape[1] // 500)].astype(float))
    is_whole, offsets = ~(excerpt % 1).any(axis=1), np.median(excerpt, axis=1)
    parts = [part for run in found if run for part in _by_sensor(run, is_whole, offsets, spreads)]
    return sorted(parts, key=lambda run: (np.median(spreads[run]) < 0.5, -len(run)))


def _by_sensor(
    run: list[int], is_whole: np.ndarray, offsets: np.ndarray, spreads: np.ndarray
) -> list[list[int]]:
    """Split a run where one side has only whole numbers, or has several offsets far from all the other's.

    A headset's gyroscope may vary as much as its EEG does, but not about the same value or in the same steps.
    """
    for at in range(1, len(run)):
        few, many = sorted((run[:at], run[at:]), key=len)
        has_other_steps = (
            len({*is_whole[few]}) == len({*is_whole[many]}) == 1 and is_whole[few[0]] != is_whole[many[0]]
        )
        reach = 3 * np.ptp(offsets[many]) + 20 * np.median(spreads[many])
        is_apart = (
            len(few) > 1 and len(many) > 3 and (abs(offsets[few] - np.median(offsets[many])) > reach).all()
        )
        if has_other_steps or is_apart:
            return [
                part for side in (run[:at], run[at:]) for part in _by_sensor(side, is_whole, offsets, spreads)
            ]
    return [run]


def spare_rows(kinds: Sequence[ColumnKind]) -> list[int]:
    """Of rows that have only numbers for names, those that are no signal.

    A constant is a dead electrode, unless it lies outside the signals together with other such rows.
    """
    live = [row for row, kind in enumerate(kinds) if kind is ColumnKind.VARIES]
    odd = [row for row, kind in enumerate(kinds) if kind not in (ColumnKind.VARIES, ColumnKind.CONSTANT)]
    if not live:
        return odd
    last = len(kinds) - 1
    outside = [row for row in range(len(kinds)) if row > live[-1] or (odd and row < live[0])]
    return sorted({*odd, *outside}) if odd or outside != [last] else []


def is_mixed(data: np.ndarray, kinds: Sequence[ColumnKind]) -> bool:
    """Whether the varying rows seem to come from different sensors: they form blocks that are far apart."""
    if any(kind not in (ColumnKind.VARIES, ColumnKind.CONSTANT) for kind in kinds):
        return len(alike_runs(data, kinds, 20)) > 1
    if len(found := alike_runs(data, kinds, 100)) != 2:
        return False
    # One row alone may be a dead electrode, which rests near 0. A thermometer or a battery does not.
    odd = min(found, key=len)
    return len(odd) > 1 or bool(abs(np.nanmean(data[odd])) > 100 * np.nanstd(data[odd]))
