"""Fractal dimensions, from antropy."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, MinLen

import eegplat
from eegplat_plugins.kernels.undefined import of_varying
from eegplat_plugins.wording import named


@dataclass(frozen=True)
class Fractal(eegplat.ChannelFeatures):
    """The fractal dimension of each channel by three methods, and its detrended fluctuation exponent.

    `measures` chooses among higuchi, katz, petrosian and dfa. `kmax` is Higuchi's longest step, in samples.
    `regions` averages within regions of the scalp.
    """

    measures: Annotated[tuple[Literal["higuchi", "katz", "petrosian", "dfa"], ...], MinLen(1)] = (
        "higuchi", "katz", "petrosian", "dfa",
    )  # fmt: skip
    kmax: Annotated[int, Ge(2)] = 10

    def min_samples(self, sfreq: float) -> int:
        # DFA's boxes run from 4 samples to a tenth of the window; 70 samples give three sizes.
        least = {"higuchi": 2 * self.kmax, "dfa": 70}
        return max(least.get(name, 4) for name in self.measures)

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        import antropy

        describers = {
            "higuchi": partial(np.apply_along_axis, partial(antropy.higuchi_fd, kmax=self.kmax), 1),
            "katz": antropy.katz_fd,
            "petrosian": antropy.petrosian_fd,
            "dfa": partial(np.apply_along_axis, antropy.detrended_fluctuation, 1),
        }
        with np.errstate(divide="ignore", invalid="ignore"):
            return {name: of_varying(windows.data, describers[name]) for name in self.measures}

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        names = {
            "higuchi": f"Higuchi fractal dimension (steps of up to {self.kmax} samples)",
            "katz": "Katz fractal dimension",
            "petrosian": "Petrosian fractal dimension",
            "dfa": "detrended fluctuation exponent",
        }
        return f"We computed each channel's {named(self.measures, names)} with AntroPy."

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "no unit"
