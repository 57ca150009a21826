"""Cross-validation: out-of-fold predictions, and the scores that follow from them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.fitting import FitChoices, Method, predict_prepared
from eegplat.evaluation.row_steps import apply_row_steps
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.splitters import Split, Splitter
from eegplat.evaluation.targets.target import Scores
from eegplat.evaluation.tuning import fit_tuned, settled
from eegplat.parallel import Workers
from eegplat.statistics.intervals import bootstrap_counts
from eegplat.statistics.nanmeans import group_means, mean_of


@dataclass(frozen=True, eq=False)
class Fold:
    """One fit.

    Attributes:
        pipeline: It is there only if `cross_validate` was asked to keep it.
        parts: With predictors, the predictions from them alone and from the EEG alone.
        adapted: Whether a transform estimated something from the unlabelled test rows.
        z_scores: If a transform gives z-scores, the first tested row and the means of each subject's outcome.
    """

    split: Split
    predicted: np.ndarray
    choices: FitChoices
    pipeline: Any = None
    parts: Mapping[str, np.ndarray] = field(default_factory=dict)
    adapted: bool = False
    z_scores: tuple[np.ndarray, np.ndarray] | None = None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The folds' predictions of the rows. `held_out` says that each fold tests one group, such as a site.

    A score is computed within each group and each repeat, and then averaged. Votes that were pooled over
    groups would earn credit for telling a site of many patients from one of few.
    """

    rows: Rows
    folds: Sequence[Fold]
    held_out: bool = False

    @cached_property
    def tested(self) -> Rows:
        """The rows that some fold tests."""
        return self.rows.without_values().take(np.any([fold.split.test for fold in self.folds], axis=0))

    @cached_property
    def scored_groups(self) -> list[int]:
        """The groups in which the headline is defined. If there is none, the votes are pooled."""
        tested = self.tested
        groups = np.unique(tested.group).tolist()
        return [group for group in groups if tested.target.can_score(tested.outcome[tested.group == group])]

    @cached_property
    def scored(self) -> Rows:
        """The rows that count in the scores."""
        tested = self.tested
        return tested.take(np.isin(tested.group, self.scored_groups)) if self.scored_groups else tested

    def score(self, level: str = "subject", metric: str = "") -> float:
        """One metric, by default the headline's. The level is `subject`, for votes, or `window`."""
        return float(mean_of(self._parts(level))[metric or self.rows.target.deciding[0]][0])

    def first_repeat(self) -> "Evaluation":
        return replace(self, folds=next(self._repeats()))

    def with_predictions(self, predicted: Sequence[np.ndarray]) -> "Evaluation":
        """The same folds with other predictions."""
        pairs = zip(self.folds, predicted, strict=True)
        return replace(self, folds=[replace(fold, predicted=own) for fold, own in pairs])

    def with_baseline(self) -> "Evaluation":
        """The same predictions, set against the baseline of the rows' groups."""
        complete = partial(self.rows.target.with_baseline, self.rows)
        return self.with_predictions([complete(f.split.train, f.split.test, f.predicted) for f in self.folds])

    def among(self, chosen: np.ndarray) -> "Evaluation":
        """The predictions of the rows in this mask alone."""
        folds = [
            Fold(replace(f.split, test=f.split.test & chosen), f.predicted[chosen[f.split.test]], f.choices)
            for f in self.folds
            if chosen[f.split.test].any()
        ]
        return Evaluation(self.rows, folds)

    def within(self, groups: Sequence[str]) -> "Evaluation | None":
        """The same predictions, scored within the group that is named for each recording, if any can be."""
        rows = self.rows.without_values().grouped(groups)
        pairs = np.unique(np.column_stack([rows.group, rows.subject]), axis=0)
        is_large = np.bincount(pairs[:, 0])[rows.group] >= rows.target.least_in_group
        found = Evaluation(rows, self.folds).with_baseline().among(is_large)
        return found if found.folds and found.scored_groups else None

    def votes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each repeat: a row of the table for each vote, and the votes' predictions."""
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

    def group_of(self, fold: Fold) -> str:
        """The name of the group that a fold holds out."""
        return self.rows.metadata.groups[self.rows.group[fold.split.test][0]]

    def resampled(self, seed: int) -> Scores:
        """Each metric on the votes, under each of the resamples of the subjects that the seed gives."""
        scored = self.scored
        stratum = scored.stratum + len(scored.target.stratum_names) * scored.group
        counts = bootstrap_counts(scored.person, stratum, scored.metadata.outcome_varies, seed)
        return mean_of(self._parts("subject", counts))

    def estimates(self, seed: int, prefix: str = "subject/") -> dict[str, float]:
        """Each metric on the votes that is defined, with the ends of its interval as `_low` and `_high`."""
        each, resampled, found = self._parts("subject"), self.resampled(seed), dict[str, float]()
        for metric, [score] in mean_of(each).items():
            if np.isnan(score):
                continue
            by_group = [part[metric][0] for part in each if self.scored_groups] if self.held_out else None
            low, high = self.rows.target.interval(metric, score, resampled[metric], self.scored, by_group)
            found |= {
                prefix + metric: float(score),
                f"{prefix}{metric}_low": low,
                f"{prefix}{metric}_high": high,
            }
        return found

    def summary(self, seed: int) -> dict[str, float]:
        """The metrics that a run logs once."""
        target = self.rows.target
        found = {"n_subjects_tested": len(np.unique(self.tested.subject)), **self.estimates(seed)}
        if target.headline not in found:
            raise UserError(f"{target.unscorable} Use protocol=subject_kfold, or raise protocol.test_size.")
        found |= {f"window/{name}": float(v[0]) for name, v in mean_of(self._parts("window")).items()}
        found |= target.baselines(self)
        found |= _spread("fold", self.fold_scores()) | _spread("repeat", self.repeat_scores())
        if self.held_out:
            found |= self._site_metrics(seed) | {"n_subjects_scored": len(np.unique(self.scored.subject))}
        return {name: value for name, value in found.items() if not np.isnan(value)}

    def _site_metrics(self, seed: int) -> dict[str, float]:
        found: dict[str, float] = {"n_sites": len(self.folds), "n_sites_scored": len(self.scored_groups)}
        for fold in self.folds:
            prefix = f"site/{self.group_of(fold).replace('/', '_')}/"
            found[f"{prefix}n_subjects"] = len(np.unique(self.rows.subject[fold.split.test]))
            found |= Evaluation(self.rows, [fold]).estimates(seed, prefix)
        return found

    def _window_scores(self, folds: Sequence[Fold]) -> dict[str, float]:
        found = self._scores(*self._predictions(folds, "window"))
        return {f"window_{metric}": float(found[metric][0]) for metric in self.rows.target.window_metrics}

    def _parts(self, level: str, counts: np.ndarray | None = None) -> list[Scores]:
        """The metrics of each scored group in each repeat."""
        return [
            self._scores(*self._predictions(folds, level, group), counts)
            for folds in self._repeats()
            for group in self.scored_groups or [-1]
        ]

    def _repeats(self) -> Iterator[list[Fold]]:
        for repeat in sorted({fold.split.repeat for fold in self.folds}):
            yield [fold for fold in self.folds if fold.split.repeat == repeat]

    def _predictions(
        self, folds: Sequence[Fold], level: str, group: int = -1
    ) -> tuple[np.ndarray, np.ndarray]:
        """A row of the table for each window or vote, and its prediction. -1 stands for every group."""
        at = np.concatenate([np.flatnonzero(fold.split.test) for fold in folds])
        predicted = np.concatenate([fold.predicted for fold in folds])
        if group >= 0 and (inside := self.rows.group[at] == group).any():
            at, predicted = at[inside], predicted[inside]
        if level == "window":
            return at, predicted
        first, votes = group_means(self.rows.vote[at], predicted)
        return at[first], votes

    def _scores(self, at: np.ndarray, predicted: np.ndarray, counts: np.ndarray | None = None) -> Scores:
        weights = None if counts is None else counts[:, self.rows.person[at]]
        return self.rows.target.scores(self.rows.outcome[at], predicted, weights)


