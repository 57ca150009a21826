"""What a command line sweeps over, together with the recipes that it names."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import groupby, islice, product
from typing import Any

from hydra.core.override_parser.types import ChoiceSweep, Glob, IntervalSweep, Override, RangeSweep
from omegaconf import OmegaConf

from eegplat.configuration.hydra_settings import HydraSettings
from eegplat.configuration.job_config import names_in, plugins_of, root_defaults
from eegplat.configuration.named_cohorts import cohort_files
from eegplat.configuration.overrides import (
    bare,
    is_hydras,
    joined,
    key_and_value,
    parsed,
    plain_errors,
    quoted,
    value_of,
    written,
)
from eegplat.configuration.recipes import AXES, GROUPS, Recipe, axes_of, read_recipe, recipe_files
from eegplat.errors import UserError, listed, unknown
from eegplat.messages.problems import Problem
from eegplat.registry.discovery import Registry

#: A recipe's mode is read here, so that it costs no composing of Hydra's node.
MODE = "hydra.mode"
#: So many jobs are composed in a second or two. Up to here, a sweep is counted exactly, by composing it.
FEW_JOBS = 1000


@dataclass(frozen=True)
class Space:
    """Options that are swept together.

    Attributes:
        options: For each key, its value or its sweep in Hydra's grammar.
        from_recipe: The keys that a recipe sweeps. Each applies only to the jobs that have such an option.
        multirun: Whether `hydra.mode` asks for a sweep.
        max_jobs: The option of that name, which is needed before any job is composed.
    """

    options: Mapping[str, str]
    from_recipe: frozenset[str]
    hydra: HydraSettings
    multirun: bool
    max_jobs: int

    @property
    def swept(self) -> list[str]:
        return [key for key, text in self.options.items() if parsed(key, text).is_sweep_override()]

    @property
    def size(self) -> int:
        """The number of combinations, without listing them. A recipe's idle axes may leave fewer jobs."""
        return math.prod(_count(parsed(key, text)) for key, text in self.options.items())

    def grid(self) -> Iterator[Sequence[str]]:
        """The overrides of each combination."""
        if self.size > FEW_JOBS:
            refuse_too_many(self.size, self.max_jobs)
        return product(*(_choices(parsed(key, text)) for key, text in self.options.items()))

    def probes(self) -> Iterator[Sequence[str]]:
        """A few points that show a search's mistakes: one with every axis at its start, then each choice."""
        axes = [_samples(parsed(key, text)) for key, text in self.options.items()]
        first = [axis[0] for axis in axes]
        yield first
        for place, axis in enumerate(axes):
            yield from ([*first[:place], line, *first[place + 1 :]] for line in axis[1:])


def refuse_too_many(jobs: int, max_jobs: int) -> None:
    if jobs > max_jobs:
        text = (
            f"The sweep has {jobs:,} jobs, and max_jobs allows {max_jobs:,}. Sweep over fewer values, let "
            "hydra/sweeper=optuna search them, or raise max_jobs."
        )
        raise UserError(Problem(text, code="too_many_jobs", remedy={"max_jobs": jobs}))


def spaces_of(overrides: Sequence[str], multirun: bool) -> list[Space]:
    """One space for each recipe that holds its own sweep or Hydra settings. The other recipes share one."""
    typed = _typed(overrides)
    folders: list[Any] = [os.environ.get("EEGPLAT_RECIPES")]
    if "recipes" in typed:
        folders = _values("recipes", quoted("recipes", typed["recipes"], None, multirun))
    spaces: list[Space] = []
    for folder in folders:
        own = typed | ({"recipes": written(folder)} if folders[1:] else {})
        spaces += _merged(list(_Reader(own, folder, multirun).spaces(own.get("experiment"), Recipe(), ())))
    return spaces


