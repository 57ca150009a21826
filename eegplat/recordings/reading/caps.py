"""Caps whose electrodes are numbered: E1 to E128, A1 to D32, or plain 1 to 64."""

import re
from collections import defaultdict
from collections.abc import Mapping
from enum import IntEnum
from itertools import takewhile
from string import ascii_lowercase
from typing import NamedTuple

_NUMBERED = re.compile(r"(?:\d-(?=[a-z]))?(\D*)(\d{1,4})([a-z]*)(?:-\w+)?\W*")
_ELECTRODES = re.compile(r"e|eeg(e|ch|chan|channel)?|el|elec|electrode|exgchannel")
_INPUTS = re.compile(r"|ch|chn|chan|channel|kanal|canal")
# What programs and people number columns by. Any other word names a sensor or a spare input.
_COLUMNS = re.compile(
    r"[a-z]|var(iable|name)?|col(umn)?|sig(nal)?|sensor|data|lead|trace|raw|val(ue)?|untitled|voie|kana\w+"
    r"|(e|\xe9)le[ck]?trod\w+|(eeg|raw|exg)(data|raw|ch|chan|channel|signal)"
)
_EQUIDISTANT = re.compile(r"z|[lr][a-elr]?")


class Evidence(IntEnum):
    """How plainly a numbering's names speak of electrodes."""

    COLUMNS = 0  # V1, Var1
    INPUTS = 1  # 1, Ch1
    ELECTRODES = 2  # E1, EEG 001, A1 to B32


_STEMS = ((Evidence.ELECTRODES, _ELECTRODES), (Evidence.INPUTS, _INPUTS), (Evidence.COLUMNS, _COLUMNS))


class Numbering(NamedTuple):
    """`numbers` holds each member's number by its position in the file."""

    evidence: Evidence
    numbers: dict[int, int]


def numberings(names: Mapping[int, str]) -> list[Numbering]:
    """The series among names, which are given by their positions. The most telling comes first."""
    series: dict[str, dict[int, int]] = defaultdict(dict)
    for position, name in names.items():
        if found := _NUMBERED.fullmatch(name.strip().lower()):
            before, after = re.sub(r"[\W_]+", "", found[1]), found[3]
            stem = re.sub(r"^eeg(?=[a-z]$)", "", before) + after
            series[stem][position] = int(found[2])
    caps = [
        Numbering(Evidence.ELECTRODES, {at: n for stem in stems for at, n in series.pop(stem).items()})
        for stems in (_banks(series), _equidistant(series))
        if stems and all(stem in series for stem in stems)
    ]
    for stem, numbers in series.items():
        caps += [Numbering(evidence, numbers) for evidence, words in _STEMS if words.fullmatch(stem)][:1]
    # One name makes no series, unless there is none.
    caps = [cap for cap in caps if len(cap.numbers) > 1] or [cap for cap in caps if cap.evidence]
    return sorted(caps, key=lambda cap: -cap.evidence)


def _banks(series: Mapping[str, dict[int, int]]) -> list[str]:
    """BioSemi's bundles A, B, C and so on. A1 and A2 alone are the ears."""
    return list(takewhile(lambda letter: len(series.get(letter, ())) > 2, ascii_lowercase[:8]))


def _equidistant(series: Mapping[str, dict[int, int]]) -> list[str]:
    """ANT's rows: Z on the midline, and L, LA, R, RA and so on beside it."""
    stems = [stem for stem in series if _EQUIDISTANT.fullmatch(stem)]
    return stems if {stem[0] for stem in stems} == set("zlr") else []
