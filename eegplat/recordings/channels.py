"""Channel names: their modern 10-05 spelling and their region of the scalp."""

import math
import re
from functools import lru_cache

REGIONS = ("frontal", "central", "temporal", "parietal", "occipital")

_ROWS = {
    "frontal": "Fp AFp AF AFF F FFC",
    "central": "FC FCC C CCP CP CPP",
    "temporal": "FFT FT FTT T TTP TP TPP",
    "parietal": "P PPO",
    "occipital": "PO POO O OI I",
}
_ROW_REGION = {row: region for region, rows in _ROWS.items() for row in rows.split()}
_SPELLING = {row.upper(): row for row in _ROW_REGION}
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(r"([A-Z]+?)(Z|(?:10|[1-9])H?)")
_LETTERED = re.compile(r"([A-Z])(\d{1,3})")
#: The highest number that a site or an ear has after each letter. BioSemi's banks are A to H. E is left out,
#: since EGI's caps mix their numbers with true sites.
_LAST_SITE = {"A": 2, "B": 0, "C": 6, "D": 0, "F": 10, "G": 2, "H": 0, "I": 2, "O": 10, "P": 10, "T": 10}

_SEPARATORS = re.compile(r"[\s._:;,/\\|=#()\[\]{}<>\"+\u2010-\u2015-]+")
_EARS = r"(?:[AM][12]){1,2}|[AM]12"
# Words that say nothing of the place: the kind of signal, the input's number, the unit.
_FILLER = re.compile(r"EEG\d*|RAW|(?:E|CH|CHAN|CHANNEL|ELECTRODE)?\d*|[UMN\u039c]?V")
_REFERENCE = re.compile(
    rf"{_EARS}|REF(?:ERENCE)?\d?|[LR]E|[LR]M|AA|AR|AV[EGR]?|AVERAGE|AVGREF|CAR|COM(?:MON)?|CMS|G[12]|GND|ORG"
    r"|LINK(?:ED)?|(?:LINK(?:ED)?)?(?:EARS?|MAST(?:OIDS?)?)|NOSE"
)
_SPACED = re.compile(r"^((?:EEG )?[A-Z]{1,3}) (?=\d\d?$)")
_GLUED = re.compile(rf"(?:EEG|RAW|CHANNEL|CHAN|CH)?(.+?)({_EARS}|REF|AVG|LE)?")


@lru_cache(maxsize=4096)
def channel_name(name: str) -> str:
    """The 10-05 spelling of a channel's name.

    A prefix such as `EEG`, the input's number, a unit, an older name of the same site and a reference
    that is no scalp site are taken off.

    Args:
        name: As a file spells it.

    Returns:
        The site, or two sites joined by a hyphen. Any other name comes back as it is, without outer spaces.

    Example:
        >>> [eegplat.channel_name(n) for n in ("EEG FP1-REF", "Fp1[1]", "T7/T3", "FP1-F7", "ECG")]
        ['Fp1', 'Fp1', 'T7', 'Fp1-F7', 'ECG']
    """
    bare = name.strip().upper()
    bare = bare[1:-1] if bare[:1] == bare[-1:] == "'" else bare
    spellings: list[str] = []
    words = _SEPARATORS.split(_SPACED.sub(r"\1", bare))
    for word in words:
        glued = _GLUED.fullmatch(word)
        if glued and _site(glued[1]):
            spellings.append(glued[1])
        elif not (_FILLER.fullmatch(word) or (spellings and _REFERENCE.fullmatch(word))):
            return name.strip()
    sites = [_site(spelling) for spelling in spellings]
    is_difference = "-" in bare and len(set(spellings)) == 1 and not _REFERENCE.fullmatch(words[-1])
    if len(sites) == 2 and sites[0] == sites[1] and not is_difference:
        return sites[0]
    return "-".join(sites) if len(sites) in (1, 2) else name.strip()


def _site(bare: str) -> str:
    site = _SITE.fullmatch(_RENAMED.get(bare, bare))
    return _SPELLING[site[1]] + site[2].lower() if site and site[1] in _SPELLING else ""


def channel_region(name: str) -> str | None:
    """The region of the scalp that a 10-05 site lies in.

    It judges one name alone. For a recording's channels use `Electrodes`, which also knows numbered caps.

    Args:
        name: As `channel_name` spells it.

    Returns:
        `frontal`, `central`, `temporal`, `parietal` or `occipital`; None unless the name is one 10-05 site.

    Example:
        >>> eegplat.channel_region("O1"), eegplat.channel_region("E12")
        ('occipital', None)
    """
    if name in ("P7", "P8"):  # once T5 and T6
        return "temporal"
    site = _SITE.fullmatch(name.upper())
    return _ROW_REGION[_SPELLING[site[1]]] if site and site[1] in _SPELLING else None


def is_site(name: str) -> bool:
    """Whether a name, however it is decorated, is one 10-05 site."""
    return channel_region(channel_name(name)) is not None


def is_pair(name: str) -> bool:
    """Whether a name is the difference of two 10-05 sites."""
    ends = channel_name(name).split("-")
    return len(ends) == 2 and all(map(channel_region, ends))


def is_lettered(name: str) -> bool:
    """Whether a name is one letter and a number, as both C3 and a numbered cap's B17 are."""
    return _LETTERED.fullmatch(name) is not None


@lru_cache(maxsize=256)
def cap_numbers(names: tuple[str, ...]) -> frozenset[str]:
    """Find the names that look like 10-05 sites, but belong to a cap's own numbering.

    On a cap numbered A1 to D32, C3 and C4 are neighbours on the right of the forehead. Such a cap shows in
    names that no site has, such as B1 or C11, if they outnumber those that can only be sites, such as Cz.

    Args:
        names: All channels of a recording, as `channel_name` spells them.
    """
    lettered = [(found[1], int(found[2])) for name in names if (found := _LETTERED.fullmatch(name))]
    beyond = [letter for letter, number in lettered if number > _LAST_SITE.get(letter, math.inf)]
    letters = {"C", "F", *beyond} if {*beyond} & {*"ABDGH"} else {*beyond}
    sites = [name for name in names if channel_region(name)]
    doubtful = frozenset(name for name in sites if is_lettered(name) and name[0] in letters)
    return doubtful if len(beyond) > len(sites) - len(doubtful) else frozenset()
