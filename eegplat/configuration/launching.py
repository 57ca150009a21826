"""Running composed jobs the way Hydra does: through its launchers, with its callbacks, folders and logs."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, Protocol, TypeVar

from hydra._internal.callbacks import Callbacks
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import configure_log, run_job
from hydra.types import HydraContext
from omegaconf import DictConfig, OmegaConf

from eegplat.configuration.composition import Composer
from eegplat.configuration.hydra_settings import HydraSettings
from eegplat.configuration.job import Job
from eegplat.configuration.overrides import plain_errors
from eegplat.configuration.settings import Settings
from eegplat.configuration.sweep_axes import Space
from eegplat.errors import UserError, redacted
from eegplat.messages.notices import notice
from eegplat.registry.options import absolute

#: What each Slurm job asks for under jobs=-1, since "every core" is no request that Slurm can grant.
SLURM_CORES = 4
#: Runs the job of a number, with its folder, and returns its score. It is sent to the launcher's processes.
Task = Callable[[int, Job, Path], float]


class _Scored(Protocol):
    @property
    def score(self) -> float: ...


Scored = TypeVar("Scored", bound=_Scored)


def launch_one(overrides: Sequence[str], work: Callable[[Settings], Scored]) -> Scored:
    """Do the one job of a command that is no sweep. Callbacks get its score as the job's return value."""
    composer = Composer(overrides)
    job, space = composer.only_job(), composer.spaces[0]
    space.hydra.refuse_for(multirun=False)
    settings = job.settings()
    if not (space.hydra or job.reads_hydra):
        return work(settings)
    config = composer.hydra_config(space, job, multirun=False)
    with plain_errors():
        config.hydra.run.dir = str(absolute(config.hydra.run.dir))
    context = HydraContext(_JobLoader(space.hydra, {}), _callbacks(config))
    results: list[Scored] = []

    def task(values: DictConfig) -> float:
        results.append(work(job.resolved(values).settings()))
        return results[0].score

    configure_log(config.hydra.hydra_logging, config.hydra.verbose)
    context.callbacks.on_run_start(config=config, config_name=config.hydra.job.config_name)
    with plain_errors():
        returned = run_job(task, config, "hydra.run.dir", None, context)
    context.callbacks.on_run_end(config=config, config_name=config.hydra.job.config_name, job_return=returned)
    if not results:
        raise returned._return_value  # its public twin would print the overrides, passwords and all
    return results[0]


def sweep_config(composer: Composer, space: Space, job: Job) -> DictConfig:
    """The config of a whole sweep. `job` is its first, whose values its interpolations get."""
    config = composer.hydra_config(space, job, multirun=True)
    with plain_errors():
        cores = config.hydra.launcher.get("cpus_per_task")
    if isinstance(cores, int) and cores < 1:
        config.hydra.launcher.cpus_per_task = SLURM_CORES
        notice(
            f"Under jobs=-1 each job asks for {SLURM_CORES} cores and uses all that it gets. "
            "hydra.launcher.cpus_per_task asks for another number",
            code="slurm_cores",
        )
    return config


