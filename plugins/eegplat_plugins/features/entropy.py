"""Measures of irregularity, from antropy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from annotated_types import MinLen

import eegplat
from eegplat_plugins.features._spectra import SEGMENT_SECONDS
from eegplat_plugins.kernels.undefined import of_varying
from eegplat_plugins.wording import named


@dataclass(frozen=True)
class Entropy(eegplat.ChannelFeatures):
    """Sample, permutation and spectral entropy and Lempel-Ziv complexity of each channel.

    `measures` chooses among sample (order 2, tolerance 0.2 SD), permutation (order 3), spectral (Welch)
    and lempel_ziv (above or below the median). `regions` averages within regions of the scalp.
    """

    measures: Annotated[tuple[Literal["sample", "permutation", "spectral", "lempel_ziv"], ...], MinLen(1)] = (
        "sample", "permutation", "spectral", "lempel_ziv",
    )  # fmt: skip

    def min_samples(self, sfreq: float) -> int:
        # 10^order samples for sample entropy, so that some templates match.
        return 100 if "sample" in self.measures else 32

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        import antropy

        segment = min(windows.data.shape[-1], round(SEGMENT_SECONDS * windows.sfreq))
        describers: dict[str, Callable[[np.ndarray], np.ndarray]] = {
            "sample": partial(np.apply_along_axis, antropy.sample_entropy, 1),
            "permutation": partial(antropy.perm_entropy, normalize=True),
            "spectral": partial(
                antropy.spectral_entropy, sf=windows.sfreq, method="welch", nperseg=segment, normalize=True
            ),
            "lempel_ziv": lambda signals: np.array(
                [antropy.lziv_complexity(x > np.median(x), normalize=True) for x in signals]
            ),
        }
        with np.errstate(divide="ignore", invalid="ignore"):
            return {name: of_varying(windows.data, describers[name]) for name in self.measures}

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        names = {
            "sample": "sample entropy (order 2, tolerance 0.2 SD)",
            "permutation": "normalised permutation entropy (order 3)",
            "spectral": "normalised spectral entropy (Welch's method)",
            "lempel_ziv": "normalised Lempel-Ziv complexity (split at the median)",
        }
        return f"We computed each channel's {named(self.measures, names)} with AntroPy."

    def citations(self) -> list[str]:
        sources = {
            "sample": (
                "Richman JS, et al. (2000). Physiological time-series analysis using approximate entropy and "
                "sample entropy. American Journal of Physiology-Heart and Circulatory Physiology 278(6), "
                "H2039-H2049."
            ),
            "permutation": (
                "Bandt C, Pompe B (2002). Permutation entropy: a natural complexity measure for time series. "
                "Physical Review Letters 88(17), 174102."
            ),
            "lempel_ziv": (
                "Lempel A, Ziv J (1976). On the complexity of finite sequences. IEEE Transactions on "
                "Information Theory 22(1), 75-81."
            ),
        }
        return [sources[name] for name in self.measures if name in sources]

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "nats" if measure == "sample" else "normalised"
