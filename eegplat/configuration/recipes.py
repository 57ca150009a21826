"""Recipes: YAML files whose values stand in for the defaults.

A recipe is read here, and not merged by Hydra, so that it stays sweepable: when the user picks another
plugin, the options that the recipe gave the old one are dropped.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from eegplat.errors import UserError, unknown
from eegplat.registry.discovery import CHAINED
from eegplat.registry.options import absolute

SINGLE = ("dataset", "test_dataset", "classifier", "protocol")
GROUPS = (*SINGLE, *CHAINED)


@dataclass(frozen=True)
class Recipe:
    """Values under the keys that set them on the command line. A group's own key holds its choice."""

    values: Mapping[str, Any] = field(default_factory=dict)

    def under(self, newer: Mapping[str, Any]) -> "Recipe":
        """With newer values on top, and without the options of a plugin that they replace."""
        replaced = [
            group
            for group in SINGLE
            if self.values.get(group) not in (None, newer.get(group, self.values.get(group)))
        ]
        kept = {key: value for key, value in self.values.items() if key.partition(".")[0] not in replaced}
        return Recipe(kept | dict(newer))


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


def read_recipe(name: str, own_folder: str | Path | None, within: tuple[Path, ...] = ()) -> Recipe:
    files = recipe_files(own_folder)
    if name not in files:
        raise unknown("experiment", name, files)
    file = files[name]
    if file in within:
        file = recipe_files(None).get(name, file)
    if file in within:
        raise UserError(f"The recipe {file} builds on itself. Check its `defaults`.")
    content = _content(file)
    recipe, choices = Recipe(), dict[str, Any]()
    for item in content.pop("defaults", None) or []:
        if isinstance(item, Mapping):
            choices |= {str(key).removeprefix("override").strip(" /"): value for key, value in item.items()}
        elif item != "_self_":
            parent = str(item).rpartition("/")[2]
            recipe = recipe.under(read_recipe(parent, own_folder, (*within, file)).values)
    values = choices | dict(_flattened(content, ""))
    if "plugins" in values:
        listed = values["plugins"] if isinstance(values["plugins"], list) else [values["plugins"]]
        values["plugins"] = [str(file.parent / path) for path in listed]
    return recipe.under(values)


def _content(file: Path) -> dict[str, Any]:
    raw = file.read_bytes()
    try:
        text = raw.decode(json.detect_encoding(raw))  # YAML allows the same encodings as JSON
    except UnicodeDecodeError:
        raise UserError(f"The recipe {file} is not UTF-8 text. Save it as UTF-8.") from None
    try:
        # OmegaConf reads 1e-3 as a number and refuses a repeated key; PyYAML alone does neither.
        content = (
            OmegaConf.to_container(OmegaConf.create(text)) if isinstance(yaml.safe_load(text), dict) else None
        )
    except Exception as error:
        raise UserError(f"The recipe {file} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise UserError(f"The recipe {file} must hold keys and values, as in `classifier: svm`.")
    return {str(key): value for key, value in content.items()}


def _flattened(content: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        key = f"{prefix}{name}"
        owner = key.partition(".")[0]
        holds_options = key in (*GROUPS, "window") or (owner in CHAINED and key.count(".") == 1)
        if holds_options and isinstance(value, Mapping):
            yield from _flattened(value, f"{key}.")
        else:
            yield (owner if key == f"{owner}.name" and owner in SINGLE else key), value
