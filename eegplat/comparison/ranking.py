"""Ranking runs, and testing which of them really differ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from eegplat.evaluation.targets import TARGETS
from eegplat.statistics.paired_tests import PairedTests, VoteScores, against_best, all_pairs
from eegplat.statistics.winner import corrected_best
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.stored_votes import scored_by_site, vote_scores

COUNTS = ("n_subjects", "n_windows", "n_features")
#: Every run's headline metric and its interval, whatever that metric is called.
SCORE = ["score", "score_low", "score_high"]
_ENDS = ("", "_low", "_high")
_PAIR_COLUMNS = (
    "cohort",
    "run_a",
    "run_b",
    "method_a",
    "method_b",
    "n_subjects",
    "difference",
    "p",
    "p_holm",
)
_WINNER_COLUMNS = ("cohort", "runs", "best", "expected", "low", "high", "method", "run_id")


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs side by side, as pandas tables. A score is the headline metric of its run's target.

    Leaky runs get no rank and no test, cannot win, and have their methods marked.

    Attributes:
        runs: One row a run, the best first within its cohort. `p_holm` tests it against that best, and
            allows for the number of runs and for the best having been picked among them.
        methods: The newest score of each method on each cohort, with its 95 % interval.
        winners: One row a cohort: its number of `runs`, the `best` score with its `method` and `run_id`,
            and what that run is `expected` to score on new people, from `low` to `high` (95 %).
        against_best: The tests behind `runs["p_holm"]`, in the columns of `pairs`.
        ranks: The mean rank of the methods that ran on every cohort.
        warnings: What a reader of these tables should know, in sentences.
        hits: By cohort, how each ranked run did on each vote.

    Example:
        >>> found = eegplat.compare(study="demo")
        >>> found.winners[["cohort", "runs", "best", "expected", "low", "high"]]
    """

    runs: pd.DataFrame
    methods: pd.DataFrame
    winners: pd.DataFrame
    against_best: pd.DataFrame
    ranks: pd.DataFrame
    warnings: Sequence[str]
    hits: Mapping[str, VoteScores] = field(repr=False)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A paired test of every two runs on the same data. It is computed when first asked for.

        Returns:
            One row a pair: `cohort`, `run_a`, `run_b`, `method_a`, `method_b`, the `n_subjects` that both
            scored, the `difference` a minus b, its `p`, and `p_holm`, corrected over the cohort's pairs.

        Example:
            >>> eegplat.compare(study="demo").pairs.query("p_holm < 0.05")
        """
        return _pair_table(self.runs, {cohort: all_pairs(hits) for cohort, hits in self.hits.items()})


def compare_runs(stored: Sequence[StoredRun]) -> Comparison:
    """`stored` starts with the newest."""
    by_id = {run.run_id: run for run in stored}
    runs = run_table(list(by_id.values()))
    methods = runs.drop_duplicates(["method", "cohort"])
    named = [name + end for name in dict.fromkeys(runs["headline"]) for end in _ENDS]
    methods = methods[["method", "cohort", *named, "leaky", "run_id", "headline", *SCORE]]
    runs = runs.sort_values(
        ["leaky", "cohort", "score", "method"], ascending=[True, True, False, True], kind="stable"
    )
    honest = runs[~runs["leaky"]]
    runs.insert(
        0,
        "rank",
        honest["score"]
        .round(12)
        .groupby(honest["cohort"])
        .rank(method="min", ascending=False)
        .astype("Int64"),
    )
    cohorts = {str(cohort): group for cohort, group in honest.groupby("cohort")}
    hits = {
        cohort: vote_scores([by_id[run] for run in group["run_id"]])
        for cohort, group in cohorts.items()
        if len(group) > 1
    }
    tests = _pair_table(runs, {cohort: against_best(found) for cohort, found in hits.items()})
    runs["p_holm"] = runs["run_id"].map(dict(zip(tests["run_b"], tests["p_holm"], strict=True)))
    methods = methods.sort_values(["leaky", "method", "cohort"], ignore_index=True)
    winners = [_winner(group, hits.get(cohort)) for cohort, group in cohorts.items()]
    return Comparison(
        runs=runs.reset_index(drop=True),
        methods=methods,
        winners=pd.DataFrame(winners, columns=list(_WINNER_COLUMNS)),
        against_best=tests,
        ranks=_mean_ranks(methods),
        warnings=_warnings(runs, list(by_id.values())),
        hits=hits,
    )


def winner_text(winner: Mapping[str, Any]) -> str:
    """A row of `Comparison.winners` as a sentence."""
    span = f"(95 % interval {winner['low']:.3f} to {winner['high']:.3f})"
    if winner["runs"] == 1:
        return f"The one ranked run on {winner['cohort']} scored {winner['best']:.3f} {span}."
    best = f"The best of {winner['runs']} runs on {winner['cohort']} scored {winner['best']:.3f}."
    if pd.isna(winner["expected"]):
        return f"{best} Too few subjects were tested to tell how much of that is luck."
    return f"{best} Corrected for picking it, expect {winner['expected']:.3f} on new people {span}."


def run_table(stored: Sequence[StoredRun]) -> pd.DataFrame:
    """One row a run, in the given order, with its cohort's title, its counts and its scores."""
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
            **{name: run.metrics.get(name, np.nan) for name in _metric_columns(run)},
            "audit/alarms": run.metrics.get("audit/alarms", np.nan),
            "data_digest": run.tags["data_digest"],
            "headline": run.target_kind.headline,
            **{f"score{end}": run.metrics.get(run.target_kind.headline + end, np.nan) for end in _ENDS},
        }
        for run in stored
    )
    # A cohort is its data: one digest gets one title, and one title never covers two digests.
    titles = table.groupby("data_digest")["cohort"].transform(lambda names: min(names, key=len))
    shared = table["data_digest"].groupby(titles).transform("nunique") > 1
    return table.assign(cohort=titles.where(~shared, titles + " (" + table["data_digest"].str[:6] + ")"))


