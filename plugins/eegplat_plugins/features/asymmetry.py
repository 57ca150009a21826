"""Differences in band power between the hemispheres."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._pairs import pair_in
from eegplat_plugins.features._spectra import welch
from eegplat_plugins.kernels.undefined import log10
from eegplat_plugins.wording import bands_in_words, joined


@dataclass(frozen=True)
class Asymmetry(eegplat.Features):
    """ln(power) of one channel minus that of another, in each band; F4-F3/alpha is frontal alpha asymmetry.

    `pairs` lists them, like [F4-F3,P4-P3]; by default each right channel minus its mirror on the left.
    A cap with its own numbers needs `dataset.montage` for that.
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

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        if not self.pairs and not any((cap := eegplat.Electrodes(outline.channels, outline.montage)).sites):
            raise cap.refusal("features=asymmetry")

    def compute(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        pairs = self._pairs_among(eegplat.Electrodes(windows.channels, windows.montage))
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

    def _pairs_among(self, cap: eegplat.Electrodes) -> list[tuple[str, ...]]:
        channels = cap.channels
        wanted: list[tuple[str, ...]] = [*map(_channels_of, self.pairs or ())] or [*cap.mirror_pairs()]
        by_name = not self.pairs or self.asked_for("pairs")
        found = {pair: pair_in(cap, pair, by_name) for pair in wanted}
        present: list[tuple[str, ...]] = list(dict.fromkeys(filter(None, found.values())))
        missing = ", ".join("-".join(pair) for pair in wanted if not found[pair])
        if not present and not any(cap.sites):
            raise cap.refusal("features=asymmetry")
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

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        cap = eegplat.Electrodes(facts.channels, facts.montage)
        pairs = joined("\N{MINUS SIGN}".join(pair) for pair in self._pairs_among(cap))
        return (
            f"Asymmetry was the difference in the natural logarithm of power (Welch's method) for {pairs}, "
            f"in the bands {bands_in_words(self.bands or CLASSIC, facts.sfreq)}."
        )

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "ln ratio"


def _channels_of(pair: str) -> tuple[str, ...]:
    return tuple(eegplat.channel_name(name) for name in pair.split("-"))
