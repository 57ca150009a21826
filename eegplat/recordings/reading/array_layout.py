"""Arrays that come without channel names: which axis is which, and which rows are the signal."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.recordings.reading.column_kinds import ColumnKind, alike_runs, column_kinds, is_mixed, spare_rows
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.picking import mixed_columns
from eegplat.recordings.reading.source import TIME

#: The densest caps have 256 electrodes and a few sensors. A longer axis is time.
LARGEST_CAP = 300


def channels_first(file: Path, array: np.ndarray, count: int) -> np.ndarray:
    """The array as (trials, channels, samples). `count` is the number of channels, or 0 if unknown."""
    array = np.squeeze(array)
    array = array.reshape(1, -1) if array.ndim < 2 else array
    shape = " x ".join(map(str, array.shape))
    if array.ndim > 3:
        raise UserError(f"{file} holds an array of {shape}. Save channels, samples and, if any, trials only.")
    lengths = np.array(array.shape)
    time = int(lengths.argmax())
    others = [axis for axis in range(array.ndim) if axis != time]
    # One more than named is a column of times.
    fitting = np.flatnonzero(lengths == count).tolist() or [a for a in others if lengths[a] == count + 1]
    if not (count and fitting):
        fitting = others if lengths[time] > max(LARGEST_CAP, 2 * lengths[others].max()) else []
    rest = sorted((axis for axis in range(array.ndim) if axis not in fitting), key=lambda axis: lengths[axis])
    if len(fitting) != 1 or (len(rest) == 2 and lengths[rest[1]] < 2 * lengths[rest[0]]):
        remedy = "Save it with fewer trials, or as one signal" if count else "Name them in dataset.channels"
        raise UserError(
            f"Cannot tell the channels, samples and trials apart in the array of {shape} in {file}. {remedy}."
        )
    ordered = array.transpose([*rest[:-1], fitting[0], rest[-1]])
    return ordered if ordered.ndim == 3 else ordered[None]


def is_clock(values: np.ndarray) -> bool:
    """Whether a column only ever rises, as times and counters do and EEG does not."""
    steps = np.diff(values.astype(float))
    return len(steps) >= 16 and bool((steps >= 0).all() and (steps > 0).mean() > 0.25)


def name_columns(file: Path, data: np.ndarray, options: ReadOptions, stated: Sequence[str] = ()) -> list[str]:
    """A name for each row of (columns, samples): TIME for the times, and empty for one that is no signal.

    The names are those `stated` elsewhere in the file, else those in dataset.channels, else numbers.
    """
    count, given = len(data), list(stated or options.channels)
    if len(given) == count and (stated or not options.columns):
        return given
    kinds = column_kinds(data)
    is_timed = count > 1 and is_clock(data[0, :5000][np.isfinite(data[0, :5000])])
    clocks = [row for row, kind in enumerate(kinds) if kind is ColumnKind.CLOCK] + [0] * is_timed
    if options.columns:
        rows = options.positions(file, count)
        given = given or [str(row + 1) for row in rows]
    elif given and not (stated or is_timed) and set(given) <= {str(row + 1) for row in range(count)}:
        rows = [int(name) - 1 for name in given]
    else:
        rows = _signal_rows(file, data, kinds, int(is_timed), len(given))
        given = given or [str(row + 1 - is_timed) for row in rows]
    if len(given) != len(rows):
        raise UserError(
            f"{file} has {len(rows)} channels without names, which does not fit {len(given)} channel names "
            f"({listed(given, 3)}). Name each in dataset.channels, in order, and give their positions in "
            "dataset.columns if the file holds other columns too."
        )
    names = dict.fromkeys(clocks[:1], TIME) | dict(zip(rows, given, strict=True))
    return [names.get(row, "") for row in range(count)]


def _signal_rows(file: Path, data: np.ndarray, kinds: list[ColumnKind], first: int, named: int) -> list[int]:
    """All rows from `first` on, unless their values show that some are no EEG."""
    rows = list(range(first, len(data)))
    if len(rows) in (1, named):
        return rows
    data, kinds = data[first:], kinds[first:]
    spare = spare_rows(kinds)
    if all(kinds[row] is ColumnKind.CONSTANT for row in spare) and not is_mixed(data, kinds):
        kept = [first + row for row in range(len(rows)) if row not in spare]
        if spare:
            notice(
                f"The last {len(spare)} columns never change, and were left out as spare inputs.",
                code="spare_columns",
                fields={"columns": len(spare)},
            )
        return kept
    if not (found := alike_runs(data, kinds, 20)):
        raise UserError(f"{file} holds no signal: its columns count up, tell the time or hold codes.")
    likeliest = list(range(first + found[0][0], first + found[0][-1] + 1))
    if named != len(likeliest) or any(len(run) == named for run in found[1:]):
        raise mixed_columns(file, likeliest)
    notice(
        f"The {named} names were given to the columns {likeliest[0] + 1} to {likeliest[-1] + 1}, "
        "which alone fit them by their values. dataset.columns says otherwise.",
        code="columns_named",
        fields={"first": likeliest[0] + 1},
    )
    return likeliest
