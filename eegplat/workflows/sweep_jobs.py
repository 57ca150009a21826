"""One job of a sweep, in whichever process its launcher gives it, and the record of how it ended."""

import json
import os
import sys
import traceback
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Literal

from eegplat.configuration.job import Job
from eegplat.configuration.launching import JobFailedError
from eegplat.configuration.naming import method_name
from eegplat.errors import UserError, redacted
from eegplat.extraction.cache import Cache
from eegplat.messages.notices import Notice, collecting, summarise
from eegplat.parallel import end_with_parent
from eegplat.registry.discovery import Registered, given_objects, giving
from eegplat.stages.checking import check_cohorts
from eegplat.stages.provenance import fingerprint
from eegplat.stages.storing import open_run
from eegplat.tracking.invocation import Sweep, within
from eegplat.tracking.runs import finished_like, runs_at_hand
from eegplat.tracking.store import Store
from eegplat.workflows.run import run_on


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a job ended. A skipped one has the id and the score of the run that it would have repeated."""

    status: Literal["finished", "skipped", "failed"]
    run_id: str | None
    error: str | None = None
    study: str
    store: str
    score: float | None = None


@dataclass(frozen=True)
class Ledger:
    """Which jobs have started and ended. It is kept in files, because a launcher may die with its answers.

    Each start of a sweep has a `folder` of its own, since users give several sweeps one `hydra.sweep.dir`.
    """

    folder: Path

    def start(self, number: int) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{number}.started").touch()

    def end(self, number: int, outcome: Outcome) -> None:
        draft = self.folder / f"{number}.draft"
        draft.write_text(json.dumps(asdict(outcome)))
        draft.replace(draft.with_suffix(".json"))

    def outcome(self, number: int) -> Outcome:
        return Outcome(**json.loads((self.folder / f"{number}.json").read_text()))

    def keep_notices(self, number: int, notices: Iterable[Notice]) -> None:
        (self.folder / f"{number}.notices").write_text(json.dumps([vars(item) for item in notices]))

    def notices(self, number: int) -> list[Notice]:
        """Of a job that did not fail."""
        return [Notice(**item) for item in json.loads((self.folder / f"{number}.notices").read_text())]

    def unfinished(self, numbers: Iterable[int], *, started: bool) -> list[int]:
        todo = [n for n in numbers if not (self.folder / f"{n}.json").exists()]
        return [n for n in todo if (self.folder / f"{n}.started").exists() == started]


@dataclass(frozen=True, kw_only=True)
class JobRunner:
    """What a launcher calls for each job.

    Attributes:
        total: How many jobs the sweep has, if that is known.
        at_once: How many of them share this machine.
        parent: The id of the process that started the sweep.
        objects: Those that the sweep was given in Python, which a worker has no other way to get.
    """

    sweep: Sweep
    ledger: Ledger
    total: int | None
    at_once: int
    parent: int
    objects: Sequence[Registered] = field(default_factory=given_objects)

    def __call__(self, number: int, job: Job, folder: Path) -> float:
        """The job's score. Its `folder` gets outcome.json and, after a failure, traceback.txt."""
        if os.getpid() != self.parent and self.at_once > 1:
            end_with_parent(self.parent)
        self.ledger.start(number)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "traceback.txt").unlink(missing_ok=True)
        try:
            with within(self.sweep), giving(self.objects), collecting() as notices:
                outcome = self._attempt(job, notices)
        except Exception as error:
            outcome, notices = self.fail(number, job, error), []
            (folder / "traceback.txt").write_text(redacted(traceback.format_exc()), "utf-8")
        else:
            self.ledger.keep_notices(number, notices)
            self._conclude(number, job, outcome)
        typed = [redacted(line) for line in job.typed]
        record = {"overrides": typed, **asdict(outcome), "notices": summarise(notices)}
        (folder / "outcome.json").write_text(json.dumps(record, indent=2))
        if outcome.score is None:
            raise JobFailedError(outcome.error)
        return outcome.score

    def fail(self, number: int, job: Job, error: Exception) -> Outcome:
        """A job that failed before it opened a run still gets one."""
        store, run_id = Store(job.config["store"]), getattr(error, "run_id", None)
        if run_id is None:
            with (
                suppress(Exception),
                within(self.sweep),
                open_run(store, job.config, job.asked, _data_name(job), False) as run,
            ):
                run_id = run.run_id
                raise error
        cause = str(error) if isinstance(error, UserError) else f"{type(error).__name__}: {error}"
        outcome = Outcome(
            status="failed",
            run_id=run_id,
            error=redacted(cause),
            study=str(job.config["study"]),
            store=str(store.folder),
        )
        self._conclude(number, job, outcome)
        return outcome

    def _attempt(self, job: Job, notices: list[Notice]) -> Outcome:
        settings = job.settings()
        if self.at_once > 1:
            from joblib import cpu_count

            share, wanted = max(1, cpu_count() // self.at_once), settings.options.jobs or 1
            jobs = share if wanted < 0 else min(wanted, share)
            settings = replace(settings, options=replace(settings.options, jobs=jobs))
        store, study = Store(settings.options.store), settings.options.study
        pool = check_cohorts(settings, Cache(store.cache))
        mark = fingerprint(settings, pool)
        with store.lock(mark):  # a job of an earlier start may still be at it
            like = finished_like(store, study, mark) if settings.options.resume else None
            if earlier := runs_at_hand([(store.folder, like)] if like else []):
                run_id, score = earlier[0].run_id, earlier[0].score
            else:
                result = run_on(settings, pool, store, list(notices))
                run_id, score = result.run_id, result.score
        return Outcome(
            status="skipped" if earlier else "finished",
            run_id=run_id,
            study=study,
            store=str(store.folder),
            score=float(score),
        )

    def _conclude(self, number: int, job: Job, outcome: Outcome) -> None:
        self.ledger.end(number, outcome)
        name = f"{method_name(job.config, job.asked)} on {_data_name(job)}"
        print(f"[{number + 1}/{self.total or '?'}] {outcome.status}: {name}", file=sys.stderr, flush=True)


def _data_name(job: Job) -> str:
    """What a job's data can be called without reading it."""
    return "+".join(job.config["cohorts"]) or job.config["dataset"]["name"]
