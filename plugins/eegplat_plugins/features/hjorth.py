"""Hjorth's parameters."""

from dataclasses import dataclass

import numpy as np

import eegplat
from eegplat_plugins.kernels.undefined import divide
from eegplat_plugins.wording import amplitude_unit


@dataclass(frozen=True)
class Hjorth(eegplat.ChannelFeatures):
    """Hjorth's activity, mobility and complexity of each channel.

    Activity is the variance, mobility SD(x') / SD(x), and complexity the mobility of x' over that of x,
    where x' is the difference between samples. `regions` averages within regions of the scalp.
    """

    def min_samples(self, sfreq: float) -> int:
        return 4

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        steps = np.diff(windows.data)
        variance, slope, curvature = (_variance(x) for x in (windows.data, steps, np.diff(steps)))
        mobility = np.sqrt(divide(slope, variance))
        return {
            "activity": np.where(variance > 0, variance, np.nan),
            "mobility": mobility,
            "complexity": divide(np.sqrt(divide(curvature, slope)), mobility),
        }

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return "We computed Hjorth's activity, mobility and complexity for each channel."

    def unit_of(self, measure: str, calibrated: bool) -> str:
        units = {"activity": f"{amplitude_unit(calibrated)}²", "mobility": "per sample"}
        return units.get(measure, "ratio")


def _variance(signals: np.ndarray) -> np.ndarray:
    """Measured from its first sample, a constant has a variance of exactly 0."""
    centred = signals - signals[..., :1]
    centred -= centred.mean(axis=-1, keepdims=True)
    return np.vecdot(centred, centred) / signals.shape[-1]
