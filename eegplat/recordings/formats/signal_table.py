"""From a table of samples, one in each row, to a Source: its channels, rate, gaps and trials."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.recordings.channels import is_site
from eegplat.recordings.formats import cells
from eegplat.recordings.formats.line_kinds import ADDED
from eegplat.recordings.formats.long_form import widened
from eegplat.recordings.formats.text_events import holds_events, worded_events
from eegplat.recordings.formats.text_layout import SPACES, TextLayout, stated_names, stated_rate, stated_unit
from eegplat.recordings.reading.array_layout import is_clock, name_columns
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.clock import WALL_CLOCK, skips, timing
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.picking import choose
from eegplat.recordings.reading.source import NO_CHANNEL, TIME, Channel, Source
from eegplat.recordings.text import folded, numbers

if TYPE_CHECKING:
    import pandas as pd


def from_table(file: Path, table: pd.DataFrame, layout: TextLayout, options: ReadOptions) -> Source:
    """`table` has the columns 0, 1, 2 and so on, and its index holds the file's line numbers."""
    names, units = (_padded(each, table.shape[1]) for each in (_header(file, table, layout), layout.units))
    if long := widened(file, table, names, units, options):
        table, names, units = long
    elif layout.names:
        names = _with_times_named(table, names, options)
    else:
        table = table.dropna(axis=1, how="all")
        table = table.set_axis(range(table.shape[1]), axis=1)
        names = _names_without_header(file, table, layout, options)
    roles = [cells.role_of(name) for name in names]
    if roles[:2] == ["time", "trial"] and "Event Id" in names:  # OpenViBE numbers its buffers as epochs
        roles[1] = ""
    clock = roles.index("time") if "time" in roles else None
    kinds = [
        NO_CHANNEL
        if name in ("", *ADDED) or i == clock or (long and roles[i])
        else "other" * _is_words(name, table[i])
        for i, name in enumerate(names)
    ]
    common = stated_unit(layout.preamble, names)

    def channels(sfreq: float) -> list[Channel]:
        return [Channel(name, sfreq, kinds[i], units[i] or common) for i, name in enumerate(names)]

    eeg = [i for i, kind in enumerate(kinds) if not kind]
    with suppress(UserError):  # it is raised again once the file is open
        eeg = list(choose(file, channels(1), options).names)
    worded = [table[i] for i, name in enumerate(names) if i not in eeg and holds_events(name, kinds[i])]
    table, holes = _samples_only(table, eeg, clock)

    times = None if clock is None else cells.values(file, table[clock], names[clock])
    name = (
        WALL_CLOCK if clock is None or cells.has_moments(table[clock]) else f"{names[clock]} {units[clock]}"
    )
    starts = list(_starts(file, table, names, roles))
    sfreq, gaps = timing(file, times, folded(name), stated_rate(layout.preamble), options.sfreq, starts)
    if times is None and len(holes):
        notice(
            "Lines without samples were passed over. No window spans one.",
            len(holes),
            code="lines_without_samples",
        )
        gaps = list(holes / sfreq)
    elif times is None and np.ptp(table.index) >= len(table):
        notice(
            "Empty lines between samples were passed over. If they stand for lost samples, write NaN.",
            code="empty_lines",
        )
    gaps += [start / sfreq for start in starts]

    def load(rows: list[int]) -> np.ndarray:
        data = np.empty((len(rows), len(table)))
        for out, row in zip(data, rows, strict=True):
            out[:] = cells.values(file, table[row], names[row])
        return data

    notes = [note for column in worded for note in worded_events(column, table.index.to_numpy(), sfreq)]
    return Source(channels(sfreq), load, notes, gaps)


def _padded(words: list[str], width: int) -> list[str]:
    return [*words, *[""] * width][:width]


def _header(file: Path, table: pd.DataFrame, layout: TextLayout) -> list[str]:
    """The header's names, once it is clear that they fit the columns."""
    if not layout.names:
        return []
    filled = [i for i in table.columns if table[i].notna().any()]
    if beyond := [i for i in filled if i >= len(layout.names)]:
        line = table[beyond[0]].first_valid_index()
        raise UserError(
            f"Line {line} of {file} has more cells than its header has names ({len(layout.names)}). Name "
            "every column. With decimal commas, separate the columns by semicolons or tabs."
        )
    if layout.names[-1] and len(layout.names) - 1 not in filled and layout.separator == SPACES:
        raise UserError(f"The header of {file} has more words than there are columns. Separate them by tabs.")
    return ["" if name.startswith("Unnamed: ") else name for name in layout.names]


