"""What MLflow reads of a saved model: its MLmodel file, its signature and its requirements."""

import inspect
import platform
import re
import sys
import traceback
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from eegplat.evaluation.targets import stored_target
from eegplat.registry.discovery import OBJECT, Registered
from eegplat.registry.sources import library_versions, source_files

#: Saved models name this module, so it never moves.
LOADER = "eegplat.pyfunc"
PIPELINE_FILE = "model.skops"
#: Before the name of a covariate, among a model's params.
COVARIATE = "covariate_"
#: Every model's numbers depend on these. What else eegplat needs comes with it.
ALWAYS = ("eegplat", "mlflow", "numpy", "pandas", "scikit-learn", "scipy", "skops")
BY_HAND = "# Install these from their source first. A package of the same name on an index is not the same."
_OURS = ("sklearn", "eegplat_plugins", *ALWAYS)


def manifest(description: Mapping[str, Any], types: Collection[str], size: int) -> dict[str, Any]:
    """The MLmodel file of a logged model. `types` are those in it that skops does not trust by itself."""
    return {
        "artifact_path": "model",
        "flavors": {
            "python_function": {
                "loader_module": LOADER,
                "python_version": platform.python_version(),
                "env": {"conda": "conda.yaml", "virtualenv": "python_env.yaml"},
            },
            "sklearn": {
                "pickled_model": PIPELINE_FILE,
                "serialization_format": "skops",
                "sklearn_version": metadata.version("scikit-learn"),
                "skops_trusted_types": list(types),
                "code": None,
            },
        },
        "signature": _signature(description),
        "mlflow_version": metadata.version("mlflow"),
        "model_size_bytes": size,
        "model_uuid": uuid.uuid4().hex,
        "utc_time_created": str(datetime.now(UTC).replace(tzinfo=None)),
    }


def taking_rows_too(logged: Mapping[str, Any], description: Mapping[str, Any]) -> dict[str, Any]:
    """For the run's own `model` folder. It takes unnamed feature rows too, so it cannot name its inputs.

    Rows are not enough for a pipeline that needs each row's metadata.
    """
    needs_more = any(description.get(key) for key in ("transform", "predictors", "conditions"))
    signature = logged["signature"] | ({} if needs_more else {"inputs": None})
    return {**logged, "signature": signature, "model_uuid": uuid.uuid4().hex}


def takes_rows_too(folder: Path) -> bool:
    """Whether a saved model's MLmodel file is one of `taking_rows_too`."""
    return yaml.safe_load((folder / "MLmodel").read_bytes())["signature"]["inputs"] is None


def leave_columns_unchecked() -> None:
    """Keep MLflow from checking the columns of the model that it is loading. `eegplat.pyfunc` checks them.

    The signature names the channels, for those who read it. MLflow's check would drop a channel that is
    spelt otherwise and refuse whole numbers, and it has no switch. So the names are taken out of the copy
    of the signature that `load_model`, which is among the callers, holds in memory.
    """
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        if (frame.f_globals.get("__name__"), frame.f_code.co_name) == ("mlflow.pyfunc", "load_model"):
            if signature := getattr(frame.f_locals.get("model_meta"), "signature", None):
                signature.inputs = None
            return


def write_manifest(folder: Path, content: Mapping[str, Any]) -> None:
    _write_yaml(folder / "MLmodel", content)


def write_environment(folder: Path, requirements: Sequence[str]) -> None:
    """`requirements` are the lines of requirements.txt, with its comments."""
    python = platform.python_version()
    (folder / "requirements.txt").write_text("\n".join(requirements) + "\n")
    conda = [f"python={python}", "pip", {"pip": [line for line in requirements if not line.startswith("#")]}]
    _write_yaml(
        folder / "conda.yaml", {"name": "mlflow-env", "channels": ["conda-forge"], "dependencies": conda}
    )
    _write_yaml(
        folder / "python_env.yaml",
        {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]},
    )


