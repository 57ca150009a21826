"""The rows of a spreadsheet or of delimited text, as strings."""

import csv
import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from eegplat.errors import UserError
from eegplat.recordings.guards import check_expansion
from eegplat.recordings.text import decode

Rows = Iterator[list[str]]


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
