"""Each method's scores, and the differences between methods, pooled over cohorts."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from eegplat.comparison.people import People, data_of
from eegplat.comparison.run_table import SCORE
from eegplat.errors import listed
from eegplat.evaluation.targets import Target
from eegplat.statistics.meta_analysis import Pooled, pool_scores, random_effects
from eegplat.statistics.paired_tests import FEW_RUNS, VoteScores, holm, paired_difference
from eegplat.tracking.runs import StoredRun

_POOLED = ("estimate", "low", "high", "prediction_low", "prediction_high", "i2")
_PAIRS = ("method_a", "method_b", "cohorts", "difference", "low", "high", "i2", "p")
PREDICTION_NOTE = (
    "A prediction interval is for the method trained anew in another cohort. It says nothing of a saved "
    "model that is taken there, which protocol=across_cohorts measures."
)


@dataclass(frozen=True, eq=False)
class PooledMethod:
    """One method's newest honest run on each of the cohorts that are pooled.

    Attributes:
        question: What is predicted. Runs that answer different questions are never pooled or compared.
        runs: Those rows of `Comparison.runs`.
    """

    method: str
    question: str
    target: Target
    runs: pd.DataFrame
    result: Pooled


@dataclass(frozen=True, eq=False)
class MetaAnalysis:
    """The methods, the best first within each question, and sentences on the runs that were left out."""

    methods: Sequence[PooledMethod]
    warnings: Sequence[str]

    @property
    def over_several(self) -> list[PooledMethod]:
        return [own for own in self.methods if len(own.runs) > 1]

    def frame(self) -> pd.DataFrame:
        rows = [
            [
                own.method,
                len(own.runs),
                *(getattr(own.result, name) for name in _POOLED),
                own.target.headline,
                own.question,
            ]
            for own in self.methods
        ]
        return pd.DataFrame(rows, columns=["method", "cohorts", *_POOLED, "headline", "question"])


def meta_analysis(
    runs: pd.DataFrame, stored: Sequence[StoredRun], people: Mapping[tuple[str, ...], People]
) -> MetaAnalysis:
    """Pool the honest runs of `Comparison.runs`. `stored` starts with the newest."""
    by_id, shared = {run.run_id: run for run in stored}, cache(People.shared_with)
    runs = runs.set_index("run_id", drop=False).loc[list(by_id)]
    elsewhere = np.array([run.params.get("test_dataset", "none") != "none" for run in by_id.values()])
    warnings = ["Runs with a test_dataset are not pooled, since they score a model away from its cohort."]
    warnings *= bool(elsewhere.any())
    runs = runs[~runs["leaky"] & ~elsewhere]
    whose = {run_id: people[data_of(by_id[run_id])] for run_id in runs.index}
    runs = runs.assign(
        method=_method_names(runs, by_id),
        question=[_question(whose[run_id].target) for run_id in runs.index],
    )
    variants = runs.groupby(["cohort", "method"])["variant"].nunique()
    if cohorts := sorted({cohort for cohort, _ in variants.index[variants > 1]}):
        warnings.append(
            f"A method ran on several sets of data from the people of {listed(cohorts)}. So that nobody "
            "counts twice, only its newest run there is pooled."
        )
    methods, repeated = [], dict[tuple[str, str], int]()
    for (question, method), own in runs.groupby(["question", "method"]):
        own = own.drop_duplicates("cohort")
        # A pool gives way to the cohorts in it. Otherwise the larger cohort stays.
        order = own.assign(pool=["n_cohorts" in by_id[run_id].metrics for run_id in own.index])
        kept: list[str] = []
        for run_id in order.sort_values(["pool", "n_subjects"], ascending=[True, False], kind="stable").index:
            if twice := next((other for other in kept if shared(whose[run_id], whose[other])), None):
                repeated[own["cohort"][run_id], own["cohort"][twice]] = shared(whose[run_id], whose[twice])
            else:
                kept.append(run_id)
        own, target = own.loc[kept].sort_values("cohort"), whose[kept[0]].target
        result = pool_scores(own[SCORE].to_numpy(float), own["n_subjects"].to_numpy(), target.bounds)
        methods.append(PooledMethod(str(method), str(question), target, own, result))
    methods.sort(key=lambda own: (own.question, -len(own.runs), -own.result.estimate))
    if repeated:
        each = [
            f"{left} ({count} of its subjects are in {stays})" for (left, stays), count in repeated.items()
        ]
        warnings.append(f"So that nobody counts twice, the pooled scores leave out {listed(each, 4)}.")
    covered = {(own.question, *own.runs["cohort"]) for own in methods if len(own.runs) > 1}
    if len(covered) > len({question for question, *_ in covered}):
        warnings.append(
            "The methods were pooled over different cohorts, so compare them by their paired differences."
        )
    return MetaAnalysis(methods, warnings)


def pooled_pairs(found: MetaAnalysis, runs: pd.DataFrame, hits: Mapping[str, VoteScores]) -> pd.DataFrame:
    """Pool the paired differences of every two methods that share two cohorts or more."""
    honest = runs[~runs["leaky"]]
    place = dict(zip(honest["run_id"], honest.groupby("cohort").cumcount(), strict=True))
    rows = []
    for first, second in _pairs(found.over_several):
        both = first.runs.reset_index(drop=True).merge(second.runs.reset_index(drop=True), on="cohort")
        each = [
            paired_difference(hits[cohort], place[a], place[b])
            for cohort, a, b in both[["cohort", "run_id_x", "run_id_y"]].to_numpy()
        ]
        if len(differences := [pair for pair in each if pair]) > 1:
            own = random_effects(*np.transpose(differences))
            rows.append(
                [
                    first.method,
                    second.method,
                    len(differences),
                    own.estimate,
                    own.low,
                    own.high,
                    own.i2,
                    own.p,
                ]
            )
    table = pd.DataFrame(rows, columns=list(_PAIRS))
    return table.assign(p_holm=holm(table["p"].to_numpy(float)))


def _pairs(methods: Sequence[PooledMethod]) -> Iterator[tuple[PooledMethod, PooledMethod]]:
    """Among many methods, only the best few are compared, since the pairs grow with the square."""
    for question in dict.fromkeys(own.question for own in methods):
        yield from combinations([own for own in methods if own.question == question][:FEW_RUNS], 2)


def _method_names(runs: pd.DataFrame, by_id: Mapping[str, StoredRun]) -> list[str]:
    """A variant of the data is part of a method only if it was tried on several cohorts."""
    cohorts = Counter(runs.drop_duplicates(["variant", "cohort"])["variant"])
    return [
        method if cohorts[variant] > 1 else by_id[run_id].tags["method"]
        for run_id, method, variant in runs[["run_id", "method", "variant"]].to_numpy()
    ]


def _question(target: Target) -> str:
    """Scores of two classes and of three have different chance levels."""
    count = len(target.stratum_names)
    return f"{count} {target.predicts}" if count > 1 else target.predicts
