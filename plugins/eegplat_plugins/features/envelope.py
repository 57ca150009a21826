"""How the amplitude of each band waxes and wanes over a whole recording."""

from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, warn_if_filtered_out
from eegplat_plugins.kernels.envelopes import analytic_bands, decimation, dfa_exponent, orthogonal_correlation
from eegplat_plugins.kernels.undefined import varies
from eegplat_plugins.wording import bands_in_words

#: A recording must be this many times as long as the DFA's longest box.
LEAST_BOXES = 5
LEAST_SECONDS = 20.0
#: A shorter stretch between two gaps is mostly the edges of the filter, and is left out.
LEAST_STRETCH = 1.0


@dataclass(frozen=True)
class Envelope(eegplat.RecordingFeatures):
    """Long-range correlations in each band's amplitude envelope, and their coupling between channels.

    `measures` chooses among dfa (the exponent of detrended fluctuation, over boxes of `dfa_range` seconds)
    and correlation (the orthogonalised envelope correlation of every pair). The DFA needs five times its
    longest box, and measures=correlation alone needs 20 s. `bands` maps names to edges in Hz; by default five
    from 1 to 40 Hz.
    """

    measures: Annotated[tuple[Literal["dfa", "correlation"], ...], MinLen(1)] = ("dfa", "correlation")
    bands: Bands | None = None
    dfa_range: tuple[float, float] = (2.0, 10.0)

    def __post_init__(self) -> None:
        check_bands("features.envelope.bands", self.bands)
        shortest, longest = self.dfa_range
        least = 4 / min(high - low + 1 for low, high in (self.bands or CLASSIC).values())
        if "dfa" in self.measures and not least <= shortest <= longest / 2:
            raise eegplat.UserError(
                f"features.envelope.dfa_range=[{shortest:g},{longest:g}] must span a factor of 2 or more, "
                f"and start at {least:.2g} s or more. In shorter boxes, the band's filter decides the result."
            )

    def min_seconds(self, window_seconds: float) -> float:
        needs = {"dfa": LEAST_BOXES * self.dfa_range[1], "correlation": LEAST_SECONDS}
        return max(needs[measure] for measure in self.measures)

    def check(self, outline: eegplat.Windows, passband: tuple[float, float]) -> None:
        warn_if_filtered_out("features.envelope.bands", self._bands(outline.sfreq), passband)
        if len(outline.channels) < 2 and "dfa" not in self.measures:
            raise eegplat.UserError("features.envelope.measures=correlation needs two channels or more.")

    def compute(self, recording: eegplat.Recording, windows: eegplat.Windows) -> dict[str, float]:
        channels, bands = recording.channels, self._bands(recording.sfreq)
        good, analytic = self._analytic(recording, bands)
        pairs = list(combinations(range(len(channels)), 2))
        values: dict[str, float] = {}
        for band, edges in bands.items():
            exponents, matrix = np.full(len(channels), np.nan), np.full((len(channels),) * 2, np.nan)
            if "dfa" in self.measures:
                if analytic:
                    boxes = np.array(self.dfa_range) * recording.sfreq / decimation(edges, recording.sfreq)
                    exponents[good] = dfa_exponent(np.abs(analytic[band]), *boxes)
                values |= {f"{name}/{band}_dfa": own for name, own in zip(channels, exponents, strict=True)}
            if "correlation" in self.measures:
                if analytic:
                    matrix[np.ix_(good, good)] = orthogonal_correlation(analytic[band])
                values |= {f"{channels[a]}-{channels[b]}/{band}_correlation": matrix[a, b] for a, b in pairs}
        return values

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "exponent" if measure.endswith("dfa") else "r"

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        bands = bands_in_words(self.bands or CLASSIC, facts.sfreq)
        sentences = {
            "dfa": "Each envelope's exponent of detrended fluctuation was fitted over half-overlapping boxes "
            f"of {self.dfa_range[0]:g} to {self.dfa_range[1]:g} s.",
            "correlation": "For every pair of channels, the log envelopes were correlated after pairwise "
            "orthogonalisation, and both directions were averaged.",
        }
        start = f"Amplitude envelopes of the whole recording were taken in the bands {bands}."
        return " ".join([start, *(sentences[measure] for measure in self.measures)])

    def citations(self) -> list[str]:
        hardstone = (
            "Hardstone R and others (2012). Detrended fluctuation analysis: a scale-free view on neuronal "
            "oscillations. Frontiers in Physiology 3, 450. doi:10.3389/fphys.2012.00450"
        )
        return [hardstone] if "dfa" in self.measures else []

    def _bands(self, sfreq: float) -> Bands:
        return reachable(
            "features.envelope.bands", self.bands or CLASSIC, sfreq, asked=self.asked_for("bands")
        )

    def _analytic(
        self, recording: eegplat.Recording, bands: Bands
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The good channels and their analytic signals. Segments are filtered alone, and then joined."""
        stretches = [recording.data[:, start:stop] for start, stop in recording.segments]
        stretches = [own for own in stretches if own.shape[1] >= LEAST_STRETCH * recording.sfreq]
        if sum(own.shape[1] for own in stretches) < (least := self.min_seconds(0)) * recording.sfreq - 1:
            eegplat.notice(
                f"Less than the {least:g} s that features.envelope needs are left after preprocessing, so it "
                "gives NaN",
                code="envelope_too_short",
            )
            return np.empty(0, int), {}
        if not len(good := np.flatnonzero(np.all([varies(own) for own in stretches], axis=0))):
            return good, {}
        each = [analytic_bands(own[good], recording.sfreq, bands) for own in stretches]
        return good, {band: np.hstack([own[band] for own in each]) for band in bands}
