"""`dataset.pattern`: what each part of a path means, as the user states it."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

from eegplat.errors import UserError

EXAMPLE = "{label}/{subject}_*.edf"
_PIECE = re.compile(r"(\{[^{}/]*\}|(?:(?<=/)|^)\*\*/|\*+)")
_EXTENSION = re.compile(r"\.[A-Za-z]\w{0,4}(\.gz)?$", re.IGNORECASE)
_KNOWN = ("subject", "label", "channel", "site")
#: A field's name, and where its value starts and stops.
Span = tuple[str, int, int]


@dataclass(frozen=True)
class Fit:
    """One way in which a path fits. `masked` is the path with `*` in place of its channel."""

    fields: Mapping[str, str]
    masked: str


@dataclass(frozen=True)
class Pattern:
    """`{name}` is a field, `*` any text within one name, and `**` any number of folders."""

    text: str

    def __post_init__(self) -> None:
        for piece in self._pieces:
            if not re.fullmatch(r"\{\w[\w .-]*\}|[^{}]*", piece):
                raise UserError(
                    f"Cannot read '{piece}' in dataset.pattern={self.text}. A field is a name in braces, "
                    f"and * stands for any text, as in {EXAMPLE}."
                )

    @cached_property
    def _pieces(self) -> list[str]:
        text = _composed(self.text).replace("\\", "/").removeprefix("./").strip("/").replace("{*}", "*")
        pieces = filter(None, _PIECE.split(re.sub(r"(^|/)\*\*$", r"\1**/*", text)))
        return [piece.lower() if piece.lower().strip("{}") in _KNOWN else piece for piece in pieces]

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(piece[1:-1] for piece in self._pieces if piece[0] == "{"))

    @property
    def names_folders(self) -> bool:
        return any("/" in piece for piece in self._pieces)

    def from_field(self, name: str) -> "Pattern":
        """The end of the pattern, from the folder or file that holds this field."""
        parts = "".join(self._pieces).split("/")
        return Pattern("/".join(["**", *parts[[f"{{{name}}}" in part for part in parts].index(True) :]]))

    def fits(self, paths: Sequence[str]) -> dict[str, list[Fit]]:
        """For each path, the ways in which it fits best: none, one, or several if it is ambiguous.

        A pattern covers the whole path, save folders that all paths share. Failing that, it may cover the
        first folders or the end. A pattern without a slash is tried on the file's name.
        """
        own, shared = self._pieces, shared_folders(paths)
        starts = [["*", "/"] * count for count in range(shared + 1)]
        whole = [[[*start, *own]] for start in starts] if self.names_folders else [[["**/", *own]]]
        partial = [[*starts[-1], *own, "/", "**/", "*"], ["**/", *own]]
        found: dict[str, list[Fit]] = {}
        for alternatives in (*whole, partial):
            each = [{path: _best(pieces, _composed(path)) for path in paths} for pieces in alternatives]
            found = {path: _distinct([fit for fits in each for fit in fits[path]]) for path in paths}
            if any(found.values()):
                break
        return found


def shared_folders(paths: Sequence[str]) -> int:
    """How many leading folders all paths have in common, as after unzipping."""
    levels = zip(*(path.split("/")[:-1] for path in paths), strict=False)
    return len(list(takewhile(lambda names: len(set(names)) == 1, levels)))


def without_extension(name: str) -> str:
    return _EXTENSION.sub("", name)


def _composed(text: str) -> str:
    """macOS stores an accent apart from its letter."""
    return unicodedata.normalize("NFC", text)


def _best(pieces: Sequence[str], path: str) -> list[Fit]:
    """The fits whose fields hold the least, so that `{subject}_*` finds `S01` in `S01_eyes_open`."""
    found: list[tuple[tuple[int, ...], Fit]] = []
    for text in (without_extension(path), path):
        for spans in _spans(pieces, text, 0, 0):
            fields = {name: text[start:stop] for name, start, stop in reversed(spans)}
            if all(text[start:stop].casefold() == fields[name].casefold() for name, start, stop in spans):
                found.append((_cost(spans, text), Fit(dict(reversed(fields.items())), _masked(path, spans))))
        if found:
            least = min(cost for cost, _ in found)
            return _distinct([fit for cost, fit in found if cost == least])
    return []


def _distinct(fits: Sequence[Fit]) -> list[Fit]:
    return list({tuple(sorted(fit.fields.items())): fit for fit in fits}.values())


def _spans(pieces: Sequence[str], text: str, index: int, at: int) -> Iterator[tuple[Span, ...]]:
    """Every way to lay the pieces from `index` on over the text from `at` on."""
    if index == len(pieces):
        yield from [()] if at == len(text) else []
        return
    piece = pieces[index]
    for stop in _stops(pieces, text, index, at):
        own = ((piece[1:-1], at, stop),) if piece[0] == "{" else ()
        yield from (own + rest for rest in _spans(pieces, text, index + 1, stop))


def _stops(pieces: Sequence[str], text: str, index: int, at: int) -> Sequence[int]:
    piece, following = pieces[index], "".join(pieces[index + 1 : index + 2])
    if piece == "**/":
        return [at, *(n + 1 for n in range(at, len(text)) if text[n] == "/")]
    if piece[0] not in "{*":
        return [at + len(piece)] if text[at : at + len(piece)].lower() == piece.lower() else []
    end = slash if (slash := text.find("/", at)) >= 0 else len(text)
    stops: Sequence[int] = range(at + (piece[0] == "{"), end + 1)
    if following[:1] in ("{", "*"):
        return [stop for stop in stops if _is_border(text, stop)]
    return [stop for stop in stops if text[stop : stop + 1].lower() == following[:1].lower()]


def _is_border(text: str, at: int) -> bool:
    """Where nothing parts two fields, they meet between words, or between letters and digits."""
    before, after = text[at - 1 : at], text[at : at + 1]
    return not (before.isalpha() and after.isalpha()) and not (before.isdigit() and after.isdigit())


def _cost(spans: Sequence[Span], text: str) -> tuple[int, ...]:
    values = [text[start:stop] for _, start, stop in spans]
    # The S of S01 is nobody.
    halves = [name == "subject" and text[stop : stop + 1].isdigit() for name, _, stop in spans]
    return (
        sum(not value[0].isalnum() or not value[-1].isalnum() for value in values),
        sum(len(re.findall(r"[\W_]", value)) for value in values),
        sum(halves),
        sum(len(re.findall(r"\d+|\D+", value)) for value in values),
    )


def _masked(path: str, spans: Sequence[Span]) -> str:
    for name, start, stop in reversed(spans):
        path = f"{path[:start]}*{path[stop:]}" if name == "channel" else path
    return path
