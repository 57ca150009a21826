"""Autoregressive coefficients."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

import eegplat


@dataclass(frozen=True)
class Autoregressive(eegplat.ChannelFeatures):
    """The coefficients a1, a2, ... of x[t] = sum of a_k x[t - k] + e[t] for each channel, by Burg's method.

    `order` is their number. `regions` averages within regions of the scalp.
    """

    order: Annotated[int, Ge(1)] = 10

    def min_samples(self, sfreq: float) -> int:
        return 2 * self.order + 1

    def measure(self, windows: eegplat.Windows) -> dict[str, np.ndarray]:
        from eegplat_plugins.kernels.burg import burg

        signals = np.ascontiguousarray(windows.data).reshape(-1, windows.data.shape[-1])
        coefficients = burg(signals, self.order).reshape(*windows.data.shape[:2], self.order)
        return {f"a{k + 1}": coefficients[..., k] for k in range(self.order)}

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            f"An autoregressive model of order {self.order} was fitted to each channel by Burg's method, "
            "and its coefficients were kept."
        )

    def unit_of(self, measure: str, calibrated: bool) -> str:
        return "no unit"
