"""The packages that a saved model needs."""

import re
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata

from eegplat.registry.discovery import Registered
from eegplat.registry.sources import library_versions, source_files

#: Every model's numbers depend on these. What else eegplat needs comes with it.
ALWAYS = ("eegplat", "mlflow", "numpy", "pandas", "scikit-learn", "scipy", "skops")
_OURS = ("sklearn", "eegplat_plugins", *ALWAYS)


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