class _Reader:
    """Lays the command line over each recipe that it names."""

    def __init__(self, typed: Mapping[str, str], folder: str | None, multirun: bool) -> None:
        self._typed, self._folder, self._multirun = typed, folder, multirun
        self._settings: list[HydraSettings] = []

    def spaces(self, experiments: Any, above: Recipe, within: tuple[str, ...]) -> Iterator[Space]:
        """`above` holds what the recipes in `within`, which sweep over these recipes, lay on top of each."""
        if experiments is None:
            yield self._space(None, above)
            return
        for name in _values("experiment", self._text("experiment", experiments, None, multirun=True)):
            if name in within:
                raise UserError(f"The recipe {name} sweeps over itself. Check its {AXES}.")
            recipe = Recipe() if name in (None, "none") else read_recipe(str(name), self._folder)
            recipe = recipe.extended_by(above)
            if recipe.axes.get("experiment") is None:
                yield self._space(written(name), recipe)
                continue
            axes = {key: [value] for key, value in recipe.values.items() if not is_hydras(key)} | dict(
                recipe.axes
            )
            inner = axes.pop("experiment")
            settings = {key: value for key, value in recipe.values.items() if is_hydras(key)}
            yield from self.spaces(inner, Recipe(settings, axes), (*within, name))

    def _space(self, experiment: str | None, recipe: Recipe) -> Space:
        typed = {key: text for key, text in self._typed.items() if not is_hydras(key)}
        hydra = self._hydra(recipe)
        mode = str(recipe.values.get(MODE)).removeprefix("RunMode.")
        if mode not in ("None", "RUN", "MULTIRUN"):
            raise unknown(f"{MODE} in the recipe:", mode, ["RUN", "MULTIRUN"])
        asks_for_sweep = hydra.multirun if hydra.naming(MODE) else mode == "MULTIRUN"
        multirun = self._multirun or asks_for_sweep
        files = {}
        if "plugins" in typed:
            files = {"plugins": value_of("plugins", quoted("plugins", typed["plugins"], None, False))}
        plugins = plugins_of({**recipe.values, **files})
        axes = {} if f"~{AXES}" in self._typed else {**hydra.axes, **recipe.axes}
        left = Recipe(axes=axes).under(dict.fromkeys(map(bare, typed))).axes
        options = {
            key: self._text(key, axis, plugins, True) for key, axis in left.items() if axis is not None
        }
        for key, text in typed.items():
            options[key] = text if key == "experiment" else self._text(key, text, plugins, multirun)
        if experiment is not None:
            options["experiment"] = experiment
        if wrong := [key for key in left if is_hydras(key) or key in ("recipes", "experiment")]:
            raise UserError(f"{AXES} cannot sweep {wrong[0]} here. Set it outside of them.")
        removed = {key for key in typed if key.removeprefix("~") != key and bare(key) in axes}
        from_recipe = frozenset(options.keys() & left.keys() | removed)
        return Space(options, from_recipe, hydra, asks_for_sweep, _max_jobs(options, recipe))

    def _hydra(self, recipe: Recipe) -> HydraSettings:
        typed = {key: text for key, text in self._typed.items() if is_hydras(key) and key != f"~{AXES}"}
        chosen = {
            bare(key): text.strip("'\"") for key, text in typed.items() if bare(key).startswith("hydra/")
        }
        values = recipe.under(chosen).values
        own = {key: value for key, value in values.items() if is_hydras(key) and key not in (*chosen, MODE)}
        settings = HydraSettings(typed, own, self._folder)
        if settings not in self._settings:  # equal ones share their composed node
            self._settings.append(settings)
        return self._settings[self._settings.index(settings)]

    def _text(self, key: str, given: Any, plugins: Registry | None, multirun: bool) -> str:
        """In Hydra's grammar, with a glob's names written out. A list holds one value for each job."""
        if given == []:
            raise UserError(f"{AXES} gives {key} no value. For an empty list, write [[]].")
        if not isinstance(given, str):
            return ",".join(map(written, given if isinstance(given, list) else [given]))
        text = quoted(bare(key), given, plugins, multirun) if given or key[0] != "~" else ""
        if not isinstance(glob := value_of(key, text), Glob):
            return text
        if key not in ("experiment", "cohorts", *GROUPS):
            raise UserError(
                f"{key}={given}: a glob sweeps over experiment, cohorts or one of {listed(GROUPS)}."
            )
        if plugins is None or key == "cohorts":
            known = sorted((cohort_files if key == "cohorts" else recipe_files)(self._folder))
        else:
            known = names_in(key, plugins)
        if not (names := glob.filter(known)):
            raise UserError(f"{key}={given} matches nothing. Available: {listed(known, 40)}.")
        return ",".join(map(written, names) if plugins is None else names)


