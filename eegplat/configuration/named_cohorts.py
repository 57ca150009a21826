"""The option `cohorts`: data sets that have a name, and whose options are kept in a small YAML file."""

import re
from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eegplat.configuration.recipes import shipped, yaml_mapping
from eegplat.errors import UserError, listed, unknown
from eegplat.evaluation.transfer import OTHERS
from eegplat.messages.problems import Problem
from eegplat.registry.options import absolute


def cohort_files(recipes: str | Path | None) -> dict[str, Path]:
    """List the cohort files by name. One in the user's recipes folder hides a shipped one of that name."""
    folders = [shipped("conf"), *([absolute(recipes)] if recipes else [])]
    files = [file for folder in folders for file in sorted((folder / "cohorts").glob("*.y*ml"))]
    return {file.stem: file for file in files if file.name[0] != "."}


@dataclass(frozen=True)
class NamedCohorts:
    """What `cohorts` and the keys under it come to.

    Attributes:
        values: The job's other values. With one cohort, they hold its options as those of `dataset`.
        options: The options of each chosen cohort, with its plugin as `dataset`. One alone has only that.
        asked: The keys that the user set, as the config will have them.
    """

    values: dict[str, Any]
    options: dict[str, dict[str, Any]]
    asked: set[str]


def named_cohorts(values: Mapping[str, Any], asked: Collection[str], swept: str = "") -> NamedCohorts:
    """Lay a job's values over the files of its cohorts. `swept` is what the command gave `cohorts`."""
    given = values.get("cohorts")
    names = _names(given)
    rest = {key: value for key, value in values.items() if key.partition(".")[0] != "cohorts"}
    own = {key for key in asked if not key.startswith("cohorts.")}
    options = {name: _start(name, given, values) for name in names}
    # One cohort's options may also be given as those of `dataset`. What the user typed comes last.
    for key in sorted(values, key=lambda key: key in asked):
        group, *path = key.split(".")
        if group == "dataset" and names:
            _check_dataset_key(key, values[key], options)
            name, path = names[0], path or ["dataset"]
        elif group == "cohorts" and path:
            name, *path = path
        else:
            continue
        if name in options:
            _assign(options[name], path, values[key], key)
            own |= {f"cohorts.{name}.{path[0]}"} if key in asked and path else set()
        elif key in asked and name not in re.findall(r"[\w-]+", swept):
            chosen = ",".join([*names, name])
            raise UserError(f"{key} is an option of a cohort that is not chosen. Add cohorts=[{chosen}].")
    if isinstance(given, Mapping) and "cohorts" in asked:
        own |= {f"cohorts.{name}.{key}" for name in names for key in given[name] or ()}
    if len(names) != 1:
        return NamedCohorts(rest, options, own)
    [(name, only)] = options.items()
    rest = {key: value for key, value in rest.items() if key.partition(".")[0] != "dataset"}
    rest |= {key if key == "dataset" else f"dataset.{key}": value for key, value in only.items()}
    own = {key.replace(f"cohorts.{name}.", "dataset.") if key.count(".") > 1 else key for key in own}
    own = {f"cohorts.{name}.dataset" if key == "dataset.dataset" else key for key in own}
    return NamedCohorts(rest, {name: {"dataset": only["dataset"]}}, own)


def _names(given: Any) -> list[str]:
    each = given if isinstance(given, list | Mapping) else [given]
    names = [str(name) for name in each if name not in (None, "none")]
    if len(set(names)) < len(names):
        raise UserError(f"cohorts=[{','.join(names)}] names a cohort twice. Name each once.")
    for name in names:
        if name == OTHERS or not re.fullmatch(r"[\w-]+", name, re.ASCII):
            raise UserError(
                f"A cohort cannot be called '{name}'. Use letters, digits, _ and -, and any name but "
                f"{OTHERS}."
            )
    return names


def _start(name: str, given: Any, values: Mapping[str, Any]) -> dict[str, Any]:
    """The options in the cohort's file and in `cohorts` itself. Naming another plugin drops the file's."""
    inline = (given.get(name) or {}) if isinstance(given, Mapping) else {}
    if not isinstance(inline, Mapping):
        raise UserError(f"cohorts.{name} must hold options, as in {{'dataset': 'folder', 'path': 'eeg'}}.")
    files = cohort_files(values.get("recipes"))
    stored = {}
    if name in files and "dataset" not in inline:
        stored = yaml_mapping(files[name], files[name].read_bytes(), "cohort file", "dataset: folder")
    plugin = values.get(f"cohorts.{name}.dataset", inline.get("dataset", stored.get("dataset")))
    if plugin is None and name in files:
        raise UserError(
            f"The cohort file {files[name]} names no data set. Add a line like `dataset: folder`."
        )
    if plugin is None and name in cohort_files("recipes"):
        text = f"The cohort '{name}' is in the folder recipes, which is read only with recipes=recipes."
        raise UserError(Problem(text, code="recipes_not_named", remedy={"recipes": "recipes"}))
    if plugin is None:
        raise UserError(
            f"{unknown('cohort', name, files)} Your own cohort is a file cohorts/{name}.yaml in the folder "
            f"that recipes= names, or the options cohorts.{name}.dataset=folder cohorts.{name}.path=..."
        )
    if not isinstance(plugin, str):
        raise UserError(f"In the cohort '{name}', `dataset` must be a name, with its options beside it.")
    return {
        **(stored if stored.get("dataset") == plugin else {}),
        **deepcopy(dict(inline)),
        "dataset": plugin,
    }


def _check_dataset_key(key: str, value: Any, options: Mapping[str, Mapping[str, Any]]) -> None:
    if key == "dataset" and (len(options) > 1 or value != next(iter(options.values()))["dataset"]):
        raise UserError("dataset= and cohorts= both name the data. Leave one out.")
    if len(options) > 1:
        each = listed(key.replace("dataset", f"cohorts.{name}", 1) for name in options)
        raise UserError(f"{key} does not say which cohort of the pool is meant. Write one of {each}.")


def _assign(options: dict[str, Any], path: list[str], value: Any, key: str) -> None:
    if not path:
        if not isinstance(value, Mapping):
            raise UserError(f"{key} is a cohort. Set one of its options, as in {key}.path=...")
        options.update(value)
        return
    for name in path[:-1]:
        if not isinstance(options.get(name), dict):
            options[name] = {}
        options = options[name]
    options[path[-1]] = deepcopy(value)
