"""Turning the objects among a call's options into entries of the registry, and overrides that name them."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from inspect import signature
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from eegplat.argument_types import checks_types
from eegplat.configuration.overrides import written
from eegplat.errors import UserError
from eegplat.objects.saved import remember
from eegplat.recordings.mne_objects import is_mne
from eegplat.recordings.signals import Recording
from eegplat.registry.discovery import CHAINED, Registered, giving, registry
from eegplat.registry.object_digests import keeping_classes
from eegplat.registry.objects import as_entry, changed_values, instance_of, name_for, settable_values
from eegplat.registry.options import options_of
from eegplat.registry.plugin import Plugin

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
_DATA = "what eegplat.from_recordings or eegplat.from_table returns, an instance of eegplat.Dataset"
#: For each option that takes objects, what it accepts besides a plugin's name.
_ACCEPTED = {
    "dataset": _DATA,
    "test_dataset": _DATA,
    "preprocessing": "an instance of eegplat.Preprocessing",
    "features": "an instance of a feature plugin, such as a subclass of eegplat.ChannelFeatures",
    "transform": "a scikit-learn transformer, an instance of eegplat.Transform",
    "selector": "a scikit-learn transformer such as SelectKBest(), an instance of eegplat.Selector",
    "classifier": "a scikit-learn classifier such as SVC(), an instance of eegplat.Classifier",
    "regressor": "a scikit-learn regressor such as Ridge(), an instance of eegplat.Regressor",
}


def takes_objects(verb: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Let a function with `*overrides` and `**options` take objects where it takes the names of plugins."""
    return _with_objects(verb, sweeps=False)


