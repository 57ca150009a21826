"""The features of the anxiety study: Daneshmand-Bahman and Goshvarpour (2022)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, MinLen

import eegplat
from eegplat_plugins.kernels.chebyshev import coordinates, strip_centres, strip_counts
from eegplat_plugins.kernels.undefined import varies
from eegplat_plugins.wording import named

Measure = Literal["peak_density", "peak_position"]


@dataclass(frozen=True)
class Chebyshev(eegplat.ChannelFeatures):
    """The fullest strip of a channel's Chebyshev map.

    The window is scaled to [-1, 1] and mapped to the points (x[n], cos(n arccos x[n])). One `axis` is cut
    into equal `strips`. The `measures` are the largest count (peak_density) and that strip's centre
    (peak_position). The paper's `axis=x` ignores the cosine, so it equals a histogram of the amplitude;
    `axis=y` uses it.
    """

    measures: Annotated[tuple[Measure, ...], MinLen(1)] = ("peak_density", "peak_position")
    strips: Annotated[int, Ge(2)] = 128
    axis: Literal["x", "y"] = "x"

    def min_samples(self, sfreq: float) -> int:
        return self.strips

    def measure(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        density, position = np.full((2, *windows.data.shape[:2]), np.nan)
        coarse = 0
        for channel, signals in enumerate(windows.data.swapaxes(0, 1)):
            usable = varies(signals)
            levels = 1 + np.count_nonzero(np.diff(np.sort(signals[usable])), axis=1)
            counts = strip_counts(coordinates(signals[usable], self.axis), self.strips)
            density[usable, channel] = counts.max(axis=1)
            position[usable, channel] = strip_centres(self.strips)[counts.argmax(axis=1)]
            coarse += int(np.sum(levels < self.strips))
        if coarse and self.axis == "x":
            eegplat.notice(
                f"chebyshev: some channel-windows have fewer amplitude levels than the {self.strips} strips, "
                "so their peak reflects the recorder's resolution. Lower features.chebyshev.strips.",
                coarse,
                code="few_amplitude_levels",
            )
        values = {"peak_density": density, "peak_position": position}
        return {name: values[name] for name in self.measures}

    def figures(self, examples: Mapping[str, eegplat.Windows]) -> Mapping[str, Any]:
        from eegplat_plugins.figures.chebyshev import map_figures

        return map_figures(examples, self.strips, self.axis)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        kept = named(self.measures, {"peak_density": "count", "peak_position": "centre"})
        return (
            "Each channel's window was scaled to the range from -1 to 1 and mapped to the points "
            f"(x[n], cos(n arccos x[n])). The {self.axis} axis of this Chebyshev map was cut into "
            f"{self.strips} equal strips, and we kept the {kept} of the fullest."
        )

    def citations(self) -> list[str]:
        return [
            "Daneshmand-Bahman and Goshvarpour (2022). Iranian Journal of Biomedical Engineering 16(2).",
        ]

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "points" if measure == "peak_density" else "scaled amplitude"
