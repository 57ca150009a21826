"""Logging a run to the store. docs/tracking.md is the contract for every name here."""

from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager

import yaml

from eegplat.configuration.naming import method_name
from eegplat.configuration.settings import Config, as_typed, flat, loggable
from eegplat.errors import UserError
from eegplat.evaluation.splitters import is_leaky
from eegplat.messages.notices import Notice, in_full, keeping, notice, summarise
from eegplat.registry.discovery import registry
from eegplat.reporting.verdict import verdict
from eegplat.stages.logged_files import prediction_table, write_artifacts, write_json
from eegplat.stages.logged_metrics import fold_table, run_metrics, stepped_metrics
from eegplat.stages.products import Result, RunProducts
from eegplat.stages.provenance import cohort_facts, fingerprint, provenance
from eegplat.tracking.invocation import invocation_tags
from eegplat.tracking.recorder import Recorder, recording
from eegplat.tracking.serialisation import describe_model, save_pipeline, undeclared
from eegplat.tracking.store import Store

TAGGED_LIBRARIES = ("eegplat", "python", "mlflow", "mne", "numpy", "scikit-learn", "scipy")


def open_run(
    store: Store, config: Config, asked: Collection[str], cohort: str, simulated: bool
) -> AbstractContextManager[Recorder]:
    """Start a run, and check that its result can be stored. The block ends with `store_run`."""
    method = method_name(config, asked)
    params = {key: as_typed(value) for key, value in flat(loggable(config)).items()}
    params = {"dataset": "none", "classifier": "none"} | params  # every run has these columns
    tags = {"method": method, "cohort": cohort, "simulated": as_typed(simulated)}
    tags |= invocation_tags([f"{key}={value}" for key, value in params.items() if key in asked])
    text = yaml.safe_dump(dict(config), sort_keys=False, allow_unicode=True)
    return recording(store, str(config["study"]), f"{method} on {cohort}", params, tags, text)


def store_run(recorder: Recorder, products: RunProducts, notices: list[Notice]) -> Result:
    """Log all that the run made, and finish it. `notices` are those raised so far."""
    settings, cohort, evaluation = products.settings, products.table.cohort, products.evaluation
    folder = recorder.parcel.artifacts
    rows, origins = evaluation.rows, provenance(settings, products.pool)
    leaky = is_leaky(rows, [fold.split for fold in evaluation.folds])
    metrics = run_metrics(products)
    adapted = any(fold.adapted for fold in evaluation.folds)
    name = f"{method_name(settings.config, settings.asked)} on {products.pool.title}"
    name += " (adapted)" * adapted + " (leaky)" * leaky
    # MLflow lets a user delete any tag, so the artifacts keep a copy of these.
    lasting = {key: recorder.parcel.tags[key] for key in ("method", "cohort", "simulated")} | {
        "leaky": as_typed(leaky),
        "headline": rows.target.headline,
        "data_digest": products.pool.digest,
        **({"adapted": "true"} if adapted else {}),
        **{
            f"plugin.{key}": f"{item['package']} {item['version']}"
            for key, item in origins["plugins"].items()
        },
        **{f"version.{library}": origins["libraries"][library] for library in TAGGED_LIBRARIES},
    }
    with keeping(notices):
        _save_model(recorder, products, lasting)
    said = summarise(notices)
    folds, predictions = fold_table(evaluation), prediction_table(products)
    write_artifacts(folder, products, predictions)
    facts = cohort_facts(products) | origins | {"notices": in_full(notices), "tags": lasting}
    write_json(folder / "provenance.json", facts)
    alarms = [finding.text for finding in products.findings if finding.alarm]
    warnings = [line for line in said if f"{line}." not in alarms]
    lines = verdict(metrics, leaky, cohort.simulated, products.findings)
    tags = lasting | {
        "mlflow.note.content": "\n\n".join([*lines, *warnings])[:5000],
        "fingerprint": fingerprint(settings, products.pool),
    }
    recorder.log({**metrics, **stepped_metrics(products, folds)}, tags)
    for group, part in products.pool.parts.items():
        context = "testing" if group == "test_dataset" else "training"
        recorder.log_data(part.cohort.title or part.dataset.name, part.digest, context)
    with keeping(notices):
        recorder.finish(name)
    return Result(
        run_id=recorder.run_id,
        name=name,
        study=settings.options.study,
        score=metrics[rows.target.headline],
        leaky=leaky,
        simulated=cohort.simulated,
        store=recorder.store.folder,
        link=recorder.link,
        metrics=metrics,
        folds=folds,
        predictions=predictions,
        model=products.final.model,
        audit=products.findings,
        notices=summarise(notices),
    )


def _save_model(recorder: Recorder, products: RunProducts, tags: Mapping[str, str]) -> None:
    """A model that cannot be saved does not cost the run its scores."""
    folder, model, settings = recorder.parcel.artifacts / "model", products.final.model, products.settings
    try:
        types = save_pipeline(folder, model.pipeline)
    except UserError as error:
        notice(f"{error}, so this run has scores and no model", code="model_not_saved")
        recorder.log({}, {"model_error": str(error)})
        return
    used = [step.origin for step in settings.steps]
    recorder.log_model(describe_model(folder, {**model.description, "tags": tags}, types, used))
    if strangers := undeclared(types, registry(settings.options.plugins)):
        notice(
            f"No plugin lists {', '.join(strangers)} in its trusted_types, so `predict` will ask for --trust",
            code="untrusted_types",
        )
