"""Stored runs as the rows of a table, and which of them belong to one cohort."""

from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
import pandas as pd

from eegplat.comparison.people import People, data_of
from eegplat.tracking.runs import StoredRun

COUNTS = ("n_subjects", "n_windows", "n_features")
#: Every run's headline metric and its interval, whatever that metric is called.
SCORE = ["score", "score_low", "score_high"]
ENDS = ("", "_low", "_high")
LEAKY = " (leaky)"


def run_table(stored: Sequence[StoredRun]) -> pd.DataFrame:
    """One row a run, in the given order, with its counts and its scores. Here a cohort is one set of data."""
    table = pd.DataFrame(
        {
            "run_id": run.run_id,
            "name": run.name,
            "study": run.study,
            "method": run.tags["method"] + LEAKY * run.leaky,
            "cohort": run.tags["cohort"],
            **{key: run.params[key] for key in ("dataset", "features", "classifier", "protocol")},
            "leaky": run.leaky,
            "simulated": run.tags["simulated"] == "true",
            **{name: int(run.metrics[name]) for name in COUNTS},
            **{name: run.metrics.get(name, np.nan) for name in _metric_columns(run)},
            "audit/alarms": run.metrics.get("audit/alarms", np.nan),
            "data_digest": run.tags["data_digest"],
            "headline": run.target_kind.headline,
            **{f"score{end}": run.metrics.get(run.target_kind.headline + end, np.nan) for end in ENDS},
            "target": run.target,
            "renamed": run.renamed,
        }
        for run in stored
    )
    return table.assign(cohort=_titles(table, table["data_digest"]))


def by_people(stored: Sequence[StoredRun], groups: Sequence[Sequence[People]]) -> pd.DataFrame:
    """As `run_table`, but each group of data on the same people is one cohort.

    Within such a group, `variant` says how a run's data differ from the others', and its method ends in that.
    """
    first = {data_of(own.run): group[0].run.tags["data_digest"] for group in groups for own in group}
    variants = {
        data_of(own.run): variant
        for group in groups
        for own, variant in zip(group, _variants(group), strict=True)
    }
    table = run_table(stored).assign(
        cohort=[run.tags["cohort"] for run in stored],
        variant=[variants[data_of(run)] for run in stored],
        method=[
            f"{run.tags['method']} {variants[data_of(run)]}".rstrip() + LEAKY * run.leaky for run in stored
        ],
    )
    return table.assign(cohort=_titles(table, pd.Series([first[data_of(run)] for run in stored])))


def _titles(table: pd.DataFrame, digests: pd.Series) -> pd.Series:
    """One digest and target get one title, and one title never covers two."""
    keys = digests + table["target"]
    titles = table["cohort"].groupby(keys).transform(lambda names: min(names, key=len))
    for mark, telling in ((table["target"], table["target"]), (digests.str[:6], keys)):
        shared = (telling.groupby(titles).transform("nunique") > 1) & (mark != "")
        titles = titles.where(~shared, titles + " (" + mark + ")")
    return titles


def _variants(group: Sequence[People]) -> list[str]:
    """The options of the data set in which the members differ, or else the start of their digests."""
    if len(group) == 1:
        return [""]
    options = [own.run.params for own in group]
    keys = sorted(
        {key for own in options for key in own if key.startswith(("dataset", "test_dataset", "cohorts"))}
    )
    keys = [key for key in keys if len({own[key] for own in options if key in own}) > 1]
    keys = next(([key] for key in ("cohorts", "dataset") if key in keys), keys)
    names = [
        " ".join(f"{key.removeprefix('dataset.')}={_short(own[key])}" for key in keys if key in own)
        for own in options
    ]
    if len(set(names)) == len(names):
        return names
    return [f"data={own.run.tags['data_digest'][:6]}" for own in group]


def _short(value: str) -> str:
    return PurePath(value).name if PurePath(value).is_absolute() else value


def _metric_columns(run: StoredRun) -> list[str]:
    return [*(run.target_kind.headline + end for end in ENDS), *run.target_kind.compared]
