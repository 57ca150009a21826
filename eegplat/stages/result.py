"""What a run gives back in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.stages.model import Model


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
