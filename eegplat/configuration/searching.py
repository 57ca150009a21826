"""Letting a Hydra sweeper such as Optuna's choose the jobs, with the headline score as its objective."""

import logging
from collections.abc import Callable, Sequence
from copy import deepcopy
from decimal import Decimal
from functools import partial
from typing import Any

from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus

from eegplat.configuration.composition import ChannelsOf, Composer
from eegplat.configuration.job import Job
from eegplat.configuration.launching import JobFailedError, Multirun, instantiating
from eegplat.configuration.overrides import joined, key_and_value
from eegplat.configuration.sweep_axes import FEW_JOBS, Space, refuse_too_many
from eegplat.errors import UserError
from eegplat.messages.notices import notice

#: Runs these jobs, and returns each one's score, or the message of its failure.
Trials = Callable[[Sequence[Job]], Sequence[float | str]]


class Search:
    """The sweeper of one space. Making one refuses its faulty settings.

    Attributes:
        name: Such as `optuna`.
        probes: A few jobs that it may try.
        n_trials: How many jobs it will ask for, if it says so.
    """

    def __init__(self, composer: Composer, space: Space, channels_of: ChannelsOf, place: int) -> None:
        """`place` counts the searches of one command, so that each has a folder for its result."""
        self._composer, self._space = composer, composer.with_channels(space, channels_of)
        self.probes = composer.jobs_in(self._space, 0)
        self.multirun = Multirun(composer, self._space, self.probes[0])
        config = deepcopy(self.multirun.config)
        self._folder = self.multirun.folder / (f"search_{place}" if place else "")
        config.hydra.sweep.dir = str(self._folder)
        options = config.hydra.sweeper
        if "params" in options:
            options.params = None  # they are among the space's options, under the user's own
        if not (self._space.swept or options.get("search_space") or options.get("custom_search_space")):
            raise UserError(
                'The sweeper has nothing to search. Give it a range: "classifier.C=interval(0.1,10)".'
            )
        if "target" in self._space.swept:
            raise UserError(
                "A search picks the best score, and the scores of different targets cannot be compared. "
                "Search once for each target."
            )
        self.name: str = options._target_.rpartition(".")[2].removesuffix("Sweeper").lower()
        self.n_trials: int | None = options.get("n_trials")
        refuse_too_many(self.n_trials or 0, space.max_jobs)
        with instantiating("hydra.sweeper"):
            self._sweeper = Plugins.instance().instantiate_sweeper(
                hydra_context=self.multirun.context({}), task_function=float, config=config
            )
        # Hydra's own plugins wrap the sweeper that does the work.
        self._owner: Any = getattr(self._sweeper, "sweeper", self._sweeper)
        if not hasattr(self._owner, "launcher"):
            raise UserError(f"{options._target_} has no `launcher`, so eegplat cannot run its jobs.")
        if isinstance(grid := getattr(self._owner, "sampler", None), partial):
            self._owner.sampler, self.n_trials = _GridSampler(grid.func, **grid.keywords), None
            refuse_too_many(self._space.size, max(space.max_jobs, FEW_JOBS))  # the sampler lists them all
            self._owner._to_grid_sampler_choices = _grid_values

    def run(self, first: int, trials: Trials) -> None:
        """The trials are numbered from `first`."""
        space = self._space
        launcher = self._owner.launcher = _TrialLauncher(self._composer, space, first, trials)
        self._folder.mkdir(parents=True, exist_ok=True)
        (self._folder / "optimization_results.yaml").unlink(missing_ok=True)  # an earlier search's
        # Its line on a new "study" would be taken for one of eegplat's.
        logging.getLogger("optuna.storages").setLevel(logging.WARNING)
        try:
            self._sweeper.sweep([joined(key, space.options[key]) for key in space.swept])
        except JobFailedError:
            notice(
                "The search stopped, since more trials failed than hydra.sweeper.max_failure_rate allows",
                code="search_stopped",
            )
        except UserError:
            raise
        except ValueError as error:
            if launcher.scored or not launcher.tried:  # with no finished trial, there is no best one to save
                raise UserError(f"The sweeper stopped: {error}") from error


class _TrialLauncher:
    """Stands in for the sweeper's launcher, so that a trial is checked, recorded and retried like any job."""

    def __init__(self, composer: Composer, space: Space, first: int, trials: Trials) -> None:
        self._composer, self._space, self._first, self._trials = composer, space, first, trials
        self.tried, self.scored = 0, False

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        points = [{**self._space.options, **dict(map(key_and_value, lines))} for lines in job_overrides]
        answers = self._trials(
            [
                self._composer.job(self._space, [joined(*pair) for pair in point.items()], number)
                for number, point in enumerate(points, self._first + self.tried)
            ]
        )
        self.tried += len(answers)
        self.scored |= any(not isinstance(answer, str) for answer in answers)
        return [
            _FailedTrial(lines, status=JobStatus.FAILED, _return_value=JobFailedError(answer))
            if isinstance(answer, str)
            else JobReturn(lines, status=JobStatus.COMPLETED, _return_value=answer)
            for lines, answer in zip(job_overrides, answers, strict=True)
        ]


class _GridSampler(partial[Any]):
    """Makes Optuna's grid sampler without its way to end a study, which crashes after a failed trial.

    The sweeper counts the grid's points itself.
    """

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        sampler = super().__call__(*arguments, **options)
        sampler.after_trial = lambda *arguments, **options: None
        return sampler


def _grid_values(distribution: Any) -> Sequence[Any]:
    """The values of one axis of a grid. The sweeper's own list lacks the end, which other samplers try."""
    if hasattr(distribution, "choices"):
        return distribution.choices
    step = getattr(distribution, "q", None) or getattr(distribution, "step", None)
    if step is None or "Log" in type(distribution).__name__:
        raise UserError(
            "The grid sampler needs a list of values for each option, and an interval has none. "
            "Write range(1,9,2) or 0.1,1,10, or leave hydra/sweeper/sampler=grid out."
        )
    kind = float if hasattr(distribution, "q") else int
    # In decimals, so that 0.1 to 0.3 has three values and the last is 0.3.
    low, high, stride = (Decimal(str(number)) for number in (distribution.low, distribution.high, step))
    return [kind(low + n * stride) for n in range(int((high - low) / stride) + 1)]


class _FailedTrial(JobReturn):
    """Unlike Hydra's, it does not print the overrides whenever it is read."""

    @property  # type: ignore[misc]
    def return_value(self) -> Any:
        raise self._return_value
