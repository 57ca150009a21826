"""Handing a sweep's jobs to the Hydra launcher that the user chose."""

from collections.abc import Callable, Sequence
from functools import partial

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig, OmegaConf

from eegplat.configuration.composition import Composer, Job
from eegplat.configuration.overrides import written
from eegplat.errors import UserError, redacted
from eegplat.registry.options import absolute


class Launcher:
    """`folder` is where Hydra keeps this sweep's logs. `at_once` is how many jobs share this machine."""

    def __init__(self, composer: Composer, jobs: Sequence[Job]) -> None:
        self._jobs = jobs
        try:
            self._config = composer.compose([*jobs[0].overrides, *composer.hydra_overrides], RunMode.MULTIRUN)
        except UserError as error:
            slurm = any(word in line for line in composer.hydra_overrides for word in ("=slurm", "=submitit"))
            raise UserError(f"{error}" + " Slurm needs the extra: pip install '.[slurm]'." * slurm) from error
        self._context = HydraContext(config_loader=composer.loader, callbacks=Callbacks(self._config))
        self.folder = absolute(self._config.hydra.sweep.dir)
        self.in_this_process = self._config.hydra.runtime.choices["hydra/launcher"] == "basic"
        self.at_once = 1
        if (count := self._config.hydra.launcher.get("n_jobs")) is not None:
            from joblib import effective_n_jobs

            self.at_once = min(effective_n_jobs(count), len(jobs))

    def launch(self, task: Callable[[int], None], numbers: Sequence[int]) -> None:
        """Call `task` with each job's number."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "multirun.yaml").write_text(redacted(OmegaConf.to_yaml(self._config)), "utf-8")
        if self.in_this_process and not self._config.hydra.callbacks:
            # Hydra's basic launcher would only compose each config a second time.
            for number in numbers:
                task(number)
            return
        launcher = Plugins.instance().instantiate_launcher(
            hydra_context=self._context, task_function=partial(_call, task, numbers), config=self._config
        )
        folder = f"hydra.sweep.dir={written(self.folder)}"
        overrides = [[*self._jobs[n].overrides, folder, f"hydra.sweep.subdir={n}"] for n in numbers]
        for returned in launcher.launch(overrides, initial_job_idx=0):
            _ = returned.return_value  # raises what the job raised


def _call(task: Callable[[int], None], numbers: Sequence[int], config: DictConfig) -> None:
    task(numbers[HydraConfig.get().job.num])
