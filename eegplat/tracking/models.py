"""Saving and loading fitted pipelines, without pickle."""

import json
import sys
import warnings
from collections.abc import Collection, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from eegplat.errors import UserError, listed
from eegplat.registry.discovery import Registry
from eegplat.registry.sources import library_versions
from eegplat.tracking.runs import StoredRun
from eegplat.tracking.store import check_format

#: Of the model's description. docs/architecture.md says what a change must keep.
MODEL_FORMAT = 1
CORE_TYPES = (
    "eegplat.evaluation.estimators.CovariateRegressor",
    "eegplat.evaluation.estimators.PriorCorrected",
    "numpy.dtype",
)


def declared_types(plugins: Registry) -> set[str]:
    """What eegplat and the plugins at hand vouch for, besides what skops trusts by itself."""
    from sklearn.base import BaseEstimator

    types = set(CORE_TYPES)
    for plugin in plugins.plugins:
        if plugin.kind in ("selector", "classifier"):
            module = plugin.cls.__module__
            types.update(getattr(plugin.cls, "trusted_types", ()))
            types.update(
                f"{module}.{value.__name__}"
                for value in vars(sys.modules[module]).values()
                if isinstance(value, type) and issubclass(value, BaseEstimator) and value.__module__ == module
            )
    return types


def save_model(folder: Path, pipeline: Any, description: Mapping[str, Any], plugins: Registry) -> list[str]:
    """Write an MLflow model with our description beside it. Returns the types in it that nobody declares."""
    import mlflow.sklearn

    skops = _skops()
    try:
        held = skops.get_untrusted_types(data=skops.dumps(pipeline))
        versions = library_versions("eegplat")
        needs = [f"{name}=={versions[name]}" for name in ("mlflow", "scikit-learn", "skops", "numpy")]
        mlflow.sklearn.save_model(
            pipeline,
            str(folder),
            serialization_format="skops",
            skops_trusted_types=held,
            pip_requirements=needs,
        )
    except Exception as error:
        cause = error.__cause__ or error
        if isinstance(cause, OSError):
            raise cause from None
        raise UserError(
            f"The model cannot be saved without pickle ({type(cause).__name__}: {cause})"
        ) from error
    (folder / "eegplat.json").write_text(json.dumps({"format": MODEL_FORMAT, **description}, indent=2))
    return sorted(set(held) - declared_types(plugins))


def model_description(run: StoredRun) -> dict[str, Any]:
    if "model_uri" not in run.tags:
        raise UserError(f"The run {run.run_id} has no model. {run.tags.get('model_error', '')}")
    description = run.json("model/eegplat.json")
    check_format(description["format"], MODEL_FORMAT, f"The model of the run {run.run_id}")
    return description


def load_pipeline(content: bytes, plugins: Registry, also_trusted: Collection[str] = ()) -> Any:
    """MLflow's own loader trusts whatever the model's files list, so this one brings its own list."""
    from sklearn.exceptions import InconsistentVersionWarning

    skops = _skops()
    try:
        held = skops.get_untrusted_types(data=content)
        strangers = sorted(set(held) - declared_types(plugins) - set(also_trusted))
        if not strangers:
            # scikit-learn warns once for each step, and speaks of a pickle where there is none.
            with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
                return skops.loads(content, trusted=held)
    except Exception as error:
        raise UserError(f"The model cannot be loaded ({type(error).__name__}: {error}).") from error
    raise UserError(
        f"The model holds types that neither eegplat nor an installed plugin declares: {listed(strangers)}. "
        "Loading them could run any code. Install the plugin that made the model, "
        "or vouch for each with --trust."
    )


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
