"""Whether methods differ on the same subjects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from eegplat.evaluation.intervals import VARIANCE_FACTOR

FLIPS = 20_000
#: Up to so many runs, every pair is tested by flips. With more, a pair must reach a p that flips cannot show.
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
    """Every two runs that scored some of each class in common, with Holm's correction over them all."""
    each = [_against_later(hits, first) for first in range(len(hits.right))]
    first, second, subjects, difference, p = (np.concatenate(column) for column in zip(*each, strict=True))
    return PairedTests(first, second, subjects, difference, p, holm(p))


def against_best(hits: Hits) -> PairedTests:
    """The first run, which scored best, against each other. The work grows only as the runs do.

    The best was picked on these votes, so the correction must cover the tests that any run with a
    chance of winning would have got. Those runs are the ones that Holm's correction alone cannot tell from
    the best. If that is all of them, this is the correction for all pairs.
    """
    if len(hits.right) <= FEW_RUNS:
        every = all_pairs(hits)
        return PairedTests(*(column[every.first == 0] for column in vars(every).values()))
    first, second, subjects, difference, p = _against_later(hits, 0)
    corrected = holm(p)
    contenders = len(hits.right) - np.sum(corrected <= SIGNIFICANT)
    # A two-sided p already covers two winners.
    return PairedTests(
        first, second, subjects, difference, p, np.minimum(corrected * max(1, contenders / 2), 1)
    )


def holm(p_values: Sequence[float] | np.ndarray) -> np.ndarray:
    """p-values that hold for the whole family of tests."""
    order = np.argsort(p_values)
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def _against_later(hits: Hits, first: int) -> tuple[np.ndarray, ...]:
    """The columns of `PairedTests`, but the last, for one run against all that follow it."""
    weight = np.minimum(hits.weight[first], hits.weight[first + 1 :])
    totals = weight @ np.eye(hits.label.max() + 1)[hits.label]
    paired = totals.all(axis=1)
    second, weight, totals = first + 1 + np.flatnonzero(paired), weight[paired], totals[paired]
    by_vote = (hits.right[first] - hits.right[second]) * weight / (totals[:, hits.label] * totals.shape[1])
    order = np.argsort(hits.subject, kind="stable")
    starts = np.unique(hits.subject[order], return_index=True)[1]
    shares, scored = (np.add.reduceat(values[:, order], starts, axis=1) for values in (by_vote, weight))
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
    """The normal limit of those flips, which has no smallest p."""
    from scipy.special import ndtr

    spread = np.sqrt(VARIANCE_FACTOR * np.sum(shares**2, axis=1))
    return 2 * ndtr(-np.abs(shares.sum(axis=1)) / np.maximum(spread, 1e-12))


@lru_cache(maxsize=1)
def _signs(subjects: int) -> np.ndarray:
    return np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, subjects))
