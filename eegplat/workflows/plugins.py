"""Listing, checking and scaffolding plugins. Listing must stay quick, so the other two import late."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegplat.argument_types import checks_types
from eegplat.messages.notices import notice
from eegplat.registry.discovery import registry
from eegplat.registry.hookspecs import KINDS
from eegplat.registry.options import help_of, options_of
from eegplat.registry.plugin import Plugin

if TYPE_CHECKING:
    from eegplat.authoring.conformance.verdicts import Verdict
    from eegplat.configuration.overrides import Overrides


@checks_types
def list_plugins(*, plugins: Iterable[str | Path] = ()) -> list[dict[str, Any]]:
    """Describe every plugin at hand.

    Args:
        plugins: Local plugin files to include, beside the installed ones.

    Returns:
        A dict a plugin: `kind`, `name`, `package`, `version`, `summary`, `help`, and `options`, which maps
        each option to its default.

    Example:
        >>> [plugin["name"] for plugin in eegplat.list_plugins() if plugin["kind"] == "selector"]
        ['pca', 'pick', 'sfs', 'swlda', 'ttest']
    """
    known = registry(plugins)
    for failure in known.failures:
        notice(failure, code="plugin_failed", fields={"failure": failure})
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
        for plugin in sorted(known.plugins, key=lambda plugin: (KINDS.index(plugin.kind), plugin.name))
    ]


def check_plugin(
    plugin: str | type[Plugin] | Plugin, *overrides: "Overrides", plugins: Iterable[str | Path] = ()
) -> None:
    """Assert that a plugin keeps the contract of its kind.

    Args:
        plugin: Its name, its class or an instance.
        overrides: Its options, as on the command line or as mappings.
        plugins: Local plugin files to look in, beside the installed ones.

    Raises:
        AssertionError: With every failure.
        unittest.SkipTest: If the plugin lacks a needed option or an extra. pytest reports a skip.

    Example:
        >>> eegplat.check_plugin("folder", {"dataset.path": "recordings"})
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
    from eegplat.authoring.conformance.plugins_to_check import named, verdicts_on, with_class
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
    chosen.sort(key=lambda origin: (KINDS.index(origin.kind), origin.name))
    instance = plugin if isinstance(plugin, Plugin) else None
    return verdicts_on(chosen, from_python(overrides, {}), known, instance)


@checks_types
def new_plugin(name: str, kind: str, *, parent: str | Path = ".") -> Path:
    """Write an installable package that holds a working plugin and its test.

    Args:
        name: The plugin's name, as users will type it.
        kind: `dataset`, `format`, `preprocessing`, `features`, `transform`, `selector`, `classifier`,
            `regressor`, or `window_classifier` for a classifier that learns from windows of signal.
            `recording_features` describes a whole recording, and `fitted_features` first learns from a fold.
        parent: The folder to write the package in.

    Returns:
        The package's folder.

    Example:
        >>> eegplat.new_plugin("line_length", "features").name
        'line_length'
    """
    from eegplat.authoring.scaffold import write_package

    return write_package(name, kind, Path(parent).expanduser(), registry())
