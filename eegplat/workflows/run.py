"""One experiment, from its settings to a FINISHED run."""

from typing import Any

from eegplat.audit.checks import audit_run
from eegplat.audit.finding import AuditedRun
from eegplat.configuration.launching import launch_one
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.configuration.settings import Settings
from eegplat.evaluation.crossval import Evaluation, cross_validate
from eegplat.evaluation.learning_curve import learning_curve
from eegplat.evaluation.transfer import transfer_scores
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import Notice, keeping
from eegplat.objects.arguments import takes_objects
from eegplat.parallel import one_thread
from eegplat.stages.checking import check_cohorts
from eegplat.stages.extracting import extract_rows
from eegplat.stages.products import Pool, Result, RunProducts
from eegplat.stages.reliance import measure_reliance
from eegplat.stages.storing import open_run, store_run
from eegplat.stages.training import train_final_model, unfamiliar_shares
from eegplat.tracking.store import Store
from eegplat.workflows.log_report import report_if_wanted
from eegplat.workflows.remedies import offering


@takes_objects
def run(*overrides: Overrides, **options: Any) -> Result:
    """Run one experiment and log it to MLflow.

    Args:
        overrides: Options as on the command line, lists of those, or mappings from keys to values.
        options: Options by keyword. docs/options.md lists them all. An estimator, an instance of a plugin
            class, or a data set from `from_recordings` or `from_table` may stand for a plugin's name.

    Returns:
        A `Result` with the scores, each fold's figures, the held-out predictions and the final model.

    Raises:
        UserError: For a mistake in the options or the data.

    Example:
        >>> result = eegplat.run("features=[spectrum,hjorth]", {"classifier.C": 0.1}, seed=1)
        >>> result.metrics["n_subjects"]
        40
    """
    typed = from_python(overrides, options)
    with offering(typed):
        return launch_one(typed, _run_with)


def _run_with(settings: Settings) -> Result:
    store, notices = Store(settings.options.store), list[Notice]()
    store.check_writable()
    with keeping(notices):
        pool = check_cohorts(settings, Cache(store.cache))
    return run_on(settings, pool, store, notices)


def run_on(settings: Settings, pool: Pool, store: Store, notices: list[Notice]) -> Result:
    """The stages inside the run. `notices` are those raised so far."""
    method, protocol, workers = settings.method, settings.splitter, settings.workers
    with (
        open_run(store, settings.config, settings.asked, pool.title, pool.cohort.simulated) as recorder,
        one_thread(),
    ):
        with keeping(notices):
            table = extract_rows(settings, pool, Cache(store.cache))
        with keeping(notices):
            evaluation = cross_validate(
                method, table.rows, protocol, workers, keep_pipelines=settings.options.reliance
            )
            final = train_final_model(settings, pool, table, evaluation)
            elsewhere = transfer_scores(method, evaluation, protocol, workers)
            elsewhere |= unfamiliar_shares(settings, pool, table, evaluation)
            wanted = settings.options.learning_curve
            curve = learning_curve(method, table.rows, protocol, workers) if wanted else {}
            findings = audit_run(_audited(settings, pool, evaluation), settings.options.audit)
            reliance = measure_reliance(settings, pool, evaluation, Cache(store.cache))
        products = RunProducts(
            settings=settings,
            pool=pool,
            table=table,
            evaluation=evaluation,
            final=final,
            learning_curve=curve,
            findings=findings,
            reliance=reliance,
            elsewhere=elsewhere,
        )
        result = store_run(recorder, products, notices)
    return report_if_wanted(result, settings.options)


def _audited(settings: Settings, pool: Pool, evaluation: Evaluation) -> AuditedRun:
    return AuditedRun(
        method=settings.method,
        splitter=settings.splitter,
        evaluation=evaluation,
        workers=settings.workers,
        permutations=settings.options.permutations,
        summaries=pool.summaries,
        duplicates=pool.duplicates,
        simulated=pool.cohort.simulated,
    )
