"""Where on the scalp each feature is, and how well each place tells the classes apart alone."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegplat.cohorts.cohort import Cohort, Entry
from eegplat.errors import UserError
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.rows import recording_rows
from eegplat.evaluation.splitters import SubjectKFold
from eegplat.evaluation.targets import Classes
from eegplat.kinds.learners import Classifier
from eegplat.recordings.channels import REGIONS, channel_name, channel_region
from eegplat.registry.discovery import Registered
from eegplat.tracking.run_artifacts import RunArtifacts

FOLDS, REPEATS = 5, 3


def located(artifacts: RunArtifacts) -> pd.DataFrame:
    """The features that name a place: their `measure`, and their `sites` (one, or the two of a pair).

    A measure of the whole head, or of something that is no place on it, such as a microstate, is left out.
    """
    channels = set((artifacts.provenance["signals"] or {}).get("channels", ()))
    rows = {}
    for feature in artifacts.means.columns:
        parts = feature.split("/")
        if len(parts) in (2, 3) and (place := parts.pop(-2)) != "all":
            is_pair = place.count("-") == 1 and place not in channels  # a bipolar channel is one site
            names = place.split("-") if is_pair else [place]
            sites = tuple(name if name in channels else channel_name(name) for name in names)
            if not channels or all(
                site in channels or site in REGIONS or channel_region(site) for site in sites
            ):
                rows[feature] = ("/".join(parts), sites)
    return pd.DataFrame(list(rows.values()), list(rows), ["measure", "sites"])


class _Probe(Classifier):
    """The same small model for every place, whatever the run's own classifier."""

    def build(self, seed: int) -> Any:
        from sklearn.linear_model import LogisticRegression

        return LogisticRegression(max_iter=1000)


def place_scores(artifacts: RunArtifacts, columns: Mapping[str, Sequence[str]]) -> tuple[pd.Series, int]:
    """The balanced accuracy of each place's columns of the subject means, and the number of folds."""
    means = artifacts.means
    entries = [Entry(subject, str(row), label) for row, (subject, label) in enumerate(means.index)]
    cohort = Cohort(entries, labels_vary=artifacts.provenance["labels_vary"])
    rows = recording_rows(cohort, Classes(), _duplicates(artifacts, entries))
    folds = min(FOLDS, *(len(set(rows.person[rows.stratum == code])) for code in np.unique(rows.stratum)))
    if folds < 2:
        raise UserError("a class has only one subject.")
    protocol = SubjectKFold(folds, repeats=REPEATS)
    probe = Registered("classifier", "probe", _Probe, "eegplat", "").configured({})
    method, scores = Method((), probe, artifacts.config["seed"]), {}
    for place, names in columns.items():
        own = rows.with_features(means[list(names)].to_numpy(float), names)
        if not np.isnan(own.features.values).all():
            scores[place] = cross_validate(method, own, protocol).score("subject")
    return pd.Series(scores, dtype=float), folds


def _duplicates(artifacts: RunArtifacts, entries: Sequence[Entry]) -> Iterator[tuple[str, str]]:
    """Rows whose subjects share a recording, and so must stay on one side of a split."""
    if not (duplicates := artifacts.provenance["duplicates"]):
        return
    tested = artifacts.run.table("predictions.parquet")
    row_of = {entry.subject: entry.recording for entry in entries}
    row_of |= {
        name: row_of[subject] for name, subject in zip(tested["recording"], tested["subject"], strict=True)
    }
    for first, second in duplicates:
        if {first, second} & artifacts.provenance["excluded"].keys():
            continue
        if first not in row_of or second not in row_of:
            raise UserError("the cohort holds duplicated recordings, which could leak between the folds.")
        yield row_of[first], row_of[second]
