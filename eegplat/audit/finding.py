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

_CHECKS = {
    "permutation": "shuffled outcomes",
    "window_split": "a split by window",
    "selection": "selecting before the split",
    "identity": "recognising people",
    "demographics": "age and sex as a check of the data",
    "site": "the site",
    "confound": "a possible confound",
    "duplicates": "copies of recordings",
    "regress_leak": "a leak through regress",
}
_CONFOUNDS = {
    "mains_power": "the amount of mains noise (50 or 60 Hz) in a recording",
    "duration": "the length of a recording",
    "sampling_rate": "the sampling rate",
    "label": "the diagnosis",
}


@dataclass(frozen=True)
class Finding:
    """One check of the audit. An `alarm` is a reason to doubt the run's score."""

    check: str
    text: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    alarm: bool = False

    @property
    def title(self) -> str:
        """What was checked, in a few words."""
        check = self.check.partition("/")[0]
        return _CHECKS.get(check, check.replace("_", " "))


def confound_in_words(name: str) -> str:
    """Say what a possible confound is, for a reader who has not seen its name."""
    return _CONFOUNDS.get(name, f"the covariate {name.removeprefix('covariate_')}")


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
