"""Ranking runs, and testing which of them really differ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, product, starmap
from typing import Any

import pandas as pd

from eegplat.comparison.over_cohorts import MetaAnalysis, meta_analysis, pooled_pairs
from eegplat.comparison.people import People, people_by_data, same_people
from eegplat.comparison.run_table import ENDS, SCORE, by_people
from eegplat.errors import listed
from eegplat.evaluation.targets import TARGETS
from eegplat.statistics.paired_tests import PairedTests, VoteScores, against_best, all_pairs
from eegplat.statistics.winner import corrected_best
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.stored_votes import scored_by_site, vote_scores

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

    Runs are of one cohort if their people and outcomes are the same. Leaky runs get no rank and no test,
    cannot win, and have their methods marked.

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
        stored: The runs, the newest first.
        people: The subjects of each set of data among them.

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
    stored: Sequence[StoredRun] = field(repr=False)
    people: Mapping[tuple[str, ...], People] = field(repr=False)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """A paired test of every two runs on the same people. It is computed when first asked for.

        Returns:
            One row a pair: `cohort`, `run_a`, `run_b`, `method_a`, `method_b`, the `n_subjects` that both
            scored, the `difference` a minus b, its `p`, and `p_holm`, corrected over the cohort's pairs.

        Example:
            >>> eegplat.compare(study="demo").pairs.query("p_holm < 0.05")
        """
        return _pair_table(self.runs, {cohort: all_pairs(hits) for cohort, hits in self.hits.items()})

    @cached_property
    def pooled(self) -> pd.DataFrame:
        """Each method's headline score over its cohorts, by a random-effects meta-analysis.

        Nobody counts twice: of two cohorts that share a person, one is left out.

        Returns:
            One row a method: the number of `cohorts`, the `estimate` with its 95 % interval from `low` to
            `high`, the heterogeneity `i2` from 0 to 1, the `headline` metric, and the `question` that its
            runs answer. From three cohorts on, `prediction_low` and `prediction_high` bound the score of the
            method trained anew in another cohort. They say nothing of a saved model that is taken there.

        Example:
            >>> eegplat.compare(study="demo").pooled[["method", "cohorts", "estimate", "low", "high"]]
        """
        return self.meta_analysis.frame()

    @cached_property
    def pooled_pairs(self) -> pd.DataFrame:
        """Compare every two methods over the cohorts that both ran on, by pooling their paired differences.

        Returns:
            One row a pair: `method_a`, `method_b`, the number of `cohorts`, the `difference` a minus b with
            its 95 % interval from `low` to `high`, the heterogeneity `i2`, `p`, and `p_holm`, corrected over
            all rows.

        Example:
            >>> eegplat.compare(study="demo").pooled_pairs.query("p_holm < 0.05")
        """
        return pooled_pairs(self.meta_analysis, self.runs, self.hits)

    @cached_property
    def meta_analysis(self) -> MetaAnalysis:
        """What `pooled` is made from.

        Returns:
            Its `methods`, each with the `runs` that were pooled, and `warnings` on those that were left out.
        """
        return meta_analysis(self.runs, self.stored, self.people)


def compare_runs(stored: Sequence[StoredRun], vouched: bool = False) -> Comparison:
    """`stored` starts with the newest. If the user has `vouched` for them, equal ids are the same people."""
    by_id = {run.run_id: run for run in stored}
    stored, people = list(by_id.values()), people_by_data(stored)
    groups = same_people(list(people.values()), vouched)
    runs = by_people(stored, groups)
    methods = runs.drop_duplicates(["method", "cohort"])
    named = [name + end for name in dict.fromkeys(runs["headline"]) for end in ENDS]
    methods = methods[["method", "cohort", *named, "leaky", "run_id", "headline", *SCORE, "target"]]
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
        warnings=[*_warnings(runs, stored), *_identity_warnings(runs, groups)],
        hits=hits,
        stored=stored,
        people=people,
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
    """Over the cohorts of each target apart."""
    tables = []
    for _, own in methods[~methods["leaky"]].groupby(["headline", "target"]):
        scores = own.pivot(index="method", columns="cohort", values="score").dropna()
        ranks = scores.round(12).rank(ascending=False).mean(axis=1).sort_values(kind="stable")
        tables += [(method, rank, scores.shape[1]) for method, rank in ranks.items()]
    return pd.DataFrame(tables, columns=["method", "mean_rank", "n_cohorts"])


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
        warnings.append("Runs on different people or outcomes are neither ranked together nor paired.")
    if edited := _edited_plugins(stored):
        warnings.append(
            f"Runs with the same method name used different code or versions of {listed(edited)}. The tables "
            "by method keep the newest run, and may average seeds of both. `method=NAME` tells them apart."
        )
    if adapted := sum(run.tags.get("adapted") == "true" for run in stored):
        warnings.append(
            f"In {adapted} of the runs, a transform adapted to the unlabelled test subjects. Such a score "
            "holds only where a group from the new site is at hand."
        )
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


def _edited_plugins(stored: Sequence[StoredRun]) -> list[str]:
    """The plugins whose tag differs between two runs of one method."""
    seen: dict[tuple[str, str], str] = {}
    edited = {
        key.removeprefix("plugin.")
        for run in stored
        for key, code in run.tags.items()
        if key.startswith("plugin.") and seen.setdefault((run.tags["method"], key), code) != code
    }
    return sorted(edited)


def _identity_warnings(runs: pd.DataFrame, groups: Sequence[Sequence[People]]) -> Iterator[str]:
    """Say where equal ids were taken for the same people, and where they were not."""
    title = dict(zip(runs["run_id"], runs["cohort"], strict=True))
    if joined := [title[group[0].run.run_id] for group in groups if len(group) > 1]:
        yield (
            f"The runs on {listed(joined)} differ in their data but have the same subjects and outcomes, so "
            "they are ranked together and paired."
        )
    pairs = [pair for pair in combinations(groups, 2) if all(starmap(People.look_like, product(*pair)))]
    if alike := {title[group[0].run.run_id] for pair in pairs for group in pair}:
        yield (
            f"The cohorts {listed(sorted(alike))} have the same ids and outcomes, but nothing else shows "
            "that their people are the same, so they count as separate. If they are the same, name the runs "
            "to pair them: `eegplat compare RUN RUN`."
        )
