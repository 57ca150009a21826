"""Doing the same work on many items: in this process, on local cores, or on a Dask cluster."""

import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, TypeVar

from eegplat.errors import UserError, require
from eegplat.messages.notices import Notice, collecting, pass_on

Item = TypeVar("Item")
Answer = TypeVar("Answer")
QUIET_SECONDS = 15
#: How long a Dask task may take before the cluster is asked whether it has any worker.
DASK_PATIENCE_SECONDS = 2
MOST_RESTARTS = 3


class WorkerDiedError(ChildProcessError):
    """A worker process ended without an answer."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (-1 for one a core), or the workers of the Dask scheduler at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def map(self, work: Callable[[Item], Answer], items: Sequence[Item], title: str) -> list[Answer]:
        """The answers in the items' order. Their notices are passed on in that order too."""
        if not items:
            return []
        if self.scheduler:
            answers = _on_dask(work, items, self.scheduler)
        elif self.jobs == 1 or len(items) == 1:
            answers = (_call(work, item) for item in items)
        else:
            answers = _on_cores(work, items, self.jobs)
        done = []
        for answer, notices in _with_progress(answers, len(items), title):
            pass_on(notices)
            done.append(answer)
        return done


def one_thread() -> AbstractContextManager[object]:
    """The order of a sum follows the number of threads, so one thread gives equal numbers for any `jobs`."""
    import scipy.linalg  # noqa: F401  (SciPy brings its own BLAS, which must be loaded to be limited)

    return _thread_pools(len(sys.modules)).limit(limits=1)


@cache  # a worker serves many jobs, and needs one watch
def end_with_parent(parent: int) -> None:
    """End this worker when its parent is killed, so that it holds no lock and no core for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding the pools takes as long as a small fit, and only an import can add one."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@cache
def _reuse_freed_memory() -> None:
    """glibc keeps freed blocks up to the size of the largest so far (below 32 MB), and maps larger ones anew.

    Without this, a new process spends much of its time in the kernel, on page faults.
    """
    import numpy as np

    np.empty(30_000_000, np.uint8)


def _call(work: Callable[[Any], Any], item: Any) -> tuple[Any, list[Notice]]:
    _reuse_freed_memory()
    with collecting() as notices, one_thread():
        return work(item), notices


def _packed(work: Callable[[Any], Any]) -> bytes:
    """cloudpickle carries the classes of local plugin files, which a worker cannot import."""
    import cloudpickle

    return cloudpickle.dumps(work)


def _call_packed(item: Any, work: bytes) -> tuple[Any, list[Notice]]:
    import cloudpickle

    return _call(cloudpickle.loads(work), item)


def _on_cores(work: Callable[[Any], Any], items: Sequence[Any], jobs: int) -> Iterator[Any]:
    from joblib import Parallel, cpu_count, delayed, parallel_config

    packed = _packed(work)
    count = cpu_count() if jobs < 0 else min(jobs, cpu_count())
    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=end_with_parent, initargs=(os.getpid(),)
    ):
        pool = Parallel(count, return_as="generator", max_nbytes=None)
    try:
        yield from pool(delayed(_call_packed)(item, packed) for item in items)
    except BrokenExecutor as error:
        raise WorkerDiedError(
            "A worker process died, perhaps for lack of memory. Lower `jobs`, and run the same command: "
            "it carries on from the cache."
        ) from error


def _on_dask(work: Callable[[Any], Any], items: Sequence[Any], scheduler: str) -> Iterator[Any]:
    distributed = require("distributed", extra="dask", purpose="scheduler=")
    try:
        client = distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler}. Start one with `dask scheduler`, "
            "or correct scheduler=."
        ) from error
    with client:
        packed, left, restarts = _packed(work), deque(items), 0
        while left:
            try:
                for answer in _submitted(client, packed, list(left)):
                    left.popleft()
                    yield answer
            except distributed.KilledWorker as error:
                raise WorkerDiedError(f"A Dask worker died, perhaps for lack of memory: {error}") from error
            except (CancelledError, distributed.comm.CommClosedError) as error:
                restarts += 1  # restarting a whole cluster cancels all its tasks
                if client.status != "running" or restarts > MOST_RESTARTS:
                    raise WorkerDiedError(
                        f"The Dask scheduler at {scheduler} stopped, or keeps cancelling the work. "
                        "Start it again, and run the same command: it carries on from the cache."
                    ) from error


def _submitted(client: Any, work: bytes, items: Sequence[Any]) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task, the scheduler can make it again. Scattered data is lost with the workers that hold it.
        shared = client.submit(bytes, work, pure=False)
        futures = deque(client.map(_call_packed, items, work=shared, pure=False))
    staffed = True
    while futures:
        try:
            futures[0].exception(timeout=DASK_PATIENCE_SECONDS)
        except TimeoutError:
            had_workers, staffed = staffed, bool(client.nthreads())
            if had_workers and not staffed:
                print(f"Waiting for a Dask worker to join {client.scheduler.address}", file=sys.stderr)
        else:
            yield futures.popleft().result()  # once it is let go, a restart does not compute it again


def _with_progress(answers: Iterable[Any], total: int, title: str) -> Iterator[Any]:
    """A bar on a terminal or in a notebook; in a log file, a line now and then."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        yield from track(answers, title, total=total, console=console, transient=True)
        return
    said = time.monotonic()
    for done, answer in enumerate(answers, 1):
        if time.monotonic() - said > QUIET_SECONDS:
            print(f"{title}: {done} of {total}", file=sys.stderr)
            said = time.monotonic()
        yield answer
