"""What each check of the audit is given, and what it answers with."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eegplat.cohorts.covariates import covariate_names, encoded, levels_of
from eegplat.evaluation.crossval import Evaluation
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.splitters import Splitter
from eegplat.extraction.summary import RecordingSummary
from eegplat.parallel import Workers


@dataclass(frozen=True)
class Finding:
    """One check of the audit. An `alarm` is a reason to doubt the run's score."""

    check: str
    text: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    alarm: bool = False


@dataclass(frozen=True, kw_only=True)
class AuditedRun:
    """A cross-validated run. `summaries` are by recording, and a table of features has none."""

    method: Method
    splitter: Splitter
    evaluation: Evaluation
    workers: Workers
    permutations: int
    summaries: Mapping[str, RecordingSummary]
    duplicates: Sequence[tuple[str, str]]
    simulated: bool

    @cached_property
    def candidates(self) -> dict[str, np.ndarray]:
        """The possible confounds, as (recordings, columns) by name."""
        found, entries = {}, self.evaluation.rows.metadata.entries
        if self.summaries:
            summaries = [self.summaries[entry.recording] for entry in entries]
            found["mains_power"] = np.array([[summary.mains_power] for summary in summaries])
            found["duration"] = np.array([[summary.seconds] for summary in summaries])
            if len({summary.sfreq for summary in summaries}) > 1:
                found["sampling_rate"] = np.array([[summary.sfreq] for summary in summaries])
        for name in covariate_names(entries):
            key = f"covariate_{name}" if name in found else name
            found[key] = encoded([entry.covariates for entry in entries], levels_of(entries, [name]))[1]
        return found
