"""Work on the cores of this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any

from eegplat.parallel.process import Done, Work, WorkerDiedError, call, call_packed, end_with_parent, packed

#: In a forked worker: the work and all its items.
_inherited: list[tuple[Work, Sequence[Any]]] = []
#: What this process must do later anyway, such as imports, and can do while it waits for forked workers.
idle_tasks: list[Callable[[], object]] = []


def can_fork() -> bool:
    """Whether a copy of this process is safe. Another thread may hold a lock, and PyTorch a GPU."""
    return sys.platform == "linux" and threading.active_count() == 1 and "torch" not in sys.modules


def is_forked_worker() -> bool:
    return bool(_inherited)


def on_cores(work: Work, items: Sequence[Any], count: int, fork: bool) -> Iterator[Done]:
    """Forked workers start at once and share this process's tables. Others are sent all that they need."""
    try:
        yield from (_in_forks if fork else _in_new_processes)(
            work, items, min(count, len(items)) if fork else count
        )
    except BrokenExecutor as error:
        raise WorkerDiedError(
            "A worker process died, perhaps for lack of memory. Lower `jobs`, and run the same command: "
            "it carries on from the cache."
        ) from error


def _in_new_processes(work: Work, items: Sequence[Any], count: int) -> Iterator[Done]:
    from joblib import Parallel, delayed, parallel_config

    task = packed(work)
    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=end_with_parent, initargs=(os.getpid(),)
    ):
        pool = Parallel(count, return_as="generator", max_nbytes=None)
    yield from pool(delayed(call_packed)(packed(item), task) for item in items)


def _in_forks(work: Work, items: Sequence[Any], count: int) -> Iterator[Done]:
    others = set(multiprocessing.active_children())
    context, given = multiprocessing.get_context("fork"), (work, items, os.getpid())
    with ProcessPoolExecutor(count, context, initializer=_inherit, initargs=given) as pool:
        try:
            futures = [pool.submit(_call_inherited, place) for place in range(len(items))]
            for place, future in enumerate(futures):
                # Any earlier, their time would spoil the first estimates of the time that is left.
                while idle_tasks and place >= len(futures) // 3:
                    idle_tasks.pop()()
                yield pickle.loads(future.result())
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise


def _inherit(work: Work, items: Sequence[Any], parent: int) -> None:
    import numpy as np

    _inherited.append((work, items))
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    np.random.seed()
    end_with_parent(parent)


def _call_inherited(place: int) -> bytes:
    work, items = _inherited[0]
    return packed(call(work, items[place]))
