"""The general regression neural network, used on one-hot classes."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import eegplat
from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import ProbabilityClassifier, in_batches, weighted


class GRNNClassifier(ProbabilityClassifier):
    """The mean of the one-hot training classes, each weighted by exp(-|row - its row|^2 / 2 spread^2)."""

    def __init__(self, spread: float | None = None, device: str = "cpu", max_rows: int = 200_000) -> None:
        self.spread = spread
        self.device = device
        self.max_rows = max_rows

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        self.rows_, self.classes_, codes, weights = weighted(self, X, y, sample_weight)
        gaussian.check_rows(self.rows_, self.max_rows)
        self.targets_ = np.eye(len(self.classes_))[codes] * weights[:, None]
        self.gamma_ = 0.5 / self.spread**2 if self.spread else gaussian.default_gamma(self.rows_, weights)
        return self

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        torch = eegplat.require("torch", extra="torch", purpose="classifier=grnn")
        from eegplat_plugins.estimators.training import checked_device, one_torch_thread

        device = checked_device(self.device)
        dtype = torch.float32 if device.type == "mps" else torch.float64  # Apple's GPUs have no doubles
        centres, targets = (torch.tensor(a, dtype=dtype, device=device) for a in (self.rows_, self.targets_))

        def score(batch: np.ndarray) -> np.ndarray:
            # The row's own squared length is the same for every centre, and cancels in the softmax.
            given = torch.tensor(batch, dtype=dtype, device=device)
            logits = torch.addmm(lengths, given, centres.T, beta=-self.gamma_, alpha=2 * self.gamma_)
            return (logits.softmax(dim=1) @ targets).cpu().double().numpy()

        with one_torch_thread():
            lengths = centres.square().sum(dim=1)
            return in_batches(score, rows)
