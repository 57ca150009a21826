"""Differences in band power between the hemispheres."""

import re
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._spectra import welch
from eegplat_plugins.kernels.undefined import log10


@dataclass(frozen=True)
class Asymmetry(eegplat.Features):
    """ln(power) of one channel minus that of another, in each band; F4-F3/alpha is frontal alpha asymmetry.

    `pairs` lists them, like [F4-F3,P4-P3]; by default each right channel minus its mirror on the left.
    `bands` maps names to edges in Hz; by default five from 1 to 40 Hz.
    """

    pairs: Annotated[tuple[str, ...], MinLen(1)] | None = None
    bands: Bands | None = None

    def __post_init__(self) -> None:
        check_bands("features.asymmetry.bands", self.bands)
        for pair in self.pairs or ():
            if len(set(_channels_of(pair)) - {""}) != 2 or pair.count("-") != 1:
                raise eegplat.UserError(
                    f"features.asymmetry.pairs: '{pair}' is not two different channels, like F4-F3."
                )

    def min_samples(self, sfreq: float) -> int:
        return samples_to_resolve(self.bands or CLASSIC, sfreq)

    def compute(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        pairs = self._pairs_among(windows.channels)
        asked = self.asked_for("bands")
        bands = reachable("features.asymmetry.bands", self.bands or CLASSIC, windows.sfreq, asked=asked)
        spectra = welch(windows, bands)
        levels = {name: np.log(10) * log10(spectra.band_power(band)) for name, band in bands.items()}
        column = windows.channels.index
        return {
            f"{first}-{second}/{name}": level[:, column(first)] - level[:, column(second)]
            for first, second in pairs
            for name, level in levels.items()
        }

    def _pairs_among(self, channels: tuple[str, ...]) -> list[tuple[str, ...]]:
        wanted = [_channels_of(pair) for pair in self.pairs] if self.pairs else _mirror_pairs(channels)
        present = [pair for pair in wanted if set(pair) <= set(channels)]
        missing = ", ".join("-".join(pair) for pair in wanted if pair not in present)
        if not present or (self.pairs and missing and self.asked_for("pairs")):
            raise eegplat.UserError(
                f"features.asymmetry.pairs: the recording lacks {missing or 'mirror pairs such as F4-F3'}. "
                f"Name pairs among {', '.join(channels)}."
            )
        if missing:
            eegplat.notice(
                f"features.asymmetry.pairs: the recording lacks {missing}; left out.",
                code="pair_left_out",
                fields={"channels": missing},
            )
        return present


def _channels_of(pair: str) -> tuple[str, ...]:
    return tuple(eegplat.channel_name(name) for name in pair.split("-"))


def _mirror_pairs(channels: tuple[str, ...]) -> list[tuple[str, ...]]:
    """(right, left) for every 10-05 channel off the midline: even numbers are on the right."""
    pairs: list[tuple[str, ...]] = []
    for name in channels:
        if eegplat.channel_region(name) and (site := re.fullmatch(r"(\D+)(\d+)(h?)", name)):
            right = int(site[2]) + int(site[2]) % 2
            pairs.append((f"{site[1]}{right}{site[3]}", f"{site[1]}{right - 1}{site[3]}"))
    return list(dict.fromkeys(pairs))
