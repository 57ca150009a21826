"""Radial basis function network."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge, Gt

import eegplat
from eegplat_plugins.wording import gamma_in_words


@dataclass(frozen=True)
class RBFNetwork(eegplat.Classifier):
    """Adds Gaussian units one at a time, each at the training row that lowers the squared error most.

    It stops at `max_units`, or when the mean squared error is down to `goal`. A unit is
    exp(-gamma |x - centre|^2); unset, `gamma` is 1 / (columns x variance). More training rows than
    `max_rows` are refused: n rows take 8 n^2 bytes.
    """

    max_units: Annotated[int, Ge(1)] = 25
    goal: Annotated[float, Ge(0)] = 0.01
    gamma: Annotated[float, Gt(0)] | None = None
    max_rows: Annotated[int, Ge(2)] = 20_000

    grid: ClassVar = {"max_units": (5, 25, 100)}
    trusted_types = ("eegplat_plugins.estimators.rbf_network.RBFNetworkClassifier",)

    def build(self, seed: int) -> Any:
        from eegplat_plugins.estimators.rbf_network import RBFNetworkClassifier

        return RBFNetworkClassifier(
            max_units=self.max_units, goal=self.goal, gamma=self.gamma, max_rows=self.max_rows
        )

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        return (
            "The classifier was a radial basis function network. Gaussian units "
            f"({gamma_in_words(self.gamma)}) were added one at a time, up to {self.max_units} units or a "
            f"mean squared error of {self.goal:g}."
        )
