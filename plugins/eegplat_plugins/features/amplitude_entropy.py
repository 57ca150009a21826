"""The entropy of the amplitude histogram."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

import eegplat
from eegplat_plugins.kernels.undefined import of_varying


@dataclass(frozen=True)
class AmplitudeEntropy(eegplat.ChannelFeatures):
    """The Shannon entropy of each channel's amplitudes, in bits.

    The histogram has `bins` equal bins from the window's minimum to its maximum. `regions` averages
    within regions of the scalp.
    """

    bins: Annotated[int, Ge(2)] = 64

    def min_samples(self, sfreq: float) -> int:
        return self.bins

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        return {"shannon": of_varying(windows.data, self._bits)}

    def _bits(self, signals: np.ndarray) -> np.ndarray:
        from scipy.special import entr

        heights = signals - signals.min(axis=1, keepdims=True)
        # Quantised samples fall on the bins' edges, where rounding would make the unit matter.
        places = (heights * self.bins / heights.max(axis=1, keepdims=True) + 1e-9).astype(np.intp)
        cells = np.minimum(places, self.bins - 1) + self.bins * np.arange(len(signals))[:, None]
        counts = np.bincount(cells.ravel(), minlength=len(signals) * self.bins).reshape(-1, self.bins)
        return entr(counts / signals.shape[1]).sum(axis=1) / np.log(2)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return f"The Shannon entropy of each channel's amplitudes was computed from {self.bins} equal bins."

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "bits"
