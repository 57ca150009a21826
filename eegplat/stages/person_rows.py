"""Making one row of each person's recordings, under the option `conditions.by`."""

from dataclasses import replace

import numpy as np

from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.conditions import Conditions
from eegplat.cohorts.exclusion_notices import announce
from eegplat.evaluation.rows import Rows
from eegplat.messages.notices import notice
from eegplat.statistics.nanmeans import group_means


def person_rows(
    conditions: Conditions, cohort: Cohort, rows: Rows
) -> tuple[Cohort, np.ndarray, Rows, np.ndarray]:
    """Average each person's features within each condition, and combine the conditions.

    A person's row has the id and the covariates of her first recording in the first condition, so that
    nothing which was measured later can serve as a predictor.

    Returns:
        The cohort with its new exclusions, the old place of each new row, the rows, and the recordings used.
    """
    conditions, entries = conditions.on(cohort.entries), cohort.entries
    present = np.unique(rows.recording)
    usable = conditions.complete(replace(cohort, entries=[entries[index] for index in present], excluded={}))
    announce(usable.excluded, ())
    used = np.array([index for index in present if entries[index].recording not in usable.excluded])
    condition = np.full(len(entries), -1)
    condition[used] = [conditions.order.index(conditions.of(entries[index]) or "") for index in used]
    count, features = len(conditions.order), rows.features
    cell = np.where(condition[rows.recording] < 0, -1, rows.subject * count + condition[rows.recording])
    first, means = group_means(cell, features.values)
    first, means = first[cell[first] >= 0], means[cell[first] >= 0]
    if len(used) > len(first):
        notice(
            f"Some subjects have several recordings of one {conditions.by}, whose windows are averaged "
            "together",
            code="recordings_share_a_condition",
        )
    values, columns = conditions.combined([means[place::count] for place in range(count)], features.columns)
    people = rows.take(first[::count]).with_features(values, columns)
    people = replace(people, metadata=replace(people.metadata, outcome_varies=False), event=None)
    return replace(cohort, excluded={**cohort.excluded, **usable.excluded}), first[::count], people, used
