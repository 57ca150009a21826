"""Extracting the rows that a run learns from, with an account of what was lost on the way."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.covariates import levels_of
from eegplat.cohorts.exclusion_notices import after_exclusions, announce, refuse_lost_class
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.evaluation.repair_counts import repairs_by_class
from eegplat.evaluation.row_steps import source_blocks
from eegplat.evaluation.rows import Block, Rows, SignalBlock
from eegplat.evaluation.targets import Target
from eegplat.extraction.cache import Cache
from eegplat.extraction.extract import extract
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.signal_checks import CheckedCohort
from eegplat.extraction.signal_problems import why_no_window_is_left
from eegplat.extraction.table import FeatureTable
from eegplat.messages.notices import notice
from eegplat.messages.problems import Problem, refuse
from eegplat.recordings.text import heading
from eegplat.stages.design import design_rows
from eegplat.stages.person_rows import person_rows
from eegplat.stages.products import ExtractedRows, Pool
from eegplat.stages.quality import checked_quality, without_quality

UNEQUAL_LOSS = 0.05


def extract_rows(settings: Settings, pool: Pool, cache: Cache) -> ExtractedRows:
    """Make the rows, from features that are extracted or taken from the cache."""
    table, quality = without_quality(
        feature_table(settings, pool.parts.values(), cache, _takes_float32(settings))
    )
    cohort, rows = _rows_of(settings, pool, table)
    identities, counts, used = table.identities(cohort.entries), table.counts, np.unique(rows.recording)
    repairs, described = repairs_by_class(rows, table.repaired), checked_quality(rows, quality)
    if settings.conditions.by:
        cohort, at, rows, used = person_rows(settings.conditions, cohort, rows)
        identities = identities.iloc[at].reset_index(drop=True)
    refuse(after_exclusions(settings.splitter.problems(rows), cohort))
    identities = identities.drop(columns="label")
    identities[rows.target.outcome_column] = rows.target.stored_outcomes(rows.outcome)
    return ExtractedRows(
        rows=rows,
        cohort=cohort,
        identities=identities,
        windows=int(counts[used].sum()),
        recordings=len(used),
        by_window=settings.chain.per_window and not settings.conditions.by,
        counts=counts,
        windows_lost=_losses_by_stratum(rows.target, cohort, table),
        repairs=repairs,
        quality=described,
    )


def feature_table(
    settings: Settings, parts: Iterable[CheckedCohort], cache: Cache, float32: bool = False
) -> FeatureTable:
    parts = list(parts)
    table = extract(parts, settings.chain, cache, settings.workers, settings.options.max_table_gb, float32)
    if not table.counts.any():
        raise UserError(why_no_window_is_left(parts[0].dataset.plugin, parts[0].cohort, settings.chain))
    return table


def _takes_float32(settings: Settings) -> bool:
    """Whether the table reaches, with nothing but scaling between, a learner that declares so."""
    method = settings.method
    declared = getattr(method.learner.plugin, "takes_float32", False)
    return bool(declared and not (method.transforms or method.selectors or settings.options.regress))


def _rows_of(settings: Settings, pool: Pool, table: FeatureTable) -> tuple[Cohort, Rows]:
    """The cohort, with the recordings that gave no window among its exclusions, and the others' rows."""
    entries, empty = pool.cohort.entries, windowless(pool.cohort, table)
    cohort = replace(pool.cohort, excluded={**pool.cohort.excluded, **empty})
    if settings.target.uses_labels:
        refuse_lost_class(cohort, replace(cohort, entries=[e for e in entries if e.recording not in empty]))
    if not table.sfreq:
        _check_defined(table)
    each = design_rows(settings, cohort, pool.duplicates, pool.origins)
    montage = pool.first.format.montage if pool.first.format else None
    rows = replace(each, metadata=replace(each.metadata, montage=montage)).take(table.recording)
    rows = _without_named_columns(with_table(rows, table, settings.chain), settings)
    for name in [*settings.options.regress, *settings.options.predictors]:
        if lacking := Counter(entry.label or "in all" for entry in entries if name not in entry.covariates):
            counts = ", ".join(f"{count} {label}" for label, count in lacking.items())
            notice(
                f"The covariate {name} is missing in some recordings ({counts}), which take the training "
                "mean",
                code="missing_covariate",
                fields={"covariate": name, "counts": counts},
            )
    regress, predictors = (
        levels_of(entries, names) for names in (settings.options.regress, settings.options.predictors)
    )
    return cohort, rows.with_covariates(regress, predictors)


def _without_named_columns(rows: Rows, settings: Settings) -> Rows:
    """A table's plugin may give as a feature the very column that the run predicts."""
    named = heading(settings.options.target or "")
    kept = [place for place, name in enumerate(rows.feature_names) if not named or heading(name) != named]
    if len(kept) == len(rows.feature_names):
        return rows
    return rows.with_features(rows.features.values[:, kept], [rows.feature_names[place] for place in kept])


def with_table(rows: Rows, table: FeatureTable, chain: Chain) -> Rows:
    """The table's rows with its values as their blocks."""
    blocks = {"features": Block(table.values, table.columns)}
    if table.sfreq:
        blocks = {"signal": SignalBlock(table.values, table.columns, sfreq=table.sfreq)}
    if table.recording_columns:
        blocks["recording_features"] = Block(table.by_recording, table.recording_columns, "recording")
    if table.signals:
        places = np.arange(len(rows)) - np.searchsorted(rows.recording, rows.recording)
        blocks |= source_blocks(table.signals, chain.fitted, places)
    return replace(rows, blocks=blocks, event=np.array(table.events) if any(table.events) else None)


def windowless(cohort: Cohort, table: FeatureTable) -> dict[str, Problem]:
    reason = Problem("no whole window is left after preprocessing", code="no_window_left")
    empty = {cohort.entries[index].recording: reason for index in np.flatnonzero(table.counts == 0).tolist()}
    announce(empty, ())
    return empty


def _losses_by_stratum(target: Target, cohort: Cohort, table: FeatureTable) -> dict[str, float]:
    """The share of each class's windows that gaps, faults and rejection took."""
    label = np.array(target.stratum_names)[target.strata(target.outcomes(cohort.entries))]
    lost = {}
    for name in np.unique(label):
        kept, room = table.counts[label == name].sum(), table.room[label == name].sum()
        lost[str(name)] = float(1 - kept / max(room, kept))
    if max(lost.values()) - min(lost.values()) >= UNEQUAL_LOSS:
        each = ", ".join(f"{share:.0%} of {name}" for name, share in lost.items())
        notice(
            f"The classes lost different shares of their windows ({each}), so artefacts may tell them apart",
            code="unequal_loss",
        )
    return lost


def _check_defined(table: FeatureTable) -> None:
    parts = [table.values, *([table.by_recording] if table.recording_columns else [])]
    undefined = np.concatenate([np.isnan(np.fmax.reduce(values)) for values in parts])
    if undefined.all() and not table.signals:
        raise UserError(
            "Every feature is undefined in every window. Check the signals with `eegplat inspect`."
        )
    if undefined.any():
        names = np.array([*table.columns, *table.recording_columns])[undefined]
        notice(
            f"These features are undefined in every window: {listed(names, 4)}",
            code="undefined_features",
        )
