"""Tables as labs keep them: Excel, Parquet or delimited text, with titles, gaps and stray columns."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import chain, islice
from pathlib import Path
from statistics import median_low
from typing import TYPE_CHECKING

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB, check_expansion, reading
from eegplat.recordings.text import decode, folded, heading, numbers

if TYPE_CHECKING:
    import pandas as pd

# The usual headings of a table's files, subjects and labels, in ranks.
# A name of an earlier rank wins, and two of one rank are ambiguous.
FILE = ("file", "filename files eegfile edffile filepath path fname", "recording recordingid")
SUBJECT = (
    "subject",
    "subjectid participantid patientid idsubject idparticipant idpatient subjid subid personid",
    "participant subjects subj sub subjectcode participantcode subjectnumber participantnumber",
    "id pid patient person code",
)
LABEL = ("label", "labels diagnosis dx group class category target", "condition status")
ROLE_NAMES = tuple(" ".join((*FILE, *SUBJECT, *LABEL)).split())
MAX_CELLS = 200_000_000
Numbered = Iterator[tuple[int, list[str]]]
Rows = Iterator[list[str]]


def read_table(
    file: Path,
    *,
    expected: Collection[str] = (),
    sheet: str | None = None,
    numeric: bool = False,
    may_be_text: Callable[[str], bool] | None = None,
    max_cells: int = MAX_CELLS,
    max_archive_mb: float = MAX_ARCHIVE_MB,
) -> pd.DataFrame:
    """Read a table from an Excel, Parquet or text file, in any usual encoding.

    Titles, empty rows and columns with no name are left out. A repeated name becomes `name (2)`.

    Args:
        file: Its content decides the format, not its ending.
        expected: Names that some columns may have, in any spelling. They help to find the header and sheet.
        sheet: The sheet of a workbook; by default the one with the most expected names.
        numeric: Give every other column as floats, unless most of it is text. Stray text is an error.
        may_be_text: Tells by a column's name that stray text in it is no error. The column then stays text.
        max_cells: The most cells in the table.
        max_archive_mb: The most megabytes that a compressed file may expand to.

    Returns:
        The cells as trimmed text, indexed by the row numbers that a spreadsheet shows.

    Example:
        >>> eegplat.read_table("people.xlsx", expected=["id", "group"])["ID"].tolist()
        ['001', '002']
    """
    file = Path(file).expanduser()
    known = {heading(name) for name in expected}
    with reading(file):
        with file.open("rb") as stream:
            magic = stream.read(4)
        if magic == b"PAR1":
            table = _parquet(file, known if numeric else None, max_cells, max_archive_mb)
        elif (sheets := workbook(file, max_archive_mb)) is not None:
            table = _frame(file, _chosen_sheet(file, sheets, sheet, known), known, max_cells, ragged=True)
        else:
            table = _frame(file, _filled(delimited(file)), known, max_cells, ragged=False)
        if table.empty:
            raise UserError(f"{file} has no rows under its header.")
        return _with_numbers(file, table, known, may_be_text) if numeric else table


def _filled(rows: Rows) -> Numbered:
    return ((number, row) for number, row in enumerate(rows, 1) if any(row))


def _chosen_sheet(file: Path, sheets: dict[str, Rows], wanted: str | None, known: set[str]) -> Numbered:
    rests = {name: _filled(rows) for name, rows in sheets.items()}
    if wanted is not None:
        if not (found := [name for name in sheets if folded(name) == folded(wanted)]):
            raise unknown(f"sheet of {file}", wanted, sheets)
        return rests[found[0]]
    heads = {name: head for name, rows in rests.items() if (head := list(islice(rows, 50)))}
    if not heads:
        return iter(())
    hits = {name: max(_hits(row, known) for _, row in head) for name, head in heads.items()}
    best = max(hits, key=hits.__getitem__)
    if others := [name for name in heads if name != best]:
        notice(
            f"Only the sheet '{best}' of {file.name} was read, not {listed(others)}. See dataset.sheet.",
            code="one_sheet_read",
            fields={"file": file.name, "sheet": best},
        )
    return chain(heads[best], rests[best])


def _hits(row: list[str], known: set[str]) -> int:
    return len({heading(cell) for cell in row} & known) if known else 0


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
        _check_size(file, cells := cells + len(piece) * width, max_cells)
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
    return table.set_axis(_distinct([header[i] for i in named]), axis=1)


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct


def _parquet(file: Path, text: set[str] | None, max_cells: int, max_archive_mb: float) -> pd.DataFrame:
    """Numeric columns stay numeric unless `text` names them or is None."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    with file.open("rb") as stream:
        source = pq.ParquetFile(stream)
        about = source.metadata
        _check_size(file, about.num_rows * about.num_columns, max_cells)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_expansion(file, size, max_archive_mb)
        stored = source.read(use_threads=False)
    columns = {}
    for name, column in zip(_distinct(stored.column_names), stored.columns, strict=True):
        if name.startswith("__index_level_"):
            continue
        is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        if is_numeric and text is not None and heading(name) not in text:
            columns[name] = column.to_numpy().astype(float)
        else:
            columns[name] = pd.array([cell_text(value) for value in column.to_pylist()], "string[pyarrow]")
    return pd.DataFrame(columns, index=range(1, stored.num_rows + 1))


