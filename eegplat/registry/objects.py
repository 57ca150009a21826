"""Making a plugin instance an entry of the registry, so that a config can name it like any other plugin."""

import math
import re
from collections.abc import Collection, Mapping
from copy import copy
from dataclasses import MISSING, field, fields, make_dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from eegplat.errors import UserError
from eegplat.registry.discovery import OBJECT, Registered
from eegplat.registry.object_digests import object_digest
from eegplat.registry.options import REQUIRED, options_of, plain, values_of
from eegplat.registry.plugin import Plugin

_LONGEST_LIST = 500


def as_entry(instance: Plugin, name: str) -> Registered:
    """Register an instance as a subclass whose options have the instance's values as their defaults.

    A value that a config cannot hold, such as a function or an array, is no option. It stays as it is, and
    counts in the digest of the code. The attributes in the instance's `_held` are data, and count in neither.
    """
    cls: Any = type(instance)
    held = getattr(instance, "_held", {})
    options = settable_values(instance)
    state = {
        key: value
        for key, value in vars(instance).items()
        if key not in ("_held", *held) and not isinstance(getattr(cls, key, None), cached_property)
    }
    given = cls, {key: value for key, value in state.items() if key not in options}
    source, changed = object_digest(given), set(changed_values(instance))

    def __post_init__(self: Any) -> None:
        is_as_given = values_of(self) == plain(options)
        vars(self).update(state if is_as_given else given[1])
        if not is_as_given and hasattr(cls, "__post_init__"):
            cls.__post_init__(self)

    def asked_for(self: Any, option: str) -> bool:
        return option in changed or cls.asked_for(self, option)

    declared = [
        (key, option.annotation, field(default_factory=partial(copy, options[key])))
        if key in options
        else (key, Any, field(init=False, default=None))
        for key, option in options_of(cls).items()
    ]
    members = {"__post_init__": __post_init__, "asked_for": asked_for, "__doc__": cls.__doc__}
    members |= {"_object": given, "_object_digest": source, "_name": name}
    subclass = make_dataclass(
        cls.__name__, declared, bases=(cls,), namespace=members, frozen=True, eq=False, kw_only=True
    )
    subclass.__module__ = cls.__module__
    version = getattr(instance, "_version", "code-{}").format(source[:8])
    return Registered(cls._kind, name, subclass, OBJECT, version, held=held)


def settable_values(instance: Plugin) -> dict[str, Any]:
    """The instance's options whose values a config can hold."""
    cls: type = type(instance)
    hidden = ("name", *getattr(instance, "_held", ()))
    values = {key: getattr(instance, key, REQUIRED) for key in options_of(cls) if key not in hidden}
    return {key: value for key, value in values.items() if is_plain(value)}


def changed_values(instance: Plugin) -> dict[str, Any]:
    """Those of the `settable_values` that differ from the class's defaults."""
    cls: type = type(instance)
    values = settable_values(instance).items()
    return {key: plain(value) for key, value in values if plain(value) != options_of(cls)[key].default}


def is_plain(value: Any) -> bool:
    """Whether a config gives the value back as it was."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if type(value) in (list, tuple):
        return len(value) <= _LONGEST_LIST and all(map(is_plain, value))
    if type(value) is dict:
        return all(
            type(key) is str and re.fullmatch(r"[\w.-]+", key, re.ASCII) for key in value
        ) and is_plain(list(value.values()))
    if type(value) is str:
        return "${" not in value and value != REQUIRED
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int) or isinstance(value, Path)


def instance_of(plugin: Plugin | type[Plugin]) -> Plugin:
    """A plugin class stands for its instance with default options."""
    if not isinstance(plugin, type):
        return plugin
    if missing := sorted(plugin.__abstractmethods__):
        raise UserError(f"The plugin class {plugin.__name__} lacks the method {', '.join(missing)}.")
    if needed := [f.name for f in fields(plugin) if f.init and f.default is f.default_factory is MISSING]:
        raise UserError(
            f"{plugin.__name__} is a class. Give an instance: {plugin.__name__}({needed[0]}=...)."
        )
    return plugin()


def name_for(instance: Plugin, taken: Collection[str] = (), detailed: bool = False) -> str:
    """Name an instance after its class, as `line_length`. A `detailed` name has its changed options too."""
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(instance).__name__).lower()
    name = getattr(instance, "_name", words)
    details: Mapping[str, Any] = changed_values(instance) if detailed else {}
    name = "_".join([name, *(f"{key}_{value}" for key, value in details.items())])
    name = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:60]
    if not name[:1].isalpha() or name.lower() in ("none", "null", "true", "false", "inf", "nan"):
        name = f"my_{name}"
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(choice for choice in (name, *numbered) if choice not in taken)
