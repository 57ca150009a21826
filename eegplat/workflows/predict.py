"""Classifying new recordings with a run's model."""

from collections.abc import Collection, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.errors import UserError
from eegplat.evaluation.covariates import Covariates
from eegplat.notices import notice
from eegplat.registry.discovery import registry
from eegplat.stages.model import Files, Model
from eegplat.tracking.models import load_pipeline, model_description
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store


def load_model(
    run: str,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    trust: Collection[str] = (),
) -> Model:
    """The model of a run, given by its id, the start of its id, its name, or `latest`.

    `plugins` are the local plugin files that the run used: a model never makes eegplat run a file by itself.
    `trust` vouches for types in the model that no plugin declares.
    """
    stored, known = find_run(Store(store), run), registry(plugins)
    description = model_description(stored)
    for key, version in description["versions"].items():
        kind, name = key.split(".")
        if name not in known.of_kind(kind):
            raise UserError(
                f"The model needs the {kind} plugin '{name}', from {stored.tags.get(f'plugin.{key}')}. "
                "Install its package, or name its file with --plugin. " + " ".join(known.failures)
            )
        if (origin := known.find(kind, name)).version != version:
            notice(f"The model was made with {origin.package} {version}, and this is {origin.version}")
    then, now = stored.tags["version.scikit-learn"], metadata.version("scikit-learn")
    if then != now:
        notice(
            f"The model was made with scikit-learn {then}, and this is {now}, which may answer differently. "
            "`eegplat rerun` fits it anew"
        )
    if description["simulated"]:
        notice("The model was trained on simulated data, so its answers say nothing about real people")
    if stored.leaky:
        notice("The model's run was leaky, so its scores overstate how well it does on new people")
    return Model(load_pipeline(stored.read("model/model.skops"), known, trust), description, known)


def predict(
    run: str,
    files: Files,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path] = (),
    trust: Collection[str] = (),
    covariates: Covariates | None = None,
    reader: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Classify recordings with a run's model: `load_model`, then `Model.predict`."""
    return load_model(run, store=store, plugins=plugins, trust=trust).predict(files, covariates, reader)
