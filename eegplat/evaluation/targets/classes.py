"""Classification: which class is a person in?"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from eegplat.cohorts import checks
from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.cohorts.vocabulary import is_negative
from eegplat.errors import UserError
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.targets.target import Scores, Target
from eegplat.statistics import classification, intervals, stacking
from eegplat.statistics.nanmeans import group_means
from eegplat.statistics.threshold import class_factors, reweighed

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.evaluation.crossval import Evaluation

#: A threshold is learnt where the largest class has more than this many times the votes of the smallest.
UNEQUAL = 1.2
#: The same for a linear classifier, which weights keep even for longer.
UNEQUAL_IF_LINEAR = 1.5
#: And at least this many votes more: 4 against 3 are as equal as 7 people can be.
LEAST_GAP = 5


@dataclass(frozen=True)
class Classes(Target):
    """An outcome is the place of a class among `names`, and a prediction is each class's probability."""

    names: Sequence[str] = ()
    positive: int = 1

    kind = "classes"
    learner = "classifier"
    learner_hint = "A regressor predicts a number: name its column, as in target=age."
    uses_labels = True
    least_in_group = 2
    headline = "subject/balanced_accuracy"
    titles: ClassVar = {
        "accuracy": "Accuracy",
        "balanced_accuracy": "Balanced accuracy",
        "sensitivity": "Sensitivity",
        "specificity": "Specificity",
        "f1": "F1",
        "roc_auc": "AUC",
    }
    deciding = ("balanced_accuracy", "roc_auc")
    window_metrics = ("accuracy", "sensitivity", "specificity", "f1")
    compared: ClassVar = {
        **{f"subject/{name}": None for name in window_metrics},
        "subject/roc_auc": "AUC",
        "subject/chance": None,
        "subject/majority": None,
        "window/accuracy": "Window accuracy",
        "window/balanced_accuracy": None,
        "window/majority": None,
    }
    bounds = (0.0, 1.0)
    outcome_column = "label"
    unscorable = "No test set holds every class."

    @property
    def predicts(self) -> str:
        return "classes"

    def problems(self, cohort: Cohort) -> Iterator[str]:
        return checks.label_problems(cohort)

    def prepared(self, cohort: Cohort) -> Cohort:
        return checks.with_positive(cohort)

    def on(self, cohort: Cohort) -> Self:
        names = sorted({str(entry.label) for entry in cohort.entries})
        positive = names.index(cohort.positive) if cohort.positive in names else len(names) - 1
        return replace(self, names=names, positive=positive)

    def varies(self, cohort: Cohort) -> bool:
        return cohort.labels_vary

    def outcomes(self, entries: Sequence[Entry]) -> np.ndarray:
        return np.array([self.names.index(str(entry.label)) for entry in entries], int)

    @property
    def stratum_names(self) -> Sequence[str]:
        return self.names

    def strata(self, outcome: np.ndarray) -> np.ndarray:
        return outcome

    def split_strata(self, outcome: np.ndarray, unit: np.ndarray, size: int) -> np.ndarray:
        """Each unit's class. Where its labels vary, the class of which it holds the largest share."""
        counts = np.zeros((unit.max() + 1, outcome.max() + 1))
        np.add.at(counts, (unit, outcome), 1)
        return (counts / np.maximum(counts.sum(axis=0), 1)).argmax(axis=1)

    def can_score(self, outcome: np.ndarray) -> bool:
        return len(np.unique(outcome)) == len(self.names)

    def weights(self, rows: Rows) -> np.ndarray:
        """Equal classes, and equal subjects within a class."""
        _, first, cell, sizes = np.unique_all(rows.subject_outcome)
        weights = 1 / (sizes[cell] * np.bincount(rows.outcome[first])[rows.outcome])
        return weights / weights.mean()

    def wrapped(self, estimator: Any, outcome: np.ndarray, lacks_weights: bool) -> Any:
        from eegplat.evaluation.estimators import PriorCorrected

        if len(np.unique(outcome)) < 2:
            raise UserError("A training fold holds one class only. Use more subjects, or fewer folds.")
        return PriorCorrected(estimator) if lacks_weights else estimator

    def needs_threshold(self, votes: Rows, linear: bool) -> bool:
        sizes = np.unique(votes.outcome, return_counts=True)[1]
        limit = UNEQUAL_IF_LINEAR if linear else UNEQUAL
        return bool(sizes.max() > limit * sizes.min() and np.ptp(sizes) >= LEAST_GAP)

    def threshold(self, rows: Rows, held_out: Callable[[], np.ndarray]) -> Mapping[str, float]:
        """The factor of each class that the rows hold."""
        present, label = np.unique(rows.outcome, return_inverse=True)
        factors = class_factors(held_out()[:, present], label, rows.vote)
        return {self.names[code]: float(factor) for code, factor in zip(present, factors, strict=True)}

    def with_threshold(self, estimator: Any, threshold: Mapping[str, float]) -> Any:
        from eegplat.evaluation.estimators import Thresholded

        return Thresholded(estimator, np.array(list(threshold.values())))

    def thresholded(self, predicted: np.ndarray, threshold: Mapping[str, float]) -> np.ndarray:
        return reweighed(predicted, np.array([threshold.get(name, 1.0) for name in self.names]))

    def fit_stack(
        self, covariates: np.ndarray, predicted: np.ndarray | None, outcome: np.ndarray, weights: np.ndarray
    ) -> dict[str, np.ndarray]:
        return stacking.fit_logistic(covariates, predicted, np.eye(len(self.names))[outcome], weights)

    def apply_stack(
        self, fitted: Mapping[str, np.ndarray], covariates: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        return stacking.logistic(fitted, covariates, predicted)

    def tuning_scores(self, rows: Rows, predicted: np.ndarray, with_threshold: bool) -> Scores:
        present, label = np.unique(rows.outcome, return_inverse=True)
        predicted = predicted[:, present]
        if with_threshold:
            predicted = reweighed(predicted, class_factors(predicted, label, rows.vote))
        first, votes = group_means(rows.vote, predicted)
        return classification.scores(label[first], votes, [self.names[code] for code in present], 1)

    def column_scores(self, values: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        from sklearn.feature_selection import f_classif

        return f_classif(values, outcome)[0]

    def for_transform(self, outcome: np.ndarray) -> dict[str, Any]:
        others = [name for name in self.names if name != self.names[self.positive]]
        negative = others if len(others) == 1 else list(filter(is_negative, self.names))
        return {"y": np.array(self.names)[outcome], "negative": negative[0] if len(negative) == 1 else None}

    @property
    def prediction_columns(self) -> list[str]:
        return [f"p_{name}" for name in self.names]

    def predict(self, pipeline: Any, values: np.ndarray) -> np.ndarray:
        """A class that training never saw gets 0."""
        result = np.zeros((len(values), len(self.names)))
        result[:, pipeline[-1].classes_] = pipeline.predict_proba(values)
        if not np.isfinite(result).all():
            raise UserError(
                "The classifier gave probabilities that are not finite. Try `eegplat plugins check`."
            )
        return result

    def answer(self, vote: np.ndarray) -> dict[str, Any]:
        label = self.names[classification.decided(vote[None])[0]]
        return {"label": label, **dict(zip(self.prediction_columns, vote, strict=True))}

    def stored_outcomes(self, outcome: np.ndarray) -> np.ndarray:
        return np.array(self.names, object)[outcome]

    def read_outcomes(self, stored: np.ndarray) -> np.ndarray:
        return np.array([self.names.index(name) for name in stored], int)

    def scores(self, outcome: np.ndarray, predicted: np.ndarray, weights: np.ndarray | None = None) -> Scores:
        return classification.scores(outcome, predicted, self.names, self.positive, weights)

    def vote_scores(self, outcome: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        return 1.0 * (classification.decided(predicted) == outcome)

    def interval(
        self, metric: str, score: float, resampled: np.ndarray, scored: Rows, held_out: Sequence[float] | None
    ) -> tuple[float, float]:
        sample = (resampled, self._subjects_behind(metric, scored), len(np.unique(scored.vote)))
        if held_out is None or len(held_out) == 1:
            return intervals.interval(score, *sample)
        if held_out:
            return intervals.new_site_interval(held_out, *sample)
        # No site holds every class, so a site's votes may all be right or wrong together.
        return intervals.wilson(score, len(np.unique(scored.group)) / intervals.VARIANCE_FACTOR)

    def explained_by(self, group: np.ndarray, outcome: np.ndarray) -> float:
        count = len(self.names)
        table = np.bincount(group * count + outcome, minlength=(group.max() + 1) * count).reshape(-1, count)
        return float((table / np.maximum(table.sum(axis=0), 1)).max(axis=1).sum() / count)

    def baselines(self, evaluation: Evaluation) -> dict[str, float]:
        found, scored = {}, evaluation.scored
        for level, labels in {"subject": scored.one_for_each(scored.vote), "window": scored}.items():
            found[f"{level}/chance"] = self.chance
            found[f"{level}/majority"] = float(np.bincount(labels.outcome).max() / len(labels))
        return found

    @classmethod
    def baseline_text(cls, metrics: Mapping[str, float]) -> str:
        return f"chance {metrics['subject/chance']:.2f}, majority {metrics['subject/majority']:.2f}"

    @property
    def chance(self) -> float:
        return 1 / len(self.names)

    def feature_statistics(self, rows: Rows) -> pd.DataFrame:
        """The positive class against the other, or each of several classes against the rest."""
        from eegplat.statistics.group_differences import group_statistics

        codes = [self.positive] if len(self.names) == 2 else range(len(self.names))
        groups, features = {self.names[code]: rows.outcome == code for code in codes}, rows.features
        return group_statistics(features.values, features.columns, rows.subject, groups)

    def facts(self) -> dict[str, Any]:
        return {
            "classes": self.names,
            "positive": self.names[self.positive] if len(self.names) == 2 else None,
        }

    @classmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> Self:
        names = list(facts["classes"])
        return cls(names, names.index(facts.get("positive") or names[-1]))

    def _subjects_behind(self, metric: str, rows: Rows) -> int:
        name, _, own = metric.partition("/")
        counted = np.ones(len(rows), bool)
        if name in ("sensitivity", "specificity") and (own or len(self.names) == 2):
            is_member = rows.outcome == (self.names.index(own) if own else self.positive)
            counted = is_member if name == "sensitivity" else ~is_member
        return len(np.unique(rows.person[counted]))
