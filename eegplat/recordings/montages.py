"""MNE's built-in montages: their names, their electrodes, and which of them fit a file's channels."""

import re
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from eegplat.errors import unknown
from eegplat.recordings.channels import cap_numbers, channel_name, channel_region, is_lettered

#: Stands in for the montage of a cap whose numbers look like 10-05 sites, and whose positions are unknown.
NUMBERED = "numbered"
#: Places 10-05 names when no montage is given.
STANDARD = "colin27_1005"
#: MNE lists these caps by their sites, in the order of the wires that BioSemi calls A1 to B32.
_IN_WIRE_ORDER = ("biosemi16", "biosemi32", "biosemi64")
#: What files call the reference electrode, which EGI's and Easycap's numbered caps have at Cz.
_VERTEX = ("cz", "vref", "vertexreference", "ref")
_NUMBER = re.compile(r"(?:eeg|e|el|ch|chan|channel)*0*(\d+)")


def montage_name(given: str) -> str:
    """The name of one of MNE's EEG montages, given in any letter case or in its older `standard_` form."""
    wanted = given.strip().lower().replace("standard_", "colin27_")
    if found := [name for name in (*_names(), NUMBERED) if name.lower() == wanted]:
        return found[0]
    raise unknown("dataset.montage", given, _names())


@cache
def _names() -> tuple[str, ...]:
    from mne.channels import get_builtin_montages

    return tuple(name for name in get_builtin_montages() if not name.startswith("artinis"))  # not EEG


@cache
def standard_montage(name: str) -> Any:
    """MNE's `DigMontage`. It is shared, so it must not be changed."""
    from mne.channels import make_standard_montage

    return make_standard_montage(name)


@cache
def whole_head(name: str) -> Any:
    """MNE's `Info` of all a montage's electrodes, in head coordinates. It must not be changed."""
    import mne

    montage = standard_montage(name)
    return mne.create_info(montage.ch_names, 1.0, "eeg").set_montage(montage, verbose="error")


@cache
def directions(name: str) -> Mapping[str, np.ndarray]:
    """Each electrode as a unit vector, on the sphere on which Fpz, T7 and Oz lie 72 degrees from Cz."""
    places = standard_montage(name).get_positions()["ch_pos"]
    x, y, z = np.array(list(places.values())).T
    # All but MNE's spherical montages have those three sites at about 90 degrees.
    polar = np.arctan2(np.hypot(x, y), z) * (1 if name.startswith("spherical") else 72 / 90)
    azimuth = np.arctan2(y, x)
    vectors = np.array([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    return dict(zip(places, vectors.T, strict=True))


def _key(name: str) -> str:
    """The same for E7, EEG 007 and 7, and for A7 and the 1-A7 of a chain of BioSemi amplifiers."""
    bare = re.sub(r"[^\w']|_", "", re.sub(r"^\d-(?=[A-H]\d)", "", channel_name(name))).lower()
    return number[1] if (number := _NUMBER.fullmatch(bare)) else re.sub(r"^eeg", "", bare)


@cache
def _by_key(montage: str) -> Mapping[str, str]:
    names = standard_montage(montage).ch_names
    found = {_key(name): name for name in reversed(names)}
    if vertex := next((found[key] for key in _VERTEX if key in found), None):
        last = [str(len(names))] if "1" in found and names[-1] == vertex else []
        found = dict.fromkeys([*_VERTEX, *last], vertex) | found if "1" in found else found
    if montage in _IN_WIRE_ORDER:
        found |= {f"{'ab'[at // 32]}{at % 32 + 1}": name for at, name in enumerate(names)}
    return found


@cache
def numbers_its_electrodes(montage: str) -> bool:
    """Whether a name such as C3 is a number in this montage, and no site."""
    return montage == NUMBERED or bool(cap_numbers(tuple(standard_montage(montage).ch_names)))


@lru_cache(maxsize=256)
def electrodes_in(montage: str, channels: tuple[str, ...]) -> tuple[str | None, ...]:
    """Each channel's name in a montage, or None if the montage lacks it."""
    known = _by_key(montage)
    if set(channels) <= directions(montage).keys() and montage not in _IN_WIRE_ORDER:
        return channels
    numbers = frozenset() if numbers_its_electrodes(montage) else cap_numbers(channels)
    is_banked = numbers_its_electrodes(montage) or montage in _IN_WIRE_ORDER
    # Among sites, A1 and A2 are the ears and E1 is an eye. On a cap in banks, 7 alone says nothing.
    has_sites = sum(bool(channel_region(name)) and not is_lettered(name) for name in channels) > 1
    return tuple(
        None
        if name in numbers or (is_banked and (name.isdigit() or (has_sites and name in ("A1", "A2"))))
        else known.get(_key(name))
        for name in channels
    )


def fitting_montages(channels: Sequence[str]) -> list[str]:
    """The smallest montages that hold all of a cap's channels, and few others."""
    whole = [name for name in _names() if all(electrodes_in(name, tuple(channels)))]
    # Spellings such as 7 for E7 count only where no montage has the very names.
    whole = [n for n in whole if n in _IN_WIRE_ORDER or set(channels) <= directions(n).keys()] or whole
    sizes = {name: len(standard_montage(name).ch_names) for name in whole}
    # A few chosen channels of a large cap would fit a small one too.
    return [name for name in whole if sizes[name] == min(sizes.values()) < 1.25 * len(channels)]
