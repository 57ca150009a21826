"""Synchrony between channels."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Literal

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._bands import CLASSIC, Bands, check_bands, reachable, samples_to_resolve
from eegplat_plugins.features._spectra import LEAST_BINS, band_coefficients
from eegplat_plugins.kernels.undefined import divide
from eegplat_plugins.wording import bands_in_words, named

#: A band's analytic signal is sampled at this many times its bandwidth, whatever the recording's rate.
OVERSAMPLING = 8
#: A sine of the phase difference below this is rounding error, as between two bridged electrodes.
NO_LAG = 1e-10


@dataclass(frozen=True)
class Connectivity(eegplat.Features):
    """Coherence and phase synchrony of every pair of channels, in each band, within the window.

    `measures` chooses among coherence (magnitude squared), plv (phase-locking value), pli (phase lag
    index) and wpli (weighted). The last two ignore coupling at zero lag, such as volume conduction.
    `bands` maps names to edges in Hz; by default five from 1 to 40 Hz.
    """

    measures: Annotated[tuple[Literal["coherence", "plv", "pli", "wpli"], ...], MinLen(1)] = (
        "coherence", "plv", "pli", "wpli",
    )  # fmt: skip
    bands: Bands | None = None

    def __post_init__(self) -> None:
        check_bands("features.connectivity.bands", self.bands)

    def min_samples(self, sfreq: float) -> int:
        return samples_to_resolve(self.bands or CLASSIC, sfreq, LEAST_BINS)

    def compute(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        from scipy.fft import ifft

        if len(windows.channels) < 2:
            raise eegplat.UserError(
                f"features.connectivity needs two channels or more, but there is only {windows.channels[0]}."
            )
        asked = self.asked_for("bands")
        bands = reachable("features.connectivity.bands", self.bands or CLASSIC, windows.sfreq, asked=asked)
        values = {}
        for band, coefficients in band_coefficients(windows, bands).items():
            # This is the analytic signal shifted down to 0 Hz, which leaves phase differences as they are.
            analytic = ifft(coefficients, OVERSAMPLING * coefficients.shape[-1])
            for measure in self.measures:
                values[f"{band}_{measure}"] = MEASURES[measure](analytic)
        return {
            f"{first}-{second}/{name}": pairs[:, number]
            for number, (first, second) in enumerate(combinations(windows.channels, 2))
            for name, pairs in values.items()
        }

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        names = {
            "coherence": "magnitude-squared coherence",
            "plv": "phase-locking value",
            "pli": "phase lag index",
            "wpli": "weighted phase lag index",
        }
        return (
            f"For every pair of channels we computed the {named(self.measures, names)} within the window, "
            f"in the bands {bands_in_words(self.bands or CLASSIC, facts.sfreq)}."
        )

    def citations(self) -> list[str]:
        sources = {
            "plv": (
                "Lachaux J-P, Rodriguez E, Martinerie J, Varela FJ (1999). Measuring phase synchrony in brain"
                " signals. Human Brain Mapping 8(4), 194-208."
            ),
            "pli": (
                "Stam CJ, Nolte G, Daffertshofer A (2007). Phase lag index. Human Brain Mapping 28(11), "
                "1178-1193. doi:10.1002/hbm.20346"
            ),
            "wpli": (
                "Vinck M, et al. (2011). An improved index of phase-synchronization for electrophysiological "
                "data in the presence of volume-conduction, noise and sample-size bias. NeuroImage 55(4), "
                "1548-1565. doi:10.1016/j.neuroimage.2011.01.055"
            ),
        }
        return [sources[name] for name in self.measures if name in sources]

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "0 to 1"


def _mean_products(signals: np.ndarray) -> np.ndarray:
    """The mean over time of x y* for each pair: (windows, channels, times) -> (windows, pairs)."""
    first, second = np.triu_indices(signals.shape[1], 1)
    return (signals @ signals.conj().mT)[:, first, second] / signals.shape[-1]


def _coherence(analytic: np.ndarray) -> np.ndarray:
    size = np.sqrt(np.mean(np.abs(analytic) ** 2, axis=-1, keepdims=True))
    return np.abs(_mean_products(analytic * divide(np.ones(1), size))) ** 2


def _plv(analytic: np.ndarray) -> np.ndarray:
    return np.abs(_mean_products(analytic * divide(np.ones(1), np.abs(analytic))))


def _lag_index(analytic: np.ndarray, *, weighted: bool) -> np.ndarray:
    real, imag, size = analytic.real.copy(), analytic.imag.copy(), np.abs(analytic)
    pairs = []
    for i in range(analytic.shape[1] - 1):
        lag = imag[:, i, None] * real[:, i + 1 :] - real[:, i, None] * imag[:, i + 1 :]  # Im(x y*)
        lag *= np.abs(lag) > NO_LAG * size[:, i, None] * size[:, i + 1 :]
        if weighted:
            pairs.append(divide(lag.sum(axis=-1), np.abs(lag).sum(axis=-1)))
        else:
            pairs.append(np.sign(lag).mean(axis=-1))
    return np.abs(np.hstack(pairs))


MEASURES: Mapping[str, Callable[[np.ndarray], np.ndarray]] = {
    "coherence": _coherence,
    "plv": _plv,
    "pli": lambda analytic: _lag_index(analytic, weighted=False),
    "wpli": lambda analytic: _lag_index(analytic, weighted=True),
}
