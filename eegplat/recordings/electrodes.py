"""Where a recording's channels lie on the head."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.recordings import montages
from eegplat.recordings.channels import cap_numbers, channel_name, channel_region, is_lettered, is_pair

#: Degrees on the sphere of `directions`, where neighbours of the 10-10 system are 18 apart.
_NEAR, _MIRRORED = 12.0, 3.0
#: MNE fits a sphere to the positions that an `Info` holds. Fewer channels keep those of the whole head.
_LEAST_FOR_A_SPHERE = 8


@dataclass(frozen=True)
class Electrodes:
    """The places of channels on the head, from their 10-05 names or from a montage.

    A cap's own numbers, such as the C3 among A1 to D32, are never taken for 10-05 sites. A method that needs
    a place which is unknown raises a `UserError` that names `dataset.montage`. Its argument `purpose` is
    what needs the place, as the user would name it.

    Attributes:
        channels: The channels of a `Recording` or of `Windows`.
        montage: Their `montage`. Always pass it on: a few channels alone may not show that they are numbers.

    Example:
        >>> eegplat.Electrodes(["F3", "F4"]).positions("preprocessing=mine").shape
        (2, 3)
        >>> eegplat.Electrodes(["A19", "C3"], "biosemi128").sites
        ('Pz', 'FFC4h')
    """

    channels: Sequence[str]
    montage: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels))
        object.__setattr__(self, "montage", montages.montage_name(self.montage) if self.montage else None)

    @cached_property
    def placed(self) -> tuple[str, ...]:
        """The channels whose positions are known."""
        return tuple(self._electrodes)

    def only(self, channels: Sequence[str]) -> "Electrodes":
        """These channels of the same cap."""
        numbered = montages.NUMBERED if cap_numbers(tuple(self.channels)) else None
        return Electrodes(channels, self.montage or numbered)

    def positions(self, purpose: str = "This step") -> np.ndarray:
        """(channels, 3) in MNE's head coordinates, in metres: x is to the right, y to the nose and z up."""
        self._require(self.placed, purpose)
        head = montages.whole_head(self._montage)
        rows = [head.ch_names.index(self._electrodes[name]) for name in self.channels]
        return np.array([head["chs"][row]["loc"][:3] for row in rows]).reshape(-1, 3)

    def directions(self, purpose: str = "This step") -> np.ndarray:
        """(channels, 3) unit vectors for drawing, as in MNE's montage spherical_1005, whatever the cap."""
        self._require([*self._directions], purpose)
        return np.array([self._directions[name] for name in self.channels]).reshape(-1, 3)

    def info(self, sfreq: float, purpose: str = "This step") -> Any:
        """A new `mne.Info` of the channels, with their positions."""
        import mne

        self._require(self.placed, purpose)
        montage = montages.standard_montage(self._montage)
        own = [self._electrodes[name] for name in self.channels]
        if len(own) < _LEAST_FOR_A_SPHERE:
            rest = [name for name in montage.ch_names if name not in own]
            whole = mne.create_info([*own, *rest], sfreq, "eeg").set_montage(montage, verbose="error")
            info = mne.pick_info(whole, range(len(own)))
        else:
            info = mne.create_info(own, sfreq, "eeg").set_montage(montage, verbose="error")
        mne.rename_channels(info, dict(zip(own, self.channels, strict=True)), verbose="error")
        return info

    @cached_property
    def sites(self) -> tuple[str | None, ...]:
        """The 10-05 site of each channel: its own name, or the site nearest to its place in the montage.

        It is None where the place is unknown, or is on the face or the neck.
        """
        return tuple(
            self._named.get(name)
            or (_nearest(self._directions[name], _sites()) if self.montage and name in self.placed else None)
            for name in self.channels
        )

    def regions(self, purpose: str = "This step") -> tuple[str | None, ...]:
        """The region of each channel's site. An electrode on the face or the neck has None."""
        self._require([*self._named, *(self.placed if self.montage else ())], purpose)
        if outside := [name for name, site in zip(self.channels, self.sites, strict=True) if not site]:
            notice(
                "Electrodes on the face, the ears or the neck belong to no region of the scalp",
                example=listed(outside, 4),
                code="outside_regions",
            )
        return tuple(site and channel_region(site) for site in self.sites)

    def at(self, site: str) -> str | None:
        """The channel at a 10-05 site: the one of that name, or the nearest of a numbered cap, or None."""
        site = channel_name(site)
        if found := [name for name, own in self._named.items() if own == site]:
            return found[0]
        if not self.montage or site not in _sites():
            return None
        return _nearest(_sites()[site], {n: v for n, v in self._directions.items() if n not in self._named})

    def mirror_pairs(self) -> list[tuple[str, str]]:
        """(right, left) for each channel off the midline. The other side of a 10-05 site may be absent."""
        channel_at = {site: name for name, site in self._named.items()}
        numbered = {n: v for n, v in self._directions.items() if n not in self._named} if self.montage else {}
        pairs = []
        for name in self.channels:
            if site := re.fullmatch(r"(\D+)(\d+)(h?)", self._named.get(name, "")):
                even = int(site[2]) + int(site[2]) % 2
                right, left = (f"{site[1]}{number}{site[3]}" for number in (even, even - 1))
                pairs.append((channel_at.get(right, right), channel_at.get(left, left)))
            elif name in numbered:
                other = _nearest(numbered[name] * [-1, 1, 1], numbered, _MIRRORED)
                if other not in (None, name):
                    pairs.append((name, other) if numbered[name][0] > 0 else (other, name))
        return list(dict.fromkeys(pairs))

    def refusal(self, purpose: str, channels: Sequence[str] = ()) -> UserError:
        """The error that says that `purpose` cannot place these channels; by default all that are unknown."""
        lacking = list(channels) or [name for name in self.channels if name not in self.placed]
        start = f"{purpose} needs to know where the electrodes are, and cannot place {listed(lacking, 6)}"
        remedy = {}
        if all(map(is_pair, lacking)):
            advice = ": a bipolar channel has no one position, whatever dataset.montage is. Leave it out."
        elif self.montage not in (None, montages.NUMBERED):
            advice = f", which dataset.montage={self.montage} lacks. Correct that, or leave them out."
        elif self.placed[1:]:
            advice = (
                ". Leave those out with dataset.channels, or name a cap that has them in dataset.montage."
            )
        else:
            fitting = montages.fitting_montages(self.channels)
            advice = (
                ". Channels with a cap's own numbers, and no 10-05 names, need one of MNE's montages, as in "
                f"dataset.montage={' or '.join(fitting[:3] or ['biosemi128', 'GSN-HydroCel-129'])}."
            )
            remedy = {"dataset.montage": fitting[0]} if len(fitting) == 1 else {}
        fields = {"purpose": purpose, "channels": lacking}
        return UserError(Problem(start + advice, code="positions_unknown", fields=fields, remedy=remedy))

    def _require(self, known: Sequence[str], purpose: str) -> None:
        if lacking := [name for name in self.channels if name not in known]:
            raise self.refusal(purpose, lacking)

    @property
    def _montage(self) -> str:
        return self.montage if self.montage and self.montage != montages.NUMBERED else montages.STANDARD

    @cached_property
    def _named(self) -> dict[str, str]:
        """The channels that are 10-05 sites by name, or by the wiring of a small BioSemi cap."""
        channels = tuple(self.channels)
        numbers = cap_numbers(channels)
        if self.montage and montages.numbers_its_electrodes(self.montage):
            numbers = frozenset(filter(is_lettered, channels))
        named = {name: name for name in channels if name not in numbers}
        if self.montage not in (None, montages.NUMBERED):
            found = zip(channels, montages.electrodes_in(self._montage, channels), strict=True)
            named |= {name: channel_name(own) for name, own in found if own and name not in numbers}
        return {name: site for name, site in named.items() if channel_region(site)}

    @cached_property
    def _electrodes(self) -> dict[str, str]:
        """The montage's name for each channel that it places."""
        channels = tuple(self.channels)
        if self.montage in (None, montages.NUMBERED):
            ears = () if self.montage or _has_banks(channels) else ("A1", "A2", "M1", "M2")
            known = montages.directions(montages.STANDARD)
            return {
                name: name for name in channels if name in known and (name in self._named or name in ears)
            }
        found = dict(zip(channels, montages.electrodes_in(self._montage, channels), strict=True))
        free = {n: v for n, v in montages.directions(self._montage).items() if n not in found.values()}
        for name, site in self._named.items():
            # Exports of EGI's caps give some electrodes the name of the nearest site.
            if not found[name] and site in _sites() and (own := _nearest(_sites()[site], free)):
                found[name] = own
                del free[own]
        return {name: own for name, own in found.items() if own}

    @cached_property
    def _directions(self) -> dict[str, np.ndarray]:
        own = montages.directions(self._montage)
        found = {name: own[electrode] for name, electrode in self._electrodes.items()}
        return found | {name: _sites()[site] for name, site in self._named.items() if site in _sites()}


