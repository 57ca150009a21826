"""Finding a saved model: in a run, among the logged models, or in MLflow's registry."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from operator import methodcaller
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from eegplat.errors import UserError, listed, unknown
from eegplat.registry.options import absolute
from eegplat.tracking.database import local_path
from eegplat.tracking.mlmodel import PIPELINE_FILE
from eegplat.tracking.runs import StoredRun, find_run, open_studies
from eegplat.tracking.serialisation import DESCRIPTION_FILE, MODEL_FORMAT
from eegplat.tracking.store import Store, check_format

_MODEL_URI = re.compile(r"models:/(?P<name>[^/]+?)(?:/(?P<version>[^/]+)|@(?P<alias>[^/@]+))?/?")


@dataclass(frozen=True)
class SavedModel:
    """`content` is the pipeline in the skops format. `tags` are what is known of its run's tags.

    `run` is None for a folder, and for a registered model whose run was deleted.
    """

    description: Mapping[str, Any]
    content: bytes
    tags: Mapping[str, str]
    run: StoredRun | None = None


def find_model(store: Store, wanted: str) -> SavedModel:
    """By a run, as `find_run` takes it, or by a `runs:/` or `models:/` URI."""
    if wanted.startswith("models:"):
        return _by_uri(store, wanted)
    run = find_run(store, wanted.split("/")[1] if wanted.startswith("runs:/") else wanted)
    if "model_uri" not in run.tags and not run.has(f"model/{DESCRIPTION_FILE}"):
        raise UserError(f"The run {run.run_id} has no model. {run.tags.get('model_error', '')}")
    return _saved(lambda name: run.read(f"model/{name}"), f"The model of the run {run.run_id}", run)


def exported_model(wanted: str | Path) -> SavedModel | None:
    """The model in a folder, or None if `wanted` is to be looked for in the store."""
    folder = absolute(wanted)
    with suppress(OSError):  # a run's name may be too long for a file's
        if (folder / DESCRIPTION_FILE).exists() or (folder / PIPELINE_FILE).exists():
            return model_in(folder, f"The model in {folder}")
    if isinstance(wanted, Path) or str(wanted).startswith(("/", "./", "../", "~/")):
        raise UserError(
            f"{folder} is no folder with a model. `eegplat export RUN --output FOLDER` writes one; name that "
            "folder itself, and unpack it if it came as an archive."
        )
    return None


def model_in(folder: Path, called: str, run: StoredRun | None = None) -> SavedModel:
    if absent := [name for name in (DESCRIPTION_FILE, PIPELINE_FILE) if not (folder / name).is_file()]:
        raise UserError(f"{called} lacks its {listed(absent)}. Was it made by another tool than eegplat?")
    saved = _saved(lambda name: (folder / name).read_bytes(), called, run)
    for kind, step, option in saved.description.get("files", ()):  # an exported model brings them along
        options = saved.description[kind][step]
        own = options[option]
        options[option] = [str(folder / name) for name in own] if isinstance(own, list) else str(folder / own)
    return saved


def _saved(read: Callable[[str], bytes], called: str, run: StoredRun | None) -> SavedModel:
    advice = "`eegplat rerun` makes it again." if run else "Ask for a new copy."
    text = read(DESCRIPTION_FILE)
    try:
        description = json.loads(text)
        stated = int(description["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{called} has a damaged {DESCRIPTION_FILE}. {advice}") from error
    check_format(stated, MODEL_FORMAT, called)
    if absent := [key for key in ("versions", "signals", "columns", "covariates") if key not in description]:
        raise UserError(
            f"{called} has format {stated}, but its {DESCRIPTION_FILE} lacks {listed(absent)}, and so is "
            f"damaged. {advice}"
        )
    tags = description.get("tags", {}) | dict(run.tags if run else {})
    return SavedModel(description, read(PIPELINE_FILE), tags, run)


def _by_uri(store: Store, uri: str) -> SavedModel:
    """MLflow's own download would look in the store that the process has set globally."""
    open_studies(store)
    place, run_id = _location(store, uri)
    run = None
    with suppress(UserError):  # a registered model outlives its run
        run = find_run(store, run_id)
    if place.startswith("runs:/"):
        run_id, _, inside = place.removeprefix("runs:/").partition("/")
        place = f"{store.ask(methodcaller('get_run', run_id)).info.artifact_uri}/{inside}"
    if folder := local_path(place):
        return model_in(folder, f"The model {uri}", run)
    from mlflow.artifacts import download_artifacts

    with TemporaryDirectory() as scratch:
        copy = store.ask(lambda _: download_artifacts(place, dst_path=scratch, tracking_uri=store.uri))
        return model_in(Path(copy), f"The model {uri}", run)


def _location(store: Store, uri: str) -> tuple[str, str]:
    """Where the files of a `models:/` URI are, and the id of its run."""
    parts = _MODEL_URI.fullmatch(uri)
    if parts and not (parts["version"] or parts["alias"]) and re.fullmatch("m-[0-9a-f]{32}", parts["name"]):
        logged = store.ask(methodcaller("get_logged_model", parts["name"]))
        return logged.artifact_location, logged.source_run_id or ""
    if not parts or not (parts["version"] or parts["alias"]):
        raise UserError(f"Name a registered model as models:/NAME/1 or models:/NAME@ALIAS: got '{uri}'.")
    version = _version(store, parts["name"], parts["version"], parts["alias"])
    place = store.ask(methodcaller("get_model_version_download_uri", version.name, version.version))
    return _location(store, place) if place.startswith("models:") else (place, version.run_id or "")


def _version(store: Store, name: str, number: str | None, alias: str | None) -> Any:
    models = {
        model.name: model
        for model in store.pages(lambda client, token: client.search_registered_models(page_token=token))
    }
    if name not in models:
        raise unknown("registered model", name, models)
    quoted = f'"{name}"' if "'" in name else f"'{name}'"
    found = store.pages(
        lambda client, token: client.search_model_versions(f"name = {quoted}", page_token=token)
    )
    versions = {str(version.version): version for version in sorted(found, key=lambda v: int(v.version))}
    aliases = {key: versions[str(value)] for key, value in models[name].aliases.items()}
    stages = {v.current_stage: v for v in versions.values() if v.current_stage not in (None, "None")}
    choices = aliases if alias else versions | stages
    if versions:
        choices["latest"] = list(versions.values())[-1]
    if (wanted := alias or number or "") not in choices:
        raise unknown(f"{'alias' if alias else 'version'} of the model {name}", wanted, choices)
    return choices[wanted]
