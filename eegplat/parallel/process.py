"""What every process that does a piece of work has in common."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, lru_cache
from typing import Any

from eegplat.messages.notices import Notice, collecting

Work = Callable[[Any], Any]
#: What the work made of one item, and the notices that it gave.
Done = tuple[Any, list[Notice]]


class WorkerDiedError(ChildProcessError):
    """A worker process ended without an answer."""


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


def call(work: Work, item: Any) -> Done:
    _reuse_freed_memory()
    with collecting() as notices, one_thread():
        return work(item), notices


def packed(value: Any) -> bytes:
    """cloudpickle carries the classes of local plugin files, which a worker cannot import."""
    import cloudpickle

    return cloudpickle.dumps(value)


def call_packed(item: bytes, work: bytes) -> Done:
    import cloudpickle

    return call(cloudpickle.loads(work), cloudpickle.loads(item))
