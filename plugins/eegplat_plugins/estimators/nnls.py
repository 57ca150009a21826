"""Classification by a non-negative combination of the training rows."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import ProbabilityClassifier, in_batches, weighted


class NNLSClassifier(ProbabilityClassifier):
    """Finds the x >= 0 that minimises |phi(row) - phi(training rows) x| under a Gaussian kernel.

    Under equal weights a class's score is its largest coefficient (`rule="max"`), or how much of the row
    its coefficients explain alone (`rule="subspace"`). Each rule uses unequal weights in its own way,
    because neither score grows in proportion to a class's size, as dividing by the prior would assume.
    """

    def __init__(self, rule: str = "max", gamma: float | None = None, max_rows: int = 20_000) -> None:
        self.rule = rule
        self.gamma = gamma
        self.max_rows = max_rows

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        self.rows_, self.classes_, self.codes_, weights = weighted(self, X, y, sample_weight)
        gaussian.check_rows(self.rows_, self.max_rows)
        self.weights_ = weights / weights.mean()
        self.gamma_ = self.gamma or gaussian.default_gamma(self.rows_)
        return self

    def _scores(self, rows: np.ndarray) -> np.ndarray:
        from eegplat_plugins.kernels.nnls import solve

        # Made again for each call, since it would be nearly all of a saved model.
        gram = gaussian.kernel(self.rows_, self.rows_, self.gamma_)

        def score(batch: np.ndarray) -> np.ndarray:
            # Scaling a row's kernel values scales its coefficients alike, so the probabilities stay.
            solutions = solve(gram, gaussian.relative_kernel(batch, self.rows_, self.gamma_))
            return np.array(
                [self._largest(x) if self.rule == "max" else self._explained(x, gram) for x in solutions]
            )

        return in_batches(score, rows)

    def _largest(self, x: np.ndarray) -> np.ndarray:
        """The largest of m exponential values grows as mean x ln m, so a weight w adds mean x ln w."""
        active = np.flatnonzero(x)
        values = x[active]
        shifted = values + values.mean() * np.log(self.weights_[active])
        scores = np.zeros(len(self.classes_))
        np.maximum.at(scores, self.codes_[active], shifted if shifted.max() > 0 else values)
        return scores

    def _explained(self, x: np.ndarray, gram: np.ndarray) -> np.ndarray:
        """1 - |phi(row) - phi(class's rows) x|^2, which at the minimum is a sum over pairs of rows.

        A pair x_i x_j K_ij counts once within the class and twice between it and another. Each term takes
        the weights of the rows in it.
        """
        active = np.flatnonzero(x)
        codes, weights = self.codes_[active], self.weights_[active]
        counts = np.outer(weights, weights) * (2 - (codes[:, None] == codes))
        np.fill_diagonal(counts, weights)
        terms = x[active] * ((counts * gram[np.ix_(active, active)]) @ x[active])
        return np.bincount(codes, terms, minlength=len(self.classes_))
