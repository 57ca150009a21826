"""Where in the recordings' paths the ids of a label table stand."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from eegplat.recordings.cohort import Entry
from eegplat.recordings.labelling.matching import (
    Matches,
    beginnings,
    by_names,
    by_number,
    file_names,
    lookup,
    settle,
    tokens,
)
from eegplat.recordings.labelling.pattern import without_extension
from eegplat.recordings.labelling.vocabulary import WORD, counted_by

#: The share of a table's ids that a reading must find to account for it.
_MOST = 0.8


def match_subjects(ids: Collection[str], entries: Sequence[Entry]) -> Matches:
    """Ids name people. Where an entry has no subject, they are sought in every part of its path."""
    told = by_names(ids, {entry.recording: [entry.subject] for entry in entries if entry.subject})
    if unnamed := [entry.recording for entry in entries if not entry.subject]:
        found = _only_reading(_readings(ids, unnamed), len(ids))
        return Matches(
            told.ids | found.ids, told.loose + found.loose, told.unclear + found.unclear, found.rivals
        )
    if entries and len(set(told.ids.values())) <= len(ids) / 2:
        # The user's word counts, unless it leaves most of a table unused that the paths account for.
        best = max(_readings(ids, [entry.recording for entry in entries]), key=lambda reading: reading.fit)
        if best.people >= max(2, _MOST * len(ids)) and len(best.ids) >= max(len(told.ids), len(entries) / 2):
            told.rivals = [best.ids, told.ids]
    return told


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
