"""What each stage of a run hands on, and the `Result` that the run returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.cohorts.cohort import Cohort
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import FitChoices
from eegplat.evaluation.repair_counts import Repairs
from eegplat.evaluation.rows import Rows
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.extraction.summary import RecordingSummary
from eegplat.prediction.model import Model
from eegplat.registry.sources import digest


@dataclass(frozen=True)
class Pool:
    """The run's cohorts, after every check that needs no features.

    Attributes:
        parts: Each cohort alone, by what precedes its options, such as `dataset`.
        cohort: All of them as one listing.
        duplicates: The pairs of recordings that hold the same signal.
    """

    parts: Mapping[str, CheckedCohort]
    cohort: Cohort
    title: str
    duplicates: Sequence[tuple[str, str]]
    summaries: Mapping[str, RecordingSummary]

    @property
    def first(self) -> CheckedCohort:
        """The cohort whose format the others were brought to."""
        return next(iter(self.parts.values()))

    @property
    def origins(self) -> list[str]:
        """The part that each entry of `cohort` comes from."""
        return [name for name, part in self.parts.items() for _ in part.cohort.entries]

    @property
    def digest(self) -> str:
        digests = [part.digest for part in self.parts.values()]
        return digest(digests) if len(digests) > 1 else digests[0]


@dataclass(frozen=True, eq=False)
class ExtractedRows:
    """The rows that are learnt from.

    cohort        With the recordings that gave no window among its exclusions.
    identities    Each row's subject, recording, window and label.
    windows       How many windows the rows were made from.
    windows_lost  The share of each class's windows that gaps, faults and rejection took.
    repairs       The channels that preprocessing rebuilt, by class; empty if there are none.
    """

    rows: Rows
    cohort: Cohort
    identities: pd.DataFrame
    windows: int
    windows_lost: Mapping[str, float]
    repairs: Mapping[str, Repairs]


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


@dataclass(frozen=True, eq=False)
class Result:
    """A finished run.

    Attributes:
        run_id: Its id, for `predict`, `report`, `rerun` and MLflow.
        name: Its method and cohort, as MLflow shows them.
        study: The MLflow experiment that holds it.
        score: The balanced accuracy over subjects, from 0 to 1.
        leaky: Whether a subject was on both sides of a split, so that the scores overstate.
        simulated: Whether the cohort is simulated.
        store: The store's folder.
        link: Opens the study's runs, once `eegplat ui` is running.
        metrics: Every score and count, by the name that MLflow shows.
        folds: One row a fold, with its scores.
        predictions: One row for each tested window, with each class's probability as `p_<class>`.
        model: Refitted on all subjects.
        audit: The audit's findings, if it was asked for.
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
