"""Ridge regression on each subject's mean row, with its penalty chosen by leaving out one subject at a time.

A linear model's mean estimate over a subject's windows is its estimate for their mean, and that is what is
scored. So the means are all that the fit needs, and its cost hardly depends on the number of windows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import lsq_linear
from scipy.sparse import csr_array
from sklearn.utils import check_consistent_length

from eegplat_plugins.estimators.base import RowRegressor, row_weights, with_target
from eegplat_plugins.estimators.columns import block_columns, column_plugins
from eegplat_plugins.estimators.threads import one_thread

#: The penalties that are tried, as multiples of the centred rows' sum of squares. The strongest comes first,
#: so that it wins a tie.
RELATIVE_PENALTIES = np.logspace(2, -7, 37)
#: With about as many columns as subjects, a weak penalty now and then wins by luck, and then fails grossly on
#: new people. So within a factor of two, no penalty below this share of the median eigenvalue is tried.
LEAST_PENALTY = 0.3


@dataclass(frozen=True, eq=False)
class VoteMeans:
    """The mean row and target of each vote, centred and multiplied by the root of the vote's weight.

    Attributes:
        root: The root of each vote's weight. The weights have a mean of 1.
        folds: The votes of each subject. Subjects with equally many share one array of (subjects, votes).
    """

    rows: np.ndarray
    target: np.ndarray
    root: np.ndarray
    row_mean: np.ndarray
    target_mean: float
    folds: Sequence[np.ndarray]

    @property
    def subjects(self) -> int:
        return sum(len(fold) for fold in self.folds)


def vote_means(
    rows: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    groups: ArrayLike | None,
    votes: ArrayLike | None,
) -> VoteMeans:
    """Average by vote. Without `votes` each row is one; without `groups` each vote is a subject."""
    check_consistent_length(rows, groups, votes)
    used = np.flatnonzero(weights > 0)
    _, first, vote = np.unique(
        used if votes is None else np.asarray(votes)[used], return_index=True, return_inverse=True
    )
    total = np.bincount(vote, weights[used])
    averaging = csr_array((weights[used] / total[vote], (vote, used)), shape=(len(total), len(rows)))
    means = np.asarray(averaging.astype(rows.dtype) @ rows, np.float64)  # or all rows would be converted
    targets, share = averaging @ target, total / total.sum()
    row_mean, target_mean, root = share @ means, float(share @ targets), np.sqrt(total / total.mean())
    means -= row_mean
    means *= root[:, None]
    subject = first if groups is None else np.asarray(groups)[used[first]]
    _, subject, sizes = np.unique(subject, return_inverse=True, return_counts=True)
    order = np.argsort(subject, kind="stable")
    folds = [order[sizes[subject[order]] == size].reshape(-1, size) for size in np.unique(sizes)]
    return VoteMeans(means, (targets - target_mean) * root, root, row_mean, target_mean, folds)


class Ridge(NamedTuple):
    """A fit, and each vote's weighted residual when its subject is left out."""

    coef: np.ndarray
    alpha: float
    held_out: np.ndarray


def fit_ridge(means: VoteMeans, rows: np.ndarray, alpha: float | None) -> Ridge:
    """Fit these columns of `means.rows`. One eigendecomposition serves every penalty and every inner fold."""
    wide = rows.shape[1] > len(rows)
    variances, vectors = np.linalg.eigh(rows @ rows.T if wide else rows.T @ rows)
    real = variances > max(variances[-1] * 1e-13, 1e-20)  # the others hold only rounding
    variances, vectors = variances[real], vectors[:, real]
    basis = vectors if wide else rows @ (vectors / np.sqrt(variances))
    alphas = RELATIVE_PENALTIES * (variances.sum() or 1.0) if alpha is None else np.array([alpha])
    if alpha is None and len(variances) and means.subjects / 2 < rows.shape[1] < 2 * means.subjects:
        alphas = alphas[alphas >= LEAST_PENALTY * np.median(variances)]
    residuals = held_out_residuals(means, basis, variances[:, None] / (variances[:, None] + alphas))
    best = int(np.square(residuals).sum(axis=0).argmin())
    dual = basis @ (means.target @ basis / (variances + alphas[best]))
    return Ridge(dual @ rows, float(alphas[best]), residuals[:, best])


