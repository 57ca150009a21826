"""A permutation test of whether two things go together, between people or within them."""

import numpy as np

from eegplat.audit.units import centred, shuffles
from eegplat.evaluation.rows import group_means

SHUFFLES = 5000
_AT_ONCE = 500


def association_p(first: np.ndarray, second: np.ndarray, person: np.ndarray, seed: int) -> float:
    """Both are (units, columns). A person's units are not independent, so two levels are tested apart.

    People's means are exchanged between people, and what is left within each person. If both levels vary,
    the smaller p is doubled.
    """
    rng = np.random.default_rng([seed, 1 << 23])
    everyone = np.zeros(len(np.unique(person)), int)
    between = [centred(group_means(person, values)[1], everyone) for values in (first, second)]
    within = [centred(values, person) for values in (first, second)]
    found = [
        _shuffled_p(a, b, pool, rng)
        for (a, b), pool in ((between, everyone), (within, person))
        if min(np.abs(a).max(), np.abs(b).max()) > 1e-9
    ]
    return min(1.0, len(found) * min(found)) if found else 1.0


def ranked(values: np.ndarray) -> np.ndarray:
    """Ranks from -5 to 5, so that no outlier rules; a missing value takes the middle.

    Whether a value is missing may itself follow the label, so that is one more column.
    """
    from scipy.stats import rankdata

    values = np.column_stack([values, np.isnan(values).any(axis=1)])
    ranks = rankdata(values, axis=0, nan_policy="omit")
    return np.nan_to_num(ranks - (np.sum(~np.isnan(values), axis=0) + 1) / 2) * 10 / len(values)


def _shuffled_p(first: np.ndarray, second: np.ndarray, pool: np.ndarray, rng: np.random.Generator) -> float:
    """By the sum of squared covariances. `second` should be the narrower."""
    real, reached = np.sum((second.T @ first) ** 2), 0
    for _ in range(SHUFFLES // _AT_ONCE):
        places = shuffles(pool, _AT_ONCE, rng)
        null = sum(np.sum((column[places] @ first) ** 2, axis=1) for column in second.T)
        reached += int(np.sum(null >= real * (1 - 1e-9) - 1e-12))
    return (1 + reached) / (1 + SHUFFLES)