class Multirun:
    """Jobs that share Hydra's settings. Making one refuses a faulty launcher or callback.

    Attributes:
        config: What Hydra's launcher, sweeper and callbacks are given.
        folder: Where Hydra keeps the sweep's logs.
        in_this_process: Whether the jobs run here, in turn.
    """

    def __init__(self, composer: Composer, space: Space, job: Job) -> None:
        space.hydra.refuse_for(multirun=True)
        self._settings = space.hydra
        self.config = sweep_config(composer, space, job)
        hydra = self.config.hydra
        with plain_errors():
            self.folder = absolute(hydra.sweep.dir)
        hydra.sweep.dir = str(self.folder)
        self.in_this_process = hydra.launcher._target_.endswith(".BasicLauncher")
        self._callbacks = _callbacks(self.config)
        if self._settings:
            self._launcher({}, _no_task)

    @property
    def batch_size(self) -> int | None:
        """The most jobs of a grid that are launched together."""
        size = self.config.hydra.sweeper.get("max_batch_size")
        if size is not None and size < 1:
            raise UserError(f"hydra.sweeper.max_batch_size must be 1 or more: got {size}.")
        return size

    def at_once(self, jobs: int) -> int:
        """How many of so many jobs share this machine."""
        if (count := self.config.hydra.launcher.get("n_jobs")) is None:
            return 1
        from joblib import effective_n_jobs

        if count == 0:
            raise UserError("hydra.launcher.n_jobs must be 1 or more, or -1 for every core: got 0.")
        return min(effective_n_jobs(count), jobs)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around all launches."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "multirun.yaml").write_text(redacted(OmegaConf.to_yaml(self.config)), "utf-8")
        name = self.config.hydra.job.config_name
        configure_log(self.config.hydra.hydra_logging, self.config.hydra.verbose)
        self._callbacks.on_multirun_start(config=self.config, config_name=name)
        yield
        self._callbacks.on_multirun_end(config=self.config, config_name=name)

    def launch(self, task: Task, jobs: Mapping[int, Job]) -> None:
        """Call `task` for each job, by its number. A task's failure goes to the callbacks, and no further."""
        if not self._settings and not any(job.reads_hydra for job in jobs.values()):
            # Hydra's launcher would add nothing but five copies of each config.
            for number, job in jobs.items():
                try:
                    task(number, job, self.folder / str(number))
                except JobFailedError:
                    continue
            return
        launcher = self._launcher(jobs, task)
        # A launcher numbers its jobs without gaps.
        for _, stretch in groupby(enumerate(jobs), lambda pair: pair[1] - pair[0]):
            numbers = [number for _, number in stretch]
            with plain_errors(), _waiting_for_all(launcher):
                returns = launcher.launch([jobs[n].typed for n in numbers], initial_job_idx=numbers[0])
            for error in (returned._return_value for returned in returns):
                if isinstance(error, Exception) and not isinstance(error, JobFailedError):
                    raise error

    def context(self, jobs: Mapping[int, Job]) -> HydraContext:
        return HydraContext(_JobLoader(self._settings, jobs), self._callbacks)

    def _launcher(self, jobs: Mapping[int, Job], task: Task) -> Any:
        with instantiating("hydra.launcher"):
            return Plugins.instance().instantiate_launcher(
                hydra_context=self.context(jobs), task_function=partial(_call, task, jobs), config=self.config
            )


class JobFailedError(Exception):
    """What a task raises once it has recorded its failure. Unlike the cause, it can always be pickled."""


@contextmanager
def instantiating(key: str) -> Iterator[None]:
    """Whatever keeps Hydra from making the object at `key` is a mistake in its settings."""
    try:
        with plain_errors():
            yield
    except Exception as error:
        raise UserError(f"{key} cannot be used: {' '.join(str(error).split())}") from error


class _JobLoader(ConfigLoaderImpl):
    """Hands a launcher the jobs as they were composed, even if a recipe is edited while they wait."""

    def __init__(self, settings: HydraSettings, jobs: Mapping[int, Job]) -> None:
        super().__init__(settings.search_path())
        self._jobs = {tuple(job.typed): job for job in jobs.values()}
        self._node = settings.node

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        config = self._jobs[tuple(sweep_overrides)].beside(self._node)
        OmegaConf.copy_cache(master_config, config)
        config.hydra.mode = master_config.hydra.mode
        config.hydra.sweeper = deepcopy(master_config.hydra.sweeper)
        config.hydra.launcher = deepcopy(master_config.hydra.launcher)
        folder = os.path.expanduser(config.hydra.sweep.dir)  # noqa: PTH111
        config.hydra.sweep.dir = str(Path(config.hydra.runtime.cwd, folder))
        return config


@contextmanager
def _waiting_for_all(launcher: Any) -> Iterator[None]:
    """Make a submitit launcher return only once all its jobs have ended.

    It raises at the first job that died, while the others still run or queue. They would be taken for dead.
    """
    if "submitit" not in type(launcher).__module__:
        yield
        return
    from submitit import AutoExecutor

    submit = AutoExecutor.map_array

    def submit_and_wait(*arguments: Any) -> Any:
        jobs = submit(*arguments)
        for job in jobs:
            job.wait()
        return jobs

    AutoExecutor.map_array = submit_and_wait  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        del AutoExecutor.map_array  # it inherits the real one


def _callbacks(config: DictConfig) -> Callbacks:
    # A Hydra application can import what lies beside it. For eegplat, that is the current folder.
    if config.hydra.callbacks and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    with instantiating("hydra.callbacks"):
        return Callbacks(config)


def _call(task: Task, jobs: Mapping[int, Job], values: DictConfig) -> float:
    hydra = HydraConfig.get()
    if Path.cwd() != Path(hydra.runtime.cwd):  # joblib keeps its workers from one sweep to the next
        os.chdir(hydra.runtime.cwd)
    return task(hydra.job.num, jobs[hydra.job.num].resolved(values), Path(hydra.runtime.output_dir))


def _no_task(number: int, job: Job, folder: Path) -> float:
    raise AssertionError("this launcher only shows that it can be made")
