"""Whether methods differ on the same subjects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegplat.statistics.intervals import VARIANCE_FACTOR

FLIPS = 20_000
RANGE_FLIPS = 2000
#: VARIANCE_FACTOR for the best and worst of many runs. Cross-validated scores have long tails.
RANGE_FACTOR = 1.7
#: Up to so many runs, Holm's correction covers the pairs. With more it is too strict; their range serves.
FEW_RUNS = 20
SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class VoteScores:
    """How each run on one cohort did on each vote. Its score is the mean over the strata of these.

    Attributes:
        score: (runs, votes), averaged over a run's repeats. For a classifier, 1 is right and 0 is wrong.
        weight: (runs, votes): how much the vote counts within its stratum, at most 1; 0 if it was not scored.
        stratum: Each vote's stratum, such as its class, coded 0, 1, ...
        subject: Each vote's subject, coded likewise.
    """

    score: np.ndarray
    weight: np.ndarray
    stratum: np.ndarray
    subject: np.ndarray

    # The names that `compare(...).hits` was released with.
    right = property(lambda self: self.score)
    label = property(lambda self: self.stratum)


@dataclass(frozen=True, eq=False)
class PairedTests:
    """One value a pair: both runs' places in `VoteScores`, the subjects that both scored, and the test.

    `difference` is in the headline score, the first run's minus the second's. `p` is two-sided, and
    `corrected` holds for the whole family of tests.
    """

    first: np.ndarray
    second: np.ndarray
    subjects: np.ndarray
    difference: np.ndarray
    p: np.ndarray
    corrected: np.ndarray


def all_pairs(votes: VoteScores) -> PairedTests:
    """Every two runs that scored some of each stratum in common. `votes` is ranked, the best first."""
    return _tests(votes, range(len(votes.score)))


def against_best(votes: VoteScores) -> PairedTests:
    """The rows of `all_pairs` that hold the first run, the best. The work grows only as the runs do."""
    if len(votes.score) > FEW_RUNS:
        return _tests(votes, [0])
    every = all_pairs(votes)
    return PairedTests(*(column[every.first == 0] for column in vars(every).values()))


def holm(p_values: Sequence[float] | np.ndarray) -> np.ndarray:
    """p-values that hold for the whole family of tests."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _tests(votes: VoteScores, firsts: Iterable[int]) -> PairedTests:
    each = [_against_later(votes, first) for first in firsts]
    first, second, subjects, difference, p = (np.concatenate(column) for column in zip(*each, strict=True))
    if len(votes.score) <= FEW_RUNS:
        return PairedTests(first, second, subjects, difference, p, holm(p))
    corrected, best = _range_p(votes, first, second), first == 0
    corrected[best] = np.minimum(corrected[best], _clear_lead_p(p[best]))
    return PairedTests(first, second, subjects, difference, p, np.maximum(p, corrected))


def _clear_lead_p(p: np.ndarray) -> np.ndarray:
    """The best run's p-values, corrected for picking it, which costs little if few runs could have won.

    Those are the ones that Holm's correction cannot tell from the best. Each would have had its own tests,
    and a two-sided p already covers two of them. A run that beats every other needs no correction at all,
    since a lead over the runner-up is at least as rare among many equal runs as between two. Many equal runs
    seldom pass either way, so this adds almost no error to that of the range.
    """
    corrected = holm(p)
    contenders = 1 + np.sum(corrected > SIGNIFICANT)
    return np.minimum(corrected * max(1, contenders / 2), p.max(initial=0))


def _range_p(votes: VoteScores, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How often equally good runs would spread as far as each pair lies apart, from best to worst.

    Their luck is resampled by flipping the sign of each subject's residuals in all runs at once, so runs that
    err alike count as fewer. Against the best, the runs below the second are left out once they are known to
    be worse, as in a model confidence set.
    """
    member = np.eye(votes.stratum.max() + 1)[votes.stratum]
    share = votes.weight / np.maximum(votes.weight @ member @ member.T, 1e-12)
    means, counts = (share * votes.score) @ member, (votes.weight > 0) @ member
    unbiased = np.sqrt(RANGE_FACTOR * counts / np.maximum(counts - 1, 1)) @ member.T
    residuals = _by_subject(votes, share * (votes.score - means @ member.T) * unbiased) / member.shape[1]
    scores = means.mean(axis=1)
    order = np.argsort(-scores, kind="stable")
    luck = residuals[order] @ _signs(residuals.shape[1])[:RANGE_FLIPS].T
    ranges = np.maximum.accumulate(luck) - np.minimum.accumulate(luck)
    reached = np.sum(ranges >= (scores.max() - scores[order, None]) - 1e-12, axis=1)
    stepped = np.maximum.accumulate(reached[::-1])[::-1][np.argsort(order)]
    apart = np.abs(scores[first] - scores[second]) - 1e-12
    at_once = RANGE_FLIPS - np.searchsorted(np.sort(ranges[-1]), apart)
    return (1 + np.where(first == 0, stepped[second], at_once)) / (1 + RANGE_FLIPS)


def _by_subject(votes: VoteScores, values: np.ndarray) -> np.ndarray:
    """(rows, votes) summed to (rows, subjects)."""
    order = np.argsort(votes.subject, kind="stable")
    return np.add.reduceat(values[:, order], np.unique(votes.subject[order], return_index=True)[1], axis=1)


def _against_later(votes: VoteScores, first: int) -> tuple[np.ndarray, ...]:
    """The columns of `PairedTests`, but the last, for one run against all that follow it."""
    weight = np.minimum(votes.weight[first], votes.weight[first + 1 :])
    totals = weight @ np.eye(votes.stratum.max() + 1)[votes.stratum]
    paired = totals.all(axis=1)
    second, weight, totals = first + 1 + np.flatnonzero(paired), weight[paired], totals[paired]
    by_vote = (
        (votes.score[first] - votes.score[second]) * weight / (totals[:, votes.stratum] * totals.shape[1])
    )
    shares, scored = _by_subject(votes, by_vote), _by_subject(votes, weight)
    p = _flipped_p(shares, scored > 0) if len(votes.score) <= FEW_RUNS else _normal_p(shares)
    return np.full(len(second), first), second, np.sum(scored > 0, axis=1), shares.sum(axis=1), p


def _flipped_p(shares: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """By flipping the sign of each subject's share of the difference. Both arrays are (pairs, subjects).

    Plain flips reject too often, for the reason given at VARIANCE_FACTOR, so they are widened by it.
    """
    p = np.empty(len(shares))
    for subjects in np.unique(scored, axis=0):
        alike = (scored == subjects).all(axis=1)
        these = shares[alike][:, subjects]
        flipped = np.abs(_signs(these.shape[1]) @ these.T) * np.sqrt(VARIANCE_FACTOR)
        p[alike] = (1 + np.sum(flipped >= np.abs(these.sum(axis=1)) - 1e-12, axis=0)) / (1 + FLIPS)
    return p


def _normal_p(shares: np.ndarray) -> np.ndarray:
    """The normal limit of those flips, which is quick for many pairs."""
    from scipy.special import ndtr

    spread = np.sqrt(VARIANCE_FACTOR * np.sum(shares**2, axis=1))
    return 2 * ndtr(-np.abs(shares.sum(axis=1)) / np.maximum(spread, 1e-12))


@lru_cache(maxsize=1)
def _signs(subjects: int) -> np.ndarray:
    return np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, subjects))
