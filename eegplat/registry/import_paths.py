"""The classes that a user names by their import paths. Finding one imports it, so no path is a stored one."""

from collections.abc import Iterable, Iterator
from pkgutil import resolve_name

from eegplat.registry.plugin import Plugin
from eegplat.registry.sources import code_digest


def import_paths(plugin: Plugin) -> list[str]:
    """The values of a plugin's `import_options`."""
    return [path for option in getattr(plugin, "import_options", ()) if (path := getattr(plugin, option))]


def type_names(paths: Iterable[str]) -> set[str]:
    """The paths as a saved model has them: by the module that defines a class, not one that exports it."""
    return {f"{found.__module__}.{found.__name__}" for found in _classes(paths)}


def imported_code(plugin: Plugin) -> list[str]:
    """A digest of the source of each class that the plugin's options name."""
    return [code_digest(found) for found in _classes(import_paths(plugin))]


def _classes(paths: Iterable[str]) -> Iterator[type]:
    for path in paths:
        try:
            found = resolve_name(path)
        except Exception:  # whoever needs the class says why it cannot be had
            continue
        if isinstance(found, type):
            yield found
