"""Matching the ids and file names in a label table to recordings, also when they are spelt differently."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise, takewhile
from pathlib import PurePosixPath

from eegplat.cohorts.cohort import Entry
from eegplat.cohorts.pattern import without_extension
from eegplat.cohorts.vocabulary import WORD, counted_by
from eegplat.recordings.text import folded

Key = Callable[[str], Hashable]
_TOKEN = re.compile(r"\d+|[^\W\d_]+")


@dataclass
class Matches:
    """Recordings are given by their id.

    ids      The table's id for each recording that has exactly one.
    loose    The recordings among them whose id is not simply their name.
    unclear  Sets of ids and recordings that fit each other in more than one way.
    rivals   Two readings of the paths that both fit, as `ids`, the likelier first. The second may be empty.
    """

    ids: dict[str, str] = field(default_factory=dict)
    loose: list[str] = field(default_factory=list)
    unclear: list[tuple[list[str], list[str]]] = field(default_factory=list)
    rivals: list[dict[str, str]] = field(default_factory=list)


@lru_cache(maxsize=100_000)
def tokens(text: str) -> tuple[str, ...]:
    """Words and numbers, without accents, leading zeros or a BIDS prefix: `sub-S_01` is ('s', '1')."""
    plain = "".join(c for c in unicodedata.normalize("NFD", folded(text)) if not unicodedata.combining(c))
    found = _TOKEN.findall(re.sub(r"^sub-|(?<=\d)\.0$", "", plain))
    return tuple(token.lstrip("0") or "0" if token.isdigit() else token for token in found) or (text,)


def stands_in(name: str, path: str) -> bool:
    """Whether a path has this id as it is spelt, apart from its other words."""
    return re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", path) is not None


def by_names(ids: Collection[str], names: dict[str, list[str]]) -> Matches:
    """An exact spelling wins, and an id that has been used is not tried more loosely."""
    matches = Matches()
    for key in (str, folded, tokens):
        settle(matches, names, lookup(set(ids) - set(matches.ids.values()), key), loose=key is tokens)
    settle(matches, names, by_number(set(ids) - set(matches.ids.values())), loose=True)
    return matches


def match_files(ids: Collection[str], entries: Sequence[Entry]) -> Matches:
    """Ids name files: with or without folders and extension, and perhaps as paths on another machine."""
    matches = Matches()
    exact = {entry.recording: [entry.recording] for entry in entries}
    settle(matches, exact, lookup(ids, str), single=True)
    names = {e.recording: [*file_names(e.recording), *(file.name for file in e.files[1:])] for e in entries}
    for key in (folded, tokens):
        free = set(ids) - set(matches.ids.values())
        depth = max((len(PurePosixPath(name).parts) for name in names), default=0)
        settle(matches, names, _by_path(free, key, depth), loose=key is tokens, single=True)
    settle(matches, names, by_number(set(ids) - set(matches.ids.values())), loose=True, single=True)
    return matches


def file_names(recording: str) -> list[str]:
    """The ways to name a file, the fullest first: `a/b.edf`, `a/b`, `b.edf`, `b`."""
    parts = PurePosixPath(recording).parts
    tails = ["/".join(parts[i:]) for i in range(len(parts))]
    return [name for tail in tails for name in (tail, re.sub(r"(\.fif)?\.\w+$", "", tail))]


def beginnings(stem: str) -> list[str]:
    """`S01_rest2` may be of `S01_rest` or `S01`. A word before a number, the `S`, names nobody."""
    found = list(_TOKEN.finditer(stem))
    ends = [a.end() for a, b in pairwise(found) if a.end() < b.start() or a[0].isdigit()]
    return [stem[:end] for end in reversed(ends)]


def lookup(ids: Iterable[str], key: Key) -> Callable[[str], set[str]]:
    index = defaultdict(set)
    for name in ids:
        index[key(name)].add(name)
    return lambda name: index.get(key(name), set())


def _by_path(ids: Iterable[str], key: Key, depth: int) -> Callable[[str], set[str]]:
    """An id with more folders than any recording has is known by its last `depth` parts."""
    index = defaultdict(set)
    for name in ids:
        parts = [part for part in re.split(r"[/\\]+", name) if part != "."]
        index[key("/".join(parts[-depth:]))].add(name)
    return lambda name: index.get(key(name), set())


def by_number(ids: Iterable[str]) -> Callable[[str], set[str]]:
    """`7` fits `S07`, and `S07` fits `7`, but `S07` never fits `P07`."""
    bare: dict[str, set[str]] = defaultdict(set)
    prefixed: dict[str, set[str]] = defaultdict(set)
    for name in ids:
        *words, last = tokens(name)
        if last.isdigit() and not any(word.isdigit() for word in words):
            (prefixed if words else bare)[last].add(name)

    def find(name: str) -> set[str]:
        *words, last = tokens(name)
        if "/" in name or any(word.isdigit() for word in words):
            return set()
        return (bare if words else prefixed).get(last, set())

    return find


def settle(
    matches: Matches,
    names: dict[str, list[str]],
    find: Callable[[str], set[str]],
    *,
    loose: bool = False,
    single: bool = False,
    pooled: bool = False,
) -> None:
    """Match the recordings that are still open, each by the first of its names that `find` knows.

    single  An id fits one recording. Otherwise it fits all those that go by one name.
    pooled  No name of a recording outranks another: if they lead to several ids, it is unclear.
    """
    closed = {recording for _, recordings in matches.unclear for recording in recordings}
    claims: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for recording, options in names.items():
        if recording in matches.ids or recording in closed:
            continue
        if found := [(name, ids) for name in options if (ids := find(name))]:
            ids = set().union(*(ids for _, ids in found)) if pooled else found[0][1]
            claims[tuple(sorted(ids))][recording] = recording if single else folded(found[0][0])
    for ids_, owners in claims.items():
        if len(ids_) > 1 or len(set(owners.values())) > 1:
            matches.unclear.append((list(ids_), list(owners)))
        else:
            matches.ids.update(dict.fromkeys(owners, ids_[0]))
            matches.loose += list(owners) if loose else []


#: The share of a table's ids that a reading must find to account for it.
_MOST = 0.8


def match_subjects(ids: Collection[str], entries: Sequence[Entry]) -> Matches:
    """Ids name people. Where an entry has no subject, they are sought in every part of its path."""
    stated = by_names(ids, {entry.recording: [entry.subject] for entry in entries if entry.subject})
    if unnamed := [entry.recording for entry in entries if not entry.subject]:
        found = _only_reading(_readings(ids, unnamed), len(ids))
        return Matches(
            stated.ids | found.ids, stated.loose + found.loose, stated.unclear + found.unclear, found.rivals
        )
    if entries and len(set(stated.ids.values())) <= len(ids) / 2:
        # The user's word counts, unless it leaves most of a table unused that the paths account for.
        best = max(_readings(ids, [entry.recording for entry in entries]), key=lambda reading: reading.fit)
        if best.people >= max(2, _MOST * len(ids)) and len(best.ids) >= max(
            len(stated.ids), len(entries) / 2
        ):
            stated.rivals = [best.ids, stated.ids]
    return stated


@dataclass(frozen=True, eq=False)
class _Reading:
    """The ids as they are found at one place of the paths.

    cue         What the words there say that they count: `subject`, `session` and so on, or nothing.
    is_certain  False for a bare number inside a name, which any id may equal by chance.
    """

    matches: Matches
    cue: str
    is_certain: bool

    @cached_property
    def ids(self) -> dict[str, str]:
        unclear = {name: ids[0] for ids, recordings in self.matches.unclear for name in recordings}
        return self.matches.ids | unclear

    @property
    def people(self) -> int:
        return len(set(self.ids.values()))

    @property
    def fit(self) -> int:
        """It grows with the rows and with the files that the reading accounts for."""
        return self.people * len(self.ids)

    def contradicts(self, other: "_Reading") -> bool:
        return any(other.ids.get(recording, name) != name for recording, name in self.ids.items())

    def rules_out(self, other: "_Reading") -> bool:
        """By their words: `subject1` against `1`, and either against `Part 1`."""
        if other.cue not in ("", "subject"):
            return self.is_certain and self.cue in ("", "subject") and self.people >= min(2, other.people)
        return self.cue == "subject" and not other.cue and self.people >= other.people / 2


def _readings(ids: Collection[str], recordings: Sequence[str]) -> list[_Reading]:
    """One for the start of the name, then one for each folder and for each later word of either."""
    whole = by_names(ids, {recording: file_names(recording) for recording in recordings})
    same_words, same_number = lookup(ids, tokens), by_number(ids)
    places: dict[tuple[int, int], dict[str, tuple[str, str]]] = defaultdict(dict, {(-1, 0): {}})
    for recording in recordings:
        *folders, name = recording.split("/")
        for level, text in [(-1, without_extension(name)), *enumerate(folders)]:
            starts = [0, *[word.start() for word in WORD.finditer(text)][1:]]
            for position, start in enumerate(starts):
                places[level, position][recording] = text[:start], text[start:]

    def find(name: str) -> set[str]:
        return same_words(name) | same_number(name)

    readings = []
    for (level, position), texts in places.items():
        is_name = (level, position) == (-1, 0)
        matches = whole if is_name else Matches()
        names = {r: [text] * (not is_name) + beginnings(text) for r, (_, text) in texts.items()}
        settle(matches, names, find, loose=True, pooled=True)
        cues = Counter(_cue(*texts[recording], name) for recording, name in matches.ids.items())
        cue = cues.most_common(1)[0][0] if cues else ""
        readings.append(_Reading(matches, cue, is_certain=not position or cue == "subject"))
    return readings


def _cue(before: str, text: str, name: str) -> str:
    """What the id `name` counts, where it was found at the start of `text`."""
    found = tokens(text)
    if any(word in found for word in tokens(name) if not word.isdigit()):
        return "subject"
    return counted_by([*tokens(before), *takewhile(lambda word: not word.isdigit(), found)][-1])


def _only_reading(readings: Sequence[_Reading], rows: int) -> Matches:
    """The reading that no other rivals, completed by those that agree with it."""
    readings = [reading for reading in readings if reading.ids]
    standing = [r for r in readings if not any(o.rules_out(r) and o.contradicts(r) for o in readings)]
    best = max(
        (r for r in standing if r.is_certain), key=lambda r: r.fit, default=_Reading(Matches(), "", True)
    )
    is_complete = best.people >= _MOST * rows

    def is_rival(other: _Reading) -> bool:
        if other.is_certain:
            share = 0.75 if is_complete else 0.2
            return other.contradicts(best) and other.fit >= share * best.fit
        if other.cue or other.people < 2:
            return False
        share = 1 if is_complete else 0.5
        return (other.contradicts(best) or other.fit > best.fit) and other.fit >= share * best.fit

    if rivals := [reading for reading in standing if is_rival(reading)]:
        ranked = sorted([best, *rivals], key=lambda reading: -reading.fit)
        return Matches(rivals=[reading.ids for reading in ranked[:2]])
    matches = best.matches
    for other in standing:
        if other.is_certain and other.cue in ("", "subject") and not other.contradicts(best):
            used = set() if other.cue else set(matches.ids.values())
            more = {
                r: name for r, name in other.matches.ids.items() if r not in best.ids and name not in used
            }
            matches = replace(matches, ids=more | matches.ids, loose=[*matches.loose, *more])
    return matches
