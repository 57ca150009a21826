"""What the best of many runs would score on new people.

This is the bootstrap bias correction of Tsamardinos, Greasidou and Borboudakis (Machine Learning, 2018).
"""

from dataclasses import replace

import numpy as np

from eegplat.statistics.intervals import bootstrap_counts
from eegplat.statistics.paired_tests import VoteScores, batches


def corrected_best(
    votes: VoteScores, bounds: tuple[float, float], best: float, low: float, high: float
) -> tuple[float, float, float]:
    """The expected score of the winner, and the two ends of its 95 % interval.

    Each resample of the subjects picks its own winner, which is scored on the subjects that it left out.
    `best`, `low` and `high` are the winner's own score and interval. Choosing cannot make a score surer,
    so the result reaches at least as far on each side, within the `bounds` of a score.
    """
    # A resample also moves what the score is divided by. This is that part, to the first order.
    votes = replace(votes, score=votes.score + (bounds[1] - best) * (votes.scale - 1))
    strata_vary = len(set(zip(votes.subject, votes.stratum, strict=True))) > len(set(votes.subject))
    drawn = bootstrap_counts(votes.subject, votes.stratum, strata_vary, seed=0)
    inside, outside = np.empty((2, len(drawn), len(votes.score)))
    for batch in batches(len(drawn), len(votes.subject)):
        counts = drawn[batch][:, votes.subject]
        inside[batch], outside[batch] = _scores(votes, counts), _scores(votes, 1.0 * (counts == 0))
    inside = np.nan_to_num(inside, nan=-np.inf)
    # Runs that tie share the win. Taking the first would let the ranking on all subjects decide.
    wins = (inside >= inside.max(axis=1, keepdims=True) - 1e-12) & ~np.isnan(outside)
    if not (usable := wins.any(axis=1)).any():
        return np.nan, np.nan, np.nan
    scores = np.mean(outside[usable], axis=1, where=wins[usable])
    expected = min(float(scores.mean()), best)
    lowest, highest = np.quantile(scores, [0.025, 0.975])
    return (
        expected,
        float(max(bounds[0], min(lowest, expected - (best - low)))),
        float(min(bounds[1], max(highest, expected + (high - best)))),
    )


def _scores(votes: VoteScores, counts: np.ndarray) -> np.ndarray:
    """(resamples, runs), with each vote counted as often as `counts` says; NaN where a stratum is absent."""
    means = []
    for code in range(votes.stratum.max() + 1):
        own = votes.stratum == code
        weight = votes.weight[:, own]
        with np.errstate(invalid="ignore"):
            means.append(counts[:, own] @ (weight * votes.score[:, own]).T / (counts[:, own] @ weight.T))
    return np.mean(means, axis=0)
