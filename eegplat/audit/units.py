"""What a test may exchange: whole subjects, or the blocks of a subject whose label varies."""

from dataclasses import dataclass

import numpy as np

from eegplat.evaluation.rows import Rows, group_means


@dataclass(frozen=True, eq=False)
class Units:
    """Each array but `of_row` holds a code for each unit.

    of_row  The unit of each row of the table.
    pool    Units may exchange labels within it: a subject whose label varies, or else a site.
    """

    of_row: np.ndarray
    label: np.ndarray
    person: np.ndarray
    pool: np.ndarray

    def means(self, values: np.ndarray) -> np.ndarray:
        """(units, columns) from (rows, columns), passing over NaN."""
        return group_means(self.of_row, values)[1]


def units_of(rows: Rows) -> Units:
    cells = np.unique(rows.subject * len(rows.classes) + rows.label)
    varies = np.bincount(cells // len(rows.classes))[rows.subject] > 1
    unit = np.where(varies, -1 - rows.block, rows.subject)
    _, first, place = np.unique(unit, return_index=True, return_inverse=True)
    pool = np.where(varies, -1 - rows.subject, rows.site)
    return Units(of_row=place, label=rows.label[first], person=rows.person[first], pool=pool[first])


def shuffles(pool: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, units): for each unit, the place of the one from its own pool whose value it takes."""
    places = np.empty((count, len(pool)), int)
    rank = np.unique(pool, return_inverse=True)[1]
    places[:, np.argsort(pool, kind="stable")] = np.argsort(rank + rng.random(places.shape), axis=1)
    return places


def centred(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each row of (units, columns), less the mean of its group."""
    return values - group_means(group, values)[1][np.unique(group, return_inverse=True)[1]]
