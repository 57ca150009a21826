"""What a stored run or a saved model needs of the objects that it was made with, which no store holds."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import make_dataclass, replace
from pathlib import Path
from typing import Any

from eegplat.errors import UserError, listed
from eegplat.registry.discovery import CHAINED, OBJECT, Registered, Registry, given_objects, registry
from eegplat.registry.objects import as_entry, instance_of, name_for
from eegplat.registry.plugin import Plugin

#: The code that this process has run with, by kind and version. Data is not kept.
_remembered: dict[tuple[str, str], Registered] = {}


def remember(entries: Iterable[Registered]) -> None:
    """Keep these objects, so that a model that was made with one loads in this process without it."""
    _remembered.update({(entry.kind, entry.version): entry for entry in entries if not entry.held})


def registry_with(plugins: Any) -> Registry:
    """Make the registry for a `plugins` argument, which holds paths and instances of plugin classes."""
    items = plugins if isinstance(plugins, Iterable) and not isinstance(plugins, str) else [plugins]
    files, entries = [], []
    for item in items:
        if isinstance(item, str | Path):
            files.append(item)
        elif issubclass(item if isinstance(item, type) else type(item), Plugin):
            instance = instance_of(item)
            entries.append(as_entry(instance, name_for(instance, registry().of_kind(instance._kind))))
        else:
            raise UserError(
                f"plugins cannot take an object of the type {type(item).__name__}. It takes the paths of "
                "Python files, and instances of plugin classes."
            )
    return registry(files).including(entries) if entries else registry(files)


def with_remembered(plugins: Registry, used: Mapping[str, Mapping[str, str]]) -> Registry:
    """Add those objects among a run's `used` plugins that this process still has."""
    named = ((*key.split("."), origin["version"]) for key, origin in used.items())
    return plugins.including(
        replace(_remembered[kind, version], name=name)
        for kind, name, version in named
        if (kind, version) in _remembered
    )


def for_model(plugins: Registry, versions: Mapping[str, str]) -> Registry:
    """Add the entries that a model names, where it was made with objects.

    Its learners are fitted and its training data is not needed, so only code that reads or describes a new
    recording must be at hand again.
    """
    given = [entry for entry in plugins.plugins if entry.package == OBJECT]
    known, entries = _remembered | {(entry.kind, entry.version): entry for entry in given}, []
    for key, version in versions.items():
        kind, name = key.split(".")
        if version.partition("-")[0] not in ("code", "estimator", "recordings", "frame"):
            continue
        edited = (e for e in given if e.kind == kind and f"{name}_".startswith(f"{e.name}_"))
        if entry := known.get((kind, version)) or next(edited, None) or _stand_in(kind, version):
            entries.append(replace(entry, name=name))
        else:
            raise UserError(
                f"The model needs the {kind} plugin '{name}', which its run was given as a Python object. "
                "Define its class again, and pass an instance: eegplat.load_model(run, plugins=[instance])."
            )
    return plugins.including(entries) if entries else plugins


def _stand_in(kind: str, version: str) -> Registered | None:
    from eegplat.objects import datasets, estimators

    if version in ("recordings", "frame"):
        return as_entry(datasets.without_data(version), version)
    if kind in estimators.BASES and (kind != "transform" or version.startswith("estimator")):
        members = {"trusted_types": estimators.TRUSTED, "__module__": __name__}
        cls = make_dataclass("Fitted", [], bases=(estimators.BASES[kind],), namespace=members, frozen=True)
        return Registered(kind, "fitted", cls, OBJECT, version)
    return None


def for_rerun(
    values: Mapping[str, Any], plugins: Mapping[str, Mapping[str, str]], typed: Collection[str], run: str
) -> dict[str, Any]:
    """Refuse to repeat a run without its objects, and drop the stored options of those that are replaced.

    Args:
        values: The run's config, by the keys of the command line.
        plugins: The plugins in the run's provenance.
        typed: The overrides of the repeat.
        run: The id of the run.
    """
    keys = {line.partition("=")[0] for line in typed}
    at_hand = {f"{entry.kind}.{entry.name}" for entry in given_objects()}
    absent = [key for key, origin in plugins.items() if origin["package"] == OBJECT and key not in at_hand]
    needed: dict[str, list[str]] = {}
    for kind, name in (key.split(".") for key in absent):
        users = [key for key, value in values.items() if key.endswith(kind) and value == name] or [kind]
        users = [key for key in users if key != "dataset" or values.get("cohorts", "none") == "none"]
        options = [key.partition(".")[0] for key in users if key not in keys]
        for option in (option for option in options if option not in keys):
            needed.setdefault(option, []).append(name)
    if needed:
        names = listed(name for own in needed.values() for name in own)
        again = ", ".join(f"{option}=..." for option in needed)
        raise UserError(
            f"The run {run[:8]} was given Python objects ({names}), which no store keeps. "
            f"Give them again in Python: eegplat.rerun('{run[:8]}', {again})."
        )
    gone = tuple(f"{key}." for key in absent if key.partition(".")[0] in CHAINED)
    return {key: value for key, value in values.items() if not key.startswith(gone)}
