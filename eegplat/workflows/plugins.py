"""Listing, checking and scaffolding plugins. Listing must stay quick, so the other two import late."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegplat.notices import notice
from eegplat.registry.discovery import registry
from eegplat.registry.kinds import KINDS, Plugin
from eegplat.registry.options import help_of, options_of

if TYPE_CHECKING:
    from eegplat.authoring.conformance.verdicts import Verdict
    from eegplat.configuration.overrides import Overrides


def list_plugins(*, plugins: Iterable[str | Path] = ()) -> list[dict[str, Any]]:
    """Each plugin's kind, name, package, version, summary, help, and options with their defaults."""
    known = registry(plugins)
    for failure in known.failures:
        notice(failure)
    return [
        {
            "kind": plugin.kind,
            "name": plugin.name,
            "package": plugin.package,
            "version": plugin.version,
            "summary": help_of(plugin.cls).partition("\n")[0],
            "help": help_of(plugin.cls),
            "options": {
                plugin.prefix + name: option.default for name, option in options_of(plugin.cls).items()
            },
        }
        for plugin in sorted(known.plugins, key=lambda plugin: (list(KINDS).index(plugin.kind), plugin.name))
    ]


def check_plugin(
    plugin: str | type[Plugin] | Plugin, *overrides: "Overrides", plugins: Iterable[str | Path] = ()
) -> None:
    """Assert that a plugin, given by its name, its class or an instance, keeps the contract of its kind.

    Give options as on the command line: `check_plugin("folder", {"dataset.path": folder})`. The
    AssertionError lists every failure. A plugin that lacks a needed option or an extra raises
    `unittest.SkipTest`, which pytest reports as a skip.
    """
    from unittest import SkipTest

    __tracebackhide__ = True  # pytest then points at the caller's line
    verdicts = list(plugin_verdicts(plugin, *overrides, plugins=plugins))
    for status, error in (("failed", AssertionError), ("skipped", SkipTest)):
        if found := [str(verdict) for verdict in verdicts if verdict.status == status]:
            raise error("\n".join(found))


def plugin_verdicts(
    plugin: str | type[Plugin] | Plugin | None, *overrides: "Overrides", plugins: Iterable[str | Path] = ()
) -> Iterator["Verdict"]:
    """The verdict on each plugin meant. None means those in the files `plugins`, or else all."""
    from eegplat.authoring.conformance.selection import named, verdicts_on, with_class
    from eegplat.configuration.overrides import from_python

    files = list(plugins)
    known = registry(files)
    if plugin is None:
        names = {Path(file).expanduser().resolve().name for file in files}
        chosen = [origin for origin in known.plugins if not names or origin.package in names]
    elif isinstance(plugin, str):
        chosen = named(plugin, known)
    else:
        origin, known = with_class(plugin if isinstance(plugin, type) else type(plugin), known)
        chosen = [origin]
    chosen.sort(key=lambda origin: (list(KINDS).index(origin.kind), origin.name))
    instance = plugin if isinstance(plugin, Plugin) else None
    return verdicts_on(chosen, from_python(overrides, {}), known, instance)


def new_plugin(name: str, kind: str, *, parent: str | Path = ".") -> Path:
    """Write an installable package with a working plugin of this name and kind. Returns its folder."""
    from eegplat.authoring.scaffold import write_package

    return write_package(name, kind, Path(parent).expanduser(), registry())
