"""Whether two methods differ on the same subjects."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

FLIPS = 20_000
#: Subjects' differences are not independent, since each subject trained the others' models. As for the
#: intervals, this factor for the added variance was set on simulated cohorts (docs/evaluation.md).
VARIANCE_FACTOR = 1.0


def paired_test(difference: np.ndarray, label: np.ndarray, subject: np.ndarray) -> tuple[float, float]:
    """The difference in balanced accuracy, and its two-sided p by flipping the sign of each subject's share.

    `difference` holds, for each vote, how much more often the first method got it right than the second.
    """
    _, code, sizes = np.unique(label, return_inverse=True, return_counts=True)
    shares = np.bincount(np.unique(subject, return_inverse=True)[1], difference / (len(sizes) * sizes[code]))
    flipped = np.abs(_signs(len(shares)) @ shares) * np.sqrt(VARIANCE_FACTOR)
    return float(shares.sum()), float((1 + np.sum(flipped >= abs(shares.sum()) - 1e-12)) / (1 + FLIPS))


def holm(p_values: Sequence[float]) -> np.ndarray:
    """p-values that hold for the whole family of tests."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1] if len(p_values) else np.empty(0)


@lru_cache(maxsize=1)
def _signs(subjects: int) -> np.ndarray:
    return np.random.default_rng(0).choice([-1.0, 1.0], (FLIPS, subjects))
