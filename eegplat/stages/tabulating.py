"""From a checked cohort to the rows that are learnt from, with an account of what was lost on the way."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.evaluation.covariates import encoded, levels_of
from eegplat.evaluation.design import design_rows
from eegplat.evaluation.exclusions import after_exclusions, announce, refuse_lost_class
from eegplat.evaluation.repairs import repairs_by_class
from eegplat.evaluation.rows import Rows
from eegplat.extraction.assembling import extract
from eegplat.extraction.cache import Cache
from eegplat.extraction.inspection import Inspection
from eegplat.extraction.table import FeatureTable, stacked
from eegplat.notices import notice
from eegplat.problems import refuse
from eegplat.recordings.cohort import Cohort
from eegplat.stages.products import CheckedCohort, Tabulation

UNEQUAL_LOSS = 0.05


def tabulate(settings: Settings, checked: CheckedCohort, cache: Cache) -> Tabulation:
    """One row a window, extracted or taken from the cache."""
    table = feature_table(settings, checked.parts, cache)
    cohort, rows = _rows_of(settings, checked, table)
    return Tabulation(
        rows=rows,
        cohort=cohort,
        identities=table.identities(cohort.entries),
        windows_lost=_losses_by_class(cohort, table),
        repairs=repairs_by_class(rows, table.repaired),
    )


def feature_table(settings: Settings, parts: Sequence[Inspection], cache: Cache) -> FeatureTable:
    limit = settings.options.max_table_gb
    return stacked([extract(part, settings.chain, cache, settings.workers, limit) for part in parts])


def _rows_of(settings: Settings, checked: CheckedCohort, table: FeatureTable) -> tuple[Cohort, Rows]:
    """The cohort, with the recordings that gave no window among its exclusions, and the others' rows."""
    entries, empty = checked.cohort.entries, windowless(checked.cohort, table)
    cohort = replace(checked.cohort, excluded={**checked.cohort.excluded, **empty})
    refuse_lost_class(cohort, replace(cohort, entries=[e for e in entries if e.recording not in empty]))
    if not table.sfreq:
        _check_defined(table)
    each = design_rows(
        settings.protocol, cohort, checked.duplicates, training=len(checked.parts[0].cohort.entries)
    )
    rows = each.take(np.repeat(np.arange(len(entries)), table.counts))
    refuse(after_exclusions(settings.protocol.problems(rows), cohort))
    levels = levels_of(entries, settings.options.regress)
    for name in levels:
        if lacking := Counter(entry.label for entry in entries if name not in entry.covariates):
            counts = ", ".join(f"{count} {label}" for label, count in lacking.items())
            notice(
                f"The covariate {name} is missing in some recordings ({counts}), which take the training mean"
            )
    names, covariates = encoded([entry.covariates for entry in entries], levels)
    values = np.hstack([table.values, covariates[rows.recording]]) if names else table.values
    return cohort, replace(
        rows, values=values, columns=[*table.columns, *names], covariates=len(names), sfreq=table.sfreq
    )


def windowless(cohort: Cohort, table: FeatureTable) -> dict[str, str]:
    reason = "no whole window is left after preprocessing"
    if not table.counts.any():
        raise UserError(f"In every recording, {reason}. Lower window.seconds, or crop or reject less.")
    empty = {cohort.entries[index].recording: reason for index in np.flatnonzero(table.counts == 0).tolist()}
    announce(empty, ())
    return empty


def _losses_by_class(cohort: Cohort, table: FeatureTable) -> dict[str, float]:
    """The share of each class's windows that gaps, faults and rejection took."""
    label = np.array([entry.label for entry in cohort.entries])
    lost = {}
    for name in np.unique(label):
        kept, room = table.counts[label == name].sum(), table.room[label == name].sum()
        lost[str(name)] = float(1 - kept / max(room, kept))
    if max(lost.values()) - min(lost.values()) >= UNEQUAL_LOSS:
        each = ", ".join(f"{share:.0%} of {name}" for name, share in lost.items())
        notice(
            f"The classes lost different shares of their windows ({each}), so artefacts may tell them apart"
        )
    return lost


def _check_defined(table: FeatureTable) -> None:
    undefined = np.isnan(np.fmax.reduce(table.values))
    if undefined.all():
        raise UserError(
            "Every feature is undefined in every window. Check the signals with `eegplat inspect`."
        )
    if undefined.any():
        notice(
            f"These features are undefined in every window: {listed(np.array(table.columns)[undefined], 4)}"
        )
