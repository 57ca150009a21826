"""Tab completion of overrides, behind the shell scripts that Hydra writes."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.hydra import Hydra
from hydra.plugins.completion_plugin import CompletionPlugin
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eegplat.configuration.composition import Composer
from eegplat.configuration.hydra_settings import HydraSettings
from eegplat.configuration.job_config import names_in, plugins_of
from eegplat.configuration.named_cohorts import cohort_files
from eegplat.configuration.overrides import bare, is_hydras, options_called
from eegplat.configuration.recipes import GROUPS, recipe_files
from eegplat.configuration.settings import as_typed, flat
from eegplat.errors import UserError, unknown
from eegplat.messages.notices import collecting


def print_script(action: str, shell: str) -> None:
    """What the shell evaluates to `install` or `uninstall` the completion."""
    shells = Hydra.get_shell_to_plugin_map(ConfigLoaderImpl(HydraSettings({}, {}, None).search_path()))
    if shell not in shells:
        raise unknown("shell", shell, shells)
    program, sys.argv[0] = sys.argv[0], "eegplat"  # Hydra completes the program that is named there
    try:
        getattr(shells[shell][0], action)()
    finally:
        sys.argv[0] = program


def completions(before: Sequence[str], word: str) -> list[str]:
    """What `word` may become. `before` are the overrides to its left, which choose the plugins."""
    sign, (key, equals, value) = word.removesuffix(bare(word)), bare(word).partition("=")
    with collecting():
        composer = _composer(before)
        space = composer.spaces[0]
        jobs = [flat(job.config) for job in composer.examples()]
    if is_hydras(key) and not (equals and value.startswith((".", "/"))):
        found: Iterable[str] = _of_hydra(space.hydra, key, equals)
    elif equals:
        head = value[: max(map(value.rfind, "[,")) + 1]
        found = (f"{key}={head}{text}" for text in _values(key, value[len(head) :], jobs, space.hydra.folder))
    else:
        keys = {*GROUPS, *(name for job in jobs for name in job), "hydra.", "hydra/"}
        found = (_next_part(name if is_hydras(name) else f"{name}=", key) for name in keys)
    if sign == "~" and not equals:
        found = (text.removesuffix("=") for text in found)
    return sorted({sign + text for text in found if (sign + text).startswith(word)})


def _composer(before: Sequence[str]) -> Composer:
    """Words that hold a mistake are passed over: a prompt is no place for errors."""

    def checked(words: Sequence[str]) -> Composer:
        composer = Composer(words, multirun=True)
        composer.examples()
        return composer

    with suppress(UserError):
        return checked(before)
    sound: list[str] = []
    for word in before:
        with suppress(UserError):
            checked([*sound, word])
            sound.append(word)
    return checked(sound)


def _next_part(key: str, typed: str) -> str:
    """Up to the first dot after what is typed, so that a group's options do not crowd the list."""
    end = key.find(".", len(typed))
    return key if end < 0 else key[: end + 1]


def _values(key: str, typed: str, jobs: Sequence[dict[str, Any]], recipes: str | None) -> Iterator[str]:
    plugins = plugins_of(jobs[0])
    options = list(options_called(key, plugins)) if any(key in job for job in jobs) else []
    if key == "experiment":
        yield from recipe_files(recipes)
    elif key == "cohorts":
        yield from cohort_files(recipes)
    elif key in GROUPS:
        yield from names_in(key, plugins)
    elif key == "plugins" or any(o.takes(Path) for o in options) or re.match(r"\.?/|\.\.", typed):
        yield from _files(typed)
    elif named := [choice for option in options for choice in option.choices]:
        yield from map(as_typed, named)
    elif any(option.takes(bool) for option in options):
        yield from ("true", "false")
    else:
        yield from (as_typed(job[key]) for job in jobs if isinstance(job.get(key), int | float | str))


def _files(typed: str) -> Iterator[str]:
    folder, start = os.path.split(typed)
    with suppress(OSError):
        for path in Path(folder).expanduser().iterdir():
            if path.name.startswith(start) and (start or path.name[0] != "."):
                yield typed.removesuffix(start) + path.name + "/" * path.is_dir()


def _of_hydra(settings: HydraSettings, key: str, equals: str) -> Iterator[str]:
    if "/" not in key:
        with suppress(UserError):
            node = OmegaConf.create(OmegaConf.to_container(settings.node, enum_to_str=True))
            with suppress(OmegaConfBaseException):
                yield from CompletionPlugin._get_matches(node, key + equals)
        return
    loader = ConfigLoaderImpl(settings.search_path())
    if equals:
        yield from (f"{key}={name}" for name in loader.get_group_options(key))
    else:
        parent = key.rpartition("/")[0]
        yield from (f"{parent}/{name}=" for name in loader.list_groups(parent))
