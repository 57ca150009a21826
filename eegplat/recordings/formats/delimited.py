"""Signals saved as text: CSV, TSV and the exports of OpenBCI, Muse and EmotivPRO."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError
from eegplat.notices import notice
from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.formats.text_layout import HEAD_LINES, MOMENT, SPACES, Layout, find_layout, split
from eegplat.recordings.reading.clock import timing
from eegplat.recordings.reading.options import Options
from eegplat.recordings.reading.picking import kind_of, pick_eeg
from eegplat.recordings.reading.source import Channel, Source
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.reading.unnamed import LARGEST_CAP, is_clock, names_for
from eegplat.recordings.text import decode, folded, heading, is_number, numbers

if TYPE_CHECKING:
    import pandas as pd

_TIME = re.compile(
    r"(t|ms|s|secs?|seconds|zeit|temps|tiempo"
    r"|(date|unix|lsl|elapsed)?[ _]?time(s|ms|[ _]?stamps?)?)([\W_].*)?"
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs)(?:\W*hz)?"
    r"[\s\"':=,;)\]]*(?:eeg_)?(\d+(?:[.,]\d+)?) ?(k?)"
)
_DEVICES = re.compile(r"openbci|headset type|raw_tp9|right aux")


def open_text(file: Path, options: Options) -> Source:
    text = decode(file.read_bytes(), file)
    lines = text.split("\n", HEAD_LINES)[:HEAD_LINES]
    if (layout := find_layout(lines)) is None:
        raise UserError(f"{file} holds no rows that are mostly numbers, so it is not a signal.")
    if layout.width > max(LARGEST_CAP, text.count("\n")):
        text, layout = _turned(file, text, layout, options)
    options.check_size(file, layout.width, layout.width * (text.count("\n") - layout.start))
    table = _parse(file, text, layout)
    names = _names(file, table, layout, options)
    preamble = folded(layout.preamble)
    units = [*layout.units, *[""] * len(names)]
    common = _common_unit(preamble, names)
    columns = [i for i, name in enumerate(names) if name]
    kinds = {i: "other" if _is_words(names[i], table[i]) else "" for i in columns}
    eeg = pick_eeg(
        file, [Channel(names[i], 1, kinds[i], units[i] or common) for i in columns], options.channels
    )
    clock = next((i for i in columns if _TIME.fullmatch(folded(names[i]))), None)
    table, holes = _samples_only(table, [columns[i] for i in eeg], clock)

    times = None if clock is None else _times(file, table[clock], names[clock])
    stated = (
        float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
        if (found := _RATE.search(preamble))
        else None
    )
    name = "s" if clock is None or _has_moments(table[clock]) else folded(f"{names[clock]} {units[clock]}")
    sfreq, gaps = timing(file, times, name, stated, options.sfreq)
    if times is None and len(holes):
        notice("Lines without samples were passed over. No window spans one.", len(holes))
        gaps = list(holes / sfreq)
    elif times is None and np.ptp(table.index) >= len(table):
        notice("Empty lines between samples were passed over. If they stand for lost samples, write NaN.")
    gaps += [start / sfreq for start in _trial_starts(file, table, names)]
    columns = [i for i in columns if i != clock]

    def load(rows: list[int]) -> np.ndarray:
        return np.array([_values(file, table[columns[row]], names[columns[row]]) for row in rows])

    channels = [Channel(names[i], sfreq, kinds[i], units[i] or common) for i in columns]
    return Source(channels, load, breaks=gaps)


def _turned(file: Path, text: str, layout: Layout, options: Options) -> tuple[str, Layout]:
    """A file with one channel on each line, as the same file with one in each column."""
    lines = [line for line in text.split("\n")[layout.start - bool(layout.names) :] if line.strip()]
    options.check_size(file, len(lines), len(lines) * layout.width)
    rows = [split(line.rstrip(layout.separator), layout.separator) for line in lines]
    if len({len(row) for row in rows}) > 1:
        raise UserError(f"{file} has one channel on each line, and the lines differ in length.")
    turned = [*layout.preamble.splitlines(), *("\t".join(cells) for cells in zip(*rows, strict=True))]
    return "\n".join(turned), find_layout(turned[:HEAD_LINES]) or layout


def _parse(file: Path, text: str, layout: Layout) -> pd.DataFrame:
    """The lines below the header, by their numbers. A column is text unless it is all plain numbers."""
    import pandas as pd

    body = text.split("\n", layout.start)[-1]
    try:
        table = pd.read_csv(
            io.BytesIO(body.encode()),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            names=range(layout.width),
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            float_precision="round_trip",
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"line (\d+), saw (\d+)", str(error)):
            line = int(found[1]) + layout.start
            raise UserError(
                f"Line {line} of {file} has {found[2]} cells, and the others {layout.width}."
            ) from None
        raise UserError(f"{file} opens a quotation mark that it does not close.") from None
    return table.set_axis(range(layout.start + 1, layout.start + 1 + len(table))).dropna(how="all")


def _names(file: Path, table: pd.DataFrame, layout: Layout, options: Options) -> list[str]:
    """A name for each column; empty for one that is to be passed over."""
    filled = [i for i in table.columns if table[i].notna().any()]
    if layout.names:
        if beyond := [i for i in filled if i >= len(layout.names)]:
            line = table[beyond[0]].first_valid_index()
            raise UserError(
                f"Line {line} of {file} has more cells than its header has names ({len(layout.names)}). Name "
                "every column. With decimal commas, separate the columns by semicolons or tabs."
            )
        if layout.names[-1] and len(layout.names) - 1 not in filled and layout.separator == SPACES:
            raise UserError(
                f"The header of {file} has more words than there are columns. Separate them by tabs."
            )
        names = ["" if name.startswith("Unnamed: ") else name for name in layout.names]
        # pandas numbers the columns of an array from 0, which names no channel.
        numbered = [str(number) for number in range(len(options.channels))]
        if [name for name in names if name] == numbered and not set(options.channels) <= set(names):
            return [name and options.channels[int(name)] for name in names]
        is_known = channel_region(channel_name(names[0])) or not names[0]
        if not is_known and not any(_TIME.fullmatch(folded(name)) for name in names) and _is_time(table[0]):
            names[0] = f"time {names[0]}"
        return names
    if layout.separator == "," and _split_at_decimals(table[filled]):
        raise UserError(
            f"{file} seems to use commas both between columns and as decimal marks. "
            "Save it with semicolons or tabs between the columns."
        )
    names = [""] * layout.width
    if "openbci" in layout.preamble.lower():  # its older files have no header
        count = int(found[1]) if (found := re.search(r"channels = (\d+)", layout.preamble)) else 8
        names[1 : count + 1] = options.channels or [f"EXG Channel {i}" for i in range(count)]
        return names
    if len(filled) > max(len(options.channels), 1) and _is_time(table[filled[0]]):
        names[filled.pop(0)] = "time"
    for i, name in zip(filled, names_for(file, len(filled), options), strict=True):
        names[i] = name
    return names


def _is_time(cells: pd.Series) -> bool:
    first = cells.dropna().iloc[:5000]
    return _has_moments(first) or is_clock(numbers(first.astype(str))[0])


def _split_at_decimals(table: pd.DataFrame) -> bool:
    """Whether whole numbers come in pairs, of which only the first is ever negative."""
    if table.shape[1] % 2 or any(dtype.kind not in "iuf" for dtype in table.dtypes):
        return False
    values = np.nan_to_num(table.iloc[:5000].to_numpy(float))
    negative = (values < 0).any(axis=0)
    return bool((values % 1 == 0).all() and negative[::2].mean() > 0.5 and not negative[1::2].any())


def _common_unit(preamble: str, names: list[str]) -> str:
    if (found := re.search(r"\bunits?\W+(\w+)", preamble)) and microvolts_in(found[1]):
        return found[1]
    return "uV" if _DEVICES.search(folded(" ".join([preamble, *names]))) else ""


def _samples_only(table: pd.DataFrame, eeg: list[int], clock: int | None) -> tuple[pd.DataFrame, np.ndarray]:
    """The table without events, footers and rules, and the places of those that lay between samples."""
    sampled = np.zeros(len(table), bool)
    for i in eeg:
        sampled |= (
            table[i].notna().to_numpy() if table[i].dtype.kind in "iuf" else ~np.isnan(numbers(table[i])[0])
        )
        if sampled.all():
            return table, np.array([])
    # A line with a time or a NaN, and no words, stands for a sample that is missing.
    rest = table[~sampled].astype("string[pyarrow]").fillna("")
    cells = [rest[i] for i in rest if i != clock or not _has_moments(table[i])]
    worded = np.any([numbers(column)[1] for column in cells], axis=0)
    blank = ~np.any([rest[i].str.contains(r"\w").to_numpy(bool) for i in rest], axis=0)
    dropped = ~sampled
    dropped[~sampled] = worded | blank
    places = np.unique(np.cumsum(~dropped)[dropped])
    return table[~dropped], places[(places > 0) & (places < np.sum(~dropped))]


def _trial_starts(file: Path, table: pd.DataFrame, names: list[str]) -> list[int]:
    """The samples at which a column of trials changes. A column of people must not."""
    starts = []
    for i, name in enumerate(names):
        if (role := heading(name)) in (
            "trial",
            "epoch",
            "segment",
            "subject",
            "subjectid",
            "participant",
            "id",
        ):
            cells = table[i].ffill().bfill().astype("string[pyarrow]").fillna("").to_numpy()
            changes = np.flatnonzero(cells[1:] != cells[:-1]) + 1
            if role in ("trial", "epoch", "segment"):
                starts += changes.tolist()
            elif 0 < len(changes) < len(cells) / 2:
                raise UserError(f"{file} holds several people, by its column {name}. Save a file for each.")
    return starts


def _is_words(name: str, cells: pd.Series) -> bool:
    """Whether a column is no signal: it has only words, or it has some where trigger codes would be."""
    if cells.dtype.kind in "iuf" or channel_region(channel_name(name)):
        return False
    if kind_of(Channel(name, 1)) == "stim":
        return bool(numbers(cells)[1].any())
    return not cells.dropna().iloc[:1000].astype(str).str.match(r"\W*\d").any()


def _has_moments(cells: pd.Series) -> bool:
    return any(isinstance(cell, str) and MOMENT.fullmatch(cell.strip()) for cell in cells.dropna().iloc[:5])


def _times(file: Path, cells: pd.Series, name: str) -> np.ndarray:
    """Numbers as they are, and times of day in seconds. The date is not needed, so its order is no matter."""
    if not _has_moments(cells):
        return _values(file, cells, name)
    parts = cells.str.extract(r"(?:^|[ T])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)").replace(
        ",", ".", regex=True
    )
    seconds = parts.fillna({0: "0"}).to_numpy(float, na_value=np.nan) @ [3600, 60, 1]
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86400)
    return seconds


def _values(file: Path, cells: pd.Series, name: str) -> np.ndarray:
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(float)
    values, faulty = numbers(cells)
    if faulty.any():
        line, cell = next(iter(cells[faulty].items()))
        doubt = "whose comma may group thousands" if is_number(str(cell)) else "which is not a number"
        raise UserError(
            f"Line {line} of {file} has '{str(cell)[:30]}' under {name}, {doubt}. Write a plain number."
        )
    return values
