"""Many runs from one command line. A failure costs its own run alone, and a second start carries on."""

import json
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from eegplat.configuration.composition import Composer, Job
from eegplat.configuration.launching import Launcher
from eegplat.configuration.naming import method_name
from eegplat.configuration.overrides import Overrides, from_python
from eegplat.errors import UserError, redacted
from eegplat.extraction.cache import Cache
from eegplat.notices import Notice, collecting, pass_on, summarise
from eegplat.parallel import end_with_parent
from eegplat.stages.listing import list_cohorts
from eegplat.stages.provenance import fingerprint
from eegplat.stages.storing import open_run
from eegplat.tracking.recorder import interruptible
from eegplat.tracking.runs import finished_like
from eegplat.tracking.store import Store
from eegplat.workflows.run import check_cohort, run_on


def sweep(*overrides: Overrides, **options: Any) -> pd.DataFrame:
    """Run every combination, as `eegplat run -m` does: `sweep("classifier=svm,knn", "seed=range(3)")`.

    One row a job: overrides, status (finished, skipped or failed), run_id, error, study and store.
    """
    composer = Composer(from_python(overrides, options), multirun=True)
    jobs = composer.jobs()
    _refuse_if_hopeless(jobs)
    stores = [Store(job.config["store"]) for job in jobs]
    for store, study in {
        (store.folder, job.config["study"]) for store, job in zip(stores, jobs, strict=True)
    }:
        Store(store).study_id(str(study))
    launcher = Launcher(composer, jobs)
    task = _Task(jobs, launcher.folder, launcher.at_once, os.getpid())
    try:
        with interruptible():
            _launch_all(launcher, task)
    finally:
        for folder in {store.folder for store in stores}:
            with suppress(UserError, OSError):
                Store(folder).close_orphans()
    outcomes = [task.outcome(number) for number in range(len(jobs))]
    pass_on(Notice(line) for outcome in outcomes for line in outcome.pop("notices"))
    table = pd.DataFrame(outcomes)
    table.insert(0, "overrides", [redacted(" ".join(job.typed)) for job in jobs])
    return table.assign(
        study=[str(job.config["study"]) for job in jobs], store=[str(s.folder) for s in stores]
    )


@dataclass(frozen=True)
class _Task:
    """Runs a job in any process, and leaves its outcome in the sweep's folder."""

    jobs: Sequence[Job]
    folder: Path
    at_once: int
    parent: int

    def __call__(self, number: int) -> None:
        if self.at_once > 1:
            end_with_parent(self.parent)
        job = self.jobs[number]
        self._file(number, "started").parent.mkdir(parents=True, exist_ok=True)
        self._file(number, "started").write_text(redacted("\n".join(job.typed)), "utf-8")
        with collecting() as notices:
            try:
                status, run_id = self._attempt(job, notices)
            except Exception as error:
                self._file(number, "traceback.txt").write_text(redacted(traceback.format_exc()), "utf-8")
                self.fail(number, error)
            else:
                self._conclude(number, status, run_id, None, summarise(notices))

    def fail(self, number: int, error: Exception) -> None:
        """A job that failed before it opened a run still gets one."""
        job, run_id = self.jobs[number], getattr(error, "run_id", None)
        if run_id is None:
            name = job.config["dataset"]["name"]
            with (
                suppress(Exception),
                open_run(Store(job.config["store"]), job.config, job.asked, name, False) as run,
            ):
                run_id = run.run_id
                raise error
        cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        self._conclude(number, "failed", run_id, redacted(cause), [])

    def outcome(self, number: int) -> dict[str, Any]:
        return json.loads(self._file(number, "outcome.json").read_text())

    def unfinished(self, started: bool) -> list[int]:
        todo = [n for n in range(len(self.jobs)) if not self._file(n, "outcome.json").exists()]
        return [n for n in todo if self._file(n, "started").exists() == started]

    def _attempt(self, job: Job, notices: list[Notice]) -> tuple[str, str]:
        settings = job.settings()
        if self.at_once > 1:
            from joblib import cpu_count

            share, wanted = max(1, cpu_count() // self.at_once), settings.options.jobs
            settings = replace(
                settings, options=replace(settings.options, jobs=share if wanted < 0 else min(wanted, share))
            )
        store = Store(settings.options.store)
        checked = check_cohort(settings, Cache(store.cache))
        mark = fingerprint(settings, checked)
        with store.lock(mark):  # a job of an earlier start may still be at it
            if settings.options.resume and (earlier := finished_like(store, settings.options.study, mark)):
                return "skipped", earlier
            return "finished", run_on(settings, checked, store, list(notices)).run_id

    def _conclude(
        self, number: int, status: str, run_id: str | None, error: str | None, notices: list[str]
    ) -> None:
        draft = self._file(number, "outcome.draft")
        draft.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps({"status": status, "run_id": run_id, "error": error, "notices": notices}))
        draft.replace(self._file(number, "outcome.json"))
        job = self.jobs[number]
        name = f"{method_name(job.config, job.asked)} on {job.config['dataset']['name']}"
        print(f"[{number + 1}/{len(self.jobs)}] {status}: {name}", file=sys.stderr, flush=True)

    def _file(self, number: int, name: str) -> Path:
        return self.folder / str(number) / name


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


def _launch_all(launcher: Launcher, task: _Task) -> None:
    """A worker that dies takes the launcher's other jobs with it. Those are run again, each alone."""
    while waiting := task.unfinished(started=False):
        try:
            launcher.launch(task, waiting)
        except Exception as error:
            if launcher.in_this_process:
                raise
            if task.unfinished(started=False) == waiting:
                raise UserError(f"The launcher started no job. {type(error).__name__}: {error}") from error
        for number in task.unfinished(started=True):
            try:
                launcher.launch(task, [number])
            except Exception as error:
                task.fail(
                    number, UserError(f"The job's process died, perhaps for lack of memory or time. {error}")
                )
