"""Composing the config of each job that a command line asks for."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, cast

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.utils import create_config_search_path
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegplat.configuration.overrides import key_and_value, parsed, quoted, value_of, written
from eegplat.configuration.recipes import GROUPS, Recipe, read_recipe, shipped
from eegplat.configuration.settings import Config, Options, Settings, settings_from
from eegplat.errors import UserError, listed, unknown
from eegplat.extraction.windows import Windowing
from eegplat.registry.discovery import CHAINED, Registry, registry
from eegplat.registry.options import options_of


@dataclass(frozen=True)
class Job:
    """`typed` is what the user wrote; `overrides` adds the recipe's values; `config` is the result."""

    typed: Sequence[str]
    overrides: Sequence[str]
    config: Config
    asked: frozenset[str]

    def settings(self) -> Settings:
        return settings_from(self.config, self.asked)


class Composer:
    """One command line. `base` takes the place of a recipe, when a tracked run is repeated."""

    def __init__(self, overrides: Sequence[str], multirun: bool = False, base: Recipe | None = None) -> None:
        setup_globals()
        if version.getbase() is None or not version.base_at_least("1.2"):
            version.setbase("1.3")
        JobRuntime().set("name", "eegplat")
        self.loader = ConfigLoaderImpl(create_config_search_path(f"file://{shipped('conf')}"))
        self._base = base
        self._defaults = cache(self._defaults_of)
        pairs = dict(map(key_and_value, overrides))
        self.hydra_overrides = [f"{key}={value}" for key, value in pairs.items() if _is_hydras(key)]
        if self.hydra_overrides and not multirun:
            raise UserError(f"{self.hydra_overrides[0]} applies to sweeps. Add -m, or leave it out.")
        files = value_of("plugins", quoted("plugins", pairs.get("plugins", "[]"), None, False))
        plugins = _registered(files)
        items = [
            parsed(key, quoted(key, value, plugins, multirun), self.loader)
            for key, value in pairs.items()
            if not _is_hydras(key)
        ]
        if not multirun and (swept := [item.key_or_group for item in items if item.is_sweep_override()]):
            key = swept[0]
            raise UserError(
                f"{key}={pairs[key]} names several choices. Add -m to sweep them, or write a list as [a,b]."
            )
        with _plain_errors():
            [self._typed] = BasicSweeper.split_arguments(items, None)

    def jobs(self) -> list[Job]:
        return [self._job(typed) for typed in self._typed]

    def compose(self, overrides: Sequence[str], mode: RunMode = RunMode.RUN) -> DictConfig:
        with _plain_errors():
            return self.loader.load_configuration("config", list(overrides), mode, from_shell=False)

    def _job(self, typed: Sequence[str]) -> Job:
        asked = {key: value_of(key, value) for key, value in map(key_and_value, typed)}
        recipe, source = self._base or Recipe(), ""
        if asked.get("experiment") not in (None, "none"):
            folder = asked.get("recipes", os.environ.get("EEGPLAT_RECIPES"))
            recipe = read_recipe(str(asked["experiment"]), folder)
            source = f" It is set in the recipe {asked['experiment']}."
        values = dict(recipe.under(asked).values)
        if values.get("experiment") == "none":
            del values["experiment"]
        plugins = _registered(values.get("plugins", []))
        choices = {
            group: _chosen(group, values.get(group, default), plugins)
            for group, default in _default_choices()
        }
        known = _known_keys(choices, plugins)
        overrides = [f"{group}={_choice_text(group, names)}" for group, names in choices.items()]
        config = OmegaConf.create(self._defaults(*overrides))
        used = set(asked) & set(GROUPS)
        for key, value in values.items():
            option = next((k for k in known if key == k or (key.startswith(f"{k}.") and known[k])), None)
            if option:
                overrides.append(f"{'' if key == option else '++'}{key}={written(value)}")
                with _plain_errors():
                    OmegaConf.update(config, key, value, merge=False)
                used.update([option] if key in asked else [])
            elif key not in GROUPS and (key in asked or not _is_for_another_step(key, choices, plugins)):
                raise UserError(_unknown_key(key, known, choices, plugins) + ("" if key in asked else source))
        with _plain_errors():
            return Job(
                typed, overrides, cast(Config, OmegaConf.to_container(config, resolve=True)), frozenset(used)
            )

    def _defaults_of(self, *choices: str) -> dict[str, Any]:
        """Composing takes as long as a small fit, so the jobs that share their choices share it."""
        composed = cast(Config, OmegaConf.to_container(self.compose(choices)))
        return {key: value for key, value in composed.items() if key != "hydra"}


