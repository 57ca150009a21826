"""Handing a result to MLflow. Each step may be repeated, so a delivery that was cut off doubles nothing."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import methodcaller
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from filelock import FileLock, Timeout

from eegplat.errors import UserError, readable, redacted
from eegplat.messages.notices import notice
from eegplat.tracking.database import local_path
from eegplat.tracking.index import FEW, Query, select
from eegplat.tracking.mlmodel import write_manifest
from eegplat.tracking.outbox import Parcel, damage_of, folders, set_aside, waiting
from eegplat.tracking.retries import lacks_endpoint
from eegplat.tracking.shared_database import own_place
from eegplat.tracking.store import Store, Unreachable
from eegplat.tracking.table_scores import columns_of, score_text
from eegplat.tracking.views import study_view, swept

#: The metrics that the Models tab shows.
MODEL_METRICS = "subject/"
LONGEST_DATASET = 500
MODEL_PARAMS = ("dataset", "cohorts", "target", "features", "classifier", "regressor", "protocol")
MODEL_TAGS = ("leaky", "simulated", "cohort", "mlflow.user", "mlflow.source.name", "mlflow.source.type")


def open_in_mlflow(store: Store, parcel: Parcel) -> None:
    """Make the parcel's run, as RUNNING, with its params."""
    from mlflow.entities import Param

    if not parcel.run_id:
        study = store.study(parcel.study)
        parcel.view = study_view(store, study, swept(parcel.tags, parcel.params), columns_of(parcel.params))
        tags = {key: readable(value) for key, value in parcel.tags.items() if key != "mlflow.runName"}
        condition = f"tags.attempt = '{parcel.attempt}'"
        run = _once(
            store,
            parcel,
            find=lambda client: client.search_runs([study.id], condition),
            make=lambda client: client.create_run(study.id, parcel.started, tags, parcel.name),
        )
        place = own_place(store, study, "runs", run.info.run_id, run.info.artifact_uri)
        parcel.run_id, parcel.study_id, parcel.artifact_uri = run.info.run_id, study.id, place
    params = [Param(key, readable(value)) for key, value in parcel.params.items()]
    _ask(store, parcel, methodcaller("log_batch", parcel.run_id, params=params, synchronous=True))


def check_artifact_store(store: Store, parcel: Parcel, file: Path) -> None:
    """Store a first file, so that a missing package or permission shows before the work."""
    try:
        if folder := local_path(parcel.artifact_uri):
            folder.mkdir(parents=True, exist_ok=True)
        else:
            _ask(store, parcel, methodcaller("log_artifact", parcel.run_id, str(file)))
    except Unreachable:
        raise
    except Exception as error:
        lacking = isinstance(error, ImportError) and (error.name or "").partition(".")[0]
        advice = f"Install the package that brings {lacking}" if lacking else "Check your access to it"
        raise UserError(
            redacted(
                f"The study '{parcel.study}' keeps its artifacts in {parcel.artifact_uri}, which cannot be "
                f"written: {error}. {advice}, or choose a study that keeps them elsewhere."
            )
        ) from error


def send(store: Store, parcel: Parcel) -> bool:
    """Deliver a parcel of the outbox, or say why it stays there. The caller holds its lock."""
    try:
        _deliver(store, parcel)
    except Exception as error:
        with suppress(OSError):
            parcel.save()  # it may have a run by now
            parcel.flush()
        cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        if isinstance(error, Unreachable):
            cause = f"The {store} does not answer"
        notice(
            redacted(
                f"{cause.rstrip('.')}. The result is kept in {store.outbox}, "
                "and the next command that uses the runs sends it"
            ),
            example=parcel.folder.name[:8],
            code="result_kept",
        )
        return False
    parcel.retire(store)
    return True


