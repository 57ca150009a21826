"""Many runs from one command line. A failure costs its own run alone, and a second start carries on."""

import os
import shutil
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd

from eegplat.configuration.composition import Composer
from eegplat.configuration.job import Job
from eegplat.configuration.launching import Multirun
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.configuration.planning import Plan, plan_sweep
from eegplat.configuration.searching import Search
from eegplat.configuration.settings import Settings
from eegplat.errors import UserError, redacted
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import Notice, collecting, pass_on
from eegplat.objects.arguments import sweeps_objects
from eegplat.stages.checking import check_cohorts, list_cohorts
from eegplat.tracking.invocation import Sweep, new_sweep
from eegplat.tracking.recorder import interruptible
from eegplat.tracking.store import Store
from eegplat.workflows.log_report import report_on_winners
from eegplat.workflows.sweep_jobs import JobRunner, Ledger, Outcome


@sweeps_objects
def sweep(*overrides: Overrides, **options: Any) -> pd.DataFrame:
    """Run every combination of the swept options, or the trials of a sweeper, as `eegplat run -m` does.

    A job that fails does not stop the others. One that has already finished in its study is skipped.

    Args:
        *overrides: As for `run`, and in Hydra's grammar for sweeps: `"classifier=svm,knn"`. Hydra's own
            settings go here too: `"hydra/launcher=joblib"`.
        **options: Options that all jobs share, by keyword. A list of learners or of data sets is swept, as
            in `classifier=[SVC(), "lda"]`, and so is a list of lists of features or other steps.

    Returns:
        One row a job: `overrides`, `status` (finished, skipped or failed), `run_id`, `error`, `study`,
        `store` and `score`, which is the run's headline score.

    Example:
        >>> eegplat.sweep("classifier=svm,knn", "seed=range(3)", study="mine")
    """
    lines = from_python(overrides, options)
    composer = Composer(lines, multirun=True)
    plan = plan_sweep(composer, _channels_of)
    _refuse_if_hopeless(plan.known_jobs)
    _open_studies(plan.known_jobs)
    progress = _Progress(plan, new_sweep(composer.swept, lines))
    try:
        with interruptible():
            progress.run()
    finally:
        for folder in {job.config["store"] for job in plan.known_jobs}:
            with suppress(UserError, OSError):
                Store(folder).close_orphans()
    pass_on(progress.notices.elements())
    report_on_winners(
        ({**job.config, "store": outcome.store}, outcome.run_id)
        for job, outcome in progress.ended
        if outcome.run_id and outcome.status != "failed"
    )
    rows = (
        {"overrides": redacted(" ".join(job.typed)), **asdict(outcome)} for job, outcome in progress.ended
    )
    return pd.DataFrame(rows).astype({"score": float})


class _Progress:
    """Carries out a plan. `ended` holds the jobs so far, in the order of their numbers.

    `notices` holds theirs. What several jobs say alike counts once.
    """

    def __init__(self, plan: Plan, identity: Sweep) -> None:
        self._plan, self._identity = plan, identity
        self.ended: list[tuple[Job, Outcome]] = []
        self.notices: Counter[Notice] = Counter()

    def run(self) -> None:
        for multirun, jobs in self._plan.grids:
            size = multirun.batch_size or len(jobs)
            with multirun.running():
                for start in range(0, len(jobs), size):
                    self._launch(multirun, jobs[start : start + size])
        for search in self._plan.searches:
            with search.multirun.running():
                search.run(len(self.ended), partial(self._trials, search))

    def _trials(self, search: Search, jobs: Sequence[Job]) -> list[float | str]:
        outcomes = self._launch(search.multirun, jobs, search.name)
        return [str(outcome.error) if outcome.score is None else outcome.score for outcome in outcomes]

    def _launch(self, multirun: Multirun, jobs: Sequence[Job], sweeper: str = "") -> list[Outcome]:
        numbered = dict(enumerate(jobs, len(self.ended)))
        runner = JobRunner(
            sweep=replace(self._identity, sweeper=sweeper),
            ledger=Ledger(multirun.folder / f".jobs-{self._identity.id}"),
            total=self._plan.total,
            at_once=multirun.at_once(len(jobs)),
            parent=os.getpid(),
        )
        _launch_all(multirun, runner, numbered)
        outcomes = [runner.ledger.outcome(number) for number in numbered]
        for number, outcome in zip(numbered, outcomes, strict=True):
            if outcome.status != "failed":
                self.notices |= Counter(runner.ledger.notices(number))
        shutil.rmtree(runner.ledger.folder, ignore_errors=True)
        self.ended += zip(jobs, outcomes, strict=True)
        return outcomes


def _launch_all(multirun: Multirun, runner: JobRunner, jobs: Mapping[int, Job]) -> None:
    """A worker that dies takes the launcher's other jobs with it. Those are run again, each alone."""

    def launch(numbers: Iterable[int]) -> str:
        try:
            multirun.launch(runner, {number: jobs[number] for number in numbers})
        except Exception as error:
            if multirun.in_this_process:
                raise
            return redacted(f"{type(error).__name__}: {error}")
        return ""

    ledger = runner.ledger
    while waiting := ledger.unfinished(jobs, started=False):
        cause = launch(waiting)
        if ledger.unfinished(jobs, started=False) == waiting:
            if len(waiting) == len(jobs):
                raise UserError(f"The launcher started no job. {cause}")
            for number in waiting:  # the other jobs' results should still be shown
                ledger.start(number)
                runner.fail(number, jobs[number], UserError(f"The launcher did not start the job. {cause}"))
        for number in ledger.unfinished(jobs, started=True):
            cause = launch([number])
            if ledger.unfinished([number], started=True):
                died = f"The job's process died, perhaps for lack of memory or time. {cause}"
                runner.fail(number, jobs[number], UserError(died))


def _channels_of(settings: Settings) -> Sequence[str]:
    with collecting():  # each job will give these notices again
        common = check_cohorts(settings, Cache(Store(settings.options.store).cache)).first.format
    if common is None:
        raise UserError(
            f"dataset={settings.dataset.name} holds ready features, so each_channel finds no channels. "
            "Name them instead, as in F3,F4."
        )
    return settings.chain.output_channels(common.channels)


def _open_studies(jobs: Sequence[Job]) -> None:
    """A store or a study that cannot be used shows before any work."""
    for folder, study in dict.fromkeys((job.config["store"], str(job.config["study"])) for job in jobs):
        store = Store(folder)
        store.check_writable()
        store.study_id(study)


def _refuse_if_hopeless(jobs: Sequence[Job]) -> None:
    """A mistake that every job shares is one message, and not a failed run for each."""
    errors = []
    for job in jobs:
        try:
            with collecting():
                list_cohorts(job.settings())
        except UserError as error:
            errors.append(error)
        except Exception:  # a plugin's own fault: its job will log it
            return
        else:
            return
    raise errors[0]
