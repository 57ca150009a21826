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
_SPARE = re.compile(r"pol.*|.*(in|input|ai|ain|ana|adc|ext|extra|na|nc|mark|io|dig|sens)")
_EQUIDISTANT = re.compile(r"z|[lr][a-elr]?")


class Evidence(IntEnum):
    """How plainly a numbering's names speak of electrodes."""

    ANY_WORD = 0  # V1, Var1
    INPUTS = 1  # 1, Ch1
    ELECTRODES = 2  # E1, EEG 001, A1 to B32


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
    caps += [Numbering(_evidence(stem), each) for stem, each in series.items() if not _SPARE.fullmatch(stem)]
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


def _evidence(stem: str) -> Evidence:
    if _ELECTRODES.fullmatch(stem):
        return Evidence.ELECTRODES
    return Evidence.INPUTS if _INPUTS.fullmatch(stem) else Evidence.ANY_WORD