def send_waiting(store: Store) -> None:
    """Deliver what earlier commands had to keep. A result whose files are damaged is never delivered."""
    if not store.writable:
        return
    listed = folders(store)  # first, since a parcel that is posted meanwhile must not pass for unreadable
    whole = {parcel.folder: parcel for parcel in waiting(store)}
    for folder in [*whole, *(folder for folder in listed if folder not in whole)]:
        with _unless_taken(store, whole[folder].attempt if folder in whole else folder.name) as is_ours:
            if not (is_ours and folder.exists()):
                continue
            parcel = next(iter(waiting(store, folder.name)), None)
            if damage := damage_of(folder):
                _give_up(store, folder, parcel, damage)
            elif parcel and send(store, parcel):
                notice(
                    "Sent to MLflow: a result that had been kept on this machine",
                    example=parcel.run_id[:8],
                    code="result_sent",
                )


@contextmanager
def _unless_taken(store: Store, attempt: str) -> Iterator[bool]:
    """False if another process is delivering this parcel."""
    file = store.running / f"{attempt}.lock"
    try:
        with FileLock(file, blocking=False):
            yield True
    except Timeout:
        yield False
    else:
        file.unlink(missing_ok=True)


def _give_up(store: Store, folder: Path, parcel: Parcel | None, damage: str) -> None:
    """Mark the run of a damaged parcel as FAILED, and keep its files where the user can look at them."""
    cause = f"its {damage} was damaged while the result waited on this machine"
    studies = list(store.studies().values())
    queries = [Query(id_start=folder.name), Query(tag=("attempt", store.attempt_of(folder.name)))]
    if parcel and parcel.run_id:
        queries.append(Query(id_start=parcel.run_id))
    runs = {run.run_id: run for query in queries for run in select(store, studies, query, FEW)}
    for run in (run for run in runs.values() if run.status == "RUNNING"):
        store.ask(
            methodcaller("set_tag", run.run_id, "error", f"The run is lost: {cause}.", synchronous=True)
        )
        store.ask(methodcaller("set_terminated", run.run_id, "FAILED"))
    kept = set_aside(store, folder)
    if any(run.status == "FINISHED" for run in runs.values()):  # only the last answer was lost
        return
    tags = parcel.tags if parcel else next((run.tags for run in runs.values()), {})
    again = f"Run it again: {tags['command']}" if "command" in tags else "Run it again"
    notice(
        f"The run {folder.name[:8]} cannot be sent to MLflow, since {cause}. "
        f"Its files are in {kept}. {again}",
        serious=True,
        code="result_damaged",
        fields={"run": folder.name[:8]},
    )


def _deliver(store: Store, parcel: Parcel) -> None:
    if not parcel.run_id and (twin := _finished_twin(store, parcel)):
        parcel.run_id, parcel.study_id = twin
        return
    try:
        if parcel.tried:
            open_in_mlflow(store, parcel)
        _complete(store, parcel)
    except UserError as error:
        if isinstance(error, Unreachable) or not _was_deleted(store, parcel):
            raise
        parcel.run_id = ""
        open_in_mlflow(store, parcel)
        _complete(store, parcel)


def _complete(store: Store, parcel: Parcel) -> None:
    from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, RunTag

    _put(store, parcel, parcel.artifacts, parcel.artifact_uri, "log_artifact", parcel.run_id)
    tags, model_id = dict(parcel.tags), _log_model(store, parcel) if parcel.manifest else None
    if model_id:
        tags["logged_model_uri"] = f"models:/{model_id}"
    if parcel.manifest:
        tags["model_uri"] = f"runs:/{parcel.run_id}/model"
    points = [
        Metric(key, value, parcel.ended, step, model_id if key.startswith(MODEL_METRICS) else None)
        for key, series in parcel.metrics.items()
        for step, value in series
    ]
    labels = [RunTag(key, readable(value)) for key, value in tags.items()]
    _ask(store, parcel, methodcaller("log_batch", parcel.run_id, points, tags=labels, synchronous=True))
    # Without a view, as after a reload, the table of runs shows only a run's name and that of its data set.
    score = score_text(parcel.last_metrics, parcel.tags["leaky"] == "true")
    inputs = [
        DatasetInput(
            Dataset(f"{score} on {name}"[:LONGEST_DATASET], digest, "code", "{}"),
            [InputTag("mlflow.data.context", context)],
        )
        for name, digest, context in parcel.datasets
    ]

    def log_inputs(client: Any) -> None:
        with store.lock("store"):  # two runs that register one new data set at once can collide
            client.log_inputs(parcel.run_id, inputs)

    _ask(store, parcel, log_inputs)
    _ask(store, parcel, methodcaller("set_terminated", parcel.run_id, "FINISHED", parcel.ended))


