"""One experiment, from its settings to a FINISHED run."""

from typing import Any

import numpy as np

from eegplat.configuration.composition import compose_one
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.configuration.settings import Settings
from eegplat.evaluation.audit import audit
from eegplat.evaluation.covariates import covariate_names, encoded, levels_of
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.learning_curve import learning_curve
from eegplat.extraction.cache import Cache
from eegplat.notices import Notice, keeping
from eegplat.parallel import one_thread
from eegplat.tracking.store import Store
from eegplat.workflows.data import Data, gather
from eegplat.workflows.model import final_model
from eegplat.workflows.record import Outcome, open_run, record
from eegplat.workflows.result import Result
from eegplat.workflows.tabulation import feature_table, losses_by_class, rows_of


def run(*overrides: Overrides, **options: Any) -> Result:
    """Run one experiment, log it to MLflow, and return its scores, predictions and model.

    Give options as on the command line, as a mapping, or by keyword:
    `run("features=[spectrum,hjorth]", {"dataset.path": folder}, dataset="folder", seed=1)`.
    """
    settings = compose_one(from_python(overrides, options)).settings()
    store, notices = Store(settings.options.store), list[Notice]()
    with keeping(notices):
        data = gather(settings, Cache(store.cache))
    return run_on(settings, data, store, notices)


def run_on(settings: Settings, data: Data, store: Store, notices: list[Notice]) -> Result:
    method, protocol = settings.method, settings.protocol
    options, workers = settings.options, settings.workers
    with (
        open_run(store, settings.config, settings.asked, data.title, data.cohort.simulated) as recorder,
        one_thread(),
    ):
        with keeping(notices):
            table = feature_table(settings, data.parts, Cache(store.cache))
            cohort, rows = rows_of(settings, data, table)
            lost = losses_by_class(cohort, table)
        with keeping(notices):
            evaluation = cross_validate(method, rows, protocol, workers)
            model, learnt = final_model(settings, data, rows)
            curve = learning_curve(method, rows, protocol, workers) if options.learning_curve else {}
            findings = []
            if options.audit:
                findings = audit(
                    method, evaluation, protocol, _confounds(data), data.twins, options.permutations, workers
                )
        named = table.identities(cohort.entries)
        outcome = Outcome(settings, data, cohort, named, lost, evaluation, model, learnt, curve, findings)
        return record(recorder, outcome, notices)


def _confounds(data: Data) -> dict[str, np.ndarray]:
    """What the audit tries as a predictor: (recordings, columns) by name."""
    entries = data.cohort.entries
    found = {}
    if data.surveys:
        surveys = [data.surveys[entry.recording] for entry in entries]
        found["mains_power"] = np.array([[survey.mains_power] for survey in surveys])
        found["duration"] = np.array([[survey.seconds] for survey in surveys])
        if len({survey.sfreq for survey in surveys}) > 1:
            found["sampling_rate"] = np.array([[survey.sfreq] for survey in surveys])
    for name in covariate_names(entries):
        key = f"covariate_{name}" if name in found else name
        found[key] = encoded([entry.covariates for entry in entries], levels_of(entries, [name]))[1]
    return found
