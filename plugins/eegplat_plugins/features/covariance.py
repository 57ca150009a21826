"""Log-Euclidean coordinates of the channels' covariance."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._fourier import LEAST_BINS, band_coefficients
from eegplat_plugins.features._undefined import by_good_channels, divide


@dataclass(frozen=True)
class Covariance(eegplat.Features):
    """The matrix logarithm of the covariance between channels, in each band.

    `bands` maps names to edges in Hz; by default five from 1 to 40 Hz. `shrinkage` is the weight given
    to a multiple of the identity, which keeps the logarithm finite on short or average-referenced windows.
    `normalise` first scales each matrix to a mean variance of 1, so that the amplifier's gain drops out.
    """

    bands: Bands | None = None
    shrinkage: Annotated[float, Ge(1e-9), Lt(1)] = 0.01
    normalise: bool = False

    def __post_init__(self) -> None:
        check_bands("features.covariance.bands", self.bands)

    def min_samples(self, sfreq: float) -> int:
        return samples_to_resolve(self.bands or CLASSIC, sfreq, LEAST_BINS)

    def compute(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        asked = self.asked_for("bands")
        bands = reachable("features.covariance.bands", self.bands or CLASSIC, windows.sfreq, asked=asked)
        names = windows.channels
        groups = list(by_good_channels(windows.data))
        logarithms = {}
        for band, coefficients in band_coefficients(windows, bands).items():
            logarithms[band] = np.full((len(windows.data), len(names), len(names)), np.nan)
            for rows, good in groups:
                logarithms[band][np.ix_(rows, good, good)] = self._logarithm(coefficients[np.ix_(rows, good)])
        return {
            f"{names[i]}/{band}" if i == j else f"{names[i]}-{names[j]}/{band}": matrices[:, i, j]
            for i in range(len(names))
            for j in range(i, len(names))
            for band, matrices in logarithms.items()
        }

    def _logarithm(self, coefficients: np.ndarray) -> np.ndarray:
        """(windows, channels, bins) -> (windows, channels, channels)."""
        # This equals pyRiemann's logm, whose import would load PyTorch and matplotlib into every worker.
        parts = np.concatenate([coefficients.real, coefficients.imag], axis=-1)
        variances, axes = np.linalg.eigh(parts @ parts.mT)
        mean = variances.mean(axis=-1, keepdims=True)
        shrunk = (1 - self.shrinkage) * divide(variances, mean) + self.shrinkage
        return (axes * np.log(shrunk if self.normalise else shrunk * mean)[:, None]) @ axes.mT