def _metric_columns(run: StoredRun) -> list[str]:
    return [*(run.target_kind.headline + end for end in _ENDS), *run.target_kind.compared]


def _winner(ranked: pd.DataFrame, hits: VoteScores | None) -> list[object]:
    best = ranked.iloc[0]
    own = [best[name] for name in SCORE]
    expected = corrected_best(hits, TARGETS[best["headline"]].bounds, *own) if hits else own
    return [best["cohort"], len(ranked), own[0], *expected, best["method"], best["run_id"]]


def _pair_table(runs: pd.DataFrame, tests: Mapping[str, PairedTests]) -> pd.DataFrame:
    """`runs` is ranked, as were the runs of each cohort's tests."""
    tables = []
    for cohort, found in tests.items():
        ranked = runs[(runs["cohort"] == cohort) & ~runs["leaky"]]
        names = [
            ranked[key].to_numpy()[at] for key in ("run_id", "method") for at in (found.first, found.second)
        ]
        columns = [cohort, *names, found.subjects, found.difference, found.p, found.corrected]
        if len(found.p):
            tables.append(pd.DataFrame(dict(zip(_PAIR_COLUMNS, columns, strict=True))))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=list(_PAIR_COLUMNS))


def _mean_ranks(methods: pd.DataFrame) -> pd.DataFrame:
    scores = methods[~methods["leaky"]].pivot(index="method", columns="cohort", values="score").dropna()
    ranks = scores.round(12).rank(ascending=False).mean(axis=1).sort_values(kind="stable")
    return pd.DataFrame({"method": ranks.index, "mean_rank": ranks.to_numpy(), "n_cohorts": scores.shape[1]})


def _warnings(runs: pd.DataFrame, stored: Sequence[StoredRun]) -> list[str]:
    warnings = []
    most = runs[~runs["leaky"]].groupby("cohort").size().max()
    if most > 1:
        warnings.append(
            f"The best of {most} runs is an optimistic estimate, "
            "because it was chosen on the subjects that score it. "
            "The corrected figure allows for the runs listed. It is still too high if others were left out, "
            "or if these were chosen by earlier scores, as in an Optuna search. "
            "Confirm it on other people, or let tune=true choose inside the folds."
        )
    if leaking := sum("n_features_leaking" in run.metrics for run in stored):
        warnings.append(
            f"In {leaking} of the runs, regress leaks the covariate, so a score may not be the EEG's."
        )
    if most > 1 and any(map(scored_by_site, stored)):
        warnings.append(
            "The paired tests hold for new people at these sites. Another site may rank the runs otherwise."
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
