"""Which plugins a check is of, and with which options."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from eegplat.authoring.conformance import verdict_on
from eegplat.authoring.conformance.verdicts import Verdict
from eegplat.configuration.overrides import key_and_value, quoted, value_of
from eegplat.errors import UserError, listed, unknown
from eegplat.registry.discovery import Registered, Registry, check_shape
from eegplat.registry.hookspecs import KINDS
from eegplat.registry.options import REQUIRED, options_of, validated, values_of
from eegplat.registry.plugin import Plugin


def named(name: str, plugins: Registry) -> list[Registered]:
    """The plugins of this name, or else of this kind."""
    found = [p for p in plugins.plugins if p.name == name] or [p for p in plugins.plugins if p.kind == name]
    if not found:
        error = unknown("plugin", name, {plugin.name for plugin in plugins.plugins})
        raise UserError(" ".join([str(error), *plugins.failures]))
    return found


def with_class(cls: type, plugins: Registry) -> tuple[Registered, Registry]:
    """The class as a plugin, and the plugins at hand with it among them."""
    if known := next((plugin for plugin in plugins.plugins if plugin.cls is cls), None):
        return known, plugins
    kind = getattr(cls, "_kind", None)
    if kind is None:
        bases = listed(f"eegplat.{name.title()}" for name in KINDS)
        raise UserError(f"{cls.__name__} is no plugin: it must inherit from one of {bases}.")
    origin, extended = Registered(kind, cls.__name__.strip("_"), cls, cls.__module__, ""), copy(plugins)
    extended.plugins = [*plugins.plugins, origin]
    return origin, extended


def verdicts_on(
    chosen: Sequence[Registered], overrides: Sequence[str], plugins: Registry, instance: Plugin | None = None
) -> Iterator[Verdict]:
    """One by one, as they are reached. `instance` stands in for the defaults of a single plugin."""
    for origin, given in zip(chosen, _options(chosen, overrides, plugins), strict=True):
        blank = Verdict(origin.kind, origin.name)
        values = (values_of(instance) if instance else {}) | given
        options = options_of(origin.cls).values()
        needed = [option.name for option in options if values.get(option.name, option.default) == REQUIRED]
        if fault := _registration_fault(origin, plugins):
            yield replace(blank, failures={"registration": fault})
        elif needed:
            words = " ".join(f"{origin.prefix}{name}=..." for name in needed)
            yield replace(blank, skipped=f"Give its options: eegplat plugins check {origin.name} {words}")
        elif instance and not given:
            yield verdict_on(origin, lambda: instance, plugins)
        else:
            yield verdict_on(origin, partial(validated, origin.cls, values, origin.prefix), plugins)


def _registration_fault(origin: Registered, plugins: Registry) -> str | None:
    try:
        check_shape(origin)
    except UserError as error:
        return str(error)
    return plugins.clashes().get((origin.kind, origin.name))


def _options(
    chosen: Sequence[Registered], overrides: Sequence[str], plugins: Registry
) -> list[dict[str, Any]]:
    """The values that the overrides give each plugin. A key may go on into an option that takes a mapping."""
    given: list[dict[str, Any]] = [{} for _ in chosen]
    keys = [
        (origin.prefix + name, option, values)
        for origin, values in zip(chosen, given, strict=True)
        for name, option in options_of(origin.cls).items()
    ]
    for key, text in map(key_and_value, overrides):
        owners = [
            (whole, option.name, values)
            for whole, option, values in keys
            if key == whole or (key.startswith(f"{whole}.") and option.takes(dict, Mapping))
        ]
        if not owners:
            raise unknown("option", key, {whole for whole, _, _ in keys})
        if owners[1:]:
            raise UserError(
                f"Several plugins have the option {key}. Name one: eegplat plugins check NAME ..."
            )
        [(whole, name, values)] = owners
        value = value_of(key, quoted(key, text, plugins, multirun=False))
        values[name] = value if key == whole else (values.get(name) or {}) | {key[len(whole) + 1 :]: value}
    return given