def _max_jobs(options: Mapping[str, str], recipe: Recipe) -> int:
    default = root_defaults()["max_jobs"]
    given = default if "~max_jobs" in options else recipe.values.get("max_jobs", default)
    if "max_jobs" in options:
        given = value_of("max_jobs", options["max_jobs"])
    if isinstance(given, str) and "${" in given:
        with plain_errors():
            given = OmegaConf.create({"max_jobs": given}).max_jobs
    with suppress(TypeError, ValueError, OverflowError):
        if int(given) == float(given) >= 1:
            return int(given)
    raise UserError(f"max_jobs must be one whole number, 1 or more: got {options.get('max_jobs', given)}.")


def _typed(overrides: Sequence[str]) -> dict[str, str]:
    """The last word on each key. An axis that is typed under hydra.sweeper.params is a plain sweep."""
    typed: dict[str, str] = {}
    for key, text in map(key_and_value, overrides):
        words = {key: text}
        if bare(key) == AXES and key[0] != "~":
            if not isinstance(params := value_of(key, text), dict | None):
                raise UserError(f"{AXES} must be a mapping. Or give each axis by itself: classifier=svm,knn.")
            words = (
                {name: str(axis) for name, axis in axes_of(params).items()} if params else {f"~{AXES}": ""}
            )
        elif bare(key).startswith(f"{AXES}."):
            axis = value_of(key, text)
            name = "~" * (key[0] == "~") + bare(key).removeprefix(f"{AXES}.")
            words = {name: axis if isinstance(axis, str) else text}
        for name, value in words.items():
            if not is_hydras(name):
                typed.pop(bare(name) if name[0] == "~" else f"~{name}", None)
            typed[name] = value
    return typed


def _merged(spaces: Sequence[Space]) -> Iterator[Space]:
    """Neighbours that differ in their recipe alone become one space, with the recipe as an axis."""
    for _, group in groupby(
        spaces, lambda space: replace(space, options={**space.options, "experiment": ""})
    ):
        first, *others = group
        names = ",".join(space.options["experiment"] for space in [first, *others]) if others else None
        yield replace(first, options={**first.options, "experiment": names}) if names else first


def _values(key: str, text: str) -> list[Any]:
    return [value_of(*key_and_value(line)) for line in _choices(parsed(key, text))]


def _count(override: Override) -> int:
    """The number of its values. An interval counts as one."""
    sweep = override.value()
    if isinstance(sweep, RangeSweep):
        if not all(map(math.isfinite, (sweep.start or 0, sweep.stop or 0, sweep.step))):
            raise UserError(f"{override.input_line} has no end. Give range finite numbers.")
        start, stop, step = (Fraction(number or 0) for number in (sweep.start, sweep.stop, sweep.step))
        count = max(0, math.ceil((stop - start) / step)) if step else 0
        # Hydra's sum of decimals may fall just short of the end, and then gives one value more.
        return len(list(islice(sweep.range(), count + 1))) if 0 < count <= FEW_JOBS else count
    return len(sweep.list) if isinstance(sweep, ChoiceSweep) else 1


def _choices(override: Override, most: int | None = None) -> list[str]:
    key = override.get_key_element()
    if override.is_delete() and override.value() is None:
        return [key]
    if not override.is_sweep_override():
        return [joined(key, override.get_value_element_as_str())]
    if not override.is_discrete_sweep():
        raise UserError(
            f"{override.input_line} has no list of values. Name them, or add -m hydra/sweeper=optuna."
        )
    if not _count(override):
        raise UserError(f"{override.input_line} has no value, so there is nothing to run.")
    return [f"{key}={text}" for text in islice(override.sweep_string_iterator(), most)]


def _samples(override: Override) -> list[str]:
    """Of an interval, a point inside it. That is no whole number unless the interval is of those."""
    interval = override.value()
    if not isinstance(interval, IntervalSweep):
        return _choices(override, 3 if override.is_range_sweep() else None)
    low, high = interval.start, interval.end
    assert low is not None and high is not None
    if low > high or ("log" in interval.tags and low <= 0):
        raise UserError(f"{override.input_line} must rise, and on a log scale start above 0.")
    inside = low + (high - low) * 0.381966
    return [f"{override.get_key_element()}={round(inside) if isinstance(low, int) else inside}"]
