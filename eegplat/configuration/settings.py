"""One run's options, checked and turned into plugins."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Lt, MinLen

from eegplat.errors import UserError, redacted, unknown
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.splitters import SPLITTERS, CrossCohort, Splitter
from eegplat.evaluation.targets import Classes, Target
from eegplat.evaluation.tuning import at_point, grid_points
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.windows import Windowing
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.kinds.learners import Learner, WindowClassifier
from eegplat.messages.notices import notice
from eegplat.parallel import Workers
from eegplat.registry.discovery import CHAINED, Registry, Step, registry
from eegplat.registry.options import options_of, plain, validated, values_of

Config = Mapping[str, Any]
#: Where and how fast a run goes. They change no number.
LOGISTICS = (
    "study",
    "store",
    "jobs",
    "scheduler",
    "resume",
    "plugins",
    "recipes",
    "max_table_gb",
    "max_jobs",
    "report",
)


@dataclass(frozen=True)
class RunOptions:
    """The options outside any group. Their defaults are in conf/config.yaml."""

    experiment: str | None
    balance: bool
    learn_threshold: bool | None
    regress: tuple[str, ...]
    tune: bool
    grid: dict[str, Any] | None
    audit: bool
    permutations: Annotated[int, Ge(0)]
    learning_curve: bool
    reliance: bool
    seed: Annotated[int, Ge(0), Lt(2**32)]
    skip_unreadable: bool
    max_table_gb: Annotated[float, Gt(0)]
    max_jobs: Annotated[int, Ge(1)]
    study: Annotated[str, MinLen(1)]
    method: str | None
    report: bool | None
    store: Path
    jobs: int
    scheduler: str | None
    resume: bool
    plugins: tuple[Path, ...]
    recipes: Path | None

    def __post_init__(self) -> None:
        if self.jobs < 1 and self.jobs != -1:
            raise UserError(f"jobs must be 1 or more, or -1 for every core: got {self.jobs}.")
        if self.grid and not self.tune:
            raise UserError("grid is searched only under tune=true. Add tune=true, or leave grid out.")
        if self.learn_threshold and not self.balance:
            raise UserError(
                "learn_threshold=true rebalances the classes, and balance=false forbids that. Leave one out."
            )


@dataclass(frozen=True)
class Settings:
    """The plugins and options of one run.

    `datasets` are by what precedes their options. `config` holds every checked value, as the run logs it, and
    `asked` the keys that the user set herself.
    """

    datasets: Mapping[str, Step[Dataset]]
    chain: Chain
    method: Method
    splitter: Splitter
    target: Target
    options: RunOptions
    config: Config
    asked: Sequence[str]

    @property
    def workers(self) -> Workers:
        return Workers(self.options.jobs, self.options.scheduler)

    @property
    def dataset(self) -> Step[Dataset]:
        """The first data set, which is usually the only one."""
        return next(iter(self.datasets.values()))

    @property
    def steps(self) -> list[Step[Any]]:
        return [
            *self.datasets.values(),
            *self.chain.preprocessing,
            *self.chain.features,
            *self.method.transforms,
            *self.method.selectors,
            self.method.learner,
        ]


def settings_from(config: Config, asked: Collection[str]) -> Settings:
    options = validated(RunOptions, {name: config[name] for name in options_of(RunOptions)}, "")
    plugins = registry(options.plugins)
    single = {
        group: step_from(plugins, group, config[group], asked)
        for group in ("dataset", "test_dataset", "classifier")
        if config[group]
    }
    if isinstance(single["classifier"].plugin, WindowClassifier):
        config = _for_windows(config, asked, single["dataset"], options)
    elif isinstance(single["dataset"].plugin, TableDataset):
        if idle := sorted(
            key for key in asked if key.partition(".")[0] in ("preprocessing", "window", "features")
        ):
            raise UserError(
                f"dataset={single['dataset'].name} holds ready features, so {idle[0]} does not apply."
            )
        config = {**config, "preprocessing": {}, "features": {}}
    elif not config["features"]:
        raise unknown("features", "none", plugins.of_kind("features"))
    chained = {kind: steps_from(plugins, kind, config[kind], asked) for kind in CHAINED}
    window = validated(Windowing, config["window"], "window.")
    splitting = dict(config["protocol"])
    protocol = validated(SPLITTERS[splitting.pop("name")], splitting, "protocol.")
    learners = [*chained["transform"], *chained["selector"], single["classifier"]]
    method = Method(
        chained["selector"],
        single["classifier"],
        options.seed,
        _grid(options, learners),
        transforms=chained["transform"],
        balance=options.balance,
        learn_threshold=options.learn_threshold,
    )
    for point in grid_points(method):
        at_point(method, point)  # refuses a bad value now, and not inside a fold
    checked: dict[str, Any] = {"test_dataset": {}}
    checked |= {group: {"name": step.name, **values_of(step.plugin)} for group, step in single.items()}
    checked |= {
        kind: {step.name: values_of(step.plugin) for step in steps} for kind, steps in chained.items()
    }
    checked |= {
        "window": values_of(window),
        "protocol": {key: getattr(protocol, key) for key in config["protocol"]},
    }
    if "test_dataset" in single:
        if any(key.partition(".")[0] == "protocol" for key in asked):
            raise UserError("With test_dataset, one cohort trains and the other tests. Leave protocol out.")
        protocol, checked["protocol"] = CrossCohort(), {"name": CrossCohort.name}
    chain = Chain(chained["preprocessing"], window, chained["features"])
    logged = loggable(checked | values_of(options))
    datasets = {group: step for group, step in single.items() if group != "classifier"}
    return Settings(datasets, chain, method, protocol, Classes(), options, logged, sorted(asked))


def _for_windows(
    config: Config, asked: Collection[str], dataset: Step[Dataset], options: RunOptions
) -> Config:
    """The config without the steps that work on features, unless the user wants one."""
    learner = f"classifier={config['classifier']['name']} learns from windows of signal"
    if isinstance(dataset.plugin, TableDataset):
        raise UserError(
            f"{learner}, and dataset={dataset.name} holds ready features. Choose another classifier."
        )
    if options.regress:
        raise UserError(f"{learner}, and regress works on features. Set regress=[].")
    idle = [group for group in ("features", "transform", "selector") if config[group]]
    if wanted := sorted(key for key in asked if key.partition(".")[0] in idle):
        raise UserError(f"{learner}, so {wanted[0]} does not apply. Leave it out.")
    if idle and options.experiment:
        notice(
            f"{learner}, so the {' and '.join(idle)} of {options.experiment} are left out",
            code="recipe_steps_unused",
            fields={"steps": idle},
        )
    return {**config, "features": {}, "transform": {}, "selector": {}}


def step_from(plugins: Registry, group: str, values: Config, asked: Collection[str]) -> Step[Any]:
    origin = plugins.find(group.removeprefix("test_"), values["name"])
    options = {key: value for key, value in values.items() if key != "name"}
    return origin.configured(options, _under(f"{group}.", asked), f"{group}.")


def steps_from(plugins: Registry, kind: str, chosen: Config, asked: Collection[str]) -> list[Step[Any]]:
    return [
        plugins.find(kind, name).configured(values, _under(f"{kind}.{name}.", asked))
        for name, values in chosen.items()
    ]


def loggable(config: Config) -> dict[str, Any]:
    """Without passwords, and without the folders that say nothing of the run."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: cleaned(item) for key, item in value.items()}
        return redacted(value) if isinstance(value, str) else value

    return cleaned({key: value for key, value in config.items() if key not in ("store", "recipes")})


