"""`dataset.pattern`: parsing it, and using it to give each file its subject, label and channel."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, takewhile
from operator import add
from pathlib import Path, PurePosixPath

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.label_table import one_spelling
from eegplat.errors import UserError, listed
from eegplat.messages.problems import Problem
from eegplat.recordings.channels import channel_name, channel_region

EXAMPLE = "{label}/{subject}_*.edf"
_PIECE = re.compile(r"(\{[^{}/]*\}|(?:(?<=/)|^)\*\*/|\*+)")
_EXTENSION = re.compile(r"\.[A-Za-z]\w{0,4}(\.gz)?$", re.IGNORECASE)
_KNOWN = ("subject", "label", "channel", "site")
#: A field's name, and where its value starts and stops.
Span = tuple[str, int, int]
#: How far a match has come in a text, and the values of the fields that it must repeat.
_Place = tuple[int, frozenset[tuple[str, str]]]
#: The least cost of reaching a place, and up to two ways at that cost, by the values of their fields.
_Ways = tuple[tuple[int, ...], dict[tuple[str, ...], tuple[Span, ...]]]
_NO_COST = (0, 0, 0, 0)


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
    """Find the fit whose fields hold the least, so that `{subject}_*` finds `S01` in `S01_eyes_open`.

    If several tie, two of them are returned.
    """
    for text in (without_extension(path), path):
        if ways := _cheapest(pieces, text):
            return [Fit(_fields(spans, text), _masked(path, spans)) for spans in ways]
    return []


def _fields(spans: Sequence[Span], text: str) -> dict[str, str]:
    """A field that stands twice takes its first spelling."""
    fields: dict[str, str] = {}
    for name, start, stop in spans:
        fields.setdefault(name, text[start:stop])
    return fields


def _distinct(fits: Sequence[Fit]) -> list[Fit]:
    return list({tuple(sorted(fit.fields.items())): fit for fit in fits}.values())


def _cheapest(pieces: Sequence[str], text: str) -> list[tuple[Span, ...]]:
    """Lay the pieces over the text one by one, and keep only the cheapest ways to reach each place.

    The cost is a sum over fields, so no other way can win later. That keeps many wildcards fast. A field that
    stands twice must repeat its value, which therefore counts as part of the place.
    """
    repeated = {piece[1:-1] for piece in pieces if piece[0] == "{" and pieces.count(piece) > 1}
    reached: dict[_Place, _Ways] = {(0, frozenset()): (_NO_COST, {(): ()})}
    for index, piece in enumerate(pieces):
        before, reached = reached, {}
        for (at, bound), (cost, ways) in before.items():
            for stop in _stops(pieces, text, index, at):
                place, total, longer = (stop, bound), cost, ways
                if piece[0] == "{":
                    span = (name := piece[1:-1], at, stop)
                    if name in repeated:
                        if dict(bound).get(name, value := text[at:stop].casefold()) != value:
                            continue
                        place = stop, bound | {(name, value)}
                    total = tuple(map(add, cost, _cost(span, text)))
                    longer = {(*key, text[at:stop]): (*spans, span) for key, spans in ways.items()}
                least, known = reached.get(place, (total, {}))
                if total <= least:
                    reached[place] = (
                        total,
                        longer if total < least else dict(islice((known | longer).items(), 2)),
                    )
    ends = [found for (at, _), found in reached.items() if at == len(text)]
    least = min((cost for cost, _ in ends), default=_NO_COST)
    return [spans for cost, ways in ends if cost == least for spans in ways.values()][:2]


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


def _cost(span: Span, text: str) -> tuple[int, ...]:
    name, start, stop = span
    value = text[start:stop]
    return (
        not value[0].isalnum() or not value[-1].isalnum(),
        len(re.findall(r"[\W_]", value)),
        name == "subject" and text[stop : stop + 1].isdigit(),  # The S of S01 is nobody.
        len(re.findall(r"\d+|\D+", value)),
    )


def _masked(path: str, spans: Sequence[Span]) -> str:
    for name, start, stop in reversed(spans):
        path = f"{path[:start]}*{path[stop:]}" if name == "channel" else path
    return path


def are_sites(names: Collection[str]) -> bool:
    """Whether these distinct names are places on the scalp, and not people such as C1, C2, P1 and P2."""
    sites = {site for name in names if channel_region(site := channel_name(name))}
    if len(sites) < max(2, len(names) * 2 / 3):
        return False
    if any(not re.fullmatch(r"[CPFTI]\d+", site) for site in sites):
        return True
    # People are numbered from 1, with few gaps. A cap has 3 and 4, or 7 and 8, long before 1 and 2.
    return not any(site[1:] in ("1", "2") for site in sites)


def by_recording(fits: Mapping[str, Fit]) -> dict[str, dict[str, str]]:
    """For each recording, the path of each channel. Its name is a path with `*` for the channel."""
    alike: dict[object, list[str]] = defaultdict(list)
    for path, fit in fits.items():
        others = tuple(value.casefold() for name, value in fit.fields.items() if name != "channel")
        alike[others, PurePosixPath(fit.masked).parent].append(path)
    recordings: dict[str, dict[str, str]] = defaultdict(dict)
    for paths in alike.values():
        # What `*` stands for may number the channels, as in 01_Fp1 and 02_Fp2, or the recordings.
        is_one = len({fits[path].masked for path in paths}) == len(paths)
        is_one &= len({fits[path].fields["channel"] for path in paths}) == len(paths)
        for path in sorted(paths, key=lambda path: _in_order(fits[path].fields["channel"])):
            recordings[fits[paths[0] if is_one else path].masked][fits[path].fields["channel"]] = path
    return dict(recordings)


def joined_channels(
    files: Sequence[Path], pattern: str | None
) -> list[tuple[Path, Path | Mapping[str, Path]]]:
    """New files as recordings, by name, if the training files' pattern has a channel. Others stay single.

    A folder stands for the files in it that fit. The folders above the channel need not fit the pattern.
    """
    # Another data set's `pattern` may be anything, such as a regular expression.
    if not isinstance(pattern, str) or "{channel}" not in pattern.lower():
        return [(file, file) for file in files]
    ending = Pattern(pattern).from_field("channel")
    recordings: list[tuple[Path, Path | Mapping[str, Path]]] = []
    fits: dict[str, Fit] = {}
    for given in files:
        inside = (
            sorted(file for file in given.rglob("[!.]*") if file.is_file()) if given.is_dir() else [given]
        )
        each = ending.fits([file.as_posix() for file in inside])
        own = {path: found[0] for path, found in each.items() if len(found) == 1}
        if given.is_dir() and not own and not given.suffix:
            raise UserError(
                f"No file in {given} is named like {ending.text[3:]}, as the training files were."
            )
        fits |= own
        recordings += [] if own else [(given, given)]
    for name, paths in by_recording(fits).items():
        recordings.append((Path(name), {channel: Path(path) for channel, path in paths.items()}))
    return recordings


def _in_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def by_pattern(pattern: Pattern, entries: Sequence[Entry]) -> Cohort:
    """The entries that fit, with their fields. The files of a recording's channels become one entry."""
    found = pattern.fits([entry.recording for entry in entries])
    fits = {path: each[0] for path, each in found.items() if len(each) == 1}
    problems = [_ambiguous(path, each) for path, each in found.items() if each[1:]]
    if not any(found.values()):
        problems.append(
            Problem(
                f"dataset.pattern={pattern.text} fits none of the files, whose paths are such as "
                f"{listed(found, 3)}. It needs a part for each folder; * stands for any text in one, and ** "
                "for any number of folders.",
                code="pattern_fits_nothing",
            )
        )
    unfit = Problem("its path does not fit dataset.pattern", code="pattern_does_not_fit")
    excluded = {path: unfit for path, each in found.items() if not each}
    values = {name: _values(name, fits) for name in pattern.fields}
    known = {entry.recording: entry for entry in entries}

    def described(path: str) -> Entry:
        fields = {name: values[name][value] for name, value in fits[path].fields.items()}
        fields.pop("channel", None)
        subject, label = str(fields.pop("subject", "")), str(fields.pop("label", "")) or None
        return replace(known[path], subject=subject, label=label, covariates=fields)

    if "channel" not in pattern.fields:
        return Cohort([described(path) for path in fits], excluded=excluded, problems=problems)
    joined = []
    for name, paths in by_recording(fits).items():
        each = [known[path].files for path in paths.values()]
        files = [*(own[0] for own in each), *dict.fromkeys(file for own in each for file in own[1:])]
        first = described(next(iter(paths.values())))
        joined.append(replace(first, recording=name, files=tuple(files), part="/".join(paths)))
    return Cohort(joined, excluded=excluded, problems=problems)


def _values(name: str, fits: Mapping[str, Fit]) -> Mapping[str, str | float]:
    """What each text of a field stands for: a number if all of a covariate's are, else one spelling."""
    texts = [fit.fields[name] for fit in fits.values()]
    if name == "subject":
        return {text: text.strip() for text in texts}
    if name not in ("label", "site") and all(text.replace(".", "", 1).isdecimal() for text in texts):
        return {text: float(text) for text in texts}
    return {text: spelling.strip() for text, spelling in one_spelling(texts).items()}


def _ambiguous(path: str, fits: Sequence[Fit]) -> Problem:
    ways = (" ".join(f"{name}='{value}'" for name, value in fit.fields.items()) for fit in fits[:2])
    return Problem(
        f"{path} fits dataset.pattern in two ways: {', or '.join(ways)}. Write more of the path out in it.",
        about=path,
        code="ambiguous pattern",
    )
