"""What a run gives back in Python."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from eegplat.audit.finding import Finding
from eegplat.stages.model import Model


@dataclass(frozen=True, eq=False)
class Result:
    """`metrics` has the names that MLflow shows, `folds` a row for each fold, and `predictions` one for
    each tested window. `link` opens the run's study once `eegplat ui` is running.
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
