"""How a text file lays out a signal: its separator, preamble and header."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from eegplat.recordings.channels import channel_name, channel_region
from eegplat.recordings.labelling.label_columns import ROLE_NAMES
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.text import MISSING, decode, heading, is_number

HEAD_LINES = 300
SPACES = " "
MOMENT = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ T])?\d\d?:\d\d(:\d\d)?([.,]\d+)?(Z|[+-]\d\d:?\d\d)?")
_FIELD = re.compile(r"(patient|subject|participant|.*name|born|.*birth.*|dob|date|.*rate)(id)?")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ /,]([^\W\d_]?V))")


@dataclass(frozen=True)
class Layout:
    """
    start   The number of lines before the samples.
    names   The header's cells without their units; empty if there is no header.
    width   The most cells in a line of samples.
    """

    separator: str
    start: int
    preamble: str
    names: list[str]
    units: list[str]
    width: int


def split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == SPACES else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_layout(lines: list[str]) -> Layout | None:
    """The layout of a file's first lines, or None if they do not end in rows of numbers."""
    filled = [line for line in lines if re.search(r"\w", line)]
    sample = [line[:2000] for line in filled[len(filled) // 2 :][-20:]]

    def share_of_numbers(separator: str) -> float:
        cells = [cell for line in sample for cell in split(line, separator) if cell]
        return round(sum(map(_is_value, cells)) / len(cells), 2) if len(cells) > len(sample) * 1.5 else 0

    # On a tie the comma comes last, as it may be a decimal mark.
    separator = max(
        ("\t", ";", "|", SPACES, ","), key=lambda s: share_of_numbers(s) - _commas_left(sample, s)
    )
    separator = separator if share_of_numbers(separator) else ";"
    rows = [split(line, separator) for line in lines]
    counts = [sum(map(_is_value, row)) for row in rows]
    late = sorted(count for row, count in list(zip(rows, counts, strict=True))[len(rows) // 2 :] if any(row))
    usual = late[len(late) // 2] if late else 0
    starts = (i for i, row in enumerate(rows) if counts[i] > max(usual, sum(map(bool, row))) / 2)
    if not usual or (first := next((i for i in starts if not _is_remark(rows[i], usual)), None)) is None:
        return None
    width = max(len(row) for row, count in zip(rows[first:], counts[first:], strict=True) if count)
    header = first if _numbers_channels(rows[first], rows[first + 1 :]) else _header(rows[:first], usual)
    if header is None:
        return Layout(separator, first, "\n".join(lines[:first]), [], [], width)
    cells = split(lines[header].lstrip("#% "), separator)
    names, units = map(list, zip(*map(_name_and_unit, cells), strict=True))
    start = header + 1
    if start < first and _is_units(rows[start]):
        below = [cell.strip("()[]") for cell in rows[start]] + [""] * len(names)
        units, start = [unit or other for unit, other in zip(units, below, strict=False)], start + 1
    return Layout(separator, start, "\n".join(lines[:header]), names, units, max(width, len(names)))


def holds_signal(file: Path) -> bool:
    """Whether a text file is a signal, as opposed to notes, events or a table of people."""
    with file.open("rb") as stream:
        content = stream.read(1_000_000)
    lines = decode(content, file, whole=False).split("\n", HEAD_LINES)[:HEAD_LINES]
    if (layout := find_layout(lines)) is None:
        return False
    if any(channel_region(channel_name(name)) for name in layout.names):
        return True
    is_table = {heading(name) for name in layout.names} & {*ROLE_NAMES, "onset", "latency"}
    return not is_table and (len(lines) - layout.start > 100 or layout.width > 300)


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() == "nan" or MOMENT.fullmatch(cell) is not None


def _commas_left(sample: list[str], separator: str) -> float:
    """`1, 2, 3` splits into numbers at its spaces too, but they end in commas."""
    return float(any(cell.endswith(",") for line in sample for cell in split(line, separator)[:-1]))


def _is_remark(row: list[str], usual: int) -> bool:
    return row[0].startswith(("#", "%")) or (usual < 3 and any(re.search("[:=]$", cell) for cell in row))


def _numbers_channels(row: list[str], below: list[list[str]]) -> bool:
    """Whether a line of numbers is a header: 0, 1, 2 or 1, 2, 3, perhaps beside a name such as `time`."""
    found = [cell for cell in row if is_number(cell)]
    counting = any(found == [str(n) for n in range(first, first + len(found))] for first in (0, 1))
    return counting and len(found) >= 2 and len(below) > 0


def _header(rows: list[list[str]], usual: int) -> int | None:
    """The last line that names most columns, or lists electrodes. `Patient, Ann Smith` does neither."""
    for i, row in reversed(list(enumerate(rows))):
        words = [cell for cell in row if cell.lower() not in MISSING and not _is_value(cell)]
        is_prose = any(re.search(r"[:=]", cell) and not re.search(r"\d+ ?Hz", cell) for cell in row[:2])
        is_prose |= sum(map(bool, row)) == 2 and _FIELD.fullmatch(heading(row[0])) is not None
        is_wide = len(words) > usual / 2 and len(row) >= usual - 1
        has_sites = bool(words) and all(
            channel_region(channel_name(word)) for word in words[len(words) > 1 :]
        )
        if (is_wide or has_sites) and not _is_units(row) and not is_prose:
            return i
    return None


def _is_units(row: list[str]) -> bool:
    return sum(microvolts_in(cell.strip("()[]")) is not None for cell in row) >= max(
        sum(map(bool, row)) / 2, 1
    )


def _name_and_unit(cell: str) -> tuple[str, str]:
    """`Fp1 (uV)` is Fp1 in microvolts."""
    found = _UNIT_IN_NAME.fullmatch(cell := cell.strip("'"))
    if found and microvolts_in(unit := found[2] or found[3]):
        return found[1], unit
    return cell, ""
