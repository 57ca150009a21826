"""Recipes: YAML files whose values stand in for the defaults.

A recipe is read here, and not merged by Hydra, so that it stays sweepable: when the user picks another
plugin, the options that the recipe gave the old one are dropped.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from eegplat.errors import UserError, unknown
from eegplat.registry.discovery import CHAINED
from eegplat.registry.options import absolute

SINGLE = ("dataset", "test_dataset", "classifier", "regressor", "protocol")
GROUPS = (*SINGLE, *CHAINED)
AXES = "hydra.sweeper.params"
_HYDRA_PLUGINS = ("hydra/launcher", "hydra/sweeper", "hydra/sweeper/sampler")


@dataclass(frozen=True)
class Recipe:
    """What a recipe's file holds, with all that it builds on.

    Attributes:
        values: Under the keys that set them on the command line. A group's own key holds its choice.
        axes: Its `hydra.sweeper.params`: for each swept key, a text in Hydra's grammar or a list of values.
        tables: The tables that its sweep prints, as written.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    axes: Mapping[str, Any] = field(default_factory=dict)
    tables: Any = ()

    def under(self, newer: Mapping[str, Any]) -> "Recipe":
        """With newer values on top, and without the axes and the plugins' options that they replace."""
        replaced = tuple(
            f"{group.replace('/', '.')}."
            for group in (*SINGLE, *_HYDRA_PLUGINS)
            if self.values.get(group) not in (None, newer.get(group, self.values.get(group)))
        )
        kept = {k: v for k, v in self.values.items() if not k.replace("/", ".").startswith(replaced)}
        for chosen, other in (("cohorts", "dataset"), ("dataset", "cohorts")):  # each names the data
            if newer.get(chosen) not in (None, "none", [], {}):
                kept = {k: v for k, v in kept.items() if k.partition(".")[0] != other}
        mappings = tuple(f"{key}." for key in newer if key not in GROUPS)
        axes = {k: v for k, v in self.axes.items() if k not in newer and not k.startswith(mappings)}
        return Recipe(kept | dict(newer), axes, self.tables)

    def extended_by(self, child: "Recipe") -> "Recipe":
        below = self.under(child.values)
        return Recipe(below.values, {**below.axes, **child.axes}, child.tables or self.tables)


def shipped(folder: str) -> Path:
    """`conf` or `experiments`: inside an installed package, or beside the package in a checkout."""
    package = Path(__file__).parents[1]
    return package / "_data" / folder if (package / "_data").is_dir() else package.parent / folder


def recipe_files(own: str | Path | None) -> dict[str, Path]:
    """By name. The user's own recipe hides a shipped one of that name."""
    folders = [shipped("experiments")]
    if own:
        own_folder = absolute(own)
        if not own_folder.is_dir():
            raise UserError(f"The recipe folder {own_folder} does not exist. Check recipes=.")
        folders += [own_folder / "experiment", own_folder]
    files = [file for folder in folders for file in sorted(folder.glob("*.y*ml")) if file.name[0] != "."]
    return {file.stem: file for file in files}


def read_recipe(name: str, own_folder: str | Path | None) -> Recipe:
    """A recipe that is reached twice through `defaults` applies the first time only."""
    files, applied = recipe_files(own_folder), set[Path]()

    def read(name: str, within: tuple[Path, ...]) -> Recipe:
        if name not in files:
            raise unknown("experiment", name, files)
        file = recipe_files(None).get(name, files[name]) if files[name] in within else files[name]
        if file in within:
            raise UserError(f"The recipe {file} builds on itself. Check its `defaults`.")
        recipe = Recipe()
        if file not in applied:
            applied.add(file)
            parents, own = _parsed(file, file.read_bytes())
            for layer in [*(read(parent, (*within, file)) for parent in parents), own]:
                recipe = recipe.extended_by(layer)
        return recipe

    return read(name, ())


def axes_of(params: Mapping[str, Any]) -> dict[str, Any]:
    """By the keys of the command line. Nested keys are joined, as in `classifier: {C: "1,10"}`."""
    axes: dict[str, Any] = {}
    for name, choices in params.items():
        key = str(name).lstrip("+")
        if isinstance(choices, Mapping):
            axes |= {f"{key}.{inner}": value for inner, value in axes_of(choices).items()}
        else:
            axes[key] = choices
    return axes


@lru_cache(maxsize=256)
def _parsed(file: Path, raw: bytes) -> tuple[list[str], Recipe]:
    """The recipes that a file builds on, and what it holds itself."""
    content = yaml_mapping(file, raw)
    parents, values, tables = [], dict[str, Any](), content.pop("tables", ())
    defaults = content.pop("defaults", None) or []
    if not isinstance(defaults, list):
        raise UserError(f"In the recipe {file}, `defaults` must be a list, as in `defaults: [baseline]`.")
    for item in defaults:
        if isinstance(item, Mapping):
            values |= {str(key).removeprefix("override").strip(" /"): value for key, value in item.items()}
        elif item != "_self_":
            group, _, name = str(item).strip("/").rpartition("/")
            if group.startswith("hydra/"):
                values[group] = name
            else:
                parents.append(name)
    values |= dict(_flattened(content, ""))
    if "plugins" in values:
        listed = values["plugins"] if isinstance(values["plugins"], list) else [values["plugins"]]
        values["plugins"] = [str(file.parent / path) for path in listed]
    params = values.pop(AXES, None) or {}
    if not isinstance(params, Mapping):
        raise UserError(
            f"In the recipe {file}, {AXES} must hold keys and values, as in `classifier: svm,knn`."
        )
    dotted = [key for key in values if key.startswith(f"{AXES}.")]
    params = {**params, **{key.removeprefix(f"{AXES}."): values.pop(key) for key in dotted}}
    return parents, Recipe(values, axes_of(params), tables)


def yaml_mapping(
    file: Path, raw: bytes, what: str = "recipe", example: str = "classifier: svm"
) -> dict[str, Any]:
    """Parse a file of keys and values. Errors call it `what`, and show the `example`."""
    try:
        text = raw.decode(json.detect_encoding(raw))  # YAML allows the same encodings as JSON
    except UnicodeDecodeError:
        raise UserError(f"The {what} {file} is not UTF-8 text. Save it as UTF-8.") from None
    try:
        # OmegaConf reads 1e-3 as a number and refuses a repeated key; PyYAML alone does neither.
        content = (
            OmegaConf.to_container(OmegaConf.create(text)) if isinstance(yaml.safe_load(text), dict) else None
        )
    except Exception as error:
        raise UserError(f"The {what} {file} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise UserError(f"The {what} {file} must hold keys and values, as in `{example}`.")
    return {str(key): value for key, value in content.items()}


def _flattened(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        key = f"{prefix}{name}"
        owner = key.partition(".")[0]
        holds_options = key in (*GROUPS, "window", "conditions", "cohorts")
        holds_options |= owner in (*CHAINED, "cohorts") and key.count(".") == 1
        if key == "cohorts" and isinstance(value, Mapping):
            yield key, list(value)
        if isinstance(value, Mapping) and (holds_options or _holds_hydras_settings(key, value)):
            yield from _flattened(value, f"{key}.")
        else:
            yield (owner if key == f"{owner}.name" and owner in SINGLE else key), value


def _holds_hydras_settings(key: str, mapping: Mapping[Any, Any]) -> bool:
    """Deeper down, a name with a dot is one name: that of a logger, or of a swept option."""
    if key.partition(".")[0] != "hydra" or key == AXES:
        return False
    return key.count(".") < 2 or (bool(mapping) and not any("." in str(name) for name in mapping))
