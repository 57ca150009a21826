"""Log-Euclidean coordinates of the channels' covariance."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Annotated

import numpy as np
from annotated_types import Ge, Lt

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._spectra import LEAST_BINS, band_coefficients
from eegplat_plugins.kernels.undefined import by_good_channels, divide
from eegplat_plugins.wording import amplitude_unit, bands_in_words

#: With less shrinkage, the rounding of float32 would show in the smallest eigenvalues.
LEAST_SHRINKAGE_IN_FLOAT32 = 0.005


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

    def highest_frequency(self, sfreq: float) -> float:
        return max(high for _, high in (self.bands or CLASSIC).values())

    def compute(self, windows: eegplat.Windows) -> eegplat.FeatureMatrix:
        asked = self.asked_for("bands")
        bands = reachable("features.covariance.bands", self.bands or CLASSIC, windows.sfreq, asked=asked)
        channels = len(windows.channels)
        upper = np.flatnonzero(np.triu(np.ones((channels, channels))))
        columns = np.empty((len(windows.data), len(upper), len(bands)))
        for band, coefficients in enumerate(band_coefficients(windows, bands).values()):
            if np.isnan(coefficients).any():
                logarithms = np.full((len(windows.data), channels, channels), np.nan)
                for rows, good in by_good_channels(windows.data):
                    logarithms[np.ix_(rows, good, good)] = self._logarithm(coefficients[np.ix_(rows, good)])
            else:
                logarithms = self._logarithm(coefficients)
            columns[..., band] = logarithms.reshape(len(logarithms), -1).take(upper, axis=1)
        names = _column_names(tuple(windows.channels), tuple(bands))
        return eegplat.FeatureMatrix(names, columns.reshape(-1, len(names)))

    def _logarithm(self, coefficients: np.ndarray) -> np.ndarray:
        """(windows, channels, bins) -> (windows, channels, channels).

        This equals pyRiemann's logm, whose import would load PyTorch and matplotlib into every worker.
        With P the coefficients, the shrunk covariance is floor * (I + g P P'). Where P has fewer columns
        than rows, the smaller P'P = V w V' will do: log(I + g P P') = P V (log(1 + g w) / w) V'P'.
        """
        kind = coefficients.real.dtype if self.shrinkage >= LEAST_SHRINKAGE_IN_FLOAT32 else np.float64
        parts = np.concatenate([coefficients.real, coefficients.imag], axis=-1, dtype=kind)
        channels, narrow = parts.shape[1], parts.shape[2] < parts.shape[1]
        variances, axes = np.linalg.eigh(parts.mT @ parts if narrow else parts @ parts.mT)
        variances = variances.astype(float)
        mean = variances.sum(axis=-1, keepdims=True) / channels
        gain = divide(np.array((1 - self.shrinkage) / self.shrinkage), mean)
        if narrow:
            variances = np.maximum(variances, 1e-30 * mean)
            axes, weights = parts @ axes, divide(np.log1p(gain * variances), variances)
        else:
            weights = np.log1p(gain * variances)
        logarithms = (axes * weights[:, None].astype(kind)) @ axes.mT
        with np.errstate(divide="ignore"):
            floor = np.log(self.shrinkage * (1.0 if self.normalise else mean))
        logarithms[:, *np.diag_indices(channels)] += floor
        return logarithms

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        scaled = ", scaled to a mean variance of 1" if self.normalise else ""
        return (
            "The covariance matrix of the channels was computed in the bands "
            f"{bands_in_words(self.bands or CLASSIC, facts.sfreq)}{scaled}, and shrunk towards a multiple of "
            f"the identity with a weight of {self.shrinkage:g}. We kept the upper triangle of its matrix "
            "logarithm."
        )

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "ln ratio" if self.normalise else f"ln {amplitude_unit(calibrated)}²"


@lru_cache(maxsize=2)
def _column_names(channels: tuple[str, ...], bands: tuple[str, ...]) -> list[str]:
    pairs = combinations_with_replacement(channels, 2)
    return [f"{a}/{band}" if a == b else f"{a}-{b}/{band}" for a, b in pairs for band in bands]
