"""Out-of-fold predictions, and the scores that follow from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, probabilities
from eegplat.evaluation.intervals import (
    VARIANCE_FACTOR,
    bootstrap_counts,
    interval,
    new_site_interval,
    wilson,
)
from eegplat.evaluation.metrics import mean_of, scores
from eegplat.evaluation.protocols import Protocol, Split
from eegplat.evaluation.rows import Rows, group_means
from eegplat.evaluation.threshold import settled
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
    """`by_site` says that each fold tests one site."""

    rows: Rows
    folds: Sequence[Fold]
    by_site: bool = False

    @cached_property
    def scored_sites(self) -> list[Fold]:
        """The sites that hold every class. If there are any, each score is a mean over them.

        Votes pooled over sites would earn credit for telling a site of many patients from one of few.
        """
        sites = next(self._repeats()) if self.by_site else []
        return [
            fold for fold in sites if len(set(self.rows.label[fold.split.test])) == len(self.rows.classes)
        ]

    def score(self, level: str, metric: str = "balanced_accuracy") -> float:
        """Pooled within each repeat or site, then averaged. The level is `subject` (votes) or `window`."""
        return float(mean_of(self._parts(level))[metric][0])

    def first_repeat(self) -> "Evaluation":
        return replace(self, folds=next(self._repeats()))

    def votes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each repeat: a row of the table for each vote, and the votes' probabilities."""
        return [self._predictions(folds, "subject") for folds in self._repeats()]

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

    def site_of(self, fold: Fold) -> str:
        return self.rows.site_names[self.rows.site[fold.split.test][0]]

    def resampled(self, seed: int) -> dict[str, np.ndarray]:
        """Each metric on the votes, under each of the resamples of the subjects that the seed gives."""
        scored = self._tested(self.scored_sites or self.folds)
        stratum = scored.label + len(scored.classes) * scored.site * self.by_site
        counts = bootstrap_counts(scored.person, stratum, scored.labels_vary, seed)
        return mean_of(self._parts("subject", counts))

    def headline(self, seed: int) -> dict[str, float]:
        """Each `subject/<metric>` that is defined, with `_low` and `_high`."""
        scored, each = self._tested(self.scored_sites or self.folds), self._parts("subject")
        resampled = self.resampled(seed)
        votes, found = len(np.unique(scored.vote)), dict[str, float]()
        for metric, [score] in mean_of(each).items():
            if np.isnan(score):
                continue
            sample = (resampled[metric], _subjects_behind(metric, scored), votes)
            if self.scored_sites[1:]:
                low, high = new_site_interval([site[metric][0] for site in each], *sample)
            elif self.by_site and not self.scored_sites:  # a site's votes may all be right or wrong together
                low, high = wilson(score, len(np.unique(scored.site)) / VARIANCE_FACTOR)
            else:
                low, high = interval(score, *sample)
            name = f"subject/{metric}"
            found |= {name: float(score), f"{name}_low": low, f"{name}_high": high}
        return found

    def summary(self, seed: int) -> dict[str, float]:
        """The metrics that a run logs once."""
        found = {"n_subjects_tested": len(np.unique(self._tested(self.folds).subject)), **self.headline(seed)}
        if "subject/balanced_accuracy" not in found:
            raise UserError(
                "No test set holds every class. Use protocol=subject_kfold, or raise protocol.test_size."
            )
        found |= {
            f"window/{name}": float(values[0]) for name, values in mean_of(self._parts("window")).items()
        }
        scored = self._tested(self.scored_sites or self.folds)
        for level, voter in {"subject": scored.vote, "window": np.arange(len(scored.label))}.items():
            labels = scored.label[np.unique(voter, return_index=True)[1]]
            found[f"{level}/chance"] = 1 / len(scored.classes)
            found[f"{level}/majority"] = float(np.bincount(labels).max() / len(labels))
        found |= _spread("fold", self.fold_scores()) | _spread("repeat", self.repeat_scores())
        if self.by_site:
            found |= self._site_metrics(seed) | {"n_subjects_scored": len(np.unique(scored.subject))}
        return {name: value for name, value in found.items() if not np.isnan(value)}

    def _site_metrics(self, seed: int) -> dict[str, float]:
        sites = next(self._repeats())
        found: dict[str, float] = {"n_sites": len(sites), "n_sites_scored": len(self.scored_sites)}
        for fold in sites:
            prefix = f"site/{self.site_of(fold).replace('/', '_')}/"
            found[f"{prefix}n_subjects"] = len(np.unique(self.rows.subject[fold.split.test]))
            own = Evaluation(self.rows, [fold]).headline(seed)
            found |= {prefix + name.removeprefix("subject/"): value for name, value in own.items()}
        return found

    def _tested(self, folds: Sequence[Fold]) -> Rows:
        return self.rows.without_values().take(np.any([fold.split.test for fold in folds], axis=0))

    def _window_scores(self, folds: Sequence[Fold]) -> dict[str, float]:
        found = self._scores(*self._predictions(folds, "window"))
        return {f"window_{metric}": float(found[metric][0]) for metric in WINDOW_METRICS}

    def _parts(self, level: str, counts: np.ndarray | None = None) -> list[dict[str, np.ndarray]]:
        """The metrics of each site, or else of each repeat."""
        parts = [[site] for site in self.scored_sites] or self._repeats()
        return [self._scores(*self._predictions(folds, level), counts) for folds in parts]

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
    method = settled(method, rows, splits)
    work = partial(fit_fold, method, rows, protocol.by_window, keep_pipeline=keep_pipelines)
    folds = workers.map(work, splits, title) if workers else [work(split) for split in splits]
    return Evaluation(rows, folds, protocol.by_site)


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
