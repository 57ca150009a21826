"""The feature table, for use elsewhere."""

from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.cohorts.checks import listing_problems
from eegplat.cohorts.cohort import Cohort
from eegplat.cohorts.exclusion_notices import announce
from eegplat.configuration.composition import compose_one
from eegplat.configuration.overrides import Overrides, from_python, key_and_value
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, listed
from eegplat.evaluation.row_steps import fit_row_steps
from eegplat.evaluation.rows import Block, recording_rows
from eegplat.evaluation.targets import Classes
from eegplat.extraction.cache import Cache
from eegplat.extraction.table import FeatureTable
from eegplat.kinds.datasets import TableDataset
from eegplat.messages.notices import keeping, notice
from eegplat.messages.problems import refuse
from eegplat.objects.arguments import takes_objects
from eegplat.output.files import check_output, inputs_of, refuse_overwriting, written_whole
from eegplat.output.tables import as_csv
from eegplat.stages.checking import check_for_extraction, list_cohort
from eegplat.stages.extracting import feature_table, windowless, with_table
from eegplat.stages.logged_files import covariate_table
from eegplat.tracking.global_state import without_autologging
from eegplat.tracking.store import Store
from eegplat.workflows.remedies import offering


@takes_objects
@without_autologging()
def features(
    *overrides: Overrides, output: str | Path | None = None, covariates: bool = False, **options: Any
) -> pd.DataFrame:
    """Extract a cohort's features, for use elsewhere. It needs no labels.

    Args:
        overrides: Options as on the command line, or mappings of them, as for `run`.
        output: A .csv or .parquet file to write the table to.
        covariates: Whether to add each window's `event` and `onset` (in seconds), and its recording's
            covariates, after `label`.
        options: Options by keyword.

    Returns:
        One row a window: `subject`, `recording`, `window` (its place in the recording, from 0) and `label`,
        then a column `<plugin>/<place>/<measure>` for each feature, unscaled, with NaN where it is undefined.

    Example:
        >>> table = eegplat.features("features=hjorth", "dataset.subjects=10")
        >>> table.groupby("label")["hjorth/Fz/mobility"].mean()
    """
    lines = from_python(overrides, options)
    for line in [line for line in lines if key_and_value(line)[0] == "output"]:
        output = key_and_value(line)[1].strip("'\"")
        lines.remove(line)
    file = None if output is None else check_output(output, (".csv", ".parquet"))
    settings = compose_one(lines).settings()
    if len(settings.datasets) > 1:
        raise UserError("`features` exports one cohort at a time. Name one, and leave test_dataset out.")
    if settings.conditions.by:
        raise UserError(
            "`features` exports each recording by itself. Leave conditions out; --covariates adds its column."
        )
    if settings.chain.keeps_windows and not isinstance(settings.dataset.plugin, TableDataset):
        raise UserError(
            f"{settings.target.learner}={settings.method.learner.name} takes no features. Leave it out."
        )
    cache = Cache(Store(settings.options.store).cache)
    with offering(lines, needs_outcome=False), keeping([]):
        [group] = settings.datasets
        listing = list_cohort(settings, group)
        refuse_overwriting(file, inputs_of([step.plugin for step in settings.steps], [listing]))
        refuse(listing_problems(listing), group)
        found = check_for_extraction(settings, {group: listing}, cache)[group]
        refuse(found.cohort.problems, group)
        announce(found.cohort.excluded, found.duplicates)
        table = feature_table(settings, [found], cache)
        windowless(found.cohort, table)
        values = _all_features(settings, found.cohort, table)
        if listing.simulated:
            notice("These features are of simulated data", code="simulated_features")
    who = table.identities(found.cohort.entries)
    if covariates:
        who = _with_covariates(who, found.cohort, table)
    frame = pd.concat([who, pd.DataFrame(values.values, columns=values.columns)], axis=1)
    if file is not None:
        with written_whole(file) as draft:
            if file.suffix.lower() == ".csv":
                draft.write_text(as_csv(frame), "utf-8")
            else:
                frame.to_parquet(draft)
    return frame


def _with_covariates(who: pd.DataFrame, cohort: Cohort, table: FeatureTable) -> pd.DataFrame:
    known = covariate_table(cohort.entries).drop(columns=list(who), errors="ignore")
    if len(table.onsets) == len(who):
        who = who.assign(event=[name or None for name in table.events], onset=table.onsets)
    known = known.rename(columns={name: f"covariate_{name}" for name in who})
    return pd.concat([who, known.iloc[table.recording].reset_index(drop=True)], axis=1)


def _all_features(settings: Settings, cohort: Cohort, table: FeatureTable) -> Block:
    """The table's features, and any fitted ones, which learn from the whole cohort here."""
    rows = with_table(recording_rows(cohort, Classes()).take(table.recording), table, settings.chain)
    if fitted := settings.chain.fitted:
        notice(
            f"The feature {listed(fitted)} was fitted on the whole cohort, so this table is for description "
            "only. A score from it would leak; `eegplat run` fits the feature inside each fold",
            serious=True,
            code="fitted_on_everyone",
        )
    return fit_row_steps(rows, (), settings.options.seed)[1].features
