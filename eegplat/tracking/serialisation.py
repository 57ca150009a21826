"""Saving and loading fitted pipelines, without pickle."""

import json
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from eegplat.errors import UserError, listed
from eegplat.registry.discovery import Registered, Registry
from eegplat.registry.import_paths import type_names
from eegplat.tracking.mlmodel import (
    PIPELINE_FILE,
    manifest,
    requirements,
    taking_rows_too,
    write_environment,
    write_manifest,
)

#: Of the model's description. docs/architecture.md says what a change must keep. Format 2 only adds keys,
#: such as `conditions`, but a reader that overlooked them would give wrong answers.
MODEL_FORMAT = 2
DESCRIPTION_FILE = "eegplat.json"
CORE_TYPES = (
    "eegplat.evaluation.estimators.CovariateRegressor",
    "eegplat.evaluation.estimators.FittedFeatureStep",
    "eegplat.evaluation.estimators.TransformStep",
    "eegplat.evaluation.estimators.StackedLearner",
    "eegplat.evaluation.estimators.PriorCorrected",
    "eegplat.evaluation.estimators.Thresholded",
    "numpy.dtype",
)


def declared_types(plugins: Registry) -> set[str]:
    """What eegplat and the plugins at hand vouch for, besides what skops trusts by itself."""
    from sklearn.base import BaseEstimator

    types = set(CORE_TYPES)
    for plugin in plugins.plugins:
        if plugin.kind in ("transform", "selector", "classifier", "regressor"):
            module = plugin.cls.__module__
            types.update(getattr(plugin.cls, "trusted_types", ()))
            types.update(
                f"{module}.{value.__name__}"
                for value in vars(sys.modules[module]).values()
                if isinstance(value, type) and issubclass(value, BaseEstimator) and value.__module__ == module
            )
    return types


def save_pipeline(folder: Path, pipeline: Any) -> list[str]:
    """Write the pipeline into a new folder. Returns the types in it that skops does not trust by itself."""
    skops = _skops()
    try:
        content = skops.dumps(pipeline)
        held = skops.get_untrusted_types(data=content)
        skops.loads(content, trusted=held)
    except Exception as error:
        raise UserError(
            f"The model cannot be saved without pickle ({type(error).__name__}: {error})"
        ) from error
    folder.mkdir()
    (folder / PIPELINE_FILE).write_bytes(content)
    return held


def save_model(folder: Path, pipeline: Any, description: Mapping[str, Any], plugins: Registry) -> list[str]:
    """Write a pipeline with its description beside it. Returns the types in it that nobody declares."""
    types = save_pipeline(folder, pipeline)
    _write_description(folder, description)
    return undeclared(types, plugins)


def undeclared(types: Iterable[str], plugins: Registry) -> list[str]:
    return sorted(set(types) - declared_types(plugins))


def describe_model(
    folder: Path, description: Mapping[str, Any], types: Collection[str], used: Iterable[Registered]
) -> dict[str, Any]:
    """Make the folder of a saved pipeline an MLflow model. Returns the MLmodel file of its logged twin."""
    _write_description(folder, description)
    write_environment(folder, requirements(used, types))
    logged = manifest(description, types, (folder / PIPELINE_FILE).stat().st_size)
    write_manifest(folder, taking_rows_too(logged, description))
    return logged


def load_pipeline(content: bytes, plugins: Registry, also_trusted: Collection[str] = ()) -> Any:
    """MLflow's own loader trusts whatever the model's files list, so this one brings its own list."""
    from sklearn.exceptions import InconsistentVersionWarning

    skops = _skops()
    try:
        held = skops.get_untrusted_types(data=content)
        strangers = undeclared(set(held) - set(also_trusted), plugins)
        if strangers:  # a user knows a class by its exported name, and the model by where it is defined
            strangers = sorted(set(strangers) - type_names(also_trusted))
        if not strangers:
            # scikit-learn warns once for each step, and speaks of a pickle where there is none.
            with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
                return skops.loads(content, trusted=held)
    except Exception as error:
        raise UserError(f"The model cannot be loaded ({type(error).__name__}: {error}).") from error
    raise UserError(
        f"The model holds types that neither eegplat nor an installed plugin declares: {listed(strangers)}. "
        "Loading them could run any code. Install the plugin that made the model, "
        "or vouch for each with --trust or in EEGPLAT_TRUST."
    )


def load_as_mlflow_does(folder: Path) -> Any:
    """The pipeline, for those who load through MLflow, and so have chosen to trust the model's files."""
    import mlflow.sklearn

    _skops()
    return mlflow.sklearn.load_model(str(folder))


def refusal(error: UserError) -> Exception:
    """The error in the form that MLflow's scoring server shows to its client."""
    from mlflow.exceptions import MlflowException

    return MlflowException.invalid_parameter_value(str(error))


def _write_description(folder: Path, description: Mapping[str, Any]) -> None:
    (folder / DESCRIPTION_FILE).write_text(json.dumps({"format": MODEL_FORMAT, **description}))


@cache
def _skops() -> ModuleType:
    """Importing skops walks all of scikit-learn, whose adapters would load PyTorch and Dask for nothing."""
    adapters = {
        f"sklearn.externals.array_api_compat.{name}" for name in ("torch", "dask")
    } - sys.modules.keys()
    sys.modules.update(dict.fromkeys(adapters))  # type: ignore[arg-type]
    try:
        return import_module("skops.io")
    finally:
        for name in adapters:
            del sys.modules[name]
