"""The features of the ADHD study: Sheikholeslami et al., Iranian Journal of Biomedical Engineering 15(1)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

import eegplat


@dataclass(frozen=True)
class Poincare(eegplat.ChannelFeatures):
    """The size and shape of the basin that a channel fills in phase space.

    The signal is traced against itself `delay` seconds later, and cut by rays from the origin every `step`
    degrees. The farthest crossings outline the basin. The measures are its area, its perimeter, the
    perimeter's part in each quadrant, and the numbers of anticlockwise and clockwise crossings.
    """

    delay: Annotated[float, Gt(0), Le(60)] = 0.037
    step: Annotated[float, Ge(0.1), Le(90)] = 3.0

    def lag(self, sfreq: float) -> int:
        """The delay in samples."""
        return max(1, round(self.delay * sfreq))

    def min_samples(self, sfreq: float) -> int:
        return self.lag(sfreq) + 8

    def measure(self, windows: eegplat.Windows) -> Mapping[str, np.ndarray]:
        from eegplat_plugins.kernels.poincare import basin, sections

        signals = windows.data.reshape(-1, windows.data.shape[2])
        radii, crossings = sections(signals, self.lag(windows.sfreq), self.step)
        measures = basin(radii, self.step)
        measures["crossings_positive"], measures["crossings_negative"] = crossings.T
        return {name: values.reshape(windows.data.shape[:2]) for name, values in measures.items()}

    def figures(self, examples: Mapping[str, eegplat.Windows]) -> Mapping[str, Any]:
        from eegplat_plugins.figures.poincare import basin_figures

        if not examples:
            return {}
        return basin_figures(examples, self.lag(next(iter(examples.values())).sfreq), self.step)
