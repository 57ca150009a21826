"""Band powers and spectral landmarks."""

from dataclasses import dataclass

import numpy as np

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._spectra import SEGMENT_SECONDS, welch, welch_pieces
from eegplat_plugins.kernels.undefined import divide, log10
from eegplat_plugins.wording import amplitude_unit, bands_in_words, named

DEFAULT_BANDS: Bands = {
    "delta": (0, 4), "theta": (4, 8), "alpha1": (8, 10), "alpha2": (10, 13),
    "beta1": (13, 18), "beta2": (18, 31), "gamma1": (31, 41), "gamma2": (41, 45),
}  # fmt: skip
QUANTILES = {"median_frequency": 0.5, "edge_frequency": 0.95}


@dataclass(frozen=True)
class Spectrum(eegplat.ChannelFeatures):
    """Each channel's power in frequency bands, its total power, and its median and 95 % edge frequencies.

    `bands` maps names to edges in Hz, like {theta:[4,8],alpha:[8,13]}; by default eight from 0 to 45 Hz.
    The total and the two frequencies cover the range of the bands and no more. `relative` divides each
    band by the total. `ratios` adds quotients of two bands, like [theta_beta]. `log` takes log10 of powers
    and ratios. `measures` keeps only those named. `regions` averages within regions of the scalp.
    """

    bands: Bands | None = None
    relative: bool = False
    log: bool = True
    ratios: tuple[str, ...] = ()
    measures: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        check_bands("features.spectrum.bands", self.bands)
        if self.relative and len(self._bands) == 1:
            raise eegplat.UserError(
                "features.spectrum.relative=true divides by the power over the range of "
                "features.spectrum.bands, so a single band would always be 1. Add the other bands, "
                "and keep this one with features.spectrum.measures."
            )
        for ratio in self.ratios:
            self._terms(ratio)
        offered = self._offered
        if twice := [name for name in offered if offered.count(name) > 1]:
            raise eegplat.UserError(
                f"features.spectrum has two measures called '{twice[0]}'. Rename it in "
                "features.spectrum.bands, or name it once in features.spectrum.ratios."
            )
        if self.measures is not None and not (self.measures and set(self.measures) <= set(offered)):
            raise eegplat.UserError(
                f"features.spectrum.measures=[{','.join(self.measures)}] must name some of "
                f"{', '.join(offered)}. A ratio must also be listed in features.spectrum.ratios."
            )

    @property
    def _bands(self) -> Bands:
        return self.bands or DEFAULT_BANDS

    @property
    def _offered(self) -> list[str]:
        return ["total", *self._bands, *QUANTILES, *self.ratios]

    def _terms(self, ratio: str) -> Bands:
        """The numerator's band and the denominator's."""
        known = CLASSIC | self._bands
        for above in known:
            if (below := ratio.removeprefix(f"{above}_")) in known and below not in (above, ratio):
                return {above: known[above], below: known[below]}
        raise eegplat.UserError(
            f"features.spectrum.ratios: '{ratio}' is not two bands joined by _, like theta_beta. "
            f"The bands are {', '.join(known)}."
        )

    @property
    def _every_band(self) -> Bands:
        return self._bands | {n: band for ratio in self.ratios for n, band in self._terms(ratio).items()}

    def min_samples(self, sfreq: float) -> int:
        return samples_to_resolve(self._every_band, sfreq)

    def highest_frequency(self, sfreq: float) -> float:
        return max(high for _, high in self._every_band.values())

    def piece_lengths(self, samples: int, sfreq: float) -> tuple[int, int]:
        return welch_pieces(samples, sfreq, self._every_band)

    def _within_reach(self, sfreq: float) -> tuple[Bands, list[str]]:
        """The bands and the measures that this sampling rate allows."""
        bands = reachable("features.spectrum.bands", self._bands, sfreq, asked=self.asked_for("bands"))
        wanted = [name for name in self._offered if self.measures is None or name in self.measures]
        lost = [name for name in wanted if name in self._bands and name not in bands]
        for ratio in self.ratios:
            if ratio in wanted:
                terms, asked = self._terms(ratio), self.asked_for("ratios")
                if len(reachable(f"features.spectrum.ratios={ratio}", terms, sfreq, asked=asked)) < 2:
                    lost.append(ratio)
        if lost and (self.asked_for("measures") or len(lost) == len(wanted)):
            raise eegplat.UserError(
                f"features.spectrum.measures: half the sampling rate is {sfreq / 2:g} Hz, "
                f"too low for {', '.join(lost)}. Choose other measures."
            )
        return bands, [name for name in wanted if name not in lost]

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        bands, names = self._within_reach(windows.sfreq)
        spectra = welch(windows, self._every_band)
        span = min(low for low, _ in bands.values()), max(high for _, high in bands.values())
        total = spectra.band_power(span)

        def value(name: str) -> np.ndarray:
            if name in QUANTILES:
                return spectra.quantile(span, QUANTILES[name])
            if name == "total":
                power = total
            elif name in bands:
                power = spectra.band_power(bands[name])
                power = divide(power, total) if self.relative else power
            else:
                power = divide(*map(spectra.band_power, self._terms(name).values()))
            return log10(power) if self.log else power

        return {name: value(name) for name in names}

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        bands, names = self._within_reach(facts.sfreq)
        low, high = min(edges[0] for edges in bands.values()), max(edges[1] for edges in bands.values())
        kept = []
        if shown := {name: edges for name, edges in bands.items() if name in names}:
            kind = "relative power" if self.relative else "power"
            kept.append(f"the {kind} in the bands {bands_in_words(shown, facts.sfreq)}")
        for ratio in (name for name in self.ratios if name in names):
            above, below = (
                bands_in_words({n: edges}, facts.sfreq) for n, edges in self._terms(ratio).items()
            )
            kept.append(f"the ratio of {above} to {below}")
        words = {"total": "total power", "edge_frequency": "95 % edge frequency"}
        if whole := [name for name in ("total", *QUANTILES) if name in names]:
            kept.append(f"the {named(whole, words)} between {low:g} and {high:g} Hz")
        seconds = max(SEGMENT_SECONDS, *(1 / (top - bottom) for bottom, top in self._every_band.values()))
        text = (
            "Each channel's spectrum was estimated by Welch's method, with half-overlapping Hann segments of "
            f"{seconds:.3g} s, or the whole window if that was shorter. We kept {'; '.join(kept)}."
        )
        logged = self.log and any(name not in QUANTILES for name in names)
        return f"{text} Powers and their ratios were taken as base-10 logarithms." if logged else text

    def citations(self) -> list[str]:
        return [
            (
                "Welch P (1967). The use of the fast Fourier transform for the estimation of power spectra. "
                "IEEE Transactions on Audio and Electroacoustics 15, 70-73."
            ),
        ]

    def unit_of(self, measure: str, calibrated: bool) -> str:
        if measure in QUANTILES:
            return "Hz"
        is_ratio = measure in self.ratios or (self.relative and measure != "total")
        unit = "ratio" if is_ratio else f"{amplitude_unit(calibrated)}²"
        return f"log₁₀ {unit}" if self.log else unit
