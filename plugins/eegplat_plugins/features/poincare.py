"""The features of the ADHD study: Sheikholeslami et al., Iranian Journal of Biomedical Engineering 15(1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args

import numpy as np
from annotated_types import Ge, Gt, Le, MinLen

import eegplat
from eegplat_plugins.wording import amplitude_unit, named

Measure = Literal[
    "area", "perimeter", "arc_q1", "arc_q2", "arc_q3", "arc_q4", "crossings_positive", "crossings_negative"
]


@dataclass(frozen=True)
class Poincare(eegplat.ChannelFeatures):
    """The size and shape of the basin that a channel fills in phase space.

    The signal is traced against itself `delay` seconds later, and cut by rays from the origin every `step`
    degrees. The farthest crossings outline the basin. The `measures` are its area, its perimeter, an arc
    length in each quadrant, and the numbers of anticlockwise and clockwise crossings. `arcs=outline` measures
    the arcs along the perimeter, and `arcs=crossings` from each crossing to the next in time.
    """

    delay: Annotated[float, Gt(0), Le(60)] = 0.037
    step: Annotated[float, Ge(0.1), Le(90)] = 3.0
    arcs: Literal["outline", "crossings"] = "outline"
    measures: Annotated[tuple[Measure, ...], MinLen(1)] = get_args(Measure)

    def lag(self, sfreq: float) -> int:
        """The delay in samples."""
        return max(1, round(self.delay * sfreq))

    def min_samples(self, sfreq: float) -> int:
        return self.lag(sfreq) + 8

    def measure(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        from eegplat_plugins.kernels.poincare import basin, crossing_arcs, sections

        signals = windows.data.reshape(-1, windows.data.shape[2])
        radii, crossings = sections(signals, self.lag(windows.sfreq), self.step)
        measures = basin(radii, self.step)
        measures["crossings_positive"], measures["crossings_negative"] = crossings.T
        if self.arcs == "crossings":
            arcs = crossing_arcs(signals, self.lag(windows.sfreq), self.step)
            measures |= {f"arc_q{quadrant}": values for quadrant, values in enumerate(arcs.T, 1)}
        return {name: measures[name].reshape(windows.data.shape[:2]) for name in self.measures}

    def figures(self, examples: Mapping[str, eegplat.Windows]) -> Mapping[str, Any]:
        from eegplat_plugins.figures.poincare import basin_figures

        if not examples:
            return {}
        return basin_figures(examples, self.lag(next(iter(examples.values())).sfreq), self.step)

    def curves(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        from eegplat_plugins.figures.poincare import area_curves

        return area_curves(windows, self.delay, self.step)

    def cohort_figures(
        self, curves: Mapping[str, Mapping[str, np.ndarray]], calibrated: bool
    ) -> Mapping[str, Any]:
        from eegplat_plugins.figures.poincare import curve_figures

        return curve_figures(curves, calibrated, self.delay, self.step)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        names = {f"arc_q{quadrant}": f"arc length in quadrant {quadrant}" for quadrant in range(1, 5)} | {
            "crossings_positive": "number of anticlockwise crossings",
            "crossings_negative": "number of clockwise crossings",
        }
        arcs = "along the outline" if self.arcs == "outline" else "from each crossing to the next"
        has_arcs = any(name.startswith("arc_") for name in self.measures)
        return (
            f"Each channel was traced against itself {self.lag(facts.sfreq)} samples "
            f"({1000 * self.lag(facts.sfreq) / facts.sfreq:.0f} ms) later, and cut by Poincaré sections "
            f"every {self.step:g} degrees. Of the basin that the farthest crossings outline, we kept the "
            f"{named(self.measures, names)}.{f' Arcs were measured {arcs}.' if has_arcs else ''}"
        )

    def citations(self) -> list[str]:
        return [
            "Sheikholeslami, et al. (2021). Iranian Journal of Biomedical Engineering 15(1).",
        ]

    def unit_of(self, measure: str, calibrated: bool) -> str:
        if measure.startswith("crossings"):
            return "count"
        return amplitude_unit(calibrated) + ("²" if measure == "area" else "")