def compose_one(overrides: Sequence[str], base: Recipe | None = None) -> Job:
    return Composer(overrides, base=base).jobs()[0]


@cache
def root_defaults() -> dict[str, Any]:
    return yaml.safe_load((shipped("conf") / "config.yaml").read_text())


@cache
def protocols() -> dict[str, dict[str, Any]]:
    return {
        file.stem: yaml.safe_load(file.read_text())
        for file in sorted((shipped("conf") / "protocol").glob("*.yaml"))
    }


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        lines = str(error).split("Config search path")[0].split("full_key")[0]
        raise UserError(" ".join(f"{lines} {error.__cause__ or ''}".split())) from error


def _is_hydras(key: str) -> bool:
    return key.lstrip("+").startswith(("hydra.", "hydra/"))


def _registered(files: Any) -> Registry:
    """The plugins, each also stored as a choice of its Hydra group."""
    return _stored(registry(files if isinstance(files, list) else [files] if files else []))


@lru_cache(maxsize=1)
def _stored(plugins: Registry) -> Registry:
    store = ConfigStore.instance()
    for plugin in plugins.plugins:
        node = {name: option.default for name, option in options_of(plugin.cls).items()}
        if plugin.kind in CHAINED:
            store.store(plugin.name, node, plugin.kind, package=f"{plugin.kind}.{plugin.name}")
        for group in {"dataset": ["dataset", "test_dataset"], "classifier": ["classifier"]}.get(
            plugin.kind, []
        ):
            store.store(plugin.name, {"name": plugin.name, **node}, group)
    return plugins


def _default_choices() -> list[tuple[str, Any]]:
    chosen = [item for item in root_defaults()["defaults"] if isinstance(item, dict)]
    return [(group, choice) for item in chosen for group, choice in item.items() if group in GROUPS]


def _chosen(group: str, choice: Any, plugins: Registry) -> list[str]:
    names = [
        str(name) for name in (choice if isinstance(choice, list) else [choice]) if name not in (None, "none")
    ]
    if len(names) > 1 and group not in CHAINED:
        raise UserError(
            f"{group} takes one choice: got {listed(names)}. To try each: -m {group}={','.join(names)}"
        )
    if len(set(names)) < len(names):
        raise UserError(f"{group}=[{','.join(names)}] names a step twice. Name each once.")
    if not names and group not in (*CHAINED, "test_dataset"):
        raise unknown(group, "none", protocols() if group == "protocol" else plugins.of_kind(group))
    for name in names:
        if group != "protocol":
            plugins.find(group.removeprefix("test_"), name)
        elif name not in protocols():
            raise unknown("protocol", name, protocols())
    return names


def _choice_text(group: str, names: Sequence[str]) -> str:
    return f"[{','.join(names)}]" if names and group in CHAINED else next(iter(names), "none")


def _known_keys(choices: Mapping[str, Sequence[str]], plugins: Registry) -> dict[str, bool]:
    """Each option of this job, and whether it takes a mapping, whose keys may then follow it after a dot."""
    owners: dict[str, type] = {"": Options, "window.": Windowing}
    for group, names in choices.items():
        for name in names if group != "protocol" else []:
            plugin = plugins.find(group.removeprefix("test_"), name)
            owners[plugin.prefix if group in CHAINED else f"{group}."] = plugin.cls
    known = {
        prefix + name: option.takes(dict, Mapping)
        for prefix, cls in owners.items()
        for name, option in options_of(cls).items()
    }
    return known | {
        f"protocol.{name}": False for name in protocols()[choices["protocol"][0]] if name != "name"
    }


def _is_for_another_step(key: str, choices: Mapping[str, Sequence[str]], plugins: Registry) -> bool:
    group, name, *_ = [*key.split("."), ""]
    return group in CHAINED and name not in choices[group] and name in plugins.of_kind(group)


def _unknown_key(
    key: str, known: Mapping[str, bool], choices: Mapping[str, Sequence[str]], plugins: Registry
) -> str:
    group, name, *_ = [*key.split("."), ""]
    if _is_for_another_step(key, choices, plugins):
        return (
            f"{key} is an option of a step that is not chosen. "
            f"Add {group}=[{','.join([*choices[group], name])}]."
        )
    if group in GROUPS:
        siblings = [option for option in known if option.startswith(f"{group}.")]
        return str(unknown(f"option of {group}={_choice_text(group, choices[group])}:", key, siblings))
    return str(
        unknown(
            "option", key, [*GROUPS, *(option for option in known if option.partition(".")[0] not in GROUPS)]
        )
    )
