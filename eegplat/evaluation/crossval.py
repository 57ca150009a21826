"""Out-of-fold predictions, and the scores that follow from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, probabilities
from eegplat.evaluation.intervals import bootstrap_counts, interval
from eegplat.evaluation.metrics import mean_of, scores
from eegplat.evaluation.protocols import Protocol, Split
from eegplat.evaluation.rows import Rows, group_means
from eegplat.evaluation.tuning import fit_tuned
from eegplat.parallel import Workers

#: What papers report of windows, for each fold and each repeat.
WINDOW_METRICS = ("accuracy", "sensitivity", "specificity", "f1")


@dataclass(frozen=True, eq=False)
class Fold:
    split: Split
    predicted: np.ndarray
    choices: FitChoices
    #: The fitted pipeline, where `cross_validate` was asked to keep it.
    pipeline: Any = None


@dataclass(frozen=True, eq=False)
class Evaluation:
    rows: Rows
    folds: Sequence[Fold]

    def score(self, level: str, metric: str = "balanced_accuracy") -> float:
        """Pooled within each repeat, then averaged. The level is `subject` (the votes) or `window`."""
        return float(self._pooled(level)[metric][0])

    def first_repeat(self) -> "Evaluation":
        return Evaluation(self.rows, next(self._repeats()))

    def fold_scores(self) -> list[dict[str, float]]:
        """Each fold's metrics on its votes, and as `window_<metric>` on its windows; NaN where undefined."""
        each = [self._scores(*self._predictions([fold], "subject")) for fold in self.folds]
        return [
            {metric: float(values[0]) for metric, values in found.items()} | self._window_scores([fold])
            for fold, found in zip(self.folds, each, strict=True)
        ]

    def repeat_scores(self) -> list[dict[str, float]]:
        """Each repeat's `window_<metric>`, on the windows of all its folds."""
        return [self._window_scores(folds) for folds in self._repeats()]

    def summary(self, seed: int) -> dict[str, float]:
        """The metrics that a run logs once."""
        tested = self.rows.without_values().take(np.any([fold.split.test for fold in self.folds], axis=0))
        found: dict[str, float] = {"n_subjects_tested": len(np.unique(tested.subject))}
        for level, voter in {"subject": tested.vote, "window": np.arange(len(tested.label))}.items():
            found |= {f"{level}/{metric}": float(values[0]) for metric, values in self._pooled(level).items()}
            labels = tested.label[np.unique(voter, return_index=True)[1]]
            found[f"{level}/chance"] = 1 / len(tested.classes)
            found[f"{level}/majority"] = float(np.bincount(labels).max() / len(labels))
        if np.isnan(found["subject/balanced_accuracy"]):
            raise UserError(
                "No test set holds every class. Use protocol=subject_kfold, or raise protocol.test_size."
            )
        votes = len(np.unique(tested.vote))
        for metric, resampled in self._pooled(
            "subject", bootstrap_counts(tested.person, tested.label, tested.labels_vary, seed)
        ).items():
            if not np.isnan(score := found[f"subject/{metric}"]):
                low, high = interval(score, resampled, _subjects_behind(metric, tested), votes)
                found |= {f"subject/{metric}_low": float(low), f"subject/{metric}_high": float(high)}
        found |= _spread("fold", self.fold_scores()) | _spread("repeat", self.repeat_scores())
        return {name: value for name, value in found.items() if not np.isnan(value)}

    def _window_scores(self, folds: Sequence[Fold]) -> dict[str, float]:
        found = self._scores(*self._predictions(folds, "window"))
        return {f"window_{metric}": float(found[metric][0]) for metric in WINDOW_METRICS}

    def _pooled(self, level: str, counts: np.ndarray | None = None) -> dict[str, np.ndarray]:
        return mean_of([self._scores(*self._predictions(folds, level), counts) for folds in self._repeats()])

    def _repeats(self) -> Iterator[list[Fold]]:
        for repeat in sorted({fold.split.repeat for fold in self.folds}):
            yield [fold for fold in self.folds if fold.split.repeat == repeat]

    def _predictions(self, folds: Sequence[Fold], level: str) -> tuple[np.ndarray, np.ndarray]:
        """A row of the table for each window or vote, and its probabilities."""
        at = np.concatenate([np.flatnonzero(fold.split.test) for fold in folds])
        predicted = np.concatenate([fold.predicted for fold in folds])
        if level == "window":
            return at, predicted
        first, votes = group_means(self.rows.vote[at], predicted)
        return at[first], votes

    def _scores(
        self, at: np.ndarray, predicted: np.ndarray, counts: np.ndarray | None = None
    ) -> dict[str, np.ndarray]:
        weights = None if counts is None else counts[:, self.rows.person[at]]
        return scores(self.rows.label[at], predicted, self.rows.classes, self.rows.positive, weights)


def cross_validate(
    method: Method,
    rows: Rows,
    protocol: Protocol,
    workers: Workers | None = None,
    title: str = "Fitting folds",
    keep_pipelines: bool = False,
) -> Evaluation:
    """Without `workers`, the folds are fitted here and show no progress."""
    splits = protocol.splits(rows, method.seed)
    work = partial(fit_fold, method, rows, protocol.by_window, keep_pipeline=keep_pipelines)
    return Evaluation(
        rows, workers.map(work, splits, title) if workers else [work(split) for split in splits]
    )


def fit_fold(
    method: Method,
    rows: Rows,
    by_window: bool,
    split: Split,
    train: np.ndarray | None = None,
    keep_pipeline: bool = False,
) -> Fold:
    """Learn from the split's training rows, or from `train`, and predict its test rows."""
    pipeline, choices = fit_tuned(
        method, rows.take(~split.test if train is None else train), by_window, overwrite=True
    )
    predicted = probabilities(pipeline, rows.take(split.test).values, len(rows.classes))
    return Fold(split, predicted, choices, pipeline if keep_pipeline else None)


def _spread(unit: str, each: Sequence[dict[str, float]]) -> dict[str, float]:
    """Each metric's mean, SD and maximum over the folds or repeats in which it is defined."""
    return {
        f"{unit}/{metric}_{name}": float(statistic(values))
        for metric in each[0]
        if (values := [found[metric] for found in each if not np.isnan(found[metric])])
        for name, statistic in (("mean", np.mean), ("std", np.std), ("max", np.max))
    }


def _subjects_behind(metric: str, rows: Rows) -> int:
    name, _, own = metric.partition("/")
    counted = np.ones(len(rows.label), bool)
    if name in ("sensitivity", "specificity") and (own or len(rows.classes) == 2):
        counted = (rows.label == (rows.classes.index(own) if own else rows.positive)) == (
            name == "sensitivity"
        )
    return len(np.unique(rows.person[counted]))
