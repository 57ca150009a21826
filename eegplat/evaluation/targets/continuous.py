"""Regression: what is a person's value in a numeric column, such as her age or a symptom score?"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.covariates import covariate_names
from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.targets.target import Scores, Target
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem
from eegplat.statistics import regression, stacking
from eegplat.statistics.nanmeans import group_means

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.evaluation.crossval import Evaluation


@dataclass(frozen=True)
class Continuous(Target):
    """An outcome is the value of `column`. A prediction is an estimate, and beside it the dummy's.

    The dummy predicts the mean of the training subjects. Where scores are taken within cohorts or sites, it
    is the mean of those from the same one, so that telling the groups apart earns nothing.

    `errors` is the range that held 95 % of the held-out subjects' true values, less their estimates.
    """

    column: str
    errors: tuple[float, float] | None = None

    kind = "continuous"
    learner = "regressor"
    learner_hint = "target= names a number, which a regressor predicts: choose one with regressor=."
    uses_labels = False
    least_in_group = 5
    headline = "subject/r2"
    titles: ClassVar = {"r2": "R2", "mae": "MAE", "rmse": "RMSE"}
    deciding = ("r2",)
    window_metrics = ("r2", "mae")
    compared: ClassVar = {
        "subject/mae": "MAE",
        "subject/rmse": None,
        "dummy/mae": "Dummy's MAE",
        "window/r2": None,
    }
    bounds = (-np.inf, 1.0)
    outcome_column = "target"
    unscorable = "No test set holds two different values of the target."

    @property
    def predicts(self) -> str:
        return f"the number {self.column}"

    def selected(self, cohort: Cohort, one_each: bool) -> Cohort:
        entries, known = cohort.entries, self._by_subject(cohort.entries)
        if entries and not known:
            raise unknown("column for target", self.column, covariate_names(entries))
        if one_each:
            own = {name: {self.column: next(iter(found))} for name, found in known.items() if len(found) == 1}
            entries = [replace(e, covariates={**e.covariates, **own.get(e.subject, {})}) for e in entries]
        reason = Problem(f"it has no value of the target {self.column}", code="no_target")
        left = {entry.recording: reason for entry in entries if self.column not in entry.covariates}
        kept = [entry for entry in entries if entry.recording not in left]
        return replace(cohort, entries=kept, excluded={**cohort.excluded, **left})

    def without_outcomes(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        return [
            replace(e, covariates={name: v for name, v in e.covariates.items() if name != self.column})
            for e in entries
        ]

    def problems(self, cohort: Cohort) -> Iterator[str]:
        values = {entry.covariates[self.column] for entry in cohort.entries}
        if texts := sorted(repr(value) for value in values if not _is_number(value)):
            yield Problem(
                f"target={self.column} must hold numbers, and it has {listed(texts, 4)}. Correct or empty "
                f"those cells. If the column holds classes, give it as dataset.label_column={self.column} "
                "instead.",
                code="target_not_numeric",
            )
        elif len(values) == 1:
            yield Problem(
                f"Every subject has the same {self.column}, so there is nothing to predict.",
                code="target_constant",
            )

    def prepared(self, cohort: Cohort) -> Cohort:
        if len(np.unique(self.outcomes(cohort.entries))) == 2:
            notice(
                f"The target {self.column} has only two values. If they are classes, give the column as "
                "dataset.label_column instead",
                code="target_two_values",
            )
        if self.varies(cohort):
            notice(
                f"The target {self.column} differs between the recordings of some subjects, so each "
                "recording is scored by itself. Splits still keep a subject whole",
                code="target_varies",
            )
        return cohort

    def on(self, cohort: Cohort) -> Self:
        return self

    def varies(self, cohort: Cohort) -> bool:
        return any(len(values) > 1 for values in self._by_subject(cohort.entries).values())

    def outcomes(self, entries: Sequence[Entry]) -> np.ndarray:
        return np.array([entry.covariates[self.column] for entry in entries], float)

    @property
    def stratum_names(self) -> Sequence[str]:
        return ["all"]

    def strata(self, outcome: np.ndarray) -> np.ndarray:
        return np.zeros(len(outcome), int)

    def split_strata(self, outcome: np.ndarray, unit: np.ndarray, size: int) -> np.ndarray:
        """Runs of `size` units that are neighbours in their mean outcome. Equal outcomes stay together."""
        means = group_means(unit, outcome[:, None])[1][:, 0].round(9)
        return np.unique(np.searchsorted(np.sort(means), means) // size, return_inverse=True)[1]

    def can_score(self, outcome: np.ndarray) -> bool:
        return len(np.unique(outcome)) > 1

    def weights(self, rows: Rows) -> np.ndarray:
        """Equal subjects, and equal votes within a subject."""
        _, first, vote, sizes = np.unique_all(rows.vote)
        weights = 1 / (sizes[vote] * np.bincount(rows.subject[first])[rows.subject])
        return weights / weights.mean()

    def wrapped(self, estimator: Any, outcome: np.ndarray, lacks_weights: bool) -> Any:
        return estimator

    def fit_stack(
        self, covariates: np.ndarray, predicted: np.ndarray | None, outcome: np.ndarray, weights: np.ndarray
    ) -> dict[str, np.ndarray]:
        return stacking.fit_linear(
            covariates, None if predicted is None else predicted[:, 0], outcome, weights
        )

    def apply_stack(
        self, fitted: Mapping[str, np.ndarray], covariates: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        return np.column_stack([stacking.linear(fitted, covariates, predicted[:, 0]), predicted[:, 1]])

    def tuning_scores(self, rows: Rows, predicted: np.ndarray, with_threshold: bool) -> Scores:
        first, votes = group_means(rows.vote, predicted[:, :1])
        outcome = rows.outcome[first]
        return regression.scores(outcome, votes[:, 0], np.full(len(outcome), outcome.mean()))

    def column_scores(self, values: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        from sklearn.feature_selection import f_regression

        return f_regression(values, outcome)[0]

    def for_transform(self, outcome: np.ndarray) -> dict[str, Any]:
        return {"y": outcome, "negative": None}

    @property
    def prediction_columns(self) -> list[str]:
        return ["estimate", "dummy"]

    def predict(self, pipeline: Any, values: np.ndarray) -> np.ndarray:
        estimates = np.asarray(pipeline.predict(values), float).reshape(len(values))
        if not np.isfinite(estimates).all():
            raise UserError("The regressor gave estimates that are not finite. Try `eegplat plugins check`.")
        return np.column_stack([estimates, np.full(len(values), np.nan)])

    def with_baseline(
        self, rows: Rows, train: np.ndarray, test: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        training = rows.without_values().take(train)
        weights, size = self.weights(training), rows.group.max() + 1
        totals = np.bincount(training.group, weights, size)
        sums = np.bincount(training.group, weights * training.outcome, size)
        means = np.divide(sums, totals, out=np.full(size, sums.sum() / totals.sum()), where=totals > 0)
        return np.column_stack([predicted[:, 0], means[rows.group[test]]])

    def after_testing(self, votes: Rows, predicted: np.ndarray) -> Self:
        people = len(np.unique(votes.person))
        return replace(self, errors=regression.error_range(votes.outcome - predicted[:, 0], people))

    def answer(self, vote: np.ndarray) -> dict[str, Any]:
        low, high = vote[0] + np.array(self.errors or (np.nan, np.nan))
        return {"estimate": vote[0], "prediction_low": low, "prediction_high": high}

    def stored_outcomes(self, outcome: np.ndarray) -> np.ndarray:
        return outcome

    def read_outcomes(self, stored: np.ndarray) -> np.ndarray:
        return np.asarray(stored, float)

    def scores(self, outcome: np.ndarray, predicted: np.ndarray, weights: np.ndarray | None = None) -> Scores:
        return regression.scores(outcome, predicted[:, 0], predicted[:, 1], weights)

    def vote_scores(self, outcome: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        errors = (outcome[:, None] - predicted) ** 2
        return 1 - errors[:, 0] / errors[:, 1].mean()

    def vote_scales(self, outcome: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        errors = (outcome - predicted[:, 1]) ** 2
        return errors / errors.mean()

    def interval(
        self, metric: str, score: float, resampled: np.ndarray, scored: Rows, held_out: Sequence[float] | None
    ) -> tuple[float, float]:
        return regression.interval(metric, score, resampled, len(np.unique(scored.person)), held_out or ())

    def explained_by(self, group: np.ndarray, outcome: np.ndarray) -> float:
        sizes, centred = np.bincount(group), outcome - outcome.mean()
        return float(np.sum(np.bincount(group, centred) ** 2 / np.maximum(sizes, 1)) / np.sum(centred**2))

    def baselines(self, evaluation: Evaluation) -> dict[str, float]:
        dummy = evaluation.with_predictions([fold.predicted[:, [1, 1]] for fold in evaluation.folds])
        return {f"dummy/{metric}": dummy.score("subject", metric) for metric in ("mae", "rmse")}

    @classmethod
    def baseline_text(cls, metrics: Mapping[str, float]) -> str:
        return f"MAE {metrics['subject/mae']:.3g} against the dummy's {metrics['dummy/mae']:.3g}"

    @property
    def chance(self) -> float:
        return 0.0

    def feature_statistics(self, rows: Rows) -> pd.DataFrame:
        """Each feature's correlation with the target, on the means of the subjects."""
        from eegplat.statistics.group_differences import correlation_statistics

        features = rows.features
        means, outcome = (group_means(rows.subject, v)[1] for v in (features.values, rows.outcome[:, None]))
        return correlation_statistics(means, features.columns, outcome[:, 0], self.column)

    def facts(self) -> dict[str, Any]:
        return {"headline": self.headline, "target": self.column, "error_range": self.errors}

    @classmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> Self:
        errors = facts.get("error_range")
        return cls(facts["target"], (errors[0], errors[1]) if errors else None)

    def _by_subject(self, entries: Sequence[Entry]) -> dict[str, set[float | str]]:
        values = defaultdict(set)
        for entry in entries:
            if self.column in entry.covariates:
                values[entry.subject].add(entry.covariates[self.column])
        return values


def _is_number(value: float | str) -> bool:
    try:
        return bool(np.isfinite(float(value)))
    except ValueError:
        return False
