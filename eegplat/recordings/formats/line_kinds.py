"""Text files whose lines are of several kinds, such as a Muse's EEG, motion and band powers in one log."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median, mode

from eegplat.errors import UserError, listed, unknown
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings.channels import is_pair, is_site
from eegplat.recordings.formats.text_events import JOINER
from eegplat.recordings.tables import ROLE_NAMES
from eegplat.recordings.text import MISSING, heading, is_number

_EEG = re.compile(r"(.*/)?(raw[ _]?)?eeg([ _]?(raw|data))?", re.IGNORECASE)
_LOSS = re.compile(r".*eeg/dropped(_samples)?", re.IGNORECASE)
_EVENT = re.compile(r"(.*/)?(annotation|marker|event|trigger)s?(/\w+)?", re.IGNORECASE)
#: The paths of Open Sound Control, by which a Muse's programs log its messages.
_PATH = re.compile(r"[\w-]*(/[\w-]+)+")
_MUSE = ("TP9", "AF7", "AF8", "TP10")
#: The columns that `samples_of_one_kind` adds. They are no channels of the file.
ADDED = ("(event)", "(segment)")


@dataclass(frozen=True)
class LineKinds:
    """`column` is the position of the cell that says what a line holds."""

    separator: str
    column: int

    def cells(self, line: str) -> list[str]:
        return [cell.strip() for cell in line.split(self.separator)]

    def kind(self, line: str) -> str:
        cells = line.split(self.separator, self.column + 1)
        return cells[self.column].strip(" \"'") if len(cells) > self.column + 1 else ""


def find_line_kinds(lines: Sequence[str]) -> LineKinds | None:
    """Find the cell that tells kinds of line apart, among the first three of a file's first lines."""
    sample = [line for line in lines[1:] if line.strip()]
    for kinds in (LineKinds(separator, column) for separator in ",;\t" for column in range(3)):
        words = [kinds.kind(line) for line in sample]
        is_word = {word: word.lower() not in MISSING and re.match(r"/?[A-Za-z]", word) for word in set(words)}
        if len(sample) < 16 or sum(bool(is_word[word]) for word in words) < 0.9 * len(sample):
            continue
        distinct = [word for word in is_word if is_word[word]]
        if len(distinct) > len(sample) / 2 or any(is_site(word) or is_pair(word) for word in distinct):
            continue
        if all(map(_PATH.fullmatch, distinct)) and any(
            "/eeg" in word or "/muse" in word for word in distinct
        ):
            return kinds
        if _are_samples(kinds, lines[0], sample, words):
            return kinds
    return None


def _are_samples(kinds: LineKinds, header: str, lines: Sequence[str], words: Sequence[str]) -> bool:
    """Whether kinds of samples take turns, as opposed to people's groups or the channels of the long form."""
    if sum(one != other for one, other in pairwise(words)) < 6:
        return False
    rows = [kinds.cells(line) for line in lines]
    others = [sum(not is_number(cell) and cell.lower() not in MISSING for cell in row) for row in rows]
    lists_people = any(heading(name) in ROLE_NAMES for name in kinds.cells(header))
    if lists_people or median(others) > 2 or max(sum(map(is_number, row)) for row in rows) < 4:
        return False
    widths = {
        word: mode(len(row) for own, row in zip(words, rows, strict=True) if own == word)
        for word in set(words)
    }
    return any(map(_EEG.fullmatch, widths)) or len({widths[word] for word in widths if word}) > 1


def samples_of_one_kind(file: Path, lines: Iterable[str], kinds: LineKinds, wanted: str | None) -> str:
    """The lines of EEG as a table of their own. Markers and reported losses become columns of it."""
    lines = list(lines)
    found = Counter(kind for line in lines[1:] if re.match(r"/?[A-Za-z]", kind := kinds.kind(line)))
    chosen = _chosen(file, found, wanted)
    if others := [
        kind for kind in found if kind != chosen and not (_EVENT.fullmatch(kind) or _LOSS.fullmatch(kind))
    ]:
        notice("Lines that hold no EEG were passed over", example=listed(others, 4), code="other_lines")
    rows: list[list[str]] = []
    events: dict[int, str] = {}
    losses = set()
    for line in lines:
        if (kind := kinds.kind(line)) == chosen:
            rows.append(cells := kinds.cells(line))
            del cells[kinds.column]
        elif _LOSS.fullmatch(kind):
            losses.add(len(rows))
        elif event := _EVENT.fullmatch(kind):
            name = event[3][1:] if event[3] else kinds.cells(line)[kinds.column + 1]
            events[len(rows)] = JOINER.join(filter(None, [events.get(len(rows)), name.strip("\"'")]))
    width = max(map(len, rows))
    first = kinds.cells(lines[0])
    preamble: list[str]
    if kinds.kind(lines[0]) not in found and not any(map(is_number, first)) and len(first) > width:
        preamble, names = [], [name for at, name in enumerate(first) if at != kinds.column][:width]
    else:
        preamble, names = _names(chosen, kinds.column, width)
    table, segment = [*preamble, "\t".join([*names, *ADDED])], 0
    for at, row in enumerate(rows):
        segment += at in losses
        table.append("\t".join([*row, *[""] * (width - len(row)), events.get(at, ""), str(segment)]))
    return "\n".join(table)


def _chosen(file: Path, found: Counter[str], wanted: str | None) -> str:
    if wanted and wanted not in found:
        raise unknown(f"kind of line of {file} in dataset.variable:", wanted, found)
    if len(eeg := [wanted] if wanted else list(filter(_EEG.fullmatch, found))) != 1:
        kinds = [kind for kind, _ in found.most_common()]
        likeliest = eeg or [kind for kind in kinds if "eeg" in kind.lower()]
        text = (
            f"{file} has lines of several kinds: {listed(kinds)}. Name the kind that holds the EEG in "
            "dataset.variable."
        )
        remedy = {"dataset.variable": likeliest[0]} if likeliest else {}
        raise UserError(Problem(text, code="kinds_of_line", remedy=remedy))
    return eeg[0]


def _names(kind: str, before: int, width: int) -> tuple[list[str], list[str]]:
    """The preamble and the header for lines that have `before` cells before their kind."""
    names = ["time", "other"][:before]
    if (
        _PATH.fullmatch(kind)
        and re.match(r"/?muse|person\d|/eeg", kind, re.IGNORECASE)
        and 4 <= width - before <= 8
    ):
        return ["Unit: uV"], [*names, *_MUSE, *(f"AUX{n + 1}" for n in range(width - before - 4))]
    return [], [*names, *(f"Ch{n + 1}" for n in range(width - before))]
