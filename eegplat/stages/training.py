"""Fitting the model that a run leaves."""

from dataclasses import asdict

from eegplat.cohorts.covariates import levels_of
from eegplat.configuration.settings import Settings
from eegplat.evaluation.row_steps import with_fitted_features
from eegplat.evaluation.rows import Rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.prediction.model import Model
from eegplat.registry.discovery import registry
from eegplat.stages.products import FinalModel, Pool


def train_final_model(settings: Settings, pool: Pool, rows: Rows) -> FinalModel:
    """Fit the method on every subject or, with a test data set, on the training cohort alone."""
    training = settings.splitter.final_training(rows)
    pipeline, choices = fit_tuned(settings.method, training, settings.splitter.by_window)
    described = with_fitted_features(pipeline, rows)
    common = pool.first.format
    description = {
        key: settings.config[key] for key in ("dataset", "preprocessing", "window", "features")
    } | {
        "asked": settings.asked,
        "formats": sorted({entry.files[0].suffix.lower() for entry in pool.cohort.entries if entry.files}),
        "signals": common and asdict(common),
        "columns": described.feature_names,
        "covariates": levels_of(pool.cohort.entries, settings.options.regress),
        **rows.target.facts(),
        "simulated": pool.cohort.simulated,
        "versions": {f"{s.origin.kind}.{s.name}": s.origin.version for s in settings.steps},
    }
    return FinalModel(Model(pipeline, description, registry(settings.options.plugins)), choices, described)
