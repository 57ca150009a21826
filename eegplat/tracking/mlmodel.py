"""What MLflow reads of a saved model: its MLmodel file, its signature and its requirements."""

import platform
import re
import sys
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml

from eegplat.registry.discovery import Registered
from eegplat.registry.sources import library_versions, source_files

#: Saved models name this module, so it never moves.
LOADER = "eegplat.pyfunc"
PIPELINE_FILE = "model.skops"
#: Before the name of a covariate, among a model's params.
COVARIATE = "covariate_"
#: Every model's numbers depend on these. What else eegplat needs comes with it.
ALWAYS = ("eegplat", "mlflow", "numpy", "pandas", "scikit-learn", "scipy", "skops")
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


def taking_rows_too(logged: Mapping[str, Any]) -> dict[str, Any]:
    """For the run's own `model` folder. It takes unnamed feature rows too, so it cannot name its inputs."""
    signature = logged["signature"] | {"inputs": None}
    return {**logged, "signature": signature, "model_uuid": uuid.uuid4().hex}


def takes_rows_too(folder: Path) -> bool:
    """Whether a saved model's MLmodel file is one of `taking_rows_too`."""
    return yaml.safe_load((folder / "MLmodel").read_bytes())["signature"]["inputs"] is None


def write_manifest(folder: Path, content: Mapping[str, Any]) -> None:
    _write_yaml(folder / "MLmodel", content)


def write_environment(folder: Path, requirements: Sequence[str]) -> None:
    python = platform.python_version()
    (folder / "requirements.txt").write_text("\n".join(requirements) + "\n")
    conda = [f"python={python}", "pip", {"pip": list(requirements)}]
    _write_yaml(
        folder / "conda.yaml", {"name": "mlflow-env", "channels": ["conda-forge"], "dependencies": conda}
    )
    _write_yaml(
        folder / "python_env.yaml",
        {"python": python, "build_dependencies": ["pip"], "dependencies": ["-r requirements.txt"]},
    )


def input_names(description: Mapping[str, Any]) -> list[str]:
    """A model's channels or, if it was trained on a table, its features."""
    signals = description["signals"]
    return list(signals["channels"] if signals else description["columns"])


def _signature(description: Mapping[str, Any]) -> dict[str, Any]:
    """MLflow wants a default for each param. Ours all mean `not given`, so nothing is guessed."""
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

    params = [
        ParamSpec(COVARIATE + name, "string", "")
        if levels
        else ParamSpec(COVARIATE + name, "double", float("nan"))
        for name, levels in description["covariates"].items()
    ]
    if description["signals"]:
        params += [ParamSpec(name, "double", 0.0) for name in ("sfreq", "line_freq")]
        params += [ParamSpec(name, "double", [], (-1,)) for name in ("eog", "ecg")]
        if description["window"]["events"]:
            params += [
                ParamSpec("event_seconds", "double", [], (-1,)),
                ParamSpec("event_names", "string", [], (-1,)),
            ]
    return ModelSignature(
        Schema([ColSpec("double", name) for name in input_names(description)]),
        Schema(
            [ColSpec("string", "label"), *(ColSpec("double", f"p_{name}") for name in description["classes"])]
        ),
        ParamSchema(params) if params else None,
    ).to_dict()


def _write_yaml(file: Path, content: Mapping[str, Any]) -> None:
    """In ASCII, since MLflow reads it in the machine's own encoding."""
    file.write_text(yaml.dump(dict(content), Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper)))


def requirements(plugins: Iterable[Registered], types: Collection[str]) -> list[str]:
    """Lines for pip: the plugins' packages, what their code imports, and the packages of the `types`."""
    names = set(ALWAYS)
    for plugin in plugins:
        if not plugin.package.endswith(".py"):
            names.add(plugin.package)
        declared = library_versions("eegplat") | library_versions(plugin.package)
        for module in _imported(plugin.cls):
            if (name := module.lower().replace("_", "-")) in declared:
                names.add(name)
            elif plugin.package != "eegplat":
                names.update(_packages_of(module))
    names.update(package for name in types for package in _packages_of(name.partition(".")[0]))
    return sorted({line for name in names if (line := _pinned(name))})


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
        return f"{name.lower().replace('_', '-')}=={metadata.version(name).partition('+')[0]}"
    return None