def cross_validate(
    method: Method,
    rows: Rows,
    splitter: Splitter,
    workers: Workers | None = None,
    title: str = "Fitting folds",
    keep_pipelines: bool = False,
) -> Evaluation:
    """Fit the method on each training fold and predict its test fold.

    With `workers`, the folds are spread over them, and their progress is shown under `title`.
    """
    splits = splitter.splits(rows, method.seed)
    method = settled(method, rows, splits)
    work = partial(fit_fold, method, rows, splitter.by_window, keep_pipeline=keep_pipelines)
    folds = workers.map(work, splits, title) if workers else [work(split) for split in splits]
    return Evaluation(rows, folds, splitter.holds_out_groups)


def fit_fold(method: Method, rows: Rows, by_window: bool, split: Split, keep_pipeline: bool = False) -> Fold:
    """Learn from the split's training rows, and predict its test rows."""
    pipeline, choices = fit_tuned(method, rows.take(split.train), by_window, overwrite=True)
    tested = apply_row_steps(pipeline.steps, rows.take(split.test))[1]
    complete = partial(rows.target.with_baseline, rows, split.train, split.test)
    predicted, parts = predict_prepared(pipeline, tested)
    z_scores = None
    if split.repeat == 0 and any(step.plugin.gives_z_scores for step in method.transforms):
        first, means = group_means(tested.subject_outcome, tested.features.values)
        z_scores = np.flatnonzero(split.test)[first], means
    return Fold(
        split,
        complete(predicted),
        choices,
        pipeline if keep_pipeline else None,
        {name: complete(own) for name, own in parts.items()},
        any(getattr(getattr(step, "estimator", None), "adapted_", False) for _, step in pipeline.steps),
        z_scores,
    )


def _spread(unit: str, each: Sequence[dict[str, float]]) -> dict[str, float]:
    """Each metric's mean, SD and maximum over the folds or repeats in which it is defined."""
    return {
        f"{unit}/{metric}_{name}": float(statistic(values))
        for metric in each[0]
        if (values := [found[metric] for found in each if not np.isnan(found[metric])])
        for name, statistic in (("mean", np.mean), ("std", np.std), ("max", np.max))
    }
