"""The plugins at hand."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from eegplat.notices import notice
from eegplat.registry.discovery import registry
from eegplat.registry.kinds import KINDS
from eegplat.registry.options import help_of, options_of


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