def input_names(description: Mapping[str, Any]) -> list[str]:
    """A model's channels or, if it was trained on a table, the features of one recording."""
    signals, conditions = description["signals"], description.get("conditions") or {}
    if signals:
        return list(signals["channels"])
    if conditions.get("combine") != "side_by_side":
        return list(description["columns"])
    first = description["columns"][: len(description["columns"]) // len(conditions["order"])]
    return [name.removesuffix(f"@{conditions['order'][0]}") for name in first]


def covariates_of(description: Mapping[str, Any]) -> dict[str, list[str]]:
    """The levels of each covariate that a model asks for. A number has none."""
    keys = ("covariates", "predictors", "reads")
    return {name: levels for key in keys for name, levels in description.get(key, {}).items()}


def _signature(description: Mapping[str, Any]) -> dict[str, Any]:
    """MLflow wants a default for each param. Ours all mean `not given`, so nothing is guessed."""
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    params = [
        ParamSpec(COVARIATE + name, "string", "")
        if levels
        else ParamSpec(COVARIATE + name, "double", float("nan"))
        for name, levels in covariates_of(description).items()
    ]
    if description["signals"]:
        params += [ParamSpec(name, "double", 0.0) for name in ("sfreq", "line_freq")]
        params += [ParamSpec(name, "double", [], (-1,)) for name in ("eog", "ecg")]
        if description["window"]["events"]:
            params += [
                ParamSpec("event_seconds", "double", [], (-1,)),
                ParamSpec("event_names", "string", [], (-1,)),
            ]
    inputs = [ColSpec("double", name) for name in input_names(description)]
    if conditions := description.get("conditions"):
        inputs.append(ColSpec("string", conditions["by"]))
    target = stored_target(description)
    answer = target.answer(np.ones(len(target.prediction_columns)))
    outputs = [ColSpec("string" if isinstance(v, str) else "double", name) for name, v in answer.items()]
    outputs += [ColSpec("boolean", "unfamiliar"), ColSpec("string", "reason")]
    return ModelSignature(Schema(inputs), Schema(outputs), ParamSchema(params) if params else None).to_dict()


def _write_yaml(file: Path, content: Mapping[str, Any]) -> None:
    """In ASCII, since MLflow reads it in the machine's own encoding."""
    file.write_text(yaml.dump(dict(content), Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper)))


def requirements(plugins: Iterable[Registered], types: Collection[str]) -> list[str]:
    """Lines for pip: the plugins' packages, what their code imports, and the packages of the `types`."""
    names, own = set(ALWAYS), set()
    for plugin in plugins:
        if not plugin.package.endswith(".py") and plugin.package != OBJECT:
            own.add(plugin.package)
        declared = library_versions("eegplat") | library_versions(plugin.package)
        for module in _imported(plugin.cls):
            if (name := _normal(module)) in declared:
                names.add(name)
            elif plugin.package != "eegplat":
                names.update(_packages_of(module))
    names.update(package for name in types for package in _packages_of(name.partition(".")[0]))
    return without_fetching(sorted({line for name in names | own if (line := _pinned(name))}), own)


def without_fetching(lines: Iterable[str], plugin_packages: Iterable[str]) -> list[str]:
    """The lines for pip, with those as comments whose name on a package index may be a stranger's.

    These are eegplat, its plugins, which would bring it along, and whatever was installed from a folder.
    """
    own = {_normal(name) for name in ("eegplat", *plugin_packages)}
    pins = [line.removeprefix("# ") for line in lines if line and line != BY_HAND]
    by_hand = [pin for pin in pins if (name := pin.partition("==")[0]) in own or _is_from_source(name)]
    return [BY_HAND, *(f"# {pin}" for pin in by_hand), *(pin for pin in pins if pin not in by_hand)]


@cache
def _is_from_source(name: str) -> bool:
    """Whether pip installed it from a folder or a repository. conda records its build folder likewise."""
    with suppress(metadata.PackageNotFoundError):
        found = metadata.distribution(name)
        is_condas = (found.read_text("INSTALLER") or "").strip() == "conda"
        return (
            not is_condas
            and re.search('"(dir|vcs)_info"', found.read_text("direct_url.json") or "") is not None
        )
    return False


def _normal(name: str) -> str:
    return name.lower().replace("_", "-")


@cache
def _imported(cls: type) -> set[str]:
    """The top-level modules that a plugin's code imports, also through `eegplat.require`."""
    mention = re.compile(r"""^\s*(?:import|from) (\w+)|\brequire\(\s*["'](\w+)""", re.MULTILINE)
    sources = (file.read_text("utf-8", "replace") for file in source_files(cls))
    return {"".join(found) for source in sources for found in mention.findall(source)}


def _packages_of(module: str) -> list[str]:
    known = module in _OURS or module in sys.stdlib_module_names or module.startswith("eegplat_local_")
    return [] if known else _installed().get(module, [])


@cache
def _installed() -> dict[str, list[str]]:
    """This takes a second, so only the modules of other packages are looked up."""
    return dict(metadata.packages_distributions())


@cache
def _pinned(name: str) -> str | None:
    """Without a build's label, as in 2.13.0+cpu, which no index need have."""
    with suppress(metadata.PackageNotFoundError):
        return f"{_normal(name)}=={metadata.version(name).partition('+')[0]}"
    return None
