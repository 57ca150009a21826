"""One run's options, checked and turned into plugins."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Gt, Lt, MinLen

from eegplat.cohorts.conditions import Conditions
from eegplat.errors import UserError, listed, redacted, unknown
from eegplat.evaluation.fitting import Method
from eegplat.evaluation.splitters import SPLITTERS, CrossCohort, Splitter
from eegplat.evaluation.targets import Classes, Continuous, Target
from eegplat.evaluation.tuning import at_point, grid_points
from eegplat.extraction.feature_chain import Chain
from eegplat.extraction.windows import Windowing
from eegplat.kinds.datasets import Dataset, TableDataset
from eegplat.kinds.learners import Learner
from eegplat.messages.notices import notice
from eegplat.parallel import Workers
from eegplat.recordings.text import heading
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
    target: Annotated[str, MinLen(1)] | None
    predictors: tuple[str, ...]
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
    jobs: int | None
    scheduler: str | None
    resume: bool
    plugins: tuple[Path, ...]
    recipes: Path | None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1 and self.jobs != -1:
            raise UserError(f"jobs must be 1 or more, or -1 for every core: got {self.jobs}.")
        if self.grid and not self.tune:
            raise UserError("grid is searched only under tune=true. Add tune=true, or leave grid out.")
        if self.target and self.learn_threshold:
            raise UserError(
                f"learn_threshold needs classes, and target={self.target} is a number. Leave it out."
            )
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
    conditions: Conditions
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
    def is_pool(self) -> bool:
        """Whether the run joins several named cohorts."""
        return len(self.config["cohorts"]) > 1

    @property
    def can_combine_conditions(self) -> bool:
        """Whether every feature is known before the split, as `conditions.by` needs."""
        from_windows = getattr(self.method.learner.plugin, "learns_from_windows", False)
        return not (from_windows or self.chain.fitted or self.options.reliance)

    @property
    def covariates(self) -> dict[str, str]:
        """Each covariate that a fit or a prediction needs, and the option that names it."""
        named = {f"transform={step.name}": step.plugin.reads for step in self.method.transforms}
        named |= {"regress": self.options.regress, "predictors": self.options.predictors}
        return {name: option for option, names in named.items() for name in names}

    @property
    def columns(self) -> list[str]:
        """Every column of the data that the run names. None of them is the label or a feature."""
        return list(filter(None, [self.options.target, self.conditions.by, *self.covariates]))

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
    target = Continuous(options.target) if options.target else Classes()
    datasets, checked = _datasets(plugins, config, asked)
    dataset, learner = next(iter(datasets.values())), _learner(plugins, config, asked, target)
    if getattr(learner.plugin, "learns_from_windows", False):
        config = _for_windows(config, asked, dataset, learner, options)
    elif isinstance(dataset.plugin, TableDataset):
        if idle := sorted(
            key for key in asked if key.partition(".")[0] in ("preprocessing", "window", "features")
        ):
            raise UserError(f"dataset={dataset.name} holds ready features, so {idle[0]} does not apply.")
        config = {**config, "preprocessing": {}, "features": {}}
    elif not config["features"]:
        raise unknown("features", "none", plugins.of_kind("features"))
    chained = {kind: steps_from(plugins, kind, config[kind], asked) for kind in CHAINED}
    window = validated(Windowing, config["window"], "window.")
    conditions = validated(Conditions, config["conditions"], "conditions.")
    method = Method(
        chained["selector"],
        learner,
        options.seed,
        _grid(options, [*chained["transform"], *chained["selector"], learner]),
        transforms=chained["transform"],
        balance=options.balance,
        learn_threshold=options.learn_threshold,
    )
    for point in grid_points(method):
        at_point(method, point)  # refuses a bad value now, and not inside a fold
    protocol = _splitter(config, asked)
    checked |= {"classifier": {}, "regressor": {}, target.learner: _with_name(learner)}
    checked |= {
        kind: {step.name: values_of(step.plugin) for step in steps} for kind, steps in chained.items()
    }
    checked |= {
        "window": values_of(window),
        "conditions": values_of(conditions),
        "protocol": {key: getattr(protocol, key) for key in config["protocol"] if hasattr(protocol, key)},
    }
    chain = Chain(chained["preprocessing"], window, chained["features"])
    logged = loggable(checked | values_of(options))
    settings = Settings(datasets, chain, method, protocol, target, conditions, options, logged, sorted(asked))
    _check_combination(settings)
    return settings


def _datasets(
    plugins: Registry, config: Config, asked: Collection[str]
) -> tuple[dict[str, Step[Dataset]], dict[str, Any]]:
    """The data sets by what precedes their options, and their part of the checked config."""
    steps, checked = {}, dict[str, Any](test_dataset={}, dataset={}, cohorts=dict(config["cohorts"]))
    if len(config["cohorts"]) > 1:
        for name, values in config["cohorts"].items():
            group, own = f"cohorts.{name}", {key: v for key, v in values.items() if key != "dataset"}
            step = plugins.find("dataset", values["dataset"])
            steps[group] = step.configured(own, _under(f"{group}.", asked), f"{group}.")
            checked["cohorts"][name] = {"dataset": step.name, **values_of(steps[group].plugin)}
    for group in filter(config.get, ("dataset", "test_dataset")):
        prefix = next((f"cohorts.{name}" for name in config["cohorts"] if group == "dataset"), group)
        steps[prefix] = step_from(plugins, group, config[group], asked, f"{prefix}.")
        checked[group] = _with_name(steps[prefix])
    if len({isinstance(step.plugin, TableDataset) for step in steps.values()}) > 1:
        raise UserError(f"{' and '.join(steps)} must all be recordings, or all be feature tables.")
    return steps, checked


def _learner(plugins: Registry, config: Config, asked: Collection[str], target: Target) -> Step[Any]:
    """The classifier or the regressor, whichever suits the target. The other one may not be asked for."""
    for key in sorted(asked):
        if key.partition(".")[0] in {"classifier", "regressor"} - {target.learner}:
            raise UserError(f"{key} does not apply. {target.learner_hint}")
    return step_from(plugins, target.learner, config[target.learner], asked)


def _splitter(config: Config, asked: Collection[str]) -> Splitter:
    splitting = dict(config["protocol"])
    protocol = validated(SPLITTERS[splitting.pop("name")], splitting, "protocol.")
    is_pool = len(config["cohorts"]) > 1
    if config["test_dataset"] and is_pool:
        raise UserError(
            "A pool of cohorts takes no test_dataset. Add that cohort to the pool, with "
            "protocol=across_cohorts."
        )
    if config["test_dataset"] and any(key.partition(".")[0] == "protocol" for key in asked):
        raise UserError("With test_dataset, one cohort trains and the other tests. Leave protocol out.")
    if protocol.needs_pool and not is_pool:
        raise UserError(f"protocol={protocol.name} needs two cohorts or more, as in cohorts=[first,second].")
    return CrossCohort() if config["test_dataset"] else protocol


def _check_combination(settings: Settings) -> None:
    """Refuse options that are sound alone, and not together."""
    target, method, by = settings.target, settings.method, settings.conditions.by
    for step in [*method.transforms, *method.selectors]:
        if target.kind not in getattr(step.plugin, "supported_targets", ()):
            needs = listed(getattr(step.plugin, "supported_targets", ())).replace("continuous", "a target")
            raise UserError(
                f"{step.origin.kind}={step.name} needs {needs}, and this run predicts {target.predicts}. "
                f"Choose another, or set {step.origin.kind}=none."
            )
    for name, option in (settings.covariates | ({by: "conditions.by"} if by else {})).items():
        if heading(name) == heading(settings.options.target or ""):
            raise UserError(
                f"{option} names {name}, which is the target. That would hand the model its answer. Leave it "
                "out."
            )
    if by and not settings.can_combine_conditions:
        raise UserError(
            "conditions.by combines the mean features of recordings, so it cannot go with a learner on "
            "windows, a fitted feature or reliance=true. Leave one out."
        )


def _with_name(step: Step[Any]) -> dict[str, Any]:
    return {"name": step.name, **values_of(step.plugin)}


def _for_windows(
    config: Config, asked: Collection[str], dataset: Step[Dataset], chosen: Step[Any], options: RunOptions
) -> Config:
    """The config without the steps that work on features, unless the user wants one."""
    kind = chosen.origin.kind
    learner = f"{kind}={chosen.name} learns from windows of signal"
    if isinstance(dataset.plugin, TableDataset):
        raise UserError(f"{learner}, and dataset={dataset.name} holds ready features. Choose another {kind}.")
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


def step_from(
    plugins: Registry, group: str, values: Config, asked: Collection[str], prefix: str = ""
) -> Step[Any]:
    origin = plugins.find(group.removeprefix("test_"), values["name"])
    options = {key: value for key, value in values.items() if key != "name"}
    return origin.configured(options, _under(f"{group}.", asked), prefix or f"{group}.")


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
        if key in (*CHAINED, "cohorts"):
            values[key] = list(value) if len(value) > 1 else next(iter(value), "none")
            values |= {
                f"{key}.{name}.{option}": v for name, chosen in value.items() for option, v in chosen.items()
            }
        elif key in (
            "dataset",
            "test_dataset",
            "classifier",
            "regressor",
            "protocol",
            "window",
            "conditions",
        ):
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
    kind = learners[-1].origin.kind
    grid = dict(_grid_entries(options.grid or {}, "", known, kind)) or {
        step.origin.prefix + name: plain(values)
        for step in learners
        for name, values in step.plugin.grid.items()
        if not step.plugin.asked_for(name)
    }
    if not grid:
        notice(
            f"tune=true has nothing to search here; grid.{kind}.<option>=[...] gives it values to try",
            code="nothing_to_tune",
        )
    return grid


def _grid_entries(
    grid: Config, prefix: str, known: Sequence[str], kind: str
) -> Iterator[tuple[str, list[Any]]]:
    for name, values in grid.items():
        key = prefix + name
        if isinstance(values, Mapping):
            yield from _grid_entries(values, f"{key}.", known, kind)
            continue
        key = key if key in known or "." in key else f"{kind}.{key}"
        if key not in known:
            raise unknown("option in grid", key, known)
        if values == []:
            raise UserError(f"grid.{key} needs at least one value.")
        yield key, values if isinstance(values, list) else [values]
