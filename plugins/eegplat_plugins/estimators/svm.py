"""A support vector machine whose probabilities need no split of the training rows."""

from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax
from sklearn.svm import SVC

from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import ProbabilityClassifier, in_batches, weighted
from eegplat_plugins.estimators.threads import one_thread

#: Up to here (512 MB) the whole kernel is one matrix product, several times faster than libsvm's loops.
PRECOMPUTED_ROWS = 8000


class SVMClassifier(ProbabilityClassifier):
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
        self.gamma_ = self.gamma or gaussian.default_gamma(rows)
        if len(rows) <= PRECOMPUTED_ROWS:
            with one_thread():
                machine = SVC(C=self.C, kernel="precomputed").fit(self._kernel(rows, rows), codes, weights)
        else:
            machine = SVC(C=self.C, kernel=self.kernel, gamma=self.gamma_, cache_size=500)
            machine.fit(rows, codes, weights)
        self.support_vectors_ = rows[machine.support_]
        self.dual_coef_, self.intercept_ = pairwise_weights(machine)
        return self

    def _kernel(self, rows: np.ndarray, centres: np.ndarray) -> np.ndarray:
        if self.kernel == "rbf":
            return gaussian.kernel(rows, centres, self.gamma_)
        products = rows @ centres.T
        return products if self.kernel == "linear" else (self.gamma_ * products) ** 3

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        decisions = in_batches(
            lambda batch: self._kernel(batch, self.support_vectors_) @ self.dual_coef_, rows
        )
        return coupled(decisions + self.intercept_, len(self.classes_))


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