def _with_times_named(table: pd.DataFrame, names: list[str], options: ReadOptions) -> list[str]:
    # pandas numbers the columns of an array from 0, which names no channel.
    numbered = [str(number) for number in range(len(options.channels))]
    if [name for name in names if name] == numbered and not set(options.channels) <= set(names):
        return [name and options.channels[int(name)] for name in names]
    if is_site(names[0]) or cells.role_of(names[0]) == "trial" or "time" in map(cells.role_of, names):
        return names
    first = cells.lenient_values(table[0].dropna()[:5000])
    # Whole numbers without a name only number the lines.
    is_timed = cells.has_moments(table[0]) or (is_clock(first) and (names[0] or (first % 1).any()))
    return [f"time {names[0]}", *names[1:]] if is_timed else names


def _names_without_header(
    file: Path, table: pd.DataFrame, layout: TextLayout, options: ReadOptions
) -> list[str]:
    """A name for each column; empty for one that is to be passed over."""
    if layout.separator == "," and _split_at_decimals(table):
        raise UserError(
            f"{file} seems to use commas both between columns and as decimal marks. "
            "Save it with semicolons or tabs between the columns."
        )
    if "openbci" in layout.preamble.lower() and not options.columns:  # its older files have no header
        count = int(found[1]) if (found := re.search(r"channels = (\d+)", layout.preamble)) else 8
        names = [f"EXG Channel {i}" for i in range(count)]
        is_renaming = options.channels and not set(options.channels) <= set(names)
        return _padded(["", *(options.channels if is_renaming else names)], table.shape[1])
    stated = stated_names(layout.preamble, table.shape[1])
    if len(stated) == table.shape[1]:
        return stated
    data = np.empty(table.shape[::-1])
    for out, i in zip(data, table, strict=True):
        out[:] = cells.lenient_values(table[i])
    names = name_columns(file, data, options, () if options.channels and options.columns else stated)
    return [TIME if cells.has_moments(table[i]) and not name else name for i, name in enumerate(names)]


def _split_at_decimals(table: pd.DataFrame) -> bool:
    """Whether whole numbers come in pairs, of which only the first is ever negative."""
    if table.shape[1] % 2 or any(dtype.kind not in "iuf" for dtype in table.dtypes):
        return False
    values = np.nan_to_num(table.iloc[:5000].to_numpy(float))
    negative = (values < 0).any(axis=0)
    return bool((values % 1 == 0).all() and negative[::2].mean() > 0.5 and not negative[1::2].any())


def _samples_only(table: pd.DataFrame, eeg: list[int], clock: int | None) -> tuple[pd.DataFrame, np.ndarray]:
    """The table without events, footers and rules, and the places of those that lay between samples."""
    sampled = np.zeros(len(table), bool)
    for i in eeg:
        sampled |= ~np.isnan(cells.lenient_values(table[i]))
        if sampled.all():
            return table, np.array([])
    # A line with a time or a NaN, and no words, stands for a sample that is missing.
    rest = table[~sampled].astype("string[pyarrow]").fillna("")
    untimed = [rest[i] for i in rest if i != clock or not cells.has_moments(table[i])]
    worded = np.any([numbers(column)[1] for column in untimed], axis=0)
    blank = ~np.any([rest[i].str.contains(r"\w").to_numpy(bool) for i in rest], axis=0)
    dropped = ~sampled
    dropped[~sampled] = worded | blank
    places = np.unique(np.cumsum(~dropped)[dropped])
    return table[~dropped], places[(places > 0) & (places < np.sum(~dropped))]


def _starts(file: Path, table: pd.DataFrame, names: list[str], roles: list[str]) -> list[int]:
    """The samples that begin a trial, or follow a loss that a counter shows."""
    starts: list[int] = []
    lost: set[int] = set()
    for i, role in enumerate(roles):
        if role == "person":
            cells.check_one_person(file, table[i], names[i])
        elif role == "trial":
            starts += cells.changes(table[i]).tolist()
        elif role == "counter" or (i == 0 and not names[i]):
            counter = cells.lenient_values(table[i])
            lost.update(skips(counter).tolist())
            # A device's counter wraps round within a byte or two. Other counts start anew with a trial.
            if "time" not in roles and "counter" not in names[i].lower() and 256 < np.ptp(counter) != 65535:
                starts += (np.flatnonzero(np.diff(counter) == -np.ptp(counter)) + 1).tolist()
    if lost := lost - set(starts):
        notice("The sample counter skips. No window spans such a gap.", len(lost), code="counter_skips")
    return [*starts, *lost]


def _is_words(name: str, column: pd.Series) -> bool:
    """Whether a column is no signal: it has only words, or it has some where trigger codes would be."""
    if cells.is_numeric(column) or is_site(name):
        return False
    if kind_of(Channel(name, 1)) == "stim":
        return bool(numbers(column)[1].any())
    return not column.dropna().iloc[:1000].astype(str).str.match(r"\W*\d").any()
