"""Fractal dimensions, from antropy."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, MinLen

import eegplat
from eegplat_plugins.kernels.undefined import of_varying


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
