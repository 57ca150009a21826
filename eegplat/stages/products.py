"""What each stage of a run hands on, and the `Result` that the run returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eegplat.argument_types import checks_types
from eegplat.audit.finding import Finding
from eegplat.cohorts.cohort import Cohort
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import FitChoices
from eegplat.evaluation.repair_counts import Repairs
from eegplat.evaluation.rows import Rows
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.extraction.summary import RecordingSummary
from eegplat.output.notebook import displayable, result_html
from eegplat.prediction.model import Model
from eegplat.registry.sources import digest
from eegplat.reporting.score_tables import checked_prevalences, summary_tables
from eegplat.reporting.verdict import verdict
from eegplat.tracking.run_artifacts import RunArtifacts
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Pool:
    """The run's cohorts, after every check that needs no features.

    Attributes:
        parts: Each cohort alone, by what precedes its options, such as `dataset`.
        cohort: All of them as one listing.
        duplicates: The pairs of recordings that hold the same signal.
        target_column: The covariate that the run predicts, if it predicts no class.
    """

    parts: Mapping[str, CheckedCohort]
    cohort: Cohort
    title: str
    duplicates: Sequence[tuple[str, str]]
    summaries: Mapping[str, RecordingSummary]
    target_column: str | None = None

    @property
    def first(self) -> CheckedCohort:
        """The cohort whose format the others were brought to."""
        return next(iter(self.parts.values()))

    @property
    def origins(self) -> list[str]:
        """The name of the part that each entry of `cohort` comes from."""
        return [
            name.removeprefix("cohorts.") for name, part in self.parts.items() for _ in part.cohort.entries
        ]

    @property
    def digest(self) -> str:
        """Equal for the same signals, subjects and outcomes."""
        digests = [part.digest for part in self.parts.values()]
        if column := self.target_column:
            digests.append(
                digest(sorted((e.recording, float(e.covariates[column])) for e in self.cohort.entries))
            )
        return digest(digests) if len(digests) > 1 else digests[0]


@dataclass(frozen=True, eq=False)
class ExtractedRows:
    """The rows that are learnt from.

    cohort        With the recordings that gave no window among its exclusions.
    identities    Each row's subject, recording, window and label.
    windows       How many windows the rows were made from, and `recordings` how many of those.
    by_window     Whether a row is a window, and not a recording or a person.
    counts        The number of windows behind the rows of each recording.
    windows_lost  The share of each class's windows that gaps, faults and rejection took.
    repairs       The channels that preprocessing rebuilt, by class; empty if there are none.
    quality       What the feature plugins recorded of each recording's quality, if anything.
    """

    rows: Rows
    cohort: Cohort
    identities: pd.DataFrame
    windows: int
    recordings: int
    by_window: bool
    counts: np.ndarray
    windows_lost: Mapping[str, float]
    repairs: Mapping[str, Repairs]
    quality: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class FinalModel:
    """The model that a run leaves, and what its fit decided.

    `described` has its fitted features for all rows.
    """

    model: Model
    choices: FitChoices
    described: Rows


@dataclass(frozen=True, eq=False, kw_only=True)
class RunProducts:
    """All that one run found. `learning_curve` is the score by the number of training subjects."""

    settings: Settings
    pool: Pool
    table: ExtractedRows
    evaluation: Evaluation
    final: FinalModel
    learning_curve: Mapping[int, float]
    findings: Sequence[Finding]
    #: The score that is lost without each channel and band, if the run measured it.
    reliance: pd.DataFrame | None = None
    #: The scores of one cohort's model on another, and the shares of unfamiliar people there.
    elsewhere: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Result:
    """A finished run.

    Attributes:
        run_id: Its id, for `predict`, `report`, `rerun` and MLflow.
        name: Its method and cohort, as MLflow shows them.
        study: The MLflow experiment that holds it.
        score: The balanced accuracy over subjects, from 0 to 1. With `target`, their R2.
        leaky: Whether a subject was on both sides of a split, so that the scores overstate.
        simulated: Whether the cohort is simulated.
        store: The store's folder.
        link: Opens the study's runs, once `eegplat ui` is running.
        metrics: Every score and count, by the name that MLflow shows.
        folds: One row a fold, with its scores.
        predictions: One row for each tested window, with each class's probability as `p_<class>`. With
            `target`, it has the `target`, the `estimate` and the `dummy`'s estimate.
        model: Refitted on all subjects.
        audit: The audit's findings. Without `audit=true`, only the alarms of the checks that every run makes.
        notices: What the user should know, in sentences.

    Example:
        >>> result = eegplat.run("classifier=svm")
        >>> result.score, result.metrics["subject/roc_auc"]
    """

    run_id: str
    name: str
    study: str
    score: float
    leaky: bool
    simulated: bool
    store: Path = field(repr=False)
    link: str = field(repr=False)
    metrics: Mapping[str, float] = field(repr=False)
    folds: pd.DataFrame = field(repr=False)
    predictions: pd.DataFrame = field(repr=False)
    model: Model = field(repr=False)
    audit: Sequence[Finding] = field(repr=False)
    notices: Sequence[str] = field(repr=False)

    @checks_types
    def plot(self, name: str, *, prevalence: float | Sequence[float] = ()) -> "Figure":
        """Draw one of the figures of the run's report.

        Args:
            name: Such as `roc`, `confusion` or `calibration`; `predicted` for a numeric target, or `transfer`
                across cohorts. The error for an unknown name lists all the figures of this run.
            prevalence: For `decision_curve`, the share of people who have the condition, or several shares.

        Returns:
            A matplotlib figure, which a notebook shows and `savefig` writes to a file.

        Example:
            >>> eegplat.run("dataset.subjects=10").plot("roc").savefig("roc.png")
        """
        from eegplat.reporting.run_report import run_figure  # matplotlib is slow to import

        stored = RunArtifacts(find_run(Store(self.store), self.run_id))
        return displayable(run_figure(stored, name, self.model._plugins, checked_prevalences(prevalence)))

    def _repr_html_(self) -> str:
        lines = verdict(self.metrics, self.leaky, self.simulated, self.audit)
        return result_html(self, lines, summary_tables(self.metrics, leaky=self.leaky))
