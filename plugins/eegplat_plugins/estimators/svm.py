"""Support vector machines. The classifier's probabilities need no split of the training rows."""

from itertools import combinations
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax
from sklearn.base import BaseEstimator
from sklearn.svm import SVC, SVR

from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import (
    ProbabilityClassifier,
    RowRegressor,
    in_batches,
    mean_and_sd,
    row_weights,
    weighted,
    with_target,
)
from eegplat_plugins.estimators.threads import one_thread

#: Up to here (512 MB) the whole kernel is one matrix product, several times faster than libsvm's loops.
PRECOMPUTED_ROWS = 8000


class _KernelMachine(BaseEstimator):
    """What the classifier and the regressor share: the kernel, the solver and the decision values."""

    gamma: float | None
    kernel: str
    dual_coef_: np.ndarray
    intercept_: np.ndarray

    def _solved(self, machine: Any, rows: np.ndarray, outcomes: np.ndarray, weights: np.ndarray) -> Any:
        """Fit scikit-learn's `machine` with our kernel, and keep its support vectors."""
        self.gamma_ = self.gamma or gaussian.default_gamma(rows)
        if len(rows) <= PRECOMPUTED_ROWS:
            with one_thread():
                machine.set_params(kernel="precomputed").fit(self._kernel(rows, rows), outcomes, weights)
        else:
            machine.set_params(kernel=self.kernel, gamma=self.gamma_, cache_size=500)
            machine.fit(rows, outcomes, weights)
        self.support_vectors_ = rows[machine.support_]
        return machine

    def _kernel(self, rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
        if self.kernel == "rbf":
            return gaussian.kernel(rows, centres, self.gamma_)
        products = rows @ centres.T
        return products if self.kernel == "linear" else (self.gamma_ * products) ** 3

    def _decisions(self, rows: np.ndarray) -> np.ndarray:
        sums = in_batches(lambda batch: self._kernel(batch, self.support_vectors_) @ self.dual_coef_, rows)
        return sums + self.intercept_


class SVMClassifier(ProbabilityClassifier, _KernelMachine):
    """One SVM for each pair of classes.

    With d_ij the decision value for class i against j, p_i is proportional to 1 / (1 + sum_j exp(-d_ij)).
    For two classes that is the sigmoid of d.
    """

    def __init__(
        self, C: float = 1.0, gamma: float | None = None, kernel: str = "rbf", max_rows: int = 100_000
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.kernel = kernel
        self.max_rows = max_rows

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        rows, classes, codes, weights = weighted(self, X, y, sample_weight)
        gaussian.check_rows(rows, self.max_rows)
        self.classes_ = classes[np.unique(codes)]
        self.dual_coef_, self.intercept_ = pairwise_weights(self._solved(SVC(C=self.C), rows, codes, weights))
        return self

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        return coupled(self._decisions(rows), len(self.classes_))


class SVMRegressor(RowRegressor, _KernelMachine):
    """Support vector regression of the standardised target, so that `C` and `epsilon` suit any unit."""

    def __init__(
        self,
        C: float = 1.0,
        epsilon: float = 0.1,
        gamma: float | None = None,
        kernel: str = "rbf",
        max_rows: int = 100_000,
    ) -> None:
        self.C = C
        self.epsilon = epsilon
        self.gamma = gamma
        self.kernel = kernel
        self.max_rows = max_rows

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        rows, target = with_target(self, X, y)
        weights = row_weights(sample_weight, target)
        rows, target, weights = (array[weights > 0] for array in (rows, target, weights))
        gaussian.check_rows(rows, self.max_rows, "regressor")
        mean, sd = mean_and_sd(target, weights)
        machine = self._solved(SVR(C=self.C, epsilon=self.epsilon), rows, (target - mean) / sd, weights)
        self.dual_coef_, self.intercept_ = sd * machine.dual_coef_.T, mean + sd * machine.intercept_
        return self

    def _estimates(self, rows: np.ndarray) -> np.ndarray:
        return self._decisions(rows)[:, 0]


def pairwise_weights(machine: SVC) -> tuple[np.ndarray, np.ndarray]:
    """Weights (support vectors, pairs) and intercepts, positive for the first class of each pair."""
    owner = np.repeat(np.arange(len(machine.classes_)), machine.n_support_)
    weights = np.column_stack(
        [
            (owner == i) * machine.dual_coef_[j - 1] + (owner == j) * machine.dual_coef_[i]
            for i, j in combinations(range(len(machine.classes_)), 2)
        ]
    )
    sign = -1 if len(machine.classes_) == 2 else 1  # scikit-learn turns libsvm's sign for two classes
    return sign * weights, sign * machine.intercept_


def coupled(decisions: np.ndarray, n_classes: int) -> np.ndarray:
    """Probabilities (rows, classes) from the decision values (rows, pairs)."""
    first, second = np.triu_indices(n_classes, 1)
    against = np.zeros((len(decisions), n_classes, n_classes))
    against[:, first, second] = -decisions
    against[:, second, first] = decisions
    return softmax(-logsumexp(against, axis=2), axis=1)
