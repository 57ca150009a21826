"""How a text file lays out a signal: its separator, its header, and what the lines above the header state."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eegplat.recordings.channels import is_site
from eegplat.recordings.formats.cells import MOMENT
from eegplat.recordings.reading.units import microvolts_in
from eegplat.recordings.text import MISSING, NUMBER, folded, heading, is_number

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_BETWEEN = r"[\s\"':=,;|)\]]*"
_RATES = (
    r"(?:sampl\w*[ _]?(?:rate|freq[a-z]*)|\bsfreq|\bsrate|\bfs|\bsr|abtast(?:rate|frequenz)"
    r"|(?:e|\xe9)chantillonnage|muestreo|samples per second|(?:^|[;,])\W*rate)"
    rf"(?:[\W_]*(?:in )?hz)?{_BETWEEN}(?:eeg_|is |of )?{_NUMBER} ?(k?)",
    rf"(?:sampl(?:ed|ing)(?: at)?|^\W*freq(?:uency)?){_BETWEEN}{_NUMBER} ?(k?)hz",
    rf"\bsampling\s*[:=]\s*{_NUMBER} ?(k?)(?:hz)?\s*(?:[,;|]|$|\w+[:=])",
    rf"{_NUMBER} ?(k?)(?:hz sampl|samples ?(?:/|per ) ?s|sps\b)",
    # Alone on its line, a frequency well above the mains' is the rate.
    rf"^\W*(?:freq(?:uency)?{_BETWEEN}|(?=\S+ ?hz))([1-9]\d\d+(?:[.,]\d+)?) ?()(?:hz)?\W*$",
)
_TIME_UNITS = {"s": 1.0, "sec": 1.0, "ms": 1e3, "msec": 1e3, "us": 1e6, "\u03bcs": 1e6}
_UNIT = rf"({'|'.join(_TIME_UNITS)})s?\b"
_INTERVAL = rf"sampl\w*[ _]?(?:interval|period)[\W_]*(?:{_UNIT})?{_BETWEEN}{_NUMBER} ?(?:{_UNIT})?"
_DEVICES = re.compile(r"openbci|headset type|raw_tp9|right aux|units?: ?emotiv")
_CHANNELS = r"(?:eeg[ _]?)?(?:ch|chan|channel|electrode|lead|signal|column|sensor)"
NAMES_KEY = re.compile(
    rf"\W*(?:{_CHANNELS}s?[ _]?(?:names?|labels?|list|order)?|labels|names|montage)[\"']?\s*[:=,;\t|]",
    re.IGNORECASE,
)
_ONE_NAME = re.compile(
    rf"\W*{_CHANNELS}[ _#]*(\d+)(?: name| label)?\s*[:=,;\t]\s*([^,;\t]+).*", re.IGNORECASE
)
#: A key may have several words where a separator precedes it, and has one after a space.
_NEXT_FIELD = (re.compile(r"[\s,;|]+(?=[A-Za-z]\w*[:=])"), re.compile(r"[,;|\t]\s*(?=[A-Za-z][\w ()]*[:=])"))
HEAD_LINES = 300
SPACES = " "
_VALUE = re.compile(rf"(?i:{NUMBER}|nan)|{MOMENT.pattern}")
_FIELD = re.compile(r"(patient|subject|participant|.*name|born|.*birth.*|dob|date|.*rate)(id)?")
_UNIT_IN_NAME = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[_ /,]([^\W\d_]?V))")


def stated_rate(preamble: str) -> float | None:
    """In Hz, from words such as `Sampling rate: 256 Hz` or `Sample interval (ms), 4`."""
    text = "\n".join(map(folded, preamble.splitlines()))
    for pattern in _RATES:
        if found := re.search(pattern, text, re.MULTILINE):
            if re.fullmatch(r"\d,\d00|[12],0(24|48)", found[1]) and not found[2]:  # no EEG has 1 Hz
                return float(found[1].replace(",", ""))
            return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
    if (found := re.search(_INTERVAL, text)) and (unit := found[1] or found[3]):
        step = float(found[2].replace(",", "."))
        rate = _TIME_UNITS[unit] / step if step else 0.0
        # 3.906 ms stands for 256 Hz.
        return float(round(rate)) if abs(round(rate) - rate) < rate * 2e-4 else rate
    return None


def stated_unit(preamble: str, names: Sequence[str]) -> str:
    """The unit of all channels, from the preamble or from the device that these names betray."""
    for found in re.finditer(
        r"\b(?:units?|dimension|(?:values|data|amplitudes?) in)\W+(\w+)", folded(preamble)
    ):
        if microvolts_in(found[1]):
            return found[1]
    return "uV" if _DEVICES.search(folded(" ".join([preamble, *names]))) else ""


def stated_names(preamble: str, count: int) -> list[str]:
    """The names of the columns that a preamble gives. Of several readings, one of `count` names goes first.

    They stand after a key such as `Channels:`, on a line of sites alone, or in lines such as
    `Channel 1 = Fp1`. The key may be one of several in a line, as in `sampling:128, labels:AF3 F7, chan:2`.
    """
    lines = preamble.splitlines()
    fields = [field for line in lines for pattern in _NEXT_FIELD for field in pattern.split(line)]
    listings = re.findall(r"[\"']?\w+[\"']?\s*[:=]\s*\[[^\]]*\]", preamble)  # as JSON or Python has them
    texts = [*fields, *lines, *(listing.replace("\n", " ") for listing in listings)]
    numbered = {int(found[1]): found[2].strip(" \"'") for found in map(_ONE_NAME.fullmatch, lines) if found}
    readings = [*filter(None, map(_names_in, reversed(texts))), [numbered[n] for n in sorted(numbered)]]
    return next((names for names in readings if len(names) == count), readings[0])


def _names_in(text: str) -> list[str]:
    words = re.split(r"[\s,;|]+", text.strip("#% \t,;"))
    if len(words) > 1 and all(map(is_site, words)):
        return words
    if not (key := NAMES_KEY.match(text)):
        return []
    rest = text[key.end() :].strip(" \t[](){},;")
    cells = re.split(r"[,;\t|]" if re.search(r"[,;\t|]", rest) else r"\s+", rest)
    names = [name for cell in cells if (name := cell.strip(" \"'"))]
    return names if names and not re.search(r"[:=]", rest) and not names[0].isdecimal() else []


@dataclass(frozen=True)
class TextLayout:
    """
    start       The number of lines before the samples.
    names       The header's cells without their units; empty if there is no header.
    width       The most cells in a line of samples.
    is_numeric  Whether most cells of such a line are numbers. In long form, most may be words.
    """

    separator: str
    start: int
    preamble: str
    names: list[str]
    units: list[str]
    width: int
    is_numeric: bool


def split(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == SPACES else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def find_layout(lines: list[str]) -> TextLayout | None:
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
    shapes = [tuple(map(_is_value, row)) for row in rows]
    counts = list(map(sum, shapes))
    late = sorted(count for row, count in list(zip(rows, counts, strict=True))[len(rows) // 2 :] if any(row))
    usual = late[len(late) // 2] if late else 0
    shape = Counter(s for s in shapes[len(rows) // 2 :] if s).most_common(1)[0][0] if late else ()
    is_numeric = [
        count > max(usual, sum(map(bool, row))) / 2 for row, count in zip(rows, counts, strict=True)
    ]
    starts = (
        i for i in range(len(rows)) if is_numeric[i] or (len(shape) > 1 and shapes[i] == shape and any(shape))
    )
    if not usual or (first := next((i for i in starts if not _is_remark(rows[i], usual)), None)) is None:
        return None
    while first and _lacks_numbers(rows[first - 1], rows[first:], shapes[first]):
        first -= 1
    samples = [i for i in range(first, len(rows)) if counts[i] and not _is_remark(rows[i], usual)]
    width, mostly = max(len(rows[i]) for i in samples), 2 * sum(is_numeric[i] for i in samples) > len(samples)
    is_numbered = _numbers_channels(rows[first], rows[first + 1 :]) and (mostly or shapes[first] != shape)
    header = first if is_numbered else _header(lines[:first], rows[:first], usual, rows[first])
    if header is None:
        return TextLayout(separator, first, "\n".join(lines[:first]), [], [], width, mostly)
    cells = split(lines[header].lstrip("#% "), separator)
    if len(cells) == width - 1 and [rows[i][0] for i in samples[:3]] == ["1", "2", "3"]:
        cells.insert(0, "")  # R gives the column of row numbers no name
    names, units = map(list, zip(*map(_name_and_unit, cells), strict=True))
    start = header + 1
    if start < first and _is_units(rows[start]):
        below = [cell.strip("()[]") for cell in rows[start]] + [""] * len(names)
        units, start = [unit or other for unit, other in zip(units, below, strict=False)], start + 1
    remarks = [i for i in range(start, first) if _is_prose(lines[i], rows[i])]
    preamble = "\n".join([*lines[:header], *(lines[i] for i in remarks)])
    start = remarks[-1] + 1 if remarks else start
    return TextLayout(separator, start, preamble, names, units, max(width, len(names)), mostly)


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell)) or is_number(cell)


def _commas_left(sample: list[str], separator: str) -> float:
    """`1, 2, 3` splits into numbers at its spaces too, but they end in commas."""
    cells = (cell for line in sample for cell in split(line, separator)[:-1])
    return float(any(cell.endswith(",") and _is_value(cell[:-1]) for cell in cells))


def _is_remark(row: list[str], usual: int) -> bool:
    if row[0].startswith(("#", "%")):
        return row[0].lower() not in MISSING
    is_rate = not _is_value(row[0]) and stated_rate(" ".join(row[:4])) is not None
    return is_rate or (usual < 3 and any(re.search("[:=]$", cell) for cell in row))


def _lacks_numbers(row: list[str], below: list[list[str]], shape: tuple[bool, ...]) -> bool:
    """Whether a line is a sample with a number missing, like `0.0,Fp1,NA`: its words recur below it."""
    if len(row) != len(shape) or all(shape):
        return False
    return all(
        _is_value(cell) or cell.lower() in MISSING
        if is_value
        else bool(cell) and any(other[i : i + 1] == [cell] and any(map(_is_value, other)) for other in below)
        for i, (cell, is_value) in enumerate(zip(row, shape, strict=True))
    )


def _numbers_channels(row: list[str], below: list[list[str]]) -> bool:
    """Whether a line of numbers is a header: 0, 1, 2 or 1, 2, 3, perhaps beside a name such as `time`."""
    found = [cell for cell in row if is_number(cell)]
    counting = any(found == [str(n) for n in range(first, first + len(found))] for first in (0, 1))
    return counting and len(found) >= 2 and len(below) > 0


def _header(lines: list[str], rows: list[list[str]], usual: int, sample: list[str]) -> int | None:
    """The last line that names most columns, or lists electrodes. `Patient, Ann Smith` does neither."""
    for i, row in reversed(list(enumerate(rows))):
        words = [cell for cell in row if cell.lower() not in MISSING and not _is_value(cell) and cell != "#"]
        is_wide = len(words) > usual / 2 and len(row) >= usual - 1
        if row and row[0].startswith(("#", "%")):  # NumPy's header, or a remark
            is_wide = len(words) == sum(map(bool, sample))
        has_sites = bool(words) and all(map(is_site, words[len(words) > 1 :]))
        # `Channels, Fp1, Fp2` has a cell more than there are columns.
        is_list = NAMES_KEY.match(lines[i]) is not None and len(words) > sum(map(bool, sample))
        if (is_wide or has_sites) and not (_is_units(row) or _is_prose(lines[i], row) or is_list):
            return i
    return None


def _is_prose(line: str, row: list[str]) -> bool:
    """Whether a line states one fact, such as a name or the rate."""
    if any(re.search(r"[:=]", cell) and not re.search(r":\d+ ?Hz$", cell) for cell in row[:2]):
        return True
    if sum(map(bool, row)) == 2 and _FIELD.fullmatch(heading(row[0])):
        return True
    return stated_rate(line) is not None and sum(map(is_site, row)) < 2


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
