"""From rows of text to a table: choosing the sheets, and finding the header among titles and gaps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from statistics import median_low
from typing import TYPE_CHECKING

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.recordings.text import folded, heading

if TYPE_CHECKING:
    import pandas as pd

#: The column that holds each row's sheet, where several are read.
SHEET = "sheet"
Sheets = str | Sequence[str] | None
Numbered = Iterator[tuple[int, list[str]]]
Rows = Iterator[list[str]]


def _filled(rows: Rows) -> Numbered:
    return ((number, row) for number, row in enumerate(rows, 1) if any(row))


def from_text(file: Path, rows: Rows, known: set[str], max_cells: int) -> pd.DataFrame:
    """Make a table of a text file's rows. `known` are the headings that help to find its header."""
    return _frame(file, _filled(rows), known, max_cells, ragged=False)


def from_sheets(
    file: Path, sheets: dict[str, Rows], wanted: Sheets, known: set[str], max_cells: int
) -> pd.DataFrame:
    """Make one table of the sheets that are wanted, or by default of the one with the most known headings.

    Its `attrs` hold the `file`, and the names of the `sheets` that were read and of the `other_sheets`.
    """
    rests = {name: _filled(rows) for name, rows in sheets.items()}
    heads = {name: list(islice(rows, 50)) for name, rows in rests.items()}
    filled = [name for name, head in heads.items() if head]
    if not filled:
        raise UserError(f"{file} holds no table.")
    chosen = list(dict.fromkeys(_sheet_called(file, name, sheets) for name in sheet_names(wanted)))
    if not chosen:
        chosen = [max(filled, key=lambda name: max(_hits(row, known) for _, row in heads[name]))]
        if unread := [name for name in filled if name not in chosen]:
            notice(
                f"Only the sheet '{chosen[0]}' of {file.name} was read, not {listed(unread)}. See "
                "dataset.sheet.",
                code="one_sheet_read",
                fields={"file": file.name, "sheet": chosen[0]},
            )
    tables = {
        name: _frame(file, chain(heads[name], rests[name]), known, max_cells, ragged=True) for name in chosen
    }
    check_size(file, sum(table.size for table in tables.values()), max_cells)
    table = _stacked(tables) if len(tables) > 1 else tables[chosen[0]]
    table.attrs = {
        "file": str(file),
        "sheets": chosen,
        "other_sheets": [n for n in filled if n not in chosen],
    }
    return table


def sheet_names(wanted: Sheets) -> list[str]:
    return [wanted] if isinstance(wanted, str) else list(wanted or ())


def _sheet_called(file: Path, wanted: str, sheets: Collection[str]) -> str:
    found = [name for name in sheets if name == wanted] or [n for n in sheets if folded(n) == folded(wanted)]
    if not found:
        raise unknown(f"sheet of {file}", wanted, sheets)
    return found[0]


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Put sheets under one another. Columns match in any spelling, and a row is like `5 in sheet HC`."""
    import pandas as pd

    spelling = {SHEET: f"{SHEET} (2)"}
    parts = []
    for name, table in tables.items():
        names = [spelling.setdefault(heading(column) or column, column) for column in table]
        part = table.set_axis(distinct(names), axis=1).assign(**{SHEET: name.strip()})
        parts.append(part.set_axis([f"{row} in sheet {name}" for row in table.index]))
    return pd.concat(parts).fillna("").astype("string[pyarrow]")


def _hits(row: list[str], known: set[str]) -> int:
    """Count a row's known headings. Spelling out every number of a wide table would be slow."""
    words = (
        cell
        for cell in row
        if cell in known or not cell[1:].replace(".", "", 1).isdigit() or cell[0].isalpha()
    )
    return len(set(map(heading, words)) & known) if known else 0


def _header_position(head: list[list[str]], known: set[str]) -> int:
    """The first row that is about as full as the rest, and has the most expected names."""
    counts = [sum(map(bool, row)) for row in head]
    usual = median_low(counts[len(counts) // 2 :])
    hits = [_hits(row, known) if count > usual / 2 else 0 for row, count in zip(head, counts, strict=True)]
    if max(hits):
        # A row of data may hold a word such as "patient" too, so a later row must do clearly better.
        first = next(i for i, found in enumerate(hits) if found)
        better = [i for i, found in enumerate(hits) if found > hits[first] and counts[i] > counts[first]]
        return better[0] if better else first
    return next(i for i, count in enumerate(counts) if count >= usual * 2 / 3)


def _frame(file: Path, rows: Numbered, known: set[str], max_cells: int, *, ragged: bool) -> pd.DataFrame:
    import pandas as pd

    head = list(islice(rows, 50))
    if not head:
        raise UserError(f"{file} holds no table.")
    position = _header_position([row for _, row in head], known)
    header = head[position][1]
    width = len(header)
    named = [i for i, name in enumerate(header) if name and not name.startswith("Unnamed: ")]
    body = ((number, row) for number, row in chain(head[position + 1 :], rows) if row != header)
    pieces: list[pd.DataFrame] = []
    cells = 0
    # Pieces keep few Python strings alive at once.
    while piece := list(islice(body, max(1, 2_000_000 // width))):
        check_size(file, cells := cells + len(piece) * width, max_cells)
        for number, row in piece:
            if not ragged and any(row[width:]):
                raise UserError(
                    f"Row {number} of {file} has {len(row)} cells under a header of {width}. "
                    "Quote the cells that hold the separator."
                )
        padded = {number: row[:width] + [""] * (width - len(row)) for number, row in piece}
        kept = {number: row for number, row in padded.items() if any(row[i] for i in named)}
        frame = pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype=object)
        pieces.append(frame[named].astype("string[pyarrow]"))
    table = pd.concat(pieces) if pieces else pd.DataFrame(columns=named)
    return table.set_axis(distinct([header[i] for i in named]), axis=1)


def distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return unique


def check_size(file: Path, cells: int, max_cells: int) -> None:
    if cells > max_cells:
        raise UserError(
            f"{file} has at least {cells:,} cells, above the limit of {max_cells:,}. "
            "If that is right, raise dataset.max_cells."
        )