def sweeps_objects(verb: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Like `takes_objects`, and a list of learners, of data sets or of chains holds one for each job."""
    return _with_objects(verb, sweeps=True)


def _with_objects(verb: Callable[Arguments, Answer], sweeps: bool) -> Callable[Arguments, Answer]:
    checked = checks_types(verb)

    @wraps(verb)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        bound = signature(verb).bind(*args, **kwargs)
        objects, overrides = _Objects(sweeps), list[Any]()
        for item in bound.arguments.get("overrides", ()):
            overrides += objects.taken_from(item) if isinstance(item, Mapping) else [item]
        bound.arguments["options"], choices = objects.taken_from(bound.arguments.get("options", {}))
        # An object's own values come first, so that any option that the user gives overrides them.
        bound.arguments["overrides"] = (*objects.values, *overrides, *choices)
        remember(objects.entries)
        code = [vars(entry.cls)["_object"] for entry in objects.entries]
        with giving(objects.entries), keeping_classes(code):
            return checked(*bound.args, **bound.kwargs)

    return call


class _Objects:
    """The objects of one call. `values` are the overrides that log their options as the user's choices."""

    def __init__(self, sweeps: bool) -> None:
        self._sweeps = sweeps
        self._names: dict[int, tuple[Any, str]] = {}
        self.entries: list[Registered] = []
        self.values: list[str] = []

    def taken_from(self, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """Split options into those that hold plain values, and overrides for the rest."""
        plain, lines = dict[str, Any](), []
        for key, given in options.items():
            value = (
                given.tolist() if hasattr(given, "tolist") and key in _ACCEPTED and given.ndim < 2 else given
            )
            if key in _ACCEPTED and (_holds_objects(value) or (self._sweeps and _is_a_sweep(key, value))):
                lines.append(f"{key}={self._choices(key, value)}")
            elif key == "cohorts" and _holds_objects(value):
                plain[key] = self._cohorts(value)
            elif key == "plugins" and _holds_objects(value):
                plain[key] = [item for item in _listed(value) if isinstance(item, str | Path)]
                for item in _listed(value):
                    if not isinstance(item, str | Path):
                        self._register(_any_plugin(item))
            else:
                plain[key] = value
        return plain, lines

    def _choices(self, key: str, value: Any) -> str:
        """Write one choice, or the choices of a sweep, in Hydra's grammar."""
        is_sweep = _is_a_sweep(key, value)
        jobs = [_named(job) for job in value] if is_sweep and key in CHAINED else [_named(value)]
        if key not in CHAINED:
            jobs = [[pair] for pair in jobs[0]]
        plugins = {id(item): _as_plugin(key, item) for job in jobs for _, item in job if _holds_objects(item)}
        if len(jobs) > 1 and not self._sweeps:
            raise UserError(f"{key} takes one choice: got {len(jobs)}. eegplat.sweep tries each in turn.")
        alike = Counter(map(name_for, plugins.values()))
        choices = []
        for job in jobs:
            names = []
            for name, item in job:
                if plugin := plugins.get(id(item)):
                    item = self._name(key, item, plugin, name, alike[name_for(plugin)] > 1, len(jobs) == 1)
                names.append(item)
            choices.append(written(names if key in CHAINED else names[0]))
        return ",".join(choices)

    def _name(self, key: str, item: Any, plugin: Plugin, name: str | None, alike: bool, alone: bool) -> str:
        """Find the name of an object. If it is `alone`, all jobs use it, and so share its options."""
        if id(item) in self._names:
            return self._names[id(item)][1]
        installed = next((p.name for p in registry().plugins if p.cls is type(plugin)), None)
        cls: type = type(plugin)
        if (
            installed
            and alone
            and not (name or alike)
            and len(settable_values(plugin)) == len(options_of(cls))
        ):
            name = installed
        else:
            name = self._register(plugin, name, detailed=alike or not alone)
            self._names[id(item)] = item, name
        if alone and not alike:
            prefix = f"{key}.{name}." if key in CHAINED else f"{key}."
            self.values += [f"{prefix}{k}={written(v)}" for k, v in changed_values(plugin).items()]
        return name

    def _register(self, plugin: Plugin, name: str | None = None, detailed: bool = False) -> str:
        installed = registry().of_kind(plugin._kind)
        taken = [*installed, *(entry.name for entry in self.entries if entry.kind == plugin._kind)]
        if name is None:
            # The options of a data set are in the title of its cohort.
            name = name_for(plugin, taken, detailed and plugin._kind != "dataset")
        elif name in taken or not (name.isidentifier() and name.isascii() and name[0] != "_"):
            raise UserError(
                f"'{name}' cannot name an object. Use letters, digits and underscores, and no name that "
                f"another {plugin._kind} plugin has."
            )
        self.entries.append(as_entry(plugin, name))
        return name

    def _cohorts(self, value: Any) -> dict[str, Any]:
        """Write each cohort that is an object as the options that a cohort's file would hold."""
        if not isinstance(value, Mapping):
            raise UserError(
                "cohorts takes objects in a dict that names each: cohorts={'north': first, 'south': second}."
            )
        cohorts = {}
        for name, cohort in value.items():
            options = dict(cohort) if isinstance(cohort, Mapping) else {"dataset": cohort}
            if _holds_objects(options.get("dataset")):
                plugin = _as_plugin("dataset", options["dataset"])
                options = changed_values(plugin) | options | {"dataset": self._register(plugin)}
            cohorts[name] = options
        return cohorts


def _as_plugin(key: str, value: Any) -> Plugin:
    kind = key.removeprefix("test_")
    if hasattr(value, "_kind") and issubclass(value if isinstance(value, type) else type(value), Plugin):
        plugin = instance_of(value)
        if plugin._kind != kind:
            raise UserError(f"{type(plugin).__name__} is a {plugin._kind} plugin, so {key}= cannot take it.")
        return plugin
    is_estimator = hasattr(value, "fit") and hasattr(value, "get_params")
    if is_estimator and kind in ("classifier", "regressor", "selector", "transform"):
        if isinstance(value, type):
            raise UserError(f"{value.__name__} is a class. Give an instance: {key}={value.__name__}().")
        from eegplat.objects.estimators import as_plugin  # scikit-learn is slow to import

        return as_plugin(kind, value)
    hint = ""
    if kind == "dataset" and any(is_mne(item) or isinstance(item, Recording) for item in _listed(value)):
        hint = f" Write {key}=eegplat.from_recordings(recordings, labels=..., subjects=...)."
    elif kind == "dataset" and hasattr(value, "columns"):
        hint = f" Write {key}=eegplat.from_table(frame)."
    raise UserError(
        f"{key} cannot take an object of the type {type(value).__name__}. It takes {_ACCEPTED[key]}, or the "
        f"name of a plugin.{hint}"
    )


def _any_plugin(value: Any) -> Plugin:
    if (kind := getattr(value, "_kind", None)) not in _ACCEPTED:
        raise UserError(
            f"plugins cannot take an object of the type {type(value).__name__}. It takes the paths of Python "
            "files, and instances of plugin classes other than formats."
        )
    return _as_plugin(str(kind), value)


def _holds_objects(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_objects, value.values()))
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return any(map(_holds_objects, value))
    return not (value is None or isinstance(value, str | Path | int | float))


def _is_a_sweep(key: str, value: Any) -> bool:
    """A list of steps is a chain, so a sweep over chains is a list of lists."""
    if key in CHAINED:
        return isinstance(value, list | tuple) and any(isinstance(item, list | tuple) for item in value)
    return isinstance(value, list | tuple) and len(value) > 1


def _listed(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _named(value: Any) -> list[tuple[str | None, Any]]:
    """Pair each item with the name that a dict gives it, or with None."""
    if isinstance(value, Mapping):
        return [(str(name), item) for name, item in value.items()]
    return [(None, item) for item in _listed(value)]
