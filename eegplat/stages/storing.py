"""Logging a run to the store. docs/tracking.md is the contract for every name here."""

from collections.abc import Collection
from contextlib import AbstractContextManager

from eegplat.configuration.naming import method_name
from eegplat.configuration.settings import Config, as_typed, flat, loggable
from eegplat.errors import UserError
from eegplat.evaluation.protocols import is_leaky
from eegplat.notices import Notice, keeping, notice, summarise
from eegplat.registry.discovery import registry
from eegplat.reporting.verdict import HEADLINE, verdict
from eegplat.stages.artifacts import prediction_table, write_artifacts, write_json
from eegplat.stages.measures import fold_table, run_metrics, stepped_metrics
from eegplat.stages.products import RunProducts
from eegplat.stages.provenance import cohort_facts, fingerprint, provenance
from eegplat.stages.result import Result
from eegplat.tracking.invocation import invocation_tags
from eegplat.tracking.models import save_model
from eegplat.tracking.recorder import Recorder, recording
from eegplat.tracking.store import Store

TAGGED_LIBRARIES = ("eegplat", "python", "mlflow", "mne", "numpy", "scikit-learn", "scipy")


def open_run(
    store: Store, config: Config, asked: Collection[str], cohort: str, simulated: bool
) -> AbstractContextManager[Recorder]:
    method = method_name(config, asked)
    params = {key: as_typed(value) for key, value in flat(loggable(config)).items()}
    tags = {"method": method, "cohort": cohort, "simulated": as_typed(simulated)}
    tags |= invocation_tags([f"{key}={value}" for key, value in params.items() if key in asked])
    return recording(store, str(config["study"]), f"{method} on {cohort}", params, tags)


def store_run(recorder: Recorder, products: RunProducts, notices: list[Notice]) -> Result:
    settings, cohort, evaluation = products.settings, products.table.cohort, products.evaluation
    folder = recorder.folder
    rows, origins = evaluation.rows, provenance(settings, products.checked)
    leaky = is_leaky(rows, [fold.split for fold in evaluation.folds])
    metrics = run_metrics(products)
    name = f"{method_name(settings.config, settings.asked)} on {products.checked.title}" + " (leaky)" * leaky
    with keeping(notices):
        tags = _save_model(recorder, products)
    said = summarise(notices, most=len(cohort.entries))
    folds, predictions = fold_table(evaluation), prediction_table(products)
    write_artifacts(folder, products, predictions)
    write_json(folder / "provenance.json", cohort_facts(products) | origins | {"notices": said})
    warnings = [*(finding.text for finding in products.findings if finding.alarm), *said]
    tags |= {
        "mlflow.runName": name[:250],
        "mlflow.note.content": "\n\n".join([*verdict(metrics, leaky, cohort.simulated), *warnings])[:5000],
        "leaky": as_typed(leaky),
        "data_digest": products.checked.digest,
        "fingerprint": fingerprint(settings, products.checked),
        **{
            f"plugin.{key}": f"{item['package']} {item['version']}"
            for key, item in origins["plugins"].items()
        },
        **{f"version.{library}": origins["libraries"][library] for library in TAGGED_LIBRARIES},
    }
    recorder.log({**metrics, **stepped_metrics(products, folds)}, tags)
    for part, context in zip(products.checked.parts, ("training", "testing"), strict=False):
        recorder.log_data(part.cohort.title or part.dataset.name, part.digest, context)
    return Result(
        run_id=recorder.run_id,
        name=name,
        study=settings.options.study,
        score=metrics[HEADLINE],
        leaky=leaky,
        simulated=cohort.simulated,
        store=recorder.store.folder,
        link=recorder.store.link(recorder.study_id),
        metrics=metrics,
        folds=folds,
        predictions=predictions,
        model=products.final.model,
        audit=products.findings,
        notices=summarise(notices),
    )


def _save_model(recorder: Recorder, products: RunProducts) -> dict[str, str]:
    """A model that cannot be saved does not cost the run its scores."""
    plugins = registry(products.settings.options.plugins)
    try:
        strangers = save_model(
            recorder.folder / "model",
            products.final.model.pipeline,
            products.final.model.description,
            plugins,
        )
    except UserError as error:
        notice(f"{error}, so this run has scores and no model")
        return {"model_error": str(error)}
    if strangers:
        notice(
            f"No plugin lists {', '.join(strangers)} in its trusted_types, so `predict` will ask for --trust"
        )
    return {"model_uri": f"runs:/{recorder.run_id}/model"}
