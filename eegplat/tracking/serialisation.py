"""Saving and loading fitted pipelines, without pickle."""

import json
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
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
MODEL_FILES = (
    DESCRIPTION_FILE,
    PIPELINE_FILE,
    "MLmodel",
    "requirements.txt",
    "conda.yaml",
    "python_env.yaml",
)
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


def write_alone(
    folder: Path, content: bytes, description: Mapping[str, Any], used: Iterable[Registered]
) -> list[str]:
    """Write a saved pipeline as an MLflow model of no run. Returns the types that skops does not trust."""
    types = _skops().get_untrusted_types(data=content)
    (folder / PIPELINE_FILE).write_bytes(content)
    _write_description(folder, description)
    pins = [_as_trained(line, description["tags"]) for line in requirements(used, types)]
    write_environment(folder, pins)
    write_manifest(folder, manifest(description, types, len(content)))
    return types


def _as_trained(line: str, tags: Mapping[str, str]) -> str:
    """A line of requirements.txt with the version that the model's run had, if that is known."""
    start, pinned, version = line.partition("==")
    return start + pinned + tags.get(f"version.{start.removeprefix('# ')}", version)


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


def import_store_libraries() -> None:
    """Import what storing a run needs, which takes seconds, at a time when the process would be idle."""
    import mlflow.store.tracking.sqlalchemy_store  # noqa: F401

    _skops()


@cache
def _skops() -> ModuleType:
    """Importing skops walks all of scikit-learn, whose adapters would load PyTorch and Dask for nothing."""
    adapters = {
        f"sklearn.externals.array_api_compat.{name}" for name in ("torch", "dask")
    } - sys.modules.keys()
    sys.modules.update(dict.fromkeys(adapters))  # type: ignore[arg-type]
    try:
        with _ufuncs_named():
            return import_module("skops.io")
    finally:
        for name in adapters:
            del sys.modules[name]


@contextmanager
def _ufuncs_named() -> Iterator[None]:
    """Tell SciPy's ufuncs their modules, for which importing skops would search every loaded module."""
    import numpy as np
    import scipy.special  # noqa: F401

    named = []
    for name, module in [item for item in sys.modules.items() if item[0].startswith("scipy.special")]:
        for key, value in vars(module).items():
            if isinstance(value, np.ufunc) and key == value.__name__ and not hasattr(value, "__module__"):
                with suppress(AttributeError):  # NumPy allows it from 2.2 on
                    value.__module__ = name
                    named.append(value)
    try:
        yield
    finally:
        for value in named:
            del value.__module__
