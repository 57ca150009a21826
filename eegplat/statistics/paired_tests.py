"""Whether methods differ on the same subjects."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from eegplat.statistics.intervals import VARIANCE_FACTOR

FLIPS = 20_000
RANGE_FLIPS = 2000
#: VARIANCE_FACTOR for the best and worst of many runs. Cross-validated scores have long tails.
RANGE_FACTOR = 1.7
#: Up to so many runs, Holm's correction covers the pairs. With more it is too strict; their range serves.
FEW_RUNS = 20
SIGNIFICANT = 0.05
#: Resamples are drawn and scored in batches of about this many numbers, whatever the number of subjects.
BATCH_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class VoteScores:
    """How each run on one cohort did on each vote. Its score is the mean over the strata of these.

    Attributes:
        score: (runs, votes), averaged over a run's repeats. For a classifier, 1 is right and 0 is wrong.
        weight: (runs, votes): how much the vote counts within its stratum, at most 1; 0 if it was not scored.
        stratum: Each vote's stratum, such as its class, coded 0, 1, ...
        subject: Each vote's subject, coded likewise.
        scale: (runs, votes): the vote's part in what the score is divided by, with a mean of 1. For R2 that
            is the dummy's squared error. A score that is a plain mean has none.
    """

    score: np.ndarray
    weight: np.ndarray
    stratum: np.ndarray
    subject: np.ndarray
    scale: np.ndarray | float = 1.0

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


def paired_difference(votes: VoteScores, first: int, second: int) -> tuple[float, float] | None:
    """One run's score less another's on the subjects that both scored, and its variance under the test.

    Runs that never disagree may yet do so on the next subject, which sets the least variance.
    """
    pair = VoteScores(
        votes.score[[first, second]], votes.weight[[first, second]], votes.stratum, votes.subject
    )
    _, shares, scored = _against_later(pair, 0)
    if not len(shares):
        return None
    return float(shares.sum()), VARIANCE_FACTOR * max(float(np.sum(shares**2)), 1 / int(scored.sum()) ** 2)


def _tests(votes: VoteScores, firsts: Iterable[int]) -> PairedTests:
    few, columns, kept = len(votes.score) <= FEW_RUNS, [], []
    for run in firsts:
        later, shares, scored = _against_later(votes, run)
        columns.append(
            (np.full(len(later), run), later, scored.sum(axis=1), shares.sum(axis=1), _normal_p(shares))
        )
        kept += [(shares, scored)] if few else []
    first, second, subjects, difference, p = map(np.concatenate, zip(*columns, strict=True))
    if few:
        p = _flipped_p(*map(np.concatenate, zip(*kept, strict=True)))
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
    residuals = residuals[order]
    luck = np.hstack([residuals @ signs.T for signs in _signs(RANGE_FLIPS, residuals.shape[1])])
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
    """Set one run against all that follow it and can be paired with it.

    Returns their places and, as (pairs, subjects), each subject's share of the difference and whether both
    runs scored her.
    """
    weight = np.minimum(votes.weight[first], votes.weight[first + 1 :])
    totals = weight @ np.eye(votes.stratum.max() + 1)[votes.stratum]
    paired = totals.all(axis=1)
    second, weight, totals = first + 1 + np.flatnonzero(paired), weight[paired], totals[paired]
    by_vote = (
        (votes.score[first] - votes.score[second]) * weight / (totals[:, votes.stratum] * totals.shape[1])
    )
    return second, _by_subject(votes, by_vote), _by_subject(votes, weight) > 0


def _flipped_p(shares: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """By flipping the sign of each subject's share of the difference. Both arrays are (pairs, subjects).

    Plain flips reject too often, for the reason given at VARIANCE_FACTOR, so they are widened by it.
    """
    alike: dict[bytes, list[int]] = {}
    for pair, subjects in enumerate(scored):
        alike.setdefault(subjects.tobytes(), []).append(pair)
    reached = np.zeros(len(shares))
    for pairs in alike.values():
        these = shares[pairs][:, scored[pairs[0]]]
        observed = np.abs(these.sum(axis=1)) - 1e-12
        for signs in _signs(FLIPS, these.shape[1]):
            reached[pairs] += np.sum(np.abs(signs @ these.T) * np.sqrt(VARIANCE_FACTOR) >= observed, axis=0)
    return (1 + reached) / (1 + FLIPS)


def _normal_p(shares: np.ndarray) -> np.ndarray:
    """The normal limit of those flips, which is quick for many pairs."""
    from scipy.special import ndtr

    spread = np.sqrt(VARIANCE_FACTOR * np.sum(shares**2, axis=1))
    return 2 * ndtr(-np.abs(shares.sum(axis=1)) / np.maximum(spread, 1e-12))


def batches(resamples: int, width: int) -> Iterator[slice]:
    """Slices of the resamples, for work that holds `width` numbers for each."""
    size = max(1, BATCH_VALUES // width)
    return (slice(start, min(start + size, resamples)) for start in range(0, resamples, size))


def _signs(flips: int, subjects: int) -> Iterator[np.ndarray]:
    """Batches of (flips, subjects) random signs. They do not depend on the size of a batch."""
    rng = np.random.default_rng(0)
    for batch in batches(flips, subjects):
        yield rng.integers(0, 2, (batch.stop - batch.start, subjects)) * 2.0 - 1