def held_out_residuals(means: VoteMeans, basis: np.ndarray, shrinkage: np.ndarray) -> np.ndarray:
    """Each vote's residual from a fit without its subject, as (votes, penalties).

    A fit is H y, where H = basis diag(shrinkage) basis' plus the intercept's part. The residuals r of a
    subject's votes become (I - H[votes, votes])^-1 r when she is left out. A lone subject keeps them.
    """
    basis = np.column_stack([means.root / np.linalg.norm(means.root), basis])
    shrinkage = np.vstack([np.ones(shrinkage.shape[1]), shrinkage])
    residuals = means.target[:, None] - basis @ ((means.target @ basis)[:, None] * shrinkage)
    for votes in means.folds if means.subjects > 1 else ():
        own = basis[votes]
        if votes.shape[1] == 1:
            residuals[votes[:, 0]] /= np.maximum(1 - np.square(own[:, 0]) @ shrinkage, 1e-15)
            continue
        for place, factors in enumerate(shrinkage.T):
            rest = np.eye(votes.shape[1]) - (own * factors) @ own.transpose(0, 2, 1)
            residuals[votes, place] = np.linalg.solve(rest, residuals[votes, place][..., None])[..., 0]
    return residuals


class _LinearRegressor(RowRegressor):
    coef_: np.ndarray
    intercept_: float

    def __init__(self, alpha: float | None = None) -> None:
        self.alpha = alpha

    def _estimates(self, rows: np.ndarray) -> np.ndarray:
        return rows @ self.coef_ + self.intercept_


class RidgeRegressor(_LinearRegressor):
    """Ridge regression on the votes' means. `alpha_` is `alpha`, or else the one of least held-out error."""

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        votes: ArrayLike | None = None,
    ) -> Self:
        rows, target = with_target(self, X, y, float32=True)
        with one_thread():
            means = vote_means(rows, target, row_weights(sample_weight, target), groups, votes)
            self.coef_, self.alpha_, _ = fit_ridge(means, means.rows, self.alpha)
            self.intercept_ = float(means.target_mean - means.row_mean @ self.coef_)
        return self


class LateFusionRegressor(_LinearRegressor):
    """The weighted sum of one ridge regression for each feature plugin.

    `alphas_` and `shares_` hold each plugin's penalty and weight. The weights lie between 0 and 1, and are
    fitted to the estimates for left-out subjects. A plain mean would halve the estimates whenever one of two
    plugins knows nothing.
    """

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        votes: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        rows, target = with_target(self, X, y, float32=True)
        blocks = column_plugins(feature_names, rows)
        with one_thread():
            means = vote_means(rows, target, row_weights(sample_weight, target), groups, votes)
            fits = {
                block: fit_ridge(means, block_columns(means.rows, blocks == block), self.alpha)
                for block in dict.fromkeys(blocks.tolist())
            }
            self.alphas_ = {block: fit.alpha for block, fit in fits.items()}
            self.shares_ = dict(zip(fits, _shares(means, list(fits.values())), strict=True))
            self.coef_ = np.zeros(rows.shape[1])
            for block, fit in fits.items():
                self.coef_[blocks == block] = self.shares_[block] * fit.coef
            self.intercept_ = float(means.target_mean - means.row_mean @ self.coef_)
        return self


def _shares(means: VoteMeans, fits: Sequence[Ridge]) -> list[float]:
    """The weights between 0 and 1 under which the fits best explain what the held-out mean leaves."""
    left = held_out_residuals(means, np.empty((len(means.target), 0)), np.empty((0, 1)))
    if len(fits) == 1 or means.subjects < 3 or not left.any():
        return [1 / len(fits)] * len(fits)
    explained, scale = left - np.column_stack([fit.held_out for fit in fits]), np.linalg.norm(left)
    return lsq_linear(explained / scale, left[:, 0] / scale, bounds=(0, 1), method="bvls").x.tolist()