def _has_banks(channels: Sequence[str]) -> bool:
    """Whether A1 and A2 are the start of a series, and not the ears."""
    return sum(bool(re.fullmatch(r"[AM]\d+", name)) and int(name[1:]) > 2 for name in channels) > 0


@cache
def _sites() -> Mapping[str, np.ndarray]:
    return {name: at for name, at in montages.directions("spherical_1005").items() if channel_region(name)}


def _nearest(direction: np.ndarray, among: Mapping[str, np.ndarray], degrees: float = _NEAR) -> str | None:
    if not among:
        return None
    cosines = np.array(list(among.values())) @ direction
    return list(among)[int(cosines.argmax())] if cosines.max() >= np.cos(np.radians(degrees)) else None


def check_same_cap(channels: Sequence[str], one: str | None, other: str | None, what: str) -> None:
    """Refuse two montages under which the same channel names stand for different places.

    Args:
        channels: The channels that two recordings or cohorts share.
        one, other: Their montages.
        what: The two that are compared, as in "The recording and the model".
    """
    if one == other:
        return
    caps = [Electrodes(channels, montage) for montage in (one, other)]
    first, second = (cap._named for cap in caps)
    if one and other and montages.NUMBERED not in (one, other):
        places = [cap._directions for cap in caps]
        shared = places[0].keys() & places[1].keys()
        differing = [
            n for n in channels if n in shared and places[0][n] @ places[1][n] < np.cos(np.radians(5))
        ]
    else:
        differing = [name for name in channels if (first.get(name) == name) != (second.get(name) == name)]
    if differing:
        kinds = {None: "10-05 names", montages.NUMBERED: "a cap's own numbers"}
        text = (
            f"{what} give the names {listed(differing, 4)} to different electrodes: one has "
            f"{kinds.get(one, f'the montage {one}')}, and the other "
            f"{kinds.get(other, f'the montage {other}')}. "
            "Use recordings of one cap, or correct dataset.montage."
        )
        raise UserError(Problem(text, code="caps_differ"))
