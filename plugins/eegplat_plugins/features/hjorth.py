"""Hjorth's parameters."""

from dataclasses import dataclass

import numpy as np

import eegplat
from eegplat_plugins.features._undefined import divide


@dataclass(frozen=True)
class Hjorth(eegplat.ChannelFeatures):
    """Hjorth's activity, mobility and complexity of each channel.

    Activity is the variance, mobility SD(x') / SD(x), and complexity the mobility of x' over that of x,
    where x' is the difference between samples. `regions` averages within regions of the scalp.
    """

    def min_samples(self, sfreq: float) -> int:
        return 4

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        from eegplat_plugins.kernels.hjorth import difference_variances

        signals = np.ascontiguousarray(windows.data).reshape(-1, windows.data.shape[-1])
        variance, slope, curvature = difference_variances(signals).reshape(3, *windows.data.shape[:2])
        mobility = np.sqrt(divide(slope, variance))
        return {
            "activity": np.where(variance > 0, variance, np.nan),
            "mobility": mobility,
            "complexity": divide(np.sqrt(divide(curvature, slope)), mobility),
        }
