"""What the best of many runs would score on new people.

This is the bootstrap bias correction of Tsamardinos, Greasidou and Borboudakis (Machine Learning, 2018).
"""

import numpy as np

from eegplat.evaluation.intervals import bootstrap_counts
from eegplat.evaluation.paired import Hits


def corrected_best(hits: Hits, best: float, low: float, high: float) -> tuple[float, float, float]:
    """The expected balanced accuracy of the winner, and the two ends of its 95 % interval.

    Each resample of the subjects picks its own winner, which is scored on the subjects that it left out.
    `best`, `low` and `high` are the winner's own score and interval. Choosing cannot make a score surer,
    so the result reaches at least as far on each side.
    """
    labels_vary = len(set(zip(hits.subject, hits.label, strict=True))) > len(set(hits.subject))
    drawn = bootstrap_counts(hits.subject, hits.label, labels_vary, seed=0)[:, hits.subject]
    inside, outside = (_balanced_accuracy(hits, counts) for counts in (drawn, 1.0 * (drawn == 0)))
    inside = np.nan_to_num(inside, nan=-1)
    # Runs that tie share the win. Taking the first would let the ranking on all subjects decide.
    wins = (inside >= inside.max(axis=1, keepdims=True) - 1e-12) & ~np.isnan(outside)
    if not (usable := wins.any(axis=1)).any():
        return np.nan, np.nan, np.nan
    scores = np.mean(outside[usable], axis=1, where=wins[usable])
    expected = min(float(scores.mean()), best)
    lowest, highest = np.quantile(scores, [0.025, 0.975])
    return (
        expected,
        float(max(0, min(lowest, expected - (best - low)))),
        float(min(1, max(highest, expected + (high - best)))),
    )


def _balanced_accuracy(hits: Hits, counts: np.ndarray) -> np.ndarray:
    """(resamples, runs), with each vote counted as often as `counts` says; NaN where a class is absent."""
    recalls = []
    for code in range(hits.label.max() + 1):
        own = hits.label == code
        weight = hits.weight[:, own]
        with np.errstate(invalid="ignore"):
            recalls.append(counts[:, own] @ (weight * hits.right[:, own]).T / (counts[:, own] @ weight.T))
    return np.mean(recalls, axis=0)
