"""Choosing where work is done."""

import atexit
import gc
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

from eegplat.messages.notices import pass_on
from eegplat.parallel.cluster import on_dask
from eegplat.parallel.local import can_fork, idle_tasks, is_forked_worker, on_cores
from eegplat.parallel.process import Done, Work, call
from eegplat.parallel.progress import progress
from eegplat.parallel.resources import cores, free_gb, in_batch_job, resident_gb

Item = TypeVar("Item")
Answer = TypeVar("Answer")
MOST_WORKERS = 8
#: The work that must be left for workers to gain, in seconds: if they are forked, and if they start anew.
WORTH_FORKING, WORTH_STARTING = 0.5, 20.0
#: The memory in GB that a worker takes beside its work: if it is forked, and if it starts anew.
FORKED_GB, STARTED_GB = 0.1, 0.5
#: The memory in GB that one item is taken to need where the system does not tell.
ASSUMED_GB = 1.0

_at_command_line = ContextVar("at_command_line", default=False)


@contextmanager
def at_command_line() -> Iterator[None]:
    """In this block eegplat has the process to itself, so it may fork it and use the cores unasked."""
    token, thresholds = _at_command_line.set(True), gc.get_threshold()
    # The libraries make a million objects that live to the end. Searching them for garbage, again and again
    # as they are imported and once more at exit, takes seconds.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        _at_command_line.reset(token)
        gc.set_threshold(*thresholds)
        idle_tasks.clear()


@dataclass(frozen=True)
class Workers:
    """Local processes, or the workers of the Dask scheduler at `scheduler`.

    `jobs` is how many processes, or -1 for one a core. None means one, except within `at_command_line`, where
    the work is spread if that gains time.
    """

    jobs: int | None = 1
    scheduler: str | None = None

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item], title: str) -> list[Answer]:
        """The answers in the items' order. Their notices are passed on in that order too."""
        if not items:
            return []
        done = []
        with progress(title, len(items)) as advance, closing(self._answers(work, items)) as answers:
            for answer, notices in answers:
                pass_on(notices)
                done.append(answer)
                advance()
        return done

    def _answers(self, work: Work, items: Sequence[Any]) -> Generator[Done, None, None]:
        if self.scheduler:
            yield from on_dask(work, items, self.scheduler)
        elif self.jobs == 1 or len(items) == 1 or is_forked_worker():
            yield from (call(work, item) for item in items)
        elif self.jobs is not None:
            count = cores() if self.jobs < 0 else min(self.jobs, cores())
            yield from on_cores(work, items, count, fork=_at_command_line.get() and can_fork())
        elif _at_command_line.get() and not in_batch_job():
            yield from _spread_if_it_gains(work, items)
        else:
            yield from (call(work, item) for item in items)


def _spread_if_it_gains(work: Work, items: Sequence[Any]) -> Generator[Done, None, None]:
    """Work here until the time and the memory that an item takes show that workers would gain."""
    held, seconds, timed = resident_gb(), 0.0, 0
    for number, item in enumerate(items, 1):
        modules, start = len(sys.modules), time.perf_counter()
        answer = call(work, item)
        took = time.perf_counter() - start
        yield answer
        if len(sys.modules) > modules + 20 and took < 5:  # that time went on imports
            continue
        seconds, timed, left = seconds + took, timed + 1, len(items) - number
        fork = can_fork()
        if left > 1 and left * seconds / timed > (WORTH_FORKING if fork else WORTH_STARTING):
            peak = resident_gb(peak=True)
            need = peak - held if peak and held else ASSUMED_GB
            # A new process is also sent its own copy of the tables that a forked one shares.
            need += FORKED_GB if fork else max(STARTED_GB, 2 * (held or 0))
            if (
                count := min(cores(), MOST_WORKERS, left, int(free_gb() / (1.5 * need)))
            ) > 1 and not _uses_gpu():
                yield from on_cores(work, items[number:], count, fork)
                return


def _uses_gpu() -> bool:
    """Workers would compete for its memory."""
    torch = sys.modules.get("torch")
    if torch is None:
        return False
    return bool(
        torch.cuda.is_initialized()
        or (torch.backends.mps.is_available() and torch.mps.current_allocated_memory())
    )
