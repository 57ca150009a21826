"""Selection by the names of the columns."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import validate_data

import eegplat
from eegplat_plugins.estimators.columns import Column, column_names
from eegplat_plugins.estimators.selection import ColumnSelector
from eegplat_plugins.features.emd_asymmetry import PAIR_SETS

#: From front to back, each region with its form as the first half of a network's name.
PREFIXES = {
    "frontal": "fronto",
    "central": "centro",
    "temporal": "temporo",
    "parietal": "parieto",
    "occipital": "occipito",
}
#: An error lists at most this many names.
MOST_LISTED = 80


class NameSelector(ColumnSelector):
    """Keeps the columns that are at one of `places` and have one of `measures`."""

    def __init__(self, places: Sequence[str] = (), measures: Sequence[str] = ()) -> None:
        self.places = places
        self.measures = measures

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
        montage: str | None = None,
    ) -> Self:
        columns = [Column.named(name) for name in column_names(feature_names, validate_data(self, X))]
        placed = self._at_places(columns, montage)
        self.columns_ = np.flatnonzero(placed & self._with_measures(columns))
        if not len(self.columns_):
            there = [column.measure for column, at in zip(columns, placed, strict=True) if at]
            raise eegplat.UserError(
                f"No column is at selector.pick.places=[{','.join(self.places)}] and also has "
                f"selector.pick.measures=[{','.join(self.measures)}]. The measures there: {_listed(there)}."
            )
        return self

    def _at_places(self, columns: Sequence[Column], montage: str | None) -> np.ndarray:
        sources = list(dict.fromkeys(c[:2] for c in columns))
        channels = dict.fromkeys(eegplat.channel_name(end) for _, place in sources for end in _ends(place))
        cap = eegplat.Electrodes(list(channels), montage)
        sites = dict(zip(cap.channels, cap.sites, strict=True))
        names = {(plugin, place): _names_for(plugin, place, sites) for plugin, place in sources}
        keys = {source: {_key(name) for name in its} for source, its in names.items()}
        wanted = {_key(given): given for given in self.places}
        for key, given in wanted.items():
            if not any(key in its for its in keys.values()):
                if (
                    given.lower() in PREFIXES
                    and any(map(str.isdigit, "".join(channels)))
                    and not any(cap.sites)
                ):
                    raise cap.refusal(f"selector.pick.places={given}")
                # Pairs go last, since they may be too many to list.
                existing = sorted((name for its in names.values() for name in its), key=lambda n: "-" in n)
                raise _unmatched("places", given, existing)
        return np.array([not wanted or not keys[c.plugin, c.place].isdisjoint(wanted) for c in columns])

    def _with_measures(self, columns: Sequence[Column]) -> np.ndarray:
        kept = np.full(len(columns), not self.measures)
        for given in self.measures:
            matches = [c.measure == given or fnmatchcase(c.measure, given) for c in columns]
            if not any(matches):
                raise _unmatched("measures", given, [column.measure for column in columns])
            kept |= matches
        return kept


def _ends(place: str) -> list[str]:
    return place.split("-") if place.count("-") == 1 else [place]


def _names_for(plugin: str, place: str, sites: Mapping[str, str | None]) -> list[str]:
    """Every name that picks this place: its own, its channels, and its region or network."""
    channels = _ends(place)
    own = [sites[eegplat.channel_name(channel)] or "" for channel in channels]
    areas = _areas(own)
    if plugin == "emd_asymmetry":  # its own sets go first: they take P7 and P8 for parietal, not temporal
        sets = [name for name, pairs in PAIR_SETS.items() if _key("-".join(own)) in map(_key, pairs.split())]
        areas = sets + [area for area in areas if area not in PAIR_SETS]
    return [place, *channels, *areas]


def _areas(sites: Sequence[str]) -> list[str]:
    """The region that holds the sites or the network that joins them, unless one cannot be placed."""
    regions = set(map(eegplat.channel_region, sites))
    if None in regions:
        return []
    *first, last = (region for region in PREFIXES if region in regions)
    return [f"{PREFIXES[first[0]]}_{last}" if first else last]


def _key(name: str) -> frozenset[str]:
    """The same for every spelling of a place, and for a pair in either order."""
    return frozenset(eegplat.channel_name(part).lower() for part in eegplat.channel_name(name).split("-"))


def _unmatched(option: str, given: str, existing: Sequence[str]) -> eegplat.UserError:
    near = get_close_matches(given, existing, n=1, cutoff=0.7)
    hint = f" Did you mean '{near[0]}'?" if near else ""
    return eegplat.UserError(
        f"selector.pick.{option} has '{given}', which matches no column.{hint} "
        f"Available: {_listed(existing)}."
    )


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    more = f" and {len(distinct) - MOST_LISTED} more" if len(distinct) > MOST_LISTED else ""
    return ", ".join(distinct[:MOST_LISTED]) + more
