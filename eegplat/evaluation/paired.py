"""Whether methods differ on the same subjects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegplat.evaluation.intervals import VARIANCE_FACTOR

FLIPS = 20_000
RANGE_FLIPS = 2000
#: VARIANCE_FACTOR for the best and worst of many runs. Cross-validated scores have long tails.
RANGE_FACTOR = 1.7
#: Up to so many runs, Holm's correction covers the pairs. With more it is too strict; their range serves.
FEW_RUNS = 20
SIGNIFICANT = 0.05


@dataclass(frozen=True, eq=False)
class Hits:
    """Which votes each run on one cohort got right.

    right    (runs, votes): the share of the run's repeats that got the vote right.
    weight   (runs, votes): how much the vote counts within its class, at most 1; 0 if it was not scored.
    label    Each vote's class, coded 0, 1, ...
    subject  Each vote's subject, coded likewise.
    """

    right: np.ndarray
    weight: np.ndarray
    label: np.ndarray
    subject: np.ndarray


@dataclass(frozen=True, eq=False)
class PairedTests:
    """One value a pair: both runs' places in `Hits`, the subjects that both scored, and the test.

    `difference` is in balanced accuracy, the first run's minus the second's. `p` is two-sided, and
    `corrected` holds for the whole family of tests.
    """

    first: np.ndarray
    second: np.ndarray
    subjects: np.ndarray
    difference: np.ndarray
    p: np.ndarray
    corrected: np.ndarray


def all_pairs(hits: Hits) -> PairedTests:
    """Every two runs that scored some of each class in common. `hits` is ranked, the best first."""
    return _tests(hits, range(len(hits.right)))


def against_best(hits: Hits) -> PairedTests:
    """The rows of `all_pairs` that hold the first run, the best. The work grows only as the runs do."""
    if len(hits.right) > FEW_RUNS:
        return _tests(hits, [0])
    every = all_pairs(hits)
    return PairedTests(*(column[every.first == 0] for column in vars(every).values()))


def holm(p_values: Sequence[float] | np.ndarray) -> np.ndarray:
    """p-values that hold for the whole family of tests."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _tests(hits: Hits, firsts: Iterable[int]) -> PairedTests:
    each = [_against_later(hits, first) for first in firsts]
    first, second, subjects, difference, p = (np.concatenate(column) for column in zip(*each, strict=True))
    if len(hits.right) <= FEW_RUNS:
        return PairedTests(first, second, subjects, difference, p, holm(p))
    corrected, best = _range_p(hits, first, second), first == 0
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


def _range_p(hits: Hits, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How often equally good runs would spread as far as each pair lies apart, from best to worst.

    Their luck is resampled by flipping the sign of each subject's residuals in all runs at once, so runs that
    err alike count as fewer. Against the best, the runs below the second are left out once they are known to
    be worse, as in a model confidence set.
    """
    member = np.eye(hits.label.max() + 1)[hits.label]
    share = hits.weight / np.maximum(hits.weight @ member @ member.T, 1e-12)
    recalls, counts = (share * hits.right) @ member, (hits.weight > 0) @ member
    unbiased = np.sqrt(RANGE_FACTOR * counts / np.maximum(counts - 1, 1)) @ member.T
    residuals = _by_subject(hits, share * (hits.right - recalls @ member.T) * unbiased) / member.shape[1]
    scores = recalls.mean(axis=1)
    order = np.argsort(-scores, kind="stable")
    luck = residuals[order] @ _signs(residuals.shape[1])[:RANGE_FLIPS].T
    ranges = np.maximum.accumulate(luck) - np.minimum.accumulate(luck)
    reached = np.sum(ranges >= (scores.max() - scores[order, None]) - 1e-12, axis=1)
    stepped = np.maximum.accumulate(reached[::-1])[::-1][np.argsort(order)]
    apart = np.abs(scores[first] - scores[second]) - 1e-12
    at_once = RANGE_FLIPS - np.searchsorted(np.sort(ranges[-1]), apart)
    return (1 + np.where(first == 0, stepped[second], at_once)) / (1 + RANGE_FLIPS)


def _by_subject(hits: Hits, values: np.ndarray) -> np.ndarray:
    """(rows, votes) summed to (rows, subjects)."""
    order = np.argsort(hits.subject, kind="stable")
    return np.add.reduceat(values[:, order], np.unique(hits.subject[order], return_index=True)[1], axis=1)


def _against_later(hits: Hits, first: int) -> tuple[np.ndarray, ...]:
    """The columns of `PairedTests`, but the last, for one run against all that follow it."""
    weight = np.minimum(hits.weight[first], hits.weight[first + 1 :])
    totals = weight @ np.eye(hits.label.max() + 1)[hits.label]
    paired = totals.all(axis=1)
    second, weight, totals = first + 1 + np.flatnonzero(paired), weight[paired], totals[paired]
    by_vote = (hits.right[first] - hits.right[second]) * weight / (totals[:, hits.label] * totals.shape[1])
    shares, scored = _by_subject(hits, by_vote), _by_subject(hits, weight)
    p = _flipped_p(shares, scored > 0) if len(hits.right) <= FEW_RUNS else _normal_p(shares)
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
