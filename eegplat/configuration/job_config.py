"""The config that one job's choices and values make.

It is what Hydra would compose from conf/ and each plugin's defaults. Hydra itself takes as long for that
as a small job takes to fit.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from functools import cache
from typing import Any, cast

import yaml
from omegaconf import OmegaConf

from eegplat.cohorts.conditions import Conditions
from eegplat.configuration.overrides import plain_errors
from eegplat.configuration.recipes import GROUPS, shipped
from eegplat.configuration.settings import RunOptions, as_typed, flat
from eegplat.errors import UserError, listed, unknown
from eegplat.extraction.windows import Windowing
from eegplat.registry.discovery import CHAINED, Registry, registry
from eegplat.registry.options import options_of


class Choices:
    """The plugins and the protocol that a job's values choose, and the options that come with them."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._plugins = plugins_of(values)
        self.names = {
            group: _chosen(group, values.get(group, default), self._plugins)
            for group, default in _default_choices()
        }
        self._known = _known_keys(self.names, self._plugins)

    def option_of(self, key: str) -> str | None:
        """The option that the key sets: the key itself, or the mapping that it reaches into."""
        if key in self._known:
            return key
        return next((name for name, maps in self._known.items() if maps and key.startswith(f"{name}.")), None)

    def is_for_another_plugin(self, key: str) -> bool:
        """Whether the key is no option here, but would be one under another choice."""
        group, name, option, *_ = [*key.split("."), "", ""]
        if group not in GROUPS or key == group or self.option_of(key):
            return False
        if group == "protocol":
            return any(name in options for options in protocols().values())
        offered = self._plugins.of_kind(group.removeprefix("test_"))
        if group in CHAINED:
            return name in offered and (not option or option in options_of(offered[name].cls))
        return any(name in options_of(plugin.cls) for plugin in offered.values())

    def config(self, values: Mapping[str, Any], asked: Collection[str], source: str = "") -> dict[str, Any]:
        """The defaults under these values. `source` ends the error for a key that the user did not type."""
        config = self._defaults()
        for key, value in values.items():
            if option := self.option_of(key):
                _assign(config, option, key, deepcopy(value))
            elif key not in GROUPS and (
                key in asked or not _is_for_another_step(key, self.names, self._plugins)
            ):
                raise UserError(self._unknown(key) + ("" if key in asked else source))
        return config

    def without(self, values: Mapping[str, Any], key: str, expected: Any) -> tuple[dict[str, Any], list[str]]:
        """The values after Hydra's `~key`, and the keys that it changed.

        A step leaves its chain, an entry leaves its mapping, and an option returns to its default.
        """
        config, option = self.config(values, ()), self.option_of(key)
        group, _, step = key.partition(".")
        if not (
            option
            or key in (*GROUPS, "window", "conditions")
            or (group in CHAINED and step in self.names[group])
        ):
            raise UserError(f"Cannot remove {key}. {self._unknown(key)}")
        *path, last = key.split(".")
        holder: Any = config
        for name in path:
            holder = holder.get(name) if isinstance(holder, dict) else None
        if not isinstance(holder, dict) or last not in holder:
            raise UserError(f"Cannot remove {key}: {option} has no such entry.")
        present = flat(config).get(key, holder[last])
        if expected is not None and expected != present and [expected, present] != [[present], present]:
            raise UserError(f"Cannot remove {key}={as_typed(expected)}: its value is {as_typed(present)}.")
        if key in ("dataset", "classifier", "regressor", "protocol"):
            raise UserError(f"Cannot remove {key}: every run needs one. Choose another with {key}=...")
        removed = [name for name in values if f"{name}.".startswith(f"{option or key}.")]
        kept = {name: value for name, value in values.items() if name not in removed}
        if option and option != key:
            del holder[last]
            return kept | {option: flat(config)[option]}, [option]
        if not option and group in GROUPS:
            return kept | {group: [name for name in self.names[group] if step and name != step]}, [group]
        return kept, removed

    def _defaults(self) -> dict[str, Any]:
        config = {key: value for key, value in root_defaults().items() if key not in ("defaults", "hydra")}
        for group, names in self.names.items():
            if group == "protocol":
                config[group] = protocols()[names[0]]
                continue
            config[group] = {}
            for name in names:
                options = options_of(self._plugins.find(group.removeprefix("test_"), name).cls)
                own = {key: option.default for key, option in options.items()}
                config[group] |= {name: own} if group in CHAINED else {"name": name, **own}
        return deepcopy(config)

    def _unknown(self, key: str) -> str:
        return _unknown_key(key, self._known, self.names, self._plugins)


@cache
def root_defaults() -> dict[str, Any]:
    return yaml.safe_load((shipped("conf") / "config.yaml").read_text("utf-8"))


@cache
def protocols() -> dict[str, dict[str, Any]]:
    return {
        file.stem: yaml.safe_load(file.read_text("utf-8"))
        for file in sorted((shipped("conf") / "protocol").glob("*.yaml"))
    }


def plugins_of(values: Mapping[str, Any]) -> Registry:
    files = values.get("plugins") or []
    return registry(files if isinstance(files, list) else [files])


def names_in(group: str, plugins: Registry) -> list[str]:
    """All that a group can be set to."""
    names = protocols() if group == "protocol" else plugins.of_kind(group.removeprefix("test_"))
    return sorted([*names, *["none"] * (group in ("preprocessing", "transform", "selector", "test_dataset"))])


def _assign(config: dict[str, Any], option: str, key: str, value: Any) -> None:
    *path, last = option.split(".")
    for name in path:
        config = config[name]
    if key != option:
        with plain_errors():
            mapping = OmegaConf.create({last: config[last]})
            OmegaConf.update(mapping, last + key.removeprefix(option), value, merge=False)
            value = cast(dict[str, Any], OmegaConf.to_container(mapping))[last]
    config[last] = value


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
    owners: dict[str, type] = {"": RunOptions, "window.": Windowing, "conditions.": Conditions}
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
            "option",
            key,
            [*GROUPS, "cohorts", *(option for option in known if option.partition(".")[0] not in GROUPS)],
        )
    )
