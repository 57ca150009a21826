"""Ranking runs, and testing which of them really differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from eegplat.evaluation.metrics import decided
from eegplat.evaluation.paired import holm, paired_test
from eegplat.reporting.verdict import HEADLINE
from eegplat.tracking.runs import StoredRun

COUNTS = ("n_subjects", "n_windows", "n_features")
SCORES = (
    *(HEADLINE + end for end in ("", "_low", "_high")),
    *(
        f"subject/{name}"
        for name in ("accuracy", "sensitivity", "specificity", "f1", "roc_auc", "chance", "majority")
    ),
    *(f"window/{name}" for name in ("accuracy", "balanced_accuracy", "majority")),
)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Leaky runs get no rank and no test, and their methods are marked.

    runs     One row a run, the best first within its cohort. `p_holm` tests it against that best.
    methods  The newest score of each method on each cohort, with its interval.
    pairs    A paired test of every two runs on the same data, Holm-corrected within the cohort.
    ranks    The mean rank of the methods that ran on every cohort.
    """

    runs: pd.DataFrame
    methods: pd.DataFrame
    pairs: pd.DataFrame
    ranks: pd.DataFrame
    warnings: Sequence[str]


def compare_runs(stored: Sequence[StoredRun]) -> Comparison:
    """`stored` starts with the newest."""
    by_id = {run.run_id: run for run in stored}
    runs = _run_table(list(by_id.values()))
    methods = runs.drop_duplicates(["method", "cohort"])[["method", "cohort", *SCORES[:3], "leaky", "run_id"]]
    runs = runs.sort_values(
        ["leaky", "cohort", HEADLINE, "method"], ascending=[True, True, False, True], kind="stable"
    )
    honest = runs[~runs["leaky"]]
    runs.insert(
        0,
        "rank",
        honest[HEADLINE]
        .round(12)
        .groupby(honest["cohort"])
        .rank(method="min", ascending=False)
        .astype("Int64"),
    )
    cohorts = [
        _pairs(str(cohort), [by_id[run] for run in group["run_id"]])
        for cohort, group in honest.groupby("cohort")
    ]
    columns = ["cohort", "run_a", "run_b", "method_a", "method_b", "n_subjects", "difference", "p", "p_holm"]
    pairs = pd.DataFrame([pair for cohort in cohorts for pair in cohort], columns=columns)
    against_best = pairs[pairs["run_a"].isin(honest.drop_duplicates("cohort")["run_id"])]
    runs["p_holm"] = runs["run_id"].map(dict(zip(against_best["run_b"], against_best["p_holm"], strict=True)))
    methods = methods.sort_values(["leaky", "method", "cohort"], ignore_index=True)
    return Comparison(runs.reset_index(drop=True), methods, pairs, _mean_ranks(methods), _warnings(runs))


def votes(run: StoredRun) -> pd.DataFrame:
    """One row a vote: repeat, voter, subject, label, `p_<class>`, and the class `decided`."""
    predictions = run.table("predictions.parquet")
    columns = [name for name in predictions if name.startswith("p_")]
    voter = predictions["recording" if run.json("provenance.json")["labels_vary"] else "subject"]
    table = (
        predictions.assign(voter=voter)
        .groupby(["repeat", "voter", "subject", "label"], as_index=False)[columns]
        .mean()
    )
    return table.assign(
        decided=[columns[code].removeprefix("p_") for code in decided(table[columns].to_numpy())]
    )


def _run_table(stored: Sequence[StoredRun]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            "run_id": run.run_id,
            "name": run.name,
            "study": run.study,
            "method": run.tags["method"] + " (leaky)" * run.leaky,
            "cohort": run.tags["cohort"],
            **{key: run.params[key] for key in ("dataset", "features", "classifier", "protocol")},
            "leaky": run.leaky,
            "simulated": run.tags["simulated"] == "true",
            **{name: int(run.metrics[name]) for name in COUNTS},
            **{name: run.metrics.get(name, np.nan) for name in SCORES},
            "audit/alarms": run.metrics.get("audit/alarms", np.nan),
            "data_digest": run.tags["data_digest"],
        }
        for run in stored
    )
    # A cohort is its data: one digest gets one title, and one title never covers two digests.
    titles = table.groupby("data_digest")["cohort"].transform(lambda names: min(names, key=len))
    shared = table["data_digest"].groupby(titles).transform("nunique") > 1
    return table.assign(cohort=titles.where(~shared, titles + " (" + table["data_digest"].str[:6] + ")"))


def _pairs(cohort: str, runs: Sequence[StoredRun]) -> list[list[object]]:
    """Each two runs, on the votes that both cast."""
    if len(runs) < 2:
        return []
    right = {}
    for run in runs:
        cast = votes(run)
        right[run.run_id] = (
            (cast["decided"] == cast["label"])
            .groupby([cast[key] for key in ("voter", "subject", "label")])
            .mean()
        )
    table = pd.DataFrame(right)
    subject, label = (
        pd.factorize(table.index.get_level_values(name), sort=True)[0] for name in ("subject", "label")
    )
    tests: list[list[object]] = []
    p_values = []
    for (first, a), (second, b) in combinations(zip(runs, table.to_numpy().T, strict=True), 2):
        both = ~np.isnan(a - b)
        if len(set(label[both])) == len(set(label)):
            difference, p = paired_test((a - b)[both], label[both], subject[both])
            names = [first.run_id, second.run_id, first.tags["method"], second.tags["method"]]
            tests.append([cohort, *names, len(set(subject[both])), difference, p])
            p_values.append(p)
    return [[*test, corrected] for test, corrected in zip(tests, holm(p_values), strict=True)]


def _mean_ranks(methods: pd.DataFrame) -> pd.DataFrame:
    scores = methods[~methods["leaky"]].pivot(index="method", columns="cohort", values=HEADLINE).dropna()
    ranks = scores.round(12).rank(ascending=False).mean(axis=1).sort_values(kind="stable")
    return pd.DataFrame({"method": ranks.index, "mean_rank": ranks.to_numpy(), "n_cohorts": scores.shape[1]})


def _warnings(runs: pd.DataFrame) -> list[str]:
    warnings = []
    most = runs[~runs["leaky"]].groupby("cohort").size().max()
    if most > 1:
        warnings.append(
            f"The best of {most} runs is an optimistic estimate, "
            "because it was chosen on the subjects that score it. "
            "Confirm it on other people, or let tune=true choose inside the folds."
        )
    if runs["cohort"].nunique() > 1:
        warnings.append("Runs on different data are neither ranked together nor paired.")
    if runs["leaky"].any():
        warnings.append(
            "Leaky runs have a subject on both sides of a split. "
            "Their scores do not hold for new people, so they are not ranked."
        )
    if (alarmed := runs[runs["audit/alarms"] > 0]).size:
        warnings.append(
            f"The audit raised alarms in {len(alarmed)} of the runs; `eegplat report` explains them."
        )
    if runs["simulated"].any():
        warnings.append("Scores on simulated data say nothing about real people.")
    return warnings
