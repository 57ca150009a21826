"""One experiment, from its settings to a FINISHED run."""

from typing import Any

from eegplat.configuration.launching import launch_one
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.learning_curve import learning_curve
from eegplat.extraction.cache import Cache
from eegplat.notices import Notice, keeping
from eegplat.parallel import one_thread
from eegplat.stages.auditing import audit_run
from eegplat.stages.joining import join_cohorts
from eegplat.stages.listing import list_cohorts
from eegplat.stages.products import CheckedCohort, RunProducts
from eegplat.stages.reliance import measure_reliance
from eegplat.stages.result import Result
from eegplat.stages.storing import open_run, store_run
from eegplat.stages.surveying import survey_cohorts
from eegplat.stages.tabulating import tabulate
from eegplat.stages.training import train_final_model
from eegplat.tracking.store import Store
from eegplat.workflows.stored_reports import report_if_wanted


def run(*overrides: Overrides, **options: Any) -> Result:
    """Run one experiment and log it to MLflow.

    Args:
        overrides: Options as on the command line, lists of those, or mappings from keys to values.
        options: Options by keyword. docs/options.md lists them all.

    Returns:
        A `Result` with the scores, each fold's figures, the held-out predictions and the final model.

    Raises:
        UserError: For a mistake in the options or the data.

    Example:
        >>> result = eegplat.run("features=[spectrum,hjorth]", {"classifier.C": 0.1}, seed=1)
        >>> result.metrics["n_subjects"]
        40
    """
    return launch_one(from_python(overrides, options), _run_with)


def _run_with(settings: Settings) -> Result:
    store, notices = Store(settings.options.store), list[Notice]()
    with keeping(notices):
        checked = check_cohort(settings, Cache(store.cache))
    return run_on(settings, checked, store, notices)


def check_cohort(settings: Settings, cache: Cache) -> CheckedCohort:
    """The stages before a run is opened, so that bad input leaves no FAILED run behind."""
    listings = list_cohorts(settings)
    parts = survey_cohorts(settings, listings, cache)
    return join_cohorts(settings, parts)


def run_on(settings: Settings, checked: CheckedCohort, store: Store, notices: list[Notice]) -> Result:
    """The stages inside the run. `notices` are those raised so far."""
    method, protocol, workers = settings.method, settings.protocol, settings.workers
    with (
        open_run(store, settings.config, settings.asked, checked.title, checked.cohort.simulated) as recorder,
        one_thread(),
    ):
        with keeping(notices):
            table = tabulate(settings, checked, Cache(store.cache))
        with keeping(notices):
            evaluation = cross_validate(
                method, table.rows, protocol, workers, keep_pipelines=settings.options.reliance
            )
            final = train_final_model(settings, checked, table.rows)
            wanted = settings.options.learning_curve
            curve = learning_curve(method, table.rows, protocol, workers) if wanted else {}
            findings = audit_run(settings, checked, evaluation)
            reliance = measure_reliance(settings, checked, evaluation, Cache(store.cache))
        products = RunProducts(
            settings=settings,
            checked=checked,
            table=table,
            evaluation=evaluation,
            final=final,
            learning_curve=curve,
            findings=findings,
            reliance=reliance,
        )
        result = store_run(recorder, products, notices)
    return report_if_wanted(result, settings.options)
