"""What evaluation, audit and comparison need to know about the outcome that is predicted."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

    from eegplat.cohorts.cohort import Cohort, Entry
    from eegplat.evaluation.crossval import Evaluation
    from eegplat.evaluation.rows import Rows

#: The value of each metric under each weighting of the rows.
Scores = dict[str, np.ndarray]


class Target(ABC):
    """The question of a run. An outcome is one number a row, and a prediction is a row of numbers."""

    #: Its name among a plugin's `supported_targets`.
    kind: ClassVar[str]
    #: The kind of plugin that learns it, and what to tell a user who chose another kind.
    learner: ClassVar[str]
    learner_hint: ClassVar[str]
    #: Whether the outcome is the class that a data set lists.
    uses_labels: ClassVar[bool]
    #: The fewest subjects that a site or a diagnosis needs for a score of its own.
    least_in_group: ClassVar[int]
    #: The logged metric that runs are ranked by. Higher is better.
    headline: ClassVar[str]
    #: The title of each metric, by its name.
    titles: ClassVar[Mapping[str, str]]
    #: The metrics that decide between tuned options, and whose drop `reliance` measures. The headline's
    #: first.
    deciding: ClassVar[tuple[str, ...]]
    #: The metrics that each fold and repeat also logs on its windows.
    window_metrics: ClassVar[tuple[str, ...]]
    #: The logged metrics that a comparison holds beside the headline, and the titles of those that it prints.
    compared: ClassVar[Mapping[str, str | None]]
    #: The least and the greatest headline score.
    bounds: ClassVar[tuple[float, float]]
    #: The column of the true values in a run's predictions.
    outcome_column: ClassVar[str]
    #: What to say if no test set can be scored.
    unscorable: ClassVar[str]

    @classmethod
    def title(cls) -> str:
        """The headline metric, as a heading."""
        return cls.titles[cls.deciding[0]]

    @property
    @abstractmethod
    def predicts(self) -> str:
        """What is predicted, in a few words."""

    # The cohort

    def selected(self, cohort: Cohort, one_each: bool) -> Cohort:
        """Leave out the recordings that have no outcome. With `one_each`, a person's recordings share one."""
        return cohort

    def without_outcomes(self, entries: Sequence[Entry]) -> Sequence[Entry]:
        """The entries as metadata, which must not hold the outcome as a covariate."""
        return entries

    @abstractmethod
    def problems(self, cohort: Cohort) -> Iterator[str]:
        """Say why the cohort's outcomes cannot be learnt from."""

    @abstractmethod
    def prepared(self, cohort: Cohort) -> Cohort:
        """Settle what a listing leaves open about its outcomes."""

    @abstractmethod
    def on(self, cohort: Cohort) -> Self:
        """The target with what it knows of this cohort, such as the names of the classes."""

    @abstractmethod
    def varies(self, cohort: Cohort) -> bool:
        """Whether a subject may have several outcomes."""

    @abstractmethod
    def outcomes(self, entries: Sequence[Entry]) -> np.ndarray:
        """The outcome of each recording."""

    # Splitting

    @property
    @abstractmethod
    def stratum_names(self) -> Sequence[str]:
        """The parts of a cohort that count equally in the headline, and keep their size in a resample."""

    @abstractmethod
    def strata(self, outcome: np.ndarray) -> np.ndarray:
        """Each outcome's place among `stratum_names`."""

    @abstractmethod
    def split_strata(self, outcome: np.ndarray, unit: np.ndarray, size: int) -> np.ndarray:
        """A code for each unit, so that a split can spread equal codes evenly. `size` units suit a code."""

    @abstractmethod
    def can_score(self, outcome: np.ndarray) -> bool:
        """Whether the headline is defined for people with these outcomes."""

    # Fitting

    @abstractmethod
    def weights(self, rows: Rows) -> np.ndarray:
        """How much each training row counts. The mean is 1."""

    @abstractmethod
    def wrapped(self, estimator: Any, outcome: np.ndarray, lacks_weights: bool) -> Any:
        """The last step of a pipeline, around the learner's unfitted estimator."""

    def needs_threshold(self, votes: Rows, linear: bool) -> bool:
        """Whether weights alone would not balance these training votes."""
        return False

    def threshold(self, rows: Rows, held_out: Callable[[], np.ndarray]) -> Mapping[str, float]:
        """Learn a threshold from the rows' predictions on inner folds. Empty if the target has none."""
        return {}

    def with_threshold(self, estimator: Any, threshold: Mapping[str, float]) -> Any:
        """The fitted estimator, deciding by that threshold."""
        return estimator

    def thresholded(self, predicted: np.ndarray, threshold: Mapping[str, float]) -> np.ndarray:
        """What an estimator with that threshold would have predicted."""
        return predicted

    @abstractmethod
    def fit_stack(
        self, covariates: np.ndarray, predicted: np.ndarray | None, outcome: np.ndarray, weights: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Fit a linear model to votes' covariates and, if they are given, their predictions from the EEG."""

    @abstractmethod
    def apply_stack(
        self, fitted: Mapping[str, np.ndarray], covariates: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        """The predictions of that model."""

    @abstractmethod
    def tuning_scores(self, rows: Rows, predicted: np.ndarray, with_threshold: bool) -> Scores:
        """Score the votes of predictions on inner folds."""

    @abstractmethod
    def column_scores(self, values: np.ndarray, outcome: np.ndarray) -> np.ndarray:
        """How strongly each column alone goes with the outcome."""

    @abstractmethod
    def for_transform(self, outcome: np.ndarray) -> dict[str, Any]:
        """The arguments `y` and `negative`, for a transform that needs the training outcomes."""

    # Predictions

    @property
    @abstractmethod
    def prediction_columns(self) -> list[str]:
        """The name of each number of a prediction."""

    @abstractmethod
    def predict(self, pipeline: Any, values: np.ndarray) -> np.ndarray:
        """A fitted pipeline's predictions, as (rows, prediction columns)."""

    def with_baseline(
        self, rows: Rows, train: np.ndarray, test: np.ndarray, predicted: np.ndarray
    ) -> np.ndarray:
        """Complete the predictions of the `test` rows with whatever the scores set them against."""
        return predicted

    def after_testing(self, votes: Rows, predicted: np.ndarray) -> Self:
        """The target with what its answers need to know of held-out votes, such as their errors."""
        return self

    @abstractmethod
    def answer(self, vote: np.ndarray) -> dict[str, Any]:
        """What `predict` tells a user of a recording's mean prediction, by column."""

    @abstractmethod
    def stored_outcomes(self, outcome: np.ndarray) -> np.ndarray:
        """Convert outcomes to the `outcome_column` of stored predictions."""

    @abstractmethod
    def read_outcomes(self, stored: np.ndarray) -> np.ndarray:
        """Convert the `outcome_column` of stored predictions to outcomes."""

    # Scores

    @abstractmethod
    def scores(self, outcome: np.ndarray, predicted: np.ndarray, weights: np.ndarray | None = None) -> Scores:
        """Each metric under each row of `weights` (weightings, rows), or NaN where it is undefined."""

    @abstractmethod
    def vote_scores(self, outcome: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """Each vote's part in the headline, which is the mean over the strata of their mean."""

    def vote_scales(self, outcome: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """If the headline divides by a baseline's mean error, each vote's error over that mean. Else ones."""
        return np.ones(len(outcome))

    @abstractmethod
    def interval(
        self, metric: str, score: float, resampled: np.ndarray, scored: Rows, held_out: Sequence[float] | None
    ) -> tuple[float, float]:
        """The 95 % interval of a score. `held_out` has that of each scored group, if groups were held out."""

    @abstractmethod
    def explained_by(self, group: np.ndarray, outcome: np.ndarray) -> float:
        """The headline score that each person's group alone would give, with no cross-validation."""

    @abstractmethod
    def baselines(self, evaluation: Evaluation) -> dict[str, float]:
        """What can be scored on the same folds without any EEG, by the names that a run logs."""

    @classmethod
    @abstractmethod
    def baseline_text(cls, metrics: Mapping[str, float]) -> str:
        """Those baselines, in a few words for a caption."""

    @property
    @abstractmethod
    def chance(self) -> float:
        """The headline score of a learner that knows nothing."""

    @abstractmethod
    def feature_statistics(self, rows: Rows) -> pd.DataFrame:
        """Test each feature's link with the outcome, with the subject as the unit."""

    # Storing

    @abstractmethod
    def facts(self) -> dict[str, Any]:
        """All that `from_facts` needs, as JSON."""

    @classmethod
    @abstractmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> Self:
        """The target of a stored run or model."""
