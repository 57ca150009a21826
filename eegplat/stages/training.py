"""Fitting the model that a run leaves."""

from dataclasses import asdict

from eegplat.configuration.settings import Settings
from eegplat.evaluation.covariates import levels_of
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.registry.discovery import registry
from eegplat.stages.model import Model
from eegplat.stages.products import CheckedCohort, FinalModel


def train_final_model(settings: Settings, checked: CheckedCohort, rows: Rows) -> FinalModel:
    """Fitted on every subject; with a test data set, on the training cohort alone."""
    training = rows.take(rows.site == 0) if settings.test_dataset else rows
    pipeline, choices = fit_tuned(settings.method, training, settings.protocol.by_window)
    common = checked.parts[0].format
    description = {
        key: settings.config[key] for key in ("dataset", "preprocessing", "window", "features")
    } | {
        "asked": settings.asked,
        "formats": sorted({entry.files[0].suffix.lower() for entry in checked.cohort.entries if entry.files}),
        "signals": common and asdict(common),
        "columns": rows.features.columns,
        "covariates": levels_of(checked.cohort.entries, settings.options.regress),
        "classes": rows.classes,
        "simulated": checked.cohort.simulated,
        "versions": {f"{s.origin.kind}.{s.name}": s.origin.version for s in settings.steps},
    }
    return FinalModel(Model(pipeline, description, registry(settings.options.plugins)), choices)
