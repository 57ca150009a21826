"""Recognising which channels are EEG: by 10-05 names, by a cap's numbering, or by the file's own types."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import takewhile
from pathlib import Path
from string import ascii_lowercase
from typing import NamedTuple

from eegplat.errors import UserError, listed
from eegplat.recordings.channels import cap_numbers, channel_name, is_pair, is_site
from eegplat.recordings.reading.channel_kinds import kind_of
from eegplat.recordings.reading.source import Channel
from eegplat.recordings.reading.units import microvolts_in

_NUMBERED = re.compile(r"(?:\d-(?=[a-z]))?(\D*)(\d{1,4})([a-z]*)(?:-\w+)?\W*")
_ELECTRODES = re.compile(r"e|eeg(e|ch|chan|channel)?|el|elec|electrode|exgchannel")
_INPUTS = re.compile(r"|ch|chn|chan|channel|kanal|canal")
# What programs and people number columns by. Any other word names a sensor or a spare input.
_COLUMNS = re.compile(
    r"[a-z]|var(iable|name)?|col(umn)?|sig(nal)?|sensor|data|lead|trace|raw|val(ue)?|untitled|voie|kana\w+"
    r"|(e|\xe9)le[ck]?trod\w+|(eeg|raw|exg)(data|raw|ch|chan|channel|signal)"
)
_EQUIDISTANT = re.compile(r"z|[lr][a-elr]?")
#: The electrodes that numbered caps call by a name: the reference, and ANT's mastoids.
_CAP_EXTRAS = re.compile(r"vref|vertex reference|[lr]m", re.IGNORECASE)
_SAYS_EEG = re.compile(r"(.*[\W_])?eeg([\W_\d].*)?", re.IGNORECASE)
_PLACE = r"(left|right|mid(dle)?|front(al)?|back|forehead|central|temporal|parietal|occipital|vertex)"
_PLACE_IN_WORDS = re.compile(rf"{_PLACE}([\W_]*{_PLACE})?", re.IGNORECASE)
#: What people call the one column of a file that holds nothing else.
SAYS_SIGNAL = re.compile(
    r"(raw|eeg|sensor|signal)?[\W_]*(raw|values?|val|volt(s|age)?|amplitude|amp|potential|signal|data|eeg"
    r"|[u\u00b5\u03bcm]v|microvolts?)",
    re.IGNORECASE,
)


class CapEvidence(IntEnum):
    """How plainly a numbering's names speak of electrodes."""

    COLUMNS = 0  # V1, Var1
    INPUTS = 1  # 1, Ch1
    ELECTRODES = 2  # E1, EEG 001, A1 to B32


_STEMS = (
    (CapEvidence.ELECTRODES, _ELECTRODES),
    (CapEvidence.INPUTS, _INPUTS),
    (CapEvidence.COLUMNS, _COLUMNS),
)


class Numbering(NamedTuple):
    """`numbers` holds each member's number by its position in the file."""

    evidence: CapEvidence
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
        Numbering(CapEvidence.ELECTRODES, {at: n for stem in stems for at, n in series.pop(stem).items()})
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


class Recognised(NamedTuple):
    """
    names         The name to give each EEG channel, by its position in the file.
    only_numbers  Whether any amplifier's inputs have such names, so that the values must bear them out.
    """

    names: dict[int, str]
    only_numbers: bool = False


def recognise(file: Path, channels: Sequence[Channel]) -> Recognised:
    """No channel is taken because it cannot be ruled out. Two readings that both fit are an error."""
    names = {i: channel.name.strip() for i, channel in enumerate(channels) if not kind_of(channel)}
    if {"H1", "H2", "H3", "I3"} <= set(names.values()):  # the bank after a full cap's last holds its sensors
        names = {i: name for i, name in names.items() if not re.fullmatch(r"I\d+", name)}
    sites = _sites(names)
    if any(microvolts_in(channels[i].unit) for i in names):
        names = {i: n for i, n in names.items() if microvolts_in(channels[i].unit) or not channels[i].unit}
    typed = [i for i, name in names.items() if channels[i].kind == "eeg" or _SAYS_EEG.fullmatch(name)]
    caps = numberings(names)
    if sites:
        cap = next((cap for cap in caps if cap.evidence and _takes_in(file, cap, sites, names)), None)
        if cap is None:
            return Recognised(sites)
    else:
        cap = _only_cap(file, caps, names, typed)
    if cap is None:
        sole = [i for i, name in names.items() if len(names) == 1 and SAYS_SIGNAL.fullmatch(name)]
        placed = [i for i, name in names.items() if _PLACE_IN_WORDS.fullmatch(name)]
        return Recognised({i: names[i] for i in typed or placed or sole})
    extras = [i for i, name in names.items() if _CAP_EXTRAS.fullmatch(name)]
    members = {i: sites.get(i) or channel_name(names[i]) for i in sorted({*cap.numbers, *sites, *extras})}
    return Recognised(members, cap.evidence < CapEvidence.ELECTRODES and not set(cap.numbers) <= set(typed))


