"""Composing the config of each job that a command line asks for."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cache
from itertools import islice, product
from typing import Any, cast

from hydra.core.utils import env_override, setup_globals
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from eegplat.configuration.job import Clock, Job, as_current
from eegplat.configuration.job_config import Choices, root_defaults
from eegplat.configuration.named_cohorts import named_cohorts
from eegplat.configuration.overrides import (
    bare,
    is_hydras,
    joined,
    key_and_value,
    plain_errors,
    value_of,
    written,
)
from eegplat.configuration.recipes import GROUPS, Recipe, read_recipe
from eegplat.configuration.settings import Settings, settings_from
from eegplat.configuration.sweep_axes import Space, spaces_of
from eegplat.errors import UserError, listed
from eegplat.messages.notices import notice
from eegplat.registry.options import absolute

#: A swept value that stands for every channel of the job's cohort.
EACH_CHANNEL = "each_channel"
#: Lists the channels that features are computed on.
ChannelsOf = Callable[[Settings], Sequence[str]]


class Composer:
    """One command line. `base` takes the place of a recipe, when a tracked run is repeated."""

    def __init__(self, overrides: Sequence[str], multirun: bool = False, base: Recipe | None = None) -> None:
        setup_globals()
        self.spaces = spaces_of(overrides, multirun)
        self.multirun = multirun or any(space.multirun for space in self.spaces)
        self.clock = Clock()
        self._typed = dict(map(key_and_value, overrides))
        self._base = base or Recipe()
        self._recipe = cache(read_recipe)
        root = {key: value for key, value in root_defaults().items() if str(value).startswith("${")}
        self._from_environment = cast(
            dict[str, Any], OmegaConf.to_container(OmegaConf.create(root), resolve=True)
        )

    @property
    def swept(self) -> list[str]:
        """The keys in which the jobs differ."""
        keys = ["experiment"] * (len({space.options.get("experiment") for space in self.spaces}) > 1)
        return list(dict.fromkeys([*keys, *(key for space in self.spaces for key in _axes(space))]))

    def jobs(self) -> list[Job]:
        """Every job of a grid. Of a search, whose jobs are not known yet, a few that it may try."""
        if not self.multirun:
            return [self.only_job()]
        jobs: list[Job] = []
        for space in self.spaces:
            jobs += self.jobs_in(space, len(jobs))
        return jobs

    def examples(self) -> list[Job]:
        """A few jobs that hold each swept value between them."""
        return [self.job(space, typed, 0) for space in self.spaces for typed in islice(space.probes(), 50)]

    def only_job(self) -> Job:
        """The one job of a command that is no sweep."""
        space = self.spaces[0]
        if typed := [
            key for key in self.swept if key in self._typed and not _is_for_a_recipe(key, self._typed)
        ]:
            raise UserError(
                f"{typed[0]}={self._typed[typed[0]]} names several choices. "
                "Add -m to sweep them, or write a list as [a,b]."
            )
        jobs = list(islice(self._jobs_in(space, None, None), 2))
        if (
            self.spaces[1:]
            or jobs[1:]
            or _per_channel(jobs[0].typed)
            or (space.hydra.searches and space.swept)
        ):
            raise UserError(
                f"The recipe {self._typed.get('experiment', '').strip(chr(39))} holds a sweep over "
                f"{', '.join(self.swept)}. Run it with `eegplat run -m` or eegplat.sweep. For one job, give "
                "each of these one value, or drop the sweep with ~hydra.sweeper.params."
            )
        _announce_idle_axes(space, jobs)
        return jobs[0]

    def jobs_in(self, space: Space, first: int, channels_of: ChannelsOf | None = None) -> list[Job]:
        """Numbered from `first`. Without `channels_of`, the value `each_channel` stays as it is."""
        jobs = list(self._jobs_in(space, first, channels_of))
        _announce_idle_axes(space, jobs)
        return jobs

    def with_channels(self, space: Space, channels_of: ChannelsOf) -> Space:
        """For a search: with the channels of its first job as the choices of `each_channel`."""
        job = next(self._jobs_in(space, 0, None))
        if not (keys := [key_and_value(line)[0] for line in _per_channel(job.typed)]):
            return space
        names = ",".join(map(written, channels_of(_with_all_channels(job))))
        return replace(space, options={**space.options, **dict.fromkeys(keys, f"choice({names})")})

    def job(self, space: Space, typed: Iterable[str], number: int | None) -> Job:
        """One point of a space. `number` is its place in a sweep."""
        job = self._unresolved(space, dict(map(key_and_value, typed)))
        if "${" not in repr(job.unresolved):
            return job
        task = self.clock.shared_with(job.unresolved)
        if not (space.hydra or job.reads_hydra):
            return job.resolved(task)
        config = self.hydra_config(space, job, multirun=number is not None)
        hydra = config.hydra
        if number is not None:
            hydra.job.num = hydra.job.id = number
        with as_current(config), plain_errors():
            folder = (
                absolute(hydra.run.dir)
                if number is None
                else absolute(hydra.sweep.dir) / str(hydra.sweep.subdir)
            )
        hydra.runtime.output_dir = str(folder)
        with as_current(config), plain_errors(), env_override(hydra.job.env_set):
            return job.resolved(task)

    def hydra_config(self, space: Space, job: Job, multirun: bool) -> DictConfig:
        """The job's config with Hydra's node beside it."""
        config = self.clock.shared_with(job.beside(space.hydra.node))
        config.hydra.mode = RunMode.MULTIRUN if multirun else RunMode.RUN
        if "params" in config.hydra.sweeper:
            axes = {key: text for key, text in space.options.items() if key in space.from_recipe and text}
            config.hydra.sweeper.params = axes or None
        return config

    def _jobs_in(self, space: Space, first: int | None, channels_of: ChannelsOf | None) -> Iterator[Job]:
        number, seen = first, set[Sequence[str]]()
        for typed in space.probes() if space.hydra.searches else space.grid():
            job = self.job(space, typed, number)
            if len(job.typed) < len(typed) and job.typed in seen:
                continue  # it differs from an earlier job only in an axis that applies to neither
            seen.add(job.typed)
            points: Iterable[Sequence[str]] = [job.typed]
            if channels_of and (lines := _per_channel(job.typed)):
                names = [written(name) for name in channels_of(_with_all_channels(job))]
                points = product(
                    *(
                        [joined(key_and_value(x)[0], n) for n in names] if x in lines else [x]
                        for x in job.typed
                    )
                )
            for point in points:
                yield job if point is job.typed else self.job(space, point, number)
                number = None if number is None else number + 1

    def _unresolved(self, space: Space, typed: dict[str, str]) -> Job:
        asked = {key: value_of(key, text) for key, text in typed.items() if key[0] != "~"}
        recipe, source = self._base, ""
        if (name := asked.get("experiment")) not in (None, "none"):
            recipe = self._recipe(str(name), asked.get("recipes", os.environ.get("EEGPLAT_RECIPES")))
            source = f" It is set in the recipe {name}."
        values = {key: value for key, value in recipe.under(asked).values.items() if not is_hydras(key)}
        if name == "none":
            del values["experiment"]
        cohorts = named_cohorts(self._from_environment | values, asked, space.options.get("cohorts", ""))
        values, choices, used = cohorts.values, Choices(cohorts.values), set[str]()
        for key in [key for key in typed if key[0] == "~"]:
            if key not in space.from_recipe or not choices.is_for_another_plugin(bare(key)):
                values, changed = choices.without(values, bare(key), value_of(key, typed[key]))
                choices, used = Choices(values), used | set(changed)
        idle = {key for key in typed if key in space.from_recipe and choices.is_for_another_plugin(bare(key))}
        values = self._from_environment | {key: value for key, value in values.items() if key not in idle}
        source += f" It may be set in the cohort {listed(cohorts.options)}." * (len(cohorts.options) == 1)
        config = choices.config(values, cohorts.asked - space.from_recipe, source)
        config |= {"cohorts": cohorts.options} | ({"dataset": {}} if len(cohorts.options) > 1 else {})
        used |= cohorts.asked - idle
        named = {key for key in used if key in GROUPS or key.partition(".")[0] == "cohorts"}
        return Job(
            typed=tuple(joined(key, text) for key, text in typed.items() if key not in idle),
            config=config,
            asked=frozenset(filter(None, (key if key in named else choices.option_of(key) for key in used))),
            unresolved=config,
        )


def compose_one(overrides: Sequence[str], base: Recipe | None = None) -> Job:
    """For a command that is no Hydra job, such as `inspect`."""
    composer = Composer(overrides, base=base)
    space = composer.spaces[0]
    if key := space.hydra.naming("hydra", typed_only=True):
        raise UserError(f"{key} applies to `eegplat run` alone. Leave it out.")
    job = composer.only_job()
    if key := space.hydra.naming("hydra.callbacks", "hydra.job"):
        notice(
            f"The recipe's {key} applies to `eegplat run` alone, and is left out",
            code="recipe_setting_unused",
            fields={"setting": key},
        )
    return job


def _with_all_channels(job: Job) -> Settings:
    """The job's settings before `each_channel` narrows its signals. No later step changes channels."""
    config = deepcopy(dict(job.config))
    for line in _per_channel(job.typed):
        group, name, option, *_ = [*key_and_value(line)[0].split("."), "", ""]
        if group in ("dataset", "test_dataset", "preprocessing"):
            config[group].pop(name, None)
        elif group == "cohorts":
            config["cohorts"][name].pop(option, None)
            config["dataset"].pop(option, None)
    return settings_from(config, ())


def _per_channel(typed: Iterable[str]) -> list[str]:
    return [line for line in typed if value_of(*key_and_value(line)) == EACH_CHANNEL]


def _axes(space: Space) -> list[str]:
    swept = space.swept
    return [key for key, text in space.options.items() if key in swept or _per_channel([joined(key, text)])]


def _is_for_a_recipe(key: str, typed: dict[str, str]) -> bool:
    """Whether the user named one recipe, so that several can only come from its own sweep."""
    return key == "experiment" and not any(mark in typed[key] for mark in ",(")


def _announce_idle_axes(space: Space, jobs: Sequence[Job]) -> None:
    applied = {key_and_value(line)[0] for job in jobs for line in job.typed}
    for key in sorted(space.from_recipe - applied):
        if key[0] != "~":
            notice(
                f"The recipe's sweep over {key} applies to none of the chosen plugins, and is left out",
                code="recipe_sweep_unused",
                fields={"option": key},
            )