def _log_model(store: Store, parcel: Parcel) -> str | None:
    """The run's `model` folder once more, as a logged model with its signature. Returns its id, if any."""
    from mlflow.entities import LoggedModelOutput

    assert parcel.manifest is not None
    name = re.sub(r"""[/:.%"']""", "_", parcel.tags.get("mlflow.runName", parcel.name))
    tags = {key: parcel.tags[key] for key in MODEL_TAGS}
    params = {key: parcel.params[key] for key in MODEL_PARAMS if key in parcel.params}
    ours = f"source_run_id = '{parcel.run_id}'"
    try:
        model = _once(
            store,
            parcel,
            find=lambda client: client.search_logged_models([parcel.study_id], ours),
            make=lambda client: client.create_logged_model(
                parcel.study_id, name, parcel.run_id, tags, params
            ),
        )
    except UserError as error:
        if not lacks_endpoint(error):
            raise
        notice(
            f"The {store} has no logged models, which came with MLflow 3. The model is among the run's "
            "artifacts, where `eegplat predict` finds it, and is not listed under Models",
            code="no_logged_models",
        )
        return None
    place = model.artifact_location
    if store.is_database:
        place = own_place(store, store.study(parcel.study), "logged_models", model.model_id, place)
    with TemporaryDirectory(dir=parcel.folder) as scratch:
        folder = Path(scratch)
        shutil.copytree(parcel.artifacts / "model", folder, copy_function=_link, dirs_exist_ok=True)
        (folder / "MLmodel").unlink()
        write_manifest(folder, parcel.manifest | {"model_id": model.model_id, "run_id": parcel.run_id})
        _put(store, parcel, folder, place, "log_model_artifact", model.model_id)
    _once(
        store,
        parcel,
        find=lambda client: client.get_run(parcel.run_id).outputs.model_outputs,
        make=methodcaller("log_outputs", parcel.run_id, [LoggedModelOutput(model.model_id, 0)]),
    )
    _ask(store, parcel, methodcaller("finalize_logged_model", model.model_id, "READY"))
    return model.model_id


def _put(store: Store, parcel: Parcel, folder: Path, uri: str, method: str, owner: str) -> None:
    """A folder's files to an artifact store. Each is tried by itself, which suits a poor line."""
    if target := local_path(uri):
        shutil.copytree(folder, target, copy_function=_link, dirs_exist_ok=True)
        return
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        under = [file.parent.relative_to(folder).as_posix()] if file.parent != folder else []
        _ask(store, parcel, methodcaller(method, owner, str(file), *under))


def _link(source: str, target: str) -> None:
    """A model may hold its training rows, so its second copy should take no room."""
    Path(target).unlink(missing_ok=True)
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _ask(store: Store, parcel: Parcel, request: Callable[[Any], Any]) -> Any:
    return store.ask(request, patient=bool(parcel.ended))


def _once(store: Store, parcel: Parcel, find: Callable[[Any], Any], make: Callable[[Any], Any]) -> Any:
    """Make a thing, unless an earlier try did so and its answer was lost."""
    tried = parcel.tried

    def found_or_made(client: Any) -> Any:
        nonlocal tried
        found, tried = find(client) if tried else [], True
        return found[0] if found else make(client)

    return _ask(store, parcel, found_or_made)


def _finished_twin(store: Store, parcel: Parcel) -> tuple[str, str] | None:
    """A sweep's job that could not ask whether it was done before may have been."""
    if parcel.params["resume"] != "true" or "sweep" not in parcel.tags:
        return None
    query = Query(tag=("fingerprint", parcel.tags["fingerprint"]), finished=True)
    twins = select(store, [store.study_id(parcel.study)], query, FEW)
    return next(((run.run_id, run.study_id) for run in twins), None)


def _was_deleted(store: Store, parcel: Parcel) -> bool:
    """Whether the user deleted the run while it was at work."""
    query = Query(id_start=parcel.run_id, deleted=True)
    return bool(parcel.run_id) and any(select(store, [parcel.study_id], query, FEW))