def _check_size(file: Path, cells: int, max_cells: int) -> None:
    if cells > max_cells:
        raise UserError(
            f"{file} has at least {cells:,} cells, above the limit of {max_cells:,}. "
            "If that is right, raise dataset.max_cells."
        )


def _with_numbers(
    file: Path, table: pd.DataFrame, text: set[str], may_be_text: Callable[[str], bool] | None
) -> pd.DataFrame:
    import numpy as np
    import pandas as pd

    columns = dict(table.items())
    for name, cells in columns.items():
        if heading(name) in text or cells.dtype == float:
            continue
        values, faulty = numbers(cells)
        if not faulty.any():
            columns[name] = pd.Series(values, table.index)
        elif faulty.sum() <= np.sum(~np.isnan(values)) and not (may_be_text and may_be_text(name)):
            row = table.index[faulty][0]
            raise UserError(
                f"Row {row} of {file} has '{cells[row]}' among the numbers of the column {name}. "
                "Write a plain number, or leave the cell empty."
            )
    return pd.DataFrame(columns)


def workbook(file: Path, max_archive_mb: float) -> dict[str, Rows] | None:
    """The visible sheets of an .xlsx or .xls file. The content decides, since exports misname themselves."""
    with file.open("rb") as stream:
        magic = stream.read(4)
    if magic == b"PK\x03\x04":
        import openpyxl

        with zipfile.ZipFile(file) as archive:
            # zipfile never yields more than a member's stated size, so the sum is a true bound.
            check_expansion(file, sum(member.file_size for member in archive.infolist()), max_archive_mb)
            if "[Content_Types].xml" not in archive.namelist():
                raise UserError(f"{file} is not an Excel workbook. Save the table as .xlsx or .csv.")
        book = openpyxl.load_workbook(io.BytesIO(file.read_bytes()), read_only=True, data_only=True)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # many writers state a wrong size
        return {
            sheet.title: ([cell_text(value) for value in row] for row in sheet.values) for sheet in visible
        }
    if magic == b"\xd0\xcf\x11\xe0":
        import xlrd

        old = xlrd.open_workbook(file_contents=file.read_bytes(), logfile=io.StringIO())
        return {
            sheet.name: ([cell_text(cell.value) for cell in row] for row in sheet.get_rows())
            for sheet in old.sheets()
            if not sheet.visibility
        }
    return None


def cell_text(value: object) -> str:
    """A cell as its reader sees it: the id 7 is `7`, never `7.0`."""
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).strip()


def delimited(file: Path) -> Rows:
    """The rows of a text table, whatever its encoding and separator."""
    text = decode(file.read_bytes(), file).rstrip("\n") + "\n"
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text, separator = text[stated.end() - 1 :], stated[1]
    else:
        separator = _separator(list(islice(io.StringIO(text), 100)))
    lines = (line.strip() + "\n" for line in io.StringIO(text)) if separator == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    for row in reader:
        # A quote that is never closed swallows the rows after it.
        if reader.line_num > done + 1 and any(_swallows_rows(cell, separator) for cell in row):
            raise UserError(f"Line {done + 1} of {file} opens a quotation mark that it does not close.")
        done = reader.line_num
        yield [_unescaped(cell) if cell[:1] in "'=" else cell.strip() for cell in row]


def _separator(lines: list[str]) -> str:
    """The separator that gives the most rows of one width. Commas come last: they are decimal marks too."""

    def agreement(separator: str) -> int:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max("\t;|,", key=agreement)
    filled = sum(bool(line.strip()) for line in lines)
    return " " if agreement(best) < filled / 4 and agreement(" ") > filled * 3 / 4 else best


def _swallows_rows(cell: str, separator: str) -> bool:
    lines = cell.split("\n")
    return len(lines) > 1 and (not lines[-1] or len(lines) > 2) and all(separator in x for x in lines[1:-1])


def _unescaped(cell: str) -> str:
    """Undo what protects text from spreadsheets: `'=1+1` and `="001"`."""
    found = re.fullmatch(r"'([=+\-@].*)|=\"(.*)\"", cell, re.DOTALL)
    return (found[1] or found[2] if found else cell).strip()