def flat(config: Config) -> dict[str, Any]:
    """Each group's choice and each option, under the key that sets it on the command line."""
    values: dict[str, Any] = {}
    for key, value in config.items():
        if key in CHAINED:
            values[key] = list(value) if len(value) > 1 else next(iter(value), "none")
            values |= {
                f"{key}.{name}.{option}": v for name, chosen in value.items() for option, v in chosen.items()
            }
        elif key in ("dataset", "test_dataset", "classifier", "protocol", "window"):
            values |= {key if option == "name" else f"{key}.{option}": v for option, v in value.items()}
        else:
            values[key] = value
    return values


def as_typed(value: Any) -> str:
    """A value as one would type it, for reading and not for parsing."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{as_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(as_typed, value)) + "]"
    return (
        {None: "null", True: "true", False: "false"}[value] if isinstance(value, bool | None) else str(value)
    )


def _under(prefix: str, asked: Collection[str]) -> list[str]:
    return [key.removeprefix(prefix) for key in asked if key.startswith(prefix)]


def _grid(options: RunOptions, learners: Sequence[Step[Learner]]) -> dict[str, list[Any]]:
    """The user's grid, or the plugins' own without the options that the user fixed."""
    if not options.tune:
        return {}
    known = [step.origin.prefix + name for step in learners for name in options_of(step.origin.cls)]
    grid = dict(_grid_entries(options.grid or {}, "", known)) or {
        step.origin.prefix + name: plain(values)
        for step in learners
        for name, values in step.plugin.grid.items()
        if not step.plugin.asked_for(name)
    }
    if not grid:
        notice(
            "tune=true has nothing to search here; grid.classifier.<option>=[...] gives it values to try",
            code="nothing_to_tune",
        )
    return grid


def _grid_entries(grid: Config, prefix: str, known: Sequence[str]) -> Iterator[tuple[str, list[Any]]]:
    for name, values in grid.items():
        key = prefix + name
        if isinstance(values, Mapping):
            yield from _grid_entries(values, f"{key}.", known)
            continue
        key = key if key in known or "." in key else f"classifier.{key}"
        if key not in known:
            raise unknown("option in grid", key, known)
        if values == []:
            raise UserError(f"grid.{key} needs at least one value.")
        yield key, values if isinstance(values, list) else [values]
