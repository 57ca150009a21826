"""General regression neural network."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from annotated_types import Ge, Gt

import eegplat
from eegplat_plugins.classifiers._network import require_torch


@dataclass(frozen=True)
class GRNN(eegplat.Classifier):
    """A general regression neural network in PyTorch: the Gaussian-weighted mean of the training classes.

    A training row at distance d weighs exp(-d^2 / 2 spread^2); unset, `spread`^2 is columns x variance / 2.
    It runs on `device`. More training rows than `max_rows` are refused.
    """

    spread: Annotated[float, Gt(0)] | None = None
    device: str = "cpu"
    max_rows: Annotated[int, Ge(2)] = 200_000

    grid: ClassVar = {"spread": (0.5, 1.0, 2.0, 4.0, 8.0)}
    trusted_types = ("eegplat_plugins.estimators.grnn.GRNNClassifier",)

    def build(self, seed: int) -> Any:
        require_torch("grnn", self.device)
        from eegplat_plugins.estimators.grnn import GRNNClassifier

        return GRNNClassifier(spread=self.spread, device=self.device, max_rows=self.max_rows)

    def methods_text(self, facts: eegplat.MethodsFacts) -> str:
        spread = f"{self.spread:g}" if self.spread else "the root of half the features' summed variance"
        return f"The classifier was a general regression neural network, whose Gaussian spread was {spread}."
