"""The votes behind stored runs' scores, read from their predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.errors import UserError
from eegplat.evaluation.targets import Target, stored_target
from eegplat.statistics.paired_tests import VoteScores
from eegplat.tracking.runs import StoredRun

#: The protocols whose folds are the groups, whatever cohorts the run pools.
_HOLDING_OUT = ("leave_one_site_out", "across_cohorts")


@dataclass(frozen=True, eq=False)
class Votes:
    """One value for each vote of each repeat. `predicted` has the target's prediction columns.

    `group` codes the site or cohort within which the vote is scored, and is 0 if all are scored together.
    """

    target: Target
    repeat: np.ndarray
    fold: np.ndarray
    group: np.ndarray
    voter: np.ndarray
    subject: np.ndarray
    outcome: np.ndarray
    predicted: np.ndarray


def scored_by_site(run: StoredRun) -> bool:
    """Whether the run's score is a mean over sites, each of which is one fold."""
    return bool(run.metrics.get("n_sites_scored"))


def vote_scores(runs: Sequence[StoredRun]) -> VoteScores:
    """Score each vote of runs on the same people. Each run's predictions are read once."""
    places: dict[tuple[str, str, int], int] = {}
    each = []
    for run in runs:
        votes = read_votes(run)
        keys = zip(votes.voter, votes.subject, votes.target.strata(votes.outcome).tolist(), strict=True)
        place = np.array([places.setdefault(key, len(places)) for key in keys])
        each.append((place, *_within_groups(votes)))
    score, scale, weight = np.zeros((3, len(runs), len(places)))
    for row, (place, own, scales, counts) in enumerate(each):
        times = np.maximum(np.bincount(place, minlength=len(places)), 1)
        score[row], scale[row] = (np.bincount(place, values, len(places)) / times for values in (own, scales))
        weight[row, place] = counts
    order = [places[key] for key in sorted(places)]
    _, subject, stratum = (
        np.unique(names, return_inverse=True)[1] for names in zip(*sorted(places), strict=True)
    )
    return VoteScores(score[:, order], weight[:, order], stratum, subject, scale[:, order])


def _within_groups(votes: Votes) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each vote's score, scale and weight. Groups count equally, but for one that cannot be scored."""
    target, group, (score, scale, weight) = votes.target, votes.group, np.zeros((3, len(votes.group)))
    for own in (group == code for code in np.unique(group)):
        if target.can_score(votes.outcome[own]):
            stratum = target.strata(votes.outcome[own])
            for part in (own & (votes.repeat == repeat) for repeat in np.unique(votes.repeat[own])):
                score[part] = target.vote_scores(votes.outcome[part], votes.predicted[part])
                scale[part] = target.vote_scales(votes.outcome[part], votes.predicted[part])
            weight[own] = 1 if own.all() else 1 / np.bincount(stratum)[stratum]
    return score, scale, weight


def read_votes(run: StoredRun) -> Votes:
    """Average a run's predictions by vote. With pandas, this would take most of the time of a comparison."""
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    content = pa.BufferReader(run.read("predictions.parquet"))
    try:
        table = ParquetFile(content).read(use_threads=False)
    except (ValueError, OSError) as error:
        raise UserError(
            f"The predictions.parquet of the run {run.run_id} is damaged. "
            "`eegplat rerun` makes the run again."
        ) from error
    facts = run.json("provenance.json")
    target, voter = stored_target(facts), "recording" if facts["labels_vary"] else "subject"
    coded = table[voter].combine_chunks().dictionary_encode()
    key = table["repeat"].to_numpy().astype(int) * len(coded.dictionary) + coded.indices.to_numpy()
    _, first, vote, sizes = np.unique_all(key)
    about = table.select(["repeat", "fold", "recording", "subject", target.outcome_column]).take(first)
    means = [np.bincount(vote, table[name].to_numpy()) / sizes for name in target.prediction_columns]
    group = about["fold"].to_numpy() * scored_by_site(run)
    if run.metrics.get("n_cohorts_scored") and run.params["protocol"] not in _HOLDING_OUT:
        group = table["cohort"].take(first).combine_chunks().dictionary_encode().indices.to_numpy()
    return Votes(
        target=target,
        repeat=about["repeat"].to_numpy(),
        fold=about["fold"].to_numpy(),
        group=group,
        voter=about[voter].to_numpy(),
        subject=about["subject"].to_numpy(),
        outcome=target.read_outcomes(about[target.outcome_column].to_numpy()),
        predicted=np.column_stack(means),
    )
