"""What each stage hands to the later ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import FitChoices
from eegplat.evaluation.repairs import Repairs
from eegplat.evaluation.rows import Rows
from eegplat.extraction.inspection import Inspection
from eegplat.extraction.survey import Survey
from eegplat.recordings.cohort import Cohort
from eegplat.registry.sources import digest
from eegplat.stages.model import Model


@dataclass(frozen=True)
class CheckedCohort:
    """The recordings that passed every check that needs no features.

    `parts` is the data set and, if there is one, the test data set. `cohort` is both as one.
    `duplicates` are pairs of recordings that hold the same signal.
    """

    parts: Sequence[Inspection]
    cohort: Cohort
    title: str
    duplicates: Sequence[tuple[str, str]]
    surveys: Mapping[str, Survey]

    @property
    def digest(self) -> str:
        return digest([part.digest for part in self.parts]) if self.parts[1:] else self.parts[0].digest


@dataclass(frozen=True, eq=False)
class Tabulation:
    """The rows that are learnt from.

    cohort        With the recordings that gave no window among its exclusions.
    identities    Each row's subject, recording, window and label.
    windows_lost  The share of each class's windows that gaps, faults and rejection took.
    repairs       The channels that preprocessing rebuilt, by class; empty if there are none.
    """

    rows: Rows
    cohort: Cohort
    identities: pd.DataFrame
    windows_lost: Mapping[str, float]
    repairs: Mapping[str, Repairs]


@dataclass(frozen=True, eq=False)
class FinalModel:
    """The model that a run leaves, and what its fit decided."""

    model: Model
    choices: FitChoices


@dataclass(frozen=True, eq=False, kw_only=True)
class RunProducts:
    """All that one run found. `learning_curve` is the score by the number of training subjects."""

    settings: Settings
    checked: CheckedCohort
    table: Tabulation
    evaluation: Evaluation
    final: FinalModel
    learning_curve: Mapping[int, float]
    findings: Sequence[Finding]
    #: The score that is lost without each channel and band, if the run measured it.
    reliance: pd.DataFrame | None = None
