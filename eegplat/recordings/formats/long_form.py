"""Signals in long form: one line for each channel and sample, and a column that names the channel."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.recordings.channels import is_pair, is_site
from eegplat.recordings.formats.cells import check_one_person, has_moments, lenient_values, role_of, values
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.column_kinds import ColumnKind, column_kinds
from eegplat.recordings.reading.eeg_channels import SAYS_SIGNAL, names_eeg
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Channel
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.tables import cell_text
from eegplat.recordings.text import heading

if TYPE_CHECKING:
    import pandas as pd

_FEWEST_SAMPLES = 4


def channel_column(names: Sequence[str], distinct: Sequence[Sequence[str]], lines: int) -> int | None:
    """The column that names each line's channel, if there is one. `distinct` are each column's values."""
    if names_eeg([name for name in names if not role_of(name)]) > 1 or any(map(is_site, names)):
        return None
    repeating = [i for i, cells in enumerate(distinct) if 0 < len(cells) <= lines / _FEWEST_SAMPLES]
    worded = [i for i in repeating if any(cell[:1].isalpha() for cell in distinct[i])]
    placed = [i for i in worded if any(is_site(cell) or is_pair(cell) for cell in distinct[i][:20])]
    capped = [i for i in worded if 2 * names_eeg(distinct[i]) > len(distinct[i])]
    called = [i for i in repeating if role_of(names[i]) == "channel"]
    ranks = ([i for i in called if i in placed], [i for i in placed if i in capped], capped)
    return next((i for rank in (*ranks, [i for i in called if i in worded], called) for i in rank), None)


def widened(
    file: Path, table: pd.DataFrame, names: list[str], units: list[str], options: ReadOptions
) -> tuple[pd.DataFrame, list[str], list[str]] | None:
    """The table with a column for each channel, and its names and units; None unless it is in long form."""
    import pandas as pd

    words = [i for i in table if table[i].dtype.kind not in "iuf" or role_of(names[i]) == "channel"]
    distinct = [_distinct(table[i]) if i in words else [] for i in table]
    if (at := channel_column(names, distinct, len(table))) is None:
        return None
    table = table[table[at].notna() & (table[at] != names[at])]
    spelling, spellings = table[at].factorize()
    alike, labels = pd.Series(map(cell_text, spellings)).factorize()
    channel = alike[spelling]
    options.check_size(file, len(labels), len(table))
    roles = _roles(table, names, at, channel == 0)
    value = _value_column(file, names, roles, options.variable)
    for i in (i for i, role in roles.items() if role == "person"):
        check_one_person(file, table[i], names[i])
    for i in (i for i, role in roles.items() if role == "time"):
        if not (known := np.isfinite(values(file, table[i], names[i] or "the times"))).all() and known.any():
            raise UserError(
                f"Line {table.index[known.argmin()]} of {file} has no time, so its sample has no place. "
                "Fill it in, or remove the line."
            )
    row, trial = _rows(file, table, roles, channel)

    signal = np.full((row.max() + 1, len(labels)), np.nan)
    signal[row, channel] = values(file, table[value], names[value] or "the values")
    if signal.size > len(table):
        notice("Some channels lack lines that others have. Those samples are missing.", code="missing_lines")
    first = np.unique(row, return_index=True)[1]
    columns: list[tuple[str, str, Any]] = [
        (label, unit, signal[:, n])
        for n, (label, unit) in enumerate(
            zip(labels, _units(table, names, channel, units[value]), strict=True)
        )
    ]
    columns.append(("trial", "", trial[first]))
    for i in (i for i, role in roles.items() if role in ("time", "counter")):
        unnamed = f"time {names[i]}" if roles[i] == "time" else "sample"
        name = "time s" if has_moments(table[i]) else names[i] if role_of(names[i]) else unnamed
        if len(first) == len(table) or roles[i] == "time" or not table[i].is_unique:
            columns.append((name, units[i], lenient_values(table[i])[first]))
    wide = pd.DataFrame(dict(enumerate(cells for _, _, cells in columns)))
    return wide, [name for name, _, _ in columns], [unit for _, unit, _ in columns]


def _distinct(cells: pd.Series) -> list[str]:
    found = cells.dropna().unique()
    return list(map(cell_text, found.tolist())) if len(found) <= 1024 else []


def _roles(table: pd.DataFrame, names: list[str], at: int, is_first: np.ndarray) -> dict[int, str]:
    """What each other column is, by its name or else by its values in the first channel's lines.

    `value` may be the signal, and `group` changes now and then, as a condition does.
    """
    roles = {}
    for i in (i for i in table if i != at):
        own = lenient_values(table[i][is_first])
        kind = column_kinds(own[None])[0]
        if role := role_of(names[i]):
            roles[i] = role
        elif (
            has_moments(table[i])
            or kind is ColumnKind.CLOCK
            or (kind is ColumnKind.COUNTS and (own % 1 > 0).any())
        ):
            roles[i] = "time"
        elif kind is ColumnKind.COUNTS:
            roles[i] = "counter"
        elif SAYS_SIGNAL.fullmatch(names[i]) or (kind is ColumnKind.VARIES and np.isfinite(own).any()):
            roles[i] = "group" if names[i] and kind_of(Channel(names[i], 1)) else "value"
        else:
            roles[i] = "group" if names[i] or kind is ColumnKind.CONSTANT else "trial"
    return roles


def _value_column(file: Path, names: list[str], roles: dict[int, str], wanted: str | None) -> int:
    called = {names[i] or str(i + 1): i for i in roles}
    if wanted:
        if wanted not in called:
            raise unknown(f"column of {file} in dataset.variable:", wanted, called)
        return called[wanted]
    found = [name for name, i in called.items() if roles[i] == "value"]
    found = [name for name in found if SAYS_SIGNAL.fullmatch(name)] or found
    if len(found) != 1:
        raise UserError(
            f"{file} has a line for each channel and sample, and its signal may be in the column "
            f"{listed(found or called)}. Name the one in dataset.variable."
        )
    return called[found[0]]


def _rows(
    file: Path, table: pd.DataFrame, roles: dict[int, str], channel: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each line, the place of its sample in the signal, and its trial."""
    counts = np.bincount(channel)
    trials, groups = ([i for i in roles if roles[i] == role] for role in ("trial", "group"))
    clocks = sorted((i for i in roles if roles[i] in ("time", "counter")), key=lambda i: roles[i] != "time")
    # A column that only repeats the channel, such as its number or position, tells no samples apart.
    groups = [i for i in groups if table[i].groupby(channel).nunique().max() > 1]
    for trial, row in _keyed(table, [trials, trials + groups], clocks):
        is_dense = row.max() + 1 < 1.5 * counts.max()
        if is_dense and len(np.unique(row * len(counts) + channel)) == len(row):
            return row, trial
    row, trial = table.groupby(channel).cumcount().to_numpy(), _numbered(table, trials)
    if np.ptp(counts) or len(np.unique(row * (trial.max() + 1) + trial)) > counts[0]:
        raise UserError(
            f"{file} has a line for each channel and sample, but its channels' lines do not match up, "
            "and no column says which belong together. Add columns for the trial and the sample or time."
        )
    return row, trial


def _keyed(
    table: pd.DataFrame, groupings: list[list[int]], clocks: list[int]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each way to place the lines: by trial, in the order of their first lines, and then by a clock."""
    for columns in groupings:
        trial = _numbered(table, columns)
        for clock in clocks:
            moment = np.unique(lenient_values(table[clock]), return_inverse=True)[1]
            yield trial, np.unique(trial * (moment.max() + 1) + moment, return_inverse=True)[1]


def _numbered(table: pd.DataFrame, columns: list[int]) -> np.ndarray:
    if not columns:
        return np.zeros(len(table), int)
    return table.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()


def _units(table: pd.DataFrame, names: list[str], channel: np.ndarray, stated: str) -> list[str]:
    """Each channel's unit: from a column of units, else from the header of the values."""
    first = np.unique(channel, return_index=True)[1]
    for i in (i for i in table if heading(names[i]) in ("unit", "units")):
        return [cell_text(unit) for unit in table[i].iloc[first]]
    return [stated or next(filter(microvolts_in, names), "")] * len(first)