def names_eeg(names: Sequence[str]) -> int:
    """How many of these names plainly speak of EEG."""
    placed = len(_sites(dict(enumerate(names))))
    caps = numberings({i: name for i, name in enumerate(names) if not kind_of(Channel(name, 1))})
    return max([placed, *(len(cap.numbers) for cap in caps if cap.evidence and len(cap.numbers) > 1)])


def _sites(names: Mapping[int, str]) -> dict[int, str]:
    """The channels at 10-05 sites, or the bipolar ones if those are more."""
    sites = {i: channel_name(name) for i, name in names.items() if is_site(name)}
    if numbers := cap_numbers(tuple(map(channel_name, names.values()))):
        return {i: site for i, site in sites.items() if site not in numbers}
    pairs = {i: channel_name(name) for i, name in names.items() if is_pair(name)}
    if len(sites) <= 1 and (alike := _decorated_alike(names)) and set(pairs) <= set(alike):
        return dict(sorted((sites | alike).items()))
    return sites if len(sites) >= len(pairs) else pairs


def _decorated_alike(names: Mapping[int, str]) -> dict[int, str]:
    """Sites under one decoration that no list knows, or against one reference: Fp1-Cz, F3-Cz, O1-Cz."""
    groups: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
    for i, name in names.items():
        site = next((word for word in re.finditer(r"[^\W_]+", name) if is_site(word[0])), None)
        if site and not is_site(name) and not kind_of(Channel(name, 1)):
            groups[name[: site.start()].lower(), name[site.end() :].lower()][i] = channel_name(site[0])
    # POL C1, POL C2 and POL C3 are a bank of inputs: sites lie in several rows.
    found = [group for group in groups.values() if len(group) > 2 and len({s[0] for s in group.values()}) > 1]
    return found[0] if len(found) == 1 else {}


def _takes_in(file: Path, cap: Numbering, sites: Mapping[int, str], names: Mapping[int, str]) -> bool:
    """Whether the sites are a part of this cap. If not, its members are spare inputs beside them."""
    own = [i for i in sites if i not in cap.numbers]
    if not own:
        return True
    if len(cap.numbers) <= len(own):
        return False
    numbers = set(cap.numbers.values())
    is_reference = len(own) == 1 and sites[own[0]].endswith("z") and min(numbers) <= 1
    fills_holes = min(cap.numbers) < max(own) and max(numbers) - len(numbers) >= len(own) - 1 > 0
    lies_among = min(cap.numbers) < min(own) and max(own) < max(cap.numbers)
    if is_reference or fills_holes or (lies_among and cap.evidence is CapEvidence.ELECTRODES):
        return True
    if cap.evidence is CapEvidence.ELECTRODES and min(numbers) <= 1 and len(cap.numbers) >= 8 * len(own):
        raise _two_readings(file, [names[i] for i in cap.numbers], [sites[i] for i in own])
    return False


def _only_cap(
    file: Path, caps: Sequence[Numbering], names: Mapping[int, str], typed: Sequence[int]
) -> Numbering | None:
    caps = [cap for cap in caps if not typed or set(cap.numbers) & set(typed)]
    if not caps:
        return None
    best, *rivals = (cap for cap in caps if cap.evidence == caps[0].evidence)
    if best.evidence is CapEvidence.COLUMNS or len(best.numbers) == 1:
        return best if len(best.numbers) == len(names) else None
    if rivals:
        raise _two_readings(file, *([names[i] for i in cap.numbers] for cap in (best, rivals[0])))
    return best


def _two_readings(file: Path, first: Sequence[str], second: Sequence[str]) -> UserError:
    return UserError(
        f"In {file}, either {listed(first, 3)} or {listed(second, 3)} may be the EEG. "
        "Name the channels to read in dataset.channels, or give their positions in dataset.columns."
    )
