"""A radial basis function network, grown by orthogonal least squares."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import ProbabilityClassifier, in_batches, weighted
from eegplat_plugins.estimators.threads import one_thread

#: A unit with less than this fraction of its squared length outside the span of the others adds nothing.
DEPENDENT = 1e-10
#: The outputs sum to 1 but may be negative; they are raised to this to serve as probabilities.
LEAST_OUTPUT = 1e-3


class RBFNetworkClassifier(ProbabilityClassifier):
    """Gaussian units at training rows and a linear output, fitted to the one-hot classes.

    `loss_curve_` is the weighted mean squared error with 0, 1, ... units.
    """

    def __init__(
        self, max_units: int = 25, goal: float = 0.01, gamma: float | None = None, max_rows: int = 20_000
    ) -> None:
        self.max_units = max_units
        self.goal = goal
        self.gamma = gamma
        self.max_rows = max_rows

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        rows, self.classes_, codes, weights = weighted(self, X, y, sample_weight)
        gaussian.check_rows(rows, self.max_rows)
        self.gamma_ = self.gamma or gaussian.default_gamma(rows, weights)
        bias = np.sqrt(
            weights / weights.sum()
        )  # with every row scaled by this, plain sums are weighted means
        targets = np.eye(len(self.classes_))[codes] * bias[:, None]
        with one_thread():
            units = gaussian.kernel(rows, rows, self.gamma_)
            units *= bias
            chosen, self.loss_curve_ = self._grow(units, bias, targets)
            output = np.linalg.lstsq(np.column_stack([bias, units[chosen].T]), targets)[0]
        self.centres_, self.intercept_, self.coef_ = rows[chosen], output[0], output[1:]
        return self

    def _grow(
        self, units: np.ndarray, bias: np.ndarray, targets: np.ndarray
    ) -> tuple[list[int], list[float]]:
        """The units in the order chosen, and the errors.

        Refitting with unit u lowers the squared error by |u'R|^2 / |u outside the span so far|^2, where R is
        the residual. One pass over the candidates updates both parts for all of them.
        """
        lengths = np.einsum("ij,ij->i", units, units)
        outside, overlap, residual = lengths.copy(), units @ targets, targets.copy()
        basis, direction = np.empty((0, len(bias))), bias
        chosen: list[int] = []
        errors: list[float] = []
        while True:
            for _ in range(2):  # the second pass removes what rounding left
                direction = direction - (basis @ direction) @ basis
            direction /= np.linalg.norm(direction)
            basis = np.vstack([basis, direction])
            along, explained = units @ direction, direction @ residual
            residual -= np.outer(direction, explained)
            overlap -= np.outer(along, explained)
            outside -= along**2
            errors.append(float((residual**2).sum() / targets.shape[1]))
            usable = np.flatnonzero(outside > DEPENDENT * lengths)
            if len(chosen) == self.max_units or errors[-1] <= self.goal or not len(usable):
                return chosen, errors
            chosen.append(int(usable[np.argmax((overlap[usable] ** 2).sum(axis=1) / outside[usable])]))
            direction = units[chosen[-1]]

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        outputs = in_batches(
            lambda batch: gaussian.kernel(batch, self.centres_, self.gamma_) @ self.coef_, rows
        )
        return np.maximum(outputs + self.intercept_, LEAST_OUTPUT)
