"""One simulated sweep each, for the tests against its best run and the corrected score of that run.

A run is a nearest-centroid rule on its own ten columns of the subjects' means. It is cross-validated for
real, but in a few array operations, and its true score has a closed form.
"""

import numpy as np
from scipy.special import ndtr

from eegplat.statistics.intervals import bootstrap_counts, interval
from eegplat.statistics.paired_tests import VoteScores, against_best
from eegplat.statistics.winner import corrected_best

COLUMNS, FOLDS = 10, 5


def simulated_sweep(seed, effects, subjects=40, shared=0.0, patients=None):
    """The runs' hits, scores and true scores, the best first. Their columns correlate by `shared`."""
    rng, effects = np.random.default_rng(seed), np.asarray(effects, float)
    label = 1 * (np.arange(subjects) < (patients or subjects // 2))
    shift = effects[:, None] * (np.arange(COLUMNS) < 4)
    values = np.sqrt(shared) * rng.normal(size=(subjects, COLUMNS)) + shift[:, None] * label[:, None]
    values += np.sqrt(1 - shared) * rng.normal(size=values.shape)
    right, true = np.empty(values.shape[:2]), np.zeros(len(effects))
    for test in (np.arange(subjects) % FOLDS == fold for fold in range(FOLDS)):
        low, high = (values[:, ~test & (label == code)].mean(axis=1) for code in (0, 1))
        way = (high - low) / np.linalg.norm(high - low, axis=1, keepdims=True)
        line = np.sum(way * (high + low) / 2, axis=1)
        right[:, test] = (np.einsum("rsc,rc->rs", values[:, test], way) > line[:, None]) == label[test]
        true += (ndtr(line) + ndtr(np.sum(way * shift, axis=1) - line)) / (2 * FOLDS)
    score = (right[:, label == 0].mean(axis=1) + right[:, label == 1].mean(axis=1)) / 2
    order = np.lexsort([rng.random(len(score)), -score.round(12)])
    return (
        VoteScores(right[order], np.ones_like(right), label, np.arange(subjects)),
        score[order],
        true[order],
    )


def differing(seed, effects, **cohort):
    """Whether any run is said to be worse than the best, and the share of the runs that are."""
    worse = against_best(simulated_sweep(seed, effects, **cohort)[0]).corrected <= 0.05
    return worse.any(), worse.mean()


def winner(seed, effects, **cohort):
    """The best score, the corrected one, the winner's true score, and whether the interval holds that."""
    hits, score, true = simulated_sweep(seed, effects, **cohort)
    share = 1 / (2 * np.bincount(hits.stratum)[hits.stratum])
    resampled = bootstrap_counts(hits.subject, hits.stratum, False, seed) @ (share * hits.score[0])
    own = interval(score[0], resampled, len(share), len(share))
    expected, low, high = corrected_best(hits, (0, 1), score[0], *own)
    return score[0], expected, true[0], low <= true[0] <= high
