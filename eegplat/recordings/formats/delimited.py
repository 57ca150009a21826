"""Signals saved as text or in a workbook: CSV, TSV, Excel, and the exports of OpenBCI, Muse and EmotivPRO."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.errors import UserError, listed, unknown
from eegplat.recordings.channels import is_site
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB
from eegplat.recordings.formats.cells import is_numeric, role_of
from eegplat.recordings.formats.line_kinds import find_line_kinds, samples_of_one_kind
from eegplat.recordings.formats.long_form import channel_column
from eegplat.recordings.formats.packed import first_bytes
from eegplat.recordings.formats.signal_table import from_table
from eegplat.recordings.formats.text_layout import HEAD_LINES, SPACES, TextLayout, find_layout, split
from eegplat.recordings.reading.array_layout import LARGEST_CAP
from eegplat.recordings.reading.eeg_channels import SAYS_SIGNAL, names_eeg
from eegplat.recordings.reading.options import ReadOptions
from eegplat.recordings.reading.source import Source
from eegplat.recordings.tables import ROLE_NAMES, workbook
from eegplat.recordings.text import decode, heading

if TYPE_CHECKING:
    import pandas as pd

#: A table of people may have this many rows; a signal has more.
_FEW_ROWS = 100
#: The bytes of a long file that are parsed at a time. Parsing takes several times their memory.
_PIECE = 1 << 22


def open_text(file: Path, options: ReadOptions) -> Source:
    if file.stat().st_size > 2 * _PIECE and (source := _from_pieces(file, options)):
        return source
    return _from_text(file, decode(file.read_bytes(), file), options)


def open_workbook(file: Path, options: ReadOptions) -> Source:
    if (sheets := workbook(file, options.max_archive_mb)) is None:  # text under a workbook's name
        return open_text(file, options)
    heads = {name: _as_lines(islice(rows, HEAD_LINES)) for name, rows in sheets.items()}
    if options.variable and len(sheets) > 1:
        if options.variable not in sheets:
            raise unknown(f"sheet of {file} in dataset.variable:", options.variable, sheets)
        found = [options.variable]
    else:
        found = [name for name, lines in heads.items() if _holds_signal(lines, plainly=True)] or list(sheets)
    if len(found) != 1:
        raise UserError(f"{file} has the sheets {listed(found)}. Name the signal's in dataset.variable.")
    return _from_text(file, "\n".join(heads[found[0]] + _as_lines(sheets[found[0]])), options)


def not_a_signal(file: Path) -> str | None:
    return None if _holds_signal(_first_lines(file)) else "text, but not a signal"


def workbook_without_signal(file: Path) -> str | None:
    sheets = workbook(file, MAX_ARCHIVE_MB)
    heads = (
        [_as_lines(islice(rows, HEAD_LINES)) for rows in sheets.values()] if sheets else [_first_lines(file)]
    )
    return (
        None if any(_holds_signal(lines, plainly=True) for lines in heads) else "a workbook, but not a signal"
    )


def _first_lines(file: Path) -> list[str]:
    return decode(first_bytes(file, 1_000_000), file, whole=False).split("\n", HEAD_LINES)[:HEAD_LINES]


def _as_lines(rows: Iterable[list[str]]) -> list[str]:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        [cell.replace("\n", " ") for cell in row] if any(row) else [] for row in rows
    )
    return text.getvalue().split("\n")[:-1]


def _holds_signal(lines: list[str], plainly: bool = False) -> bool:
    """Whether these first lines are a signal's, as opposed to notes, events or a table of people.

    `plainly` asks that a header name channels or times.
    """
    if find_line_kinds(lines) and len(lines) > _FEW_ROWS:
        return True
    if (layout := find_layout(lines)) is None:
        return False
    rows = [split(line, layout.separator) for line in lines[layout.start :] if line.strip()]
    width, is_long = min(layout.width, LARGEST_CAP), len(lines) - layout.start > _FEW_ROWS
    names = [*layout.names, *[""] * width][:width]
    distinct = [list(dict.fromkeys(filter(None, (r[i] for r in rows if r[i:])))) for i in range(width)]
    identifying = [i for i, name in enumerate(names) if heading(name) in ROLE_NAMES]
    lists_people = any(len(distinct[i]) > len(rows) / 2 for i in identifying)
    eeg = max(names_eeg(layout.names), sum(map(is_site, layout.names)))
    if eeg and (layout.is_numeric or is_long):
        # Scores may be called T1 or P3.
        return not lists_people or (is_long and 2 * eeg > sum(map(bool, layout.names)))
    if layout.width > LARGEST_CAP:
        return not identifying
    if not is_long or {heading(name) for name in names} & {"onset", "latency"}:
        return False
    # The first lines of a file that goes through the channels in turn show few samples of each.
    if not lists_people and channel_column(names, distinct, 4 * len(rows)) is not None:
        return any(len(cells) > len(rows) / 10 for cells in distinct) or any(
            map(SAYS_SIGNAL.fullmatch, names)
        )
    is_plain = not layout.names or "time" in map(role_of, names)
    return layout.is_numeric and not identifying and (is_plain or not plainly)


def _from_pieces(file: Path, options: ReadOptions) -> Source | None:
    """Read a long file without holding its text. None unless it is UTF-8 with a sample on each line."""
    import pandas as pd

    lines, count = _first_lines(file), 0
    layout = None if find_line_kinds(lines) or len(lines) < HEAD_LINES else find_layout(lines)
    if layout is None or layout.width > LARGEST_CAP:
        return None
    for piece in _pieces(file):
        # A quotation that is open at a piece's end has a line break in it.
        if b"\0" in piece or piece.count(b'"') % 2 or len(piece) > 2 * _PIECE or not _is_utf8(piece):
            return None
        count += piece.count(b"\n") + piece.count(b"\r") - piece.count(b"\r\n")
    options.check_size(file, layout.width, layout.width * (count - layout.start))
    values = np.empty((layout.width, count + 1))
    texts: dict[int, list[pd.Series]] = defaultdict(list)
    numbers, filled, skipped, before = [], 0, layout.start, 0
    for piece in _pieces(file):
        text = decode(piece, file)
        part = _parse(file, text, replace(layout, start=skipped), before)
        for at, out in enumerate(values[:, filled : filled + len(part)]):
            out[:] = part[at] if is_numeric(part[at]) else np.nan
            texts[at] += [] if is_numeric(part[at]) else [part[at].astype("str").dropna()]
        numbers.append(part.index.to_numpy())
        filled, skipped, before = filled + len(part), 0, before + text.count("\n")
    index = pd.Index(np.concatenate(numbers))
    columns = {
        at: _column(pd.Series(row[:filled], index, copy=False), texts[at]) for at, row in enumerate(values)
    }
    return from_table(file, pd.DataFrame(columns, copy=False), layout, options)


def _pieces(file: Path) -> Iterator[bytes]:
    with file.open("rb") as stream:
        while piece := stream.read(_PIECE):
            yield piece + stream.readline(2 * _PIECE)


def _is_utf8(piece: bytes) -> bool:
    return piece.isascii() or "\ufffd" not in piece.decode(errors="replace")


def _column(numbers: pd.Series, texts: list[pd.Series]) -> pd.Series:
    """A column from its numbers and its pieces of text. It is text throughout if any piece is."""
    import pandas as pd

    if not texts:
        return numbers
    return pd.concat([numbers.dropna().map(repr).astype("str"), *texts]).reindex(numbers.index)


def _from_text(file: Path, text: str, options: ReadOptions) -> Source:
    lines = text.split("\n", HEAD_LINES)[:HEAD_LINES]
    if kinds := find_line_kinds(lines):
        text = samples_of_one_kind(file, text.split("\n"), kinds, options.variable)
        lines, options = text.split("\n", HEAD_LINES)[:HEAD_LINES], replace(options, variable=None)
    if (layout := find_layout(lines)) is None:
        raise UserError(f"{file} holds no rows that are mostly numbers, so it is not a signal.")
    if layout.width > max(LARGEST_CAP, text.count("\n")):
        text, layout = _turned(file, text, layout, options)
    options.check_size(file, layout.width, layout.width * (text.count("\n") - layout.start))
    return from_table(file, _parse(file, text, layout), layout, options)


def _turned(file: Path, text: str, layout: TextLayout, options: ReadOptions) -> tuple[str, TextLayout]:
    """A file with one channel on each line, as the same file with one in each column."""
    lines = [line for line in text.split("\n")[layout.start - bool(layout.names) :] if line.strip()]
    options.check_size(file, len(lines), len(lines) * layout.width)
    rows = [split(line.rstrip(layout.separator), layout.separator) for line in lines]
    if len({len(row) for row in rows}) > 1:
        raise UserError(f"{file} has one channel on each line, and the lines differ in length.")
    turned = [*layout.preamble.splitlines(), *("\t".join(cells) for cells in zip(*rows, strict=True))]
    return "\n".join(turned), find_layout(turned[:HEAD_LINES]) or layout


def _parse(file: Path, text: str, layout: TextLayout, before: int = 0) -> pd.DataFrame:
    """The lines below the header, by their numbers. A column is text unless it is all plain numbers.

    `before` is the number of the file's lines that precede the text.
    """
    import pandas as pd

    body = text.split("\n", layout.start)[-1]
    if "\n#" in body or "\n%" in body:  # a remark may have any number of cells, and stray quotation marks
        body = re.sub(r"^[#%](?![A-Z/]+[!?]|N/A).*", "#", body, flags=re.MULTILINE)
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
            line = int(found[1]) + layout.start + before
            raise UserError(
                f"Line {line} of {file} has {found[2]} cells, and the others {layout.width}."
            ) from None
        raise UserError(f"{file} opens a quotation mark that it does not close.") from None
    first = before + layout.start + 1
    return table.set_axis(range(first, first + len(table))).dropna(how="all")
