"""Tables as labs keep them: Excel, Parquet or delimited text, with titles, gaps and stray columns."""

from __future__ import annotations

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegplat.argument_types import checks_types
from eegplat.errors import UserError, listed
from eegplat.messages.problems import Problem
from eegplat.recordings.file_validation import MAX_ARCHIVE_MB, check_expansion, reading
from eegplat.recordings.table_missing import (
    Missing,
    codes_problem,
    is_settled,
    likely_codes,
    missing_remedy,
    stands_for_missing,
    without_codes,
)
from eegplat.recordings.table_numbers import decimal_mark_of, is_mostly_numbers, typed_numbers
from eegplat.recordings.table_sheets import Rows, Sheets, check_size, distinct, from_sheets, from_text
from eegplat.recordings.text import decode, heading, numbers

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
    "subjectidentifier participantidentifier patientidentifier identifier patientcode",
)
LABEL = ("label", "labels diagnosis dx group class category target", "condition status")
ROLE_NAMES = tuple(" ".join((*FILE, *SUBJECT, *LABEL)).split())
MAX_CELLS = 200_000_000


@checks_types
def read_table(
    file: Path,
    *,
    expected: Collection[str] = (),
    sheet: Sheets = None,
    numeric: bool = False,
    may_be_text: Callable[[str], bool] | None = None,
    max_cells: int = MAX_CELLS,
    max_archive_mb: float = MAX_ARCHIVE_MB,
    missing: Missing = None,
) -> pd.DataFrame:
    """Read a table from an Excel, Parquet or text file, in any usual encoding.

    Titles, empty rows and columns with no name are left out. A repeated name becomes `name (2)`.

    Args:
        file: Its content decides the format, not its ending.
        expected: Names that some columns may have, in any spelling. They help to find the header and sheet.
        sheet: The sheet of a workbook; by default the one with the most expected names. Several are put
            under one another, with each row's sheet in the column `sheet`.
        numeric: Give every other column as floats, unless most of it is text. Stray text is an error.
        may_be_text: Tells by a column's name that stray text in it is no error. The column then stays text.
        max_cells: The most cells in the table.
        max_archive_mb: The most megabytes that a compressed file may expand to.
        missing: With `numeric`, the codes that stand for no value, as a list or by column. A likely code
            that is not among them, such as -999, is an error unless the list is empty.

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
            table = from_sheets(file, sheets, sheet, known, max_cells)
        else:
            table = from_text(file, delimited(file), known, max_cells)
        if table.empty:
            raise UserError(f"{file} has no rows under its header.")
        return (
            _with_numbers(file, table, known, may_be_text or (lambda name: False), missing)
            if numeric
            else table
        )


def _parquet(file: Path, text: set[str] | None, max_cells: int, max_archive_mb: float) -> pd.DataFrame:
    """Numeric columns stay numeric unless `text` names them or is None."""
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet as pq

    with file.open("rb") as stream:
        source = pq.ParquetFile(stream)
        about = source.metadata
        check_size(file, about.num_rows * about.num_columns, max_cells)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_expansion(file, size, max_archive_mb)
        stored = source.read(use_threads=False)
    columns = {}
    for name, column in zip(distinct(stored.column_names), stored.columns, strict=True):
        if name.startswith("__index_level_"):
            continue
        is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        if is_numeric and text is not None and heading(name) not in text:
            columns[name] = column.to_numpy().astype(float)
        else:
            columns[name] = pd.array([cell_text(value) for value in column.to_pylist()], "string[pyarrow]")
    return pd.DataFrame(columns, index=range(1, stored.num_rows + 1))


def _with_numbers(
    file: Path, table: pd.DataFrame, text: set[str], may_be_text: Callable[[str], bool], missing: Missing
) -> pd.DataFrame:
    import pandas as pd

    columns = {
        name: cells if heading(name) in text else without_codes(cells, missing)
        for name, cells in table.items()
    }
    strays, codes, mark = {}, {}, decimal_mark_of(table)
    for name, cells in columns.items():
        if heading(name) in text:
            continue
        if cells.dtype != float:
            values, faulty = _plain_numbers(cells) or numbers(cells)
            has_other_mark = mark is not None and ("," if mark == "." else ".") in cells.iloc[0]
            if (faulty.any() and not may_be_text(name)) or (has_other_mark and not faulty.any()):
                values, faulty = typed_numbers(cells, mark)
            if not faulty.any():
                columns[name] = pd.Series(values, table.index, name=name)
            elif not may_be_text(name) and _is_meant_as_numbers(cells, values, faulty):
                strays[name] = cells[faulty]
        if columns[name].dtype == float and not may_be_text(name) and not is_settled(missing, name):
            codes[name] = likely_codes(columns[name].to_numpy(), small=False)
    result = pd.DataFrame(columns)
    measures = result[[name for name in result if heading(name) not in text]]
    if strays:
        raise UserError(_stray_text(file, strays, measures, missing))
    if found := {name: own for name, own in codes.items() if own}:
        raise UserError(codes_problem(missing, found, measures, file.name, "missing_codes"))
    result.attrs = table.attrs
    return result


def _plain_numbers(cells: pd.Series) -> tuple[np.ndarray, np.ndarray] | None:
    """Convert a column with no gap and no odd cell at once, as most of a wide table's are."""
    import pyarrow as pa

    try:
        return pa.array(cells.array).cast(pa.float64()).to_numpy(zero_copy_only=False), np.zeros(
            len(cells), bool
        )
    except pa.ArrowInvalid:
        return None


def _is_meant_as_numbers(cells: pd.Series, values: np.ndarray, faulty: np.ndarray) -> bool:
    words = cells[faulty].value_counts()
    text = sum(count for cell, count in words.items() if not stands_for_missing(cell))
    count = np.sum(~np.isnan(values))
    return bool(count and text <= count) or is_mostly_numbers(cells)


def _stray_text(file: Path, strays: dict[str, pd.Series], table: pd.DataFrame, missing: Missing) -> Problem:
    """Leaving a cell out is offered unless it holds a number, as `12 mg` or `<5` does."""
    name, cells = next(iter(strays.items()))
    count = sum(map(len, strays.values()))
    text = f"Row {cells.index[0]} of {file} has '{cells.iloc[0]}' among the numbers of the column {name}"
    text += f", one of {count:,} such cells in {listed(strays, 3)}." if count > 1 else "."
    found = {name: list(own.unique()) for name, own in strays.items()}
    words = {word for own in found.values() for word in own}
    if len(words) > 8 or any(re.search(r"\d", word) and not stands_for_missing(word) for word in words):
        return Problem(f"{text} Write a plain number, or leave the cell empty.", code="not_a_number")
    text += " Write a plain number, or count such cells as empty with dataset.missing."
    return Problem(text, code="not_a_number", remedy=missing_remedy(missing, found, table))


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
        # xlrd gives an error such as #REF! as a small number.
        errors = {(xlrd.XL_CELL_ERROR, code): text for code, text in xlrd.error_text_from_code.items()}
        return {
            sheet.name: (
                [errors.get((cell.ctype, cell.value)) or cell_text(cell.value) for cell in row]
                for row in sheet.get_rows()
            )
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
