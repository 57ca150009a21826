"""Selection by F-tests on Wilks' lambda: of each column alone, and stepwise."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc
from sklearn.utils import check_consistent_length

import eegplat
from eegplat_plugins.estimators.base import labelled
from eegplat_plugins.estimators.selection import SupervisedSelector, ranks
from eegplat_plugins.estimators.threads import one_thread

#: A column with less than this fraction of its variance left by the chosen ones repeats them.
DEPENDENT = 1e-8


class Scatter:
    """Deviations from the class means and from the grand mean: of each voter's mean, or else of each row."""

    def __init__(self, rows: np.ndarray, codes: np.ndarray, votes: ArrayLike | None) -> None:
        rows = rows - rows[0]  # a constant column becomes exactly zero, so rounding cannot pass for an effect
        if votes is not None:
            check_consistent_length(votes, codes)
            voters = np.unique(np.asarray(votes), return_inverse=True)[1] * (codes.max() + 1) + codes
            _, first, voters = np.unique(voters, return_index=True, return_inverse=True)
            rows, codes = _means(rows, voters), codes[first]
        self.total = rows - rows.mean(axis=0)
        self.within = rows - _means(rows, codes)[codes]
        self.df_between = int(codes.max())
        self.df_within = len(rows) - self.df_between - 1

    def partial_lambda(
        self, given: Sequence[int] = (), of: Sequence[int] | slice = slice(None)
    ) -> np.ndarray:
        """The factor by which each column `of` would lower the Wilks' lambda of the columns `given`.

        Adding a column multiplies a scatter matrix's determinant by the column's residual sum of squares.
        """
        within, total = (_unexplained(part[:, of], part[:, given]) for part in (self.within, self.total))
        usable = total > DEPENDENT * (self.total[:, of] ** 2).sum(axis=0)
        return np.divide(within, total, out=np.ones_like(total), where=usable).clip(max=1)

    def f_values(self, lambdas: np.ndarray, n_given: int = 0) -> np.ndarray:
        """F for partial lambdas, or 0 if no degree of freedom is left."""
        if self.df_within <= n_given:
            return np.zeros_like(lambdas)
        with np.errstate(divide="ignore"):
            return (1 / lambdas - 1) * (self.df_within - n_given) / self.df_between


def _means(rows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    sums = np.zeros((codes.max() + 1, rows.shape[1]))
    np.add.at(sums, codes, rows)
    return sums / np.bincount(codes)[:, None]


def _unexplained(columns: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    if regressors.size:
        lengths = np.linalg.norm(regressors, axis=0)
        regressors = regressors / np.where(lengths > 0, lengths, 1)
        columns = columns - regressors @ (np.linalg.pinv(regressors) @ columns)
    return (columns**2).sum(axis=0)


def _best_alone(lambdas: np.ndarray, plugin: str) -> np.ndarray:
    eegplat.notice(
        f"Training folds where selector={plugin} passed no column and kept the best one",
        count=1,
        code="no_column_passed",
        fields={"selector": plugin},
    )
    return np.array([lambdas.argmin()])


class TTestSelector(SupervisedSelector):
    """A one-way analysis of variance of each column, which for two classes is Student's t-test."""

    def __init__(self, p: float = 0.05) -> None:
        self.p = p

    def fit(self, X: ArrayLike, y: ArrayLike, votes: ArrayLike | None = None) -> Self:
        rows, _, codes = labelled(self, X, y)
        scatter = Scatter(rows, codes, votes)
        lambdas = scatter.partial_lambda()
        self.pvalues_ = fdtrc(scatter.df_between, max(scatter.df_within, 1), scatter.f_values(lambdas))
        self.ranking_ = ranks(np.argsort(lambdas, kind="stable"))
        passed = np.flatnonzero(self.pvalues_ < self.p)
        self.columns_ = passed if len(passed) else _best_alone(lambdas, "ttest")
        return self


class StepwiseSelector(SupervisedSelector):
    """Stepwise discriminant analysis. `columns_` is in the order of entry."""

    def __init__(self, f_enter: float = 3.84, f_remove: float = 2.71, max_columns: int = 6) -> None:
        self.f_enter = f_enter
        self.f_remove = f_remove
        self.max_columns = max_columns

    def fit(self, X: ArrayLike, y: ArrayLike, votes: ArrayLike | None = None) -> Self:
        rows, _, codes = labelled(self, X, y)
        scatter = Scatter(rows, codes, votes)
        with one_thread():
            chosen = self._search(scatter)
        self.columns_ = np.array(chosen) if chosen else _best_alone(scatter.partial_lambda(), "swlda")
        return self

    def _search(self, scatter: Scatter) -> list[int]:
        chosen: list[int] = []
        seen: set[frozenset[int]] = set()  # with f_remove below f_enter, only rounding can bring a set back
        while len(chosen) < self.max_columns and frozenset(chosen) not in seen:
            seen.add(frozenset(chosen))
            to_enter = scatter.f_values(scatter.partial_lambda(chosen), len(chosen))
            if to_enter.max() < self.f_enter:
                break
            chosen.append(int(to_enter.argmax()))
            while len(chosen) > 1:
                lambdas = [scatter.partial_lambda([c for c in chosen if c != one], [one]) for one in chosen]
                to_remove = scatter.f_values(np.concatenate(lambdas), len(chosen) - 1)
                if to_remove.min() >= self.f_remove:
                    break
                del chosen[to_remove.argmin()]
        return chosen
