"""Forward selection by the validation accuracy of a Gaussian SVM."""

from itertools import combinations
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

import eegplat
from eegplat_plugins.estimators import gaussian
from eegplat_plugins.estimators.base import labelled, row_weights
from eegplat_plugins.estimators.holdout import held_out, part_weights
from eegplat_plugins.estimators.selection import SupervisedSelector, ranks
from eegplat_plugins.estimators.threads import one_thread


class ForwardSelector(SupervisedSelector):
    """Adds the column that gives the best weighted accuracy on held-out subjects; hinge loss breaks ties.

    `columns_` is in the order of entry, and `scores_` is the accuracy with 1, 2, ... columns.
    With `rank`, `ranking_` is each column's place in that order.
    """

    def __init__(
        self,
        validation: float = 0.3,
        max_columns: int | None = None,
        rank: bool = False,
        max_rows: int = 20_000,
        random_state: int | None = None,
    ) -> None:
        self.validation = validation
        self.max_columns = max_columns
        self.rank = rank
        self.max_rows = max_rows
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        rows, _, codes = labelled(self, X, y)
        gaussian.check_rows(rows, self.max_rows, "selector.sfs")
        weights = row_weights(sample_weight, codes)
        used = weights > 0
        rows, codes, weights = rows[used], codes[used], weights[used]
        rng = np.random.default_rng(self.random_state)
        held = held_out(codes, None if groups is None else np.asarray(groups)[used], self.validation, rng)
        if not held.any():
            raise eegplat.UserError(
                "selector=sfs holds out training subjects, and no class has one to spare. "
                "Use more subjects, or another selector."
            )
        with one_thread():
            order, self.scores_ = self._search(Trials(rows, codes, weights, held))
        self.columns_ = order[: self.scores_[: self.max_columns].argmax() + 1]
        if self.rank:
            self.ranking_ = ranks(order)
        return self

    @property
    def score_curve_(self) -> np.ndarray:
        """`scores_`, under the name that a run logs."""
        return self.scores_

    def _search(self, trials: "Trials") -> tuple[np.ndarray, np.ndarray]:
        left = list(range(self.n_features_in_))
        order: list[int] = []
        scores: list[float] = []
        while left and (self.rank or len(order) != self.max_columns):
            results = {column: trials.score(column) for column in left}
            best = max(left, key=results.__getitem__)
            accuracy = results[best][0]
            if not self.rank and scores and accuracy <= scores[-1]:
                break
            trials.add(best)
            left.remove(best)
            order.append(best)
            scores.append(accuracy)
        return np.array(order), np.array(scores)


class Trials:
    """Scores the columns so far plus one, with the defaults of `svm`: C = 1, gamma = 1 / variance."""

    def __init__(self, rows: np.ndarray, codes: np.ndarray, weights: np.ndarray, held: np.ndarray) -> None:
        costs = np.zeros(len(rows))
        costs[~held] = part_weights(weights, codes, ~held)
        self.weights = part_weights(weights, codes, held)
        self.variances = rows[~held].var(axis=0)
        self.variance = 0.0
        centred = rows - rows[~held].mean(axis=0)  # an offset would use up single precision's digits
        self.contests = [
            Contest(centred, (codes == first) * 1.0 - (codes == second), costs, held)
            for first, second in combinations(np.unique(codes), 2)
        ]

    def score(self, column: int) -> tuple[float, float]:
        """The accuracy and the negated hinge loss. A row is right if its class beats each of the others."""
        variance = self.variance + self.variances[column]
        margins = np.full(len(self.weights), np.inf)
        for contest in self.contests:
            own = contest.margins(column, 1 / variance if variance > 0 else 1.0)
            margins[contest.judged] = np.minimum(margins[contest.judged], own)
        accuracy = self.weights @ (margins > 0) / len(margins)
        # Rounded, so that equal accuracies tie whichever rows were summed.
        return round(float(accuracy), 12), -float(self.weights @ np.maximum(1 - margins, 0))

    def add(self, column: int) -> None:
        self.variance += self.variances[column]
        for contest in self.contests:
            contest.add(column)


class Contest:
    """The SVM between two classes. It keeps the squared distances over the columns so far."""

    def __init__(self, rows: np.ndarray, signs: np.ndarray, costs: np.ndarray, held: np.ndarray) -> None:
        training, validation = (np.flatnonzero(part & (signs != 0)) for part in (~held, held))
        self.judged = np.flatnonzero(signs[held])
        self.signs, self.costs, self.answers = signs[training], costs[training], signs[validation]
        self.columns = np.ascontiguousarray(rows[np.concatenate([training, validation])].T, dtype=np.float32)
        self.distances = np.zeros((self.columns.shape[1], len(training)), dtype=np.float32)
        self.kernel = np.empty_like(self.distances)

    def margins(self, column: int, gamma: float) -> np.ndarray:
        """Each validation row's decision value, positive if it is right."""
        from eegplat_plugins.kernels import smo

        smo.exponents(self.distances, self.columns[column], gamma, self.kernel)
        np.exp(self.kernel, out=self.kernel)
        training, validation = self.kernel[: len(self.signs)], self.kernel[len(self.signs) :]
        coefficients, intercept = smo.solve(training, self.signs, self.costs)
        return self.answers * (validation @ coefficients.astype(np.float32) + intercept)

    def add(self, column: int) -> None:
        values = self.columns[column]
        np.subtract.outer(values, values[: len(self.signs)], out=self.kernel)
        self.distances += np.square(self.kernel, out=self.kernel)
