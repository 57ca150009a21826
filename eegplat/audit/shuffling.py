"""Permutation tests that keep the design: they exchange whole subjects, or the blocks of one subject."""

from dataclasses import dataclass

import numpy as np

from eegplat.evaluation.rows import Rows
from eegplat.statistics.nanmeans import group_means

SHUFFLES = 5000
_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Units:
    """Each array but `of_row` holds a code for each unit.

    of_row  The unit of each row of the table.
    pool    Units may exchange labels within it: a subject whose label varies, or else a site.
    """

    of_row: np.ndarray
    outcome: np.ndarray
    person: np.ndarray
    pool: np.ndarray

    def means(self, values: np.ndarray) -> np.ndarray:
        """(units, columns) from (rows, columns), passing over NaN."""
        return group_means(self.of_row, values)[1]


def units_of(rows: Rows) -> Units:
    varies = np.bincount(rows.one_for_each(rows.subject_outcome).subject)[rows.subject] > 1
    unit = np.where(varies, -1 - rows.label_block, rows.subject)
    _, first, place = np.unique(unit, return_index=True, return_inverse=True)
    pool = np.where(varies, -1 - rows.subject, rows.group)
    return Units(of_row=place, outcome=rows.outcome[first], person=rows.person[first], pool=pool[first])


def shuffles(pool: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, units): for each unit, the place of the one from its own pool whose value it takes."""
    places = np.empty((count, len(pool)), int)
    rank = np.unique(pool, return_inverse=True)[1]
    places[:, np.argsort(pool, kind="stable")] = np.argsort(rank + rng.random(places.shape), axis=1)
    return places


def centred(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each row of (units, columns), less the mean of its group."""
    return values - group_means(group, values)[1][np.unique(group, return_inverse=True)[1]]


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
