"""Writing a new plugin package from the templates."""

import re
from importlib.util import find_spec
from pathlib import Path
from string import Template

from eegplat.errors import UserError, unknown
from eegplat.registry.discovery import Registry
from eegplat.registry.hookspecs import KINDS

#: Hydra or YAML reads these as values, and `plugins check` reads a kind as all its plugins.
RESERVED = ("none", "null", "true", "false", "yes", "no", "on", "off", "nan", "inf", *KINDS)
#: Each template, and the kind of plugin that it writes.
TEMPLATES = {
    **{kind: kind for kind in KINDS},
    "recording_features": "features",
    "fitted_features": "features",
    "window_classifier": "classifier",
}


def write_package(name: str, kind: str, parent: Path, plugins: Registry) -> Path:
    """The module is `eegplat_<name>` under src/, so the folder `<name>` is never imported in its place."""
    if kind not in TEMPLATES:
        raise unknown("kind", kind, TEMPLATES)
    folder, module = parent / name, f"eegplat_{name}"
    _check_name(name, plugins)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder} exists and is not an empty folder. Move it, or choose another name.")
    for taken in (name, module):
        if _is_importable(taken, folder):
            raise UserError(f"The plugin '{name}' would shadow the module {taken}. Choose another name.")
    words = {
        "name": name,
        "kind": TEMPLATES[kind],
        "module": module,
        "use": choosing(kind, name),
        "package": module.replace("_", "-"),
        "cls": f"{name}_{kind}".title().replace("_", ""),
    }
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"src/{module}/__init__.py": f"{kind}.py",
        f"tests/test_{name}.py": "test.py",
    }
    for path, template in files.items():
        text = (Path(__file__).parent / "templates" / f"{template}.in").read_text("utf-8")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(Template(text).substitute(words), "utf-8")
    return folder


def choosing(kind: str, name: str) -> str:
    """The options of a run that uses the plugin. No run names a format: its files call for it."""
    if kind == "format":
        return "dataset=folder dataset.path=FOLDER"
    return f"{'target=age ' if kind == 'regressor' else ''}{TEMPLATES[kind]}={name}"


def _check_name(name: str, plugins: Registry) -> None:
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", name):
        raise UserError(
            f"'{name}' cannot be a plugin's name. Start with a letter, and use lower-case letters and digits "
            "with single underscores between them, as in line_length."
        )
    if name in RESERVED:
        raise UserError(f"'{name}' has a meaning of its own on the command line. Choose another name.")
    for plugin in plugins.plugins:
        if plugin.name == name:
            raise UserError(
                f"'{name}' is taken by a {plugin.kind} plugin of {plugin.package}. Choose another name."
            )


def _is_importable(module: str, folder: Path) -> bool:
    """The empty folder that is about to be filled imports as a namespace package, and does not count."""
    if (spec := find_spec(module)) is None:
        return False
    return [Path(place).resolve() for place in spec.submodule_search_locations or ()] != [folder.resolve()]
