"""Classifying new recordings with a run's model."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.argument_types import checks_types
from eegplat.errors import UserError
from eegplat.messages.notices import notice
from eegplat.objects.saved import for_model, registry_with
from eegplat.prediction.cases import Inputs
from eegplat.prediction.model import Model
from eegplat.registry.discovery import Registry
from eegplat.registry.plugin import Plugin
from eegplat.tracking.saved_models import SavedModel, exported_model, find_model
from eegplat.tracking.serialisation import load_pipeline
from eegplat.tracking.store import Store


@checks_types
def load_model(
    run: str | Path,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path | Plugin] = (),
    trust: Collection[str] = (),
) -> Model:
    """Load a saved model, without pickle.

    Args:
        run: A run's id, the start of its id, its name, or `latest`. Or an MLflow URI: `models:/NAME/1`,
            `models:/NAME@ALIAS`, `models:/MODEL_ID` or `runs:/RUN_ID/model`. Or a folder that `export`
            wrote, which needs no store.
        store: The store's folder, if it is not the default.
        plugins: The local plugin files that the run used. A model never makes eegplat run a file by itself.
            In another Python session than the run's, also instances of its feature and preprocessing classes.
        trust: Types in the model that no plugin declares, and that you vouch for.

    Returns:
        The `Model`, ready to `predict`.

    Example:
        >>> eegplat.load_model("models:/screening/1").classes
    """
    saved = exported_model(run) or find_model(Store(store), str(run))
    return usable(saved, registry_with(plugins), trust)


def predict(
    run: str | Path,
    files: Inputs,
    *,
    store: str | Path | None = None,
    plugins: Iterable[str | Path | Plugin] = (),
    trust: Collection[str] = (),
    covariates: Mapping[str, Any] | None = None,
    reader: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Apply a saved model to recordings: `load_model`, then `Model.predict`.

    Args:
        run: The run or the model, as for `load_model`. So are `store`, `plugins` and `trust`.
        files: One input or several, as for `Model.predict`: paths, `Recording`s or data frames of features.
        covariates: Those that the model asks for, such as `{"age": 34}`. A list has a value for each input.
        reader: Options for reading these files, such as `{"sfreq": 256}`, in Hz.

    Returns:
        One row a recording: `file`, `label`, its number of `windows`, each probability as `p_<class>`,
        `unfamiliar` and `reason`. A model of a numeric target gives an `estimate` with its range instead.

    Example:
        >>> eegplat.predict("latest", ["a.edf", "b.edf"])
    """
    return load_model(run, store=store, plugins=plugins, trust=trust).predict(files, covariates, reader)


def usable(saved: SavedModel, plugins: Registry, trust: Collection[str] = ()) -> Model:
    """The model with its plugins, and a notice of all that bears on its answers."""
    description, tags = saved.description, saved.tags
    plugins = for_model(plugins, description["versions"])
    for key, version in description["versions"].items():
        kind, name = key.split(".")
        if name not in plugins.of_kind(kind):
            raise UserError(
                f"The model needs the {kind} plugin '{name}', from {tags.get(f'plugin.{key}', 'elsewhere')}. "
                "Install its package, or name its file with --plugin or in EEGPLAT_PLUGINS. "
                + " ".join(plugins.failures)
            )
        if (origin := plugins.find(kind, name)).version != version:
            notice(
                f"The model was made with {origin.package} {version}, and this is {origin.version}",
                code="model_version",
                fields={"package": origin.package},
            )
    now = metadata.version("scikit-learn")
    if (then := tags.get("version.scikit-learn", now)) != now:
        notice(
            f"The model was made with scikit-learn {then}, and this is {now}, which may answer differently. "
            "`eegplat rerun` fits it anew",
            code="model_sklearn_version",
        )
    if description["simulated"]:
        notice(
            "The model was trained on simulated data, so its answers say nothing about real people",
            code="simulated_model",
        )
    if tags.get("leaky") == "true":
        notice(
            "The model's run was leaky, so its scores overstate how well it does on new people",
            code="leaky_model",
        )
    vouched = [*trust, *re.findall(r"[\w.]+", os.environ.get("EEGPLAT_TRUST", ""))]
    return Model(load_pipeline(saved.content, plugins, vouched), description, plugins)
