"""Which id of a label table means which recording, when the two are spelt differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from pathlib import PurePosixPath

from eegplat.recordings.cohort import Entry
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
