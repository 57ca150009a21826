"""Whether two methods differ on the same subjects."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from eegplat.evaluation.intervals import VARIANCE_FACTOR

FLIPS = 20_000


def paired_test(difference: np.ndarray, label: np.ndarray, subject: np.ndarray) -> tuple[float, float]:
    """The difference in balanced accuracy, and its two-sided p by flipping the sign of each subject's share.

    `difference` holds, for each vote, how much more often the first method got it right than the second.
    Plain flips reject too often, for the reason given at VARIANCE_FACTOR, so they are widened by it.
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
