"""Work on a Dask cluster."""

import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from eegplat import __version__
from eegplat.errors import UserError, require
from eegplat.messages.problems import Problem
from eegplat.parallel.process import Done, Work, WorkerDiedError, packed

#: How long a Dask task may take before the cluster is asked whether it has any worker.
DASK_PATIENCE_SECONDS = 2
MOST_RESTARTS = 3


def on_dask(work: Work, items: Sequence[Any], scheduler: str) -> Iterator[Done]:
    distributed = require("distributed", extra="dask", purpose="scheduler=")
    with _client(distributed, scheduler) as client:
        task, left, restarts = packed(work), deque(map(packed, items)), 0
        while left:
            try:
                for answer in _submitted(client, task, list(left)):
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


def _client(distributed: Any, scheduler: str) -> Any:
    if (
        scheduler.startswith("tls://")
        and not distributed.Security().get_connection_args("client")["ssl_context"]
    ):
        text = (
            f"scheduler={scheduler} needs TLS certificates, and Dask's configuration names none. Set "
            "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
            "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to your files, or use a tcp:// address."
        )
        raise UserError(Problem(text, code="no_tls_certificates"))
    try:
        return distributed.Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler`, "
            "or correct scheduler=."
        ) from error


def _remote_call() -> Callable[[bytes, bytes, str], Any]:
    """A nested function travels whole, so the cluster can run it even if it lacks eegplat.

    It returns a text if the worker cannot do the work.
    """

    def call(item: bytes, work: bytes, version: str) -> Any:
        import pickle
        import sys

        try:
            import eegplat

            if eegplat.__version__ != version:
                return f"has eegplat {eegplat.__version__} in {sys.prefix}"
            from eegplat.parallel.process import call

            given = pickle.loads(work), pickle.loads(item)
        except ImportError as error:
            return f"cannot import {error.name or error} in {sys.prefix}"
        return call(*given)

    return call


def _submitted(client: Any, work: bytes, items: Sequence[Any]) -> Iterator[Any]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As a task, the scheduler can make it again. Scattered data is lost with the workers that hold it.
        shared = client.submit(bytes, work, pure=False)
        futures = deque(client.map(_remote_call(), items, work=shared, version=__version__, pure=False))
    staffed = True
    while futures:
        try:
            futures[0].exception(timeout=DASK_PATIENCE_SECONDS)
        except TimeoutError:
            had_workers, staffed = staffed, bool(client.nthreads())
            if had_workers and not staffed:
                print(f"Waiting for a Dask worker to join {client.scheduler.address}", file=sys.stderr)
            continue
        answer = futures.popleft().result()  # once it is let go, a restart does not compute it again
        if isinstance(answer, str):
            text = (
                f"A worker of the Dask cluster at {client.scheduler.address} {answer}. Install eegplat "
                f"{__version__} and the run's plugins where the workers run, and restart them."
            )
            raise UserError(Problem(text, code="cluster_lacks_eegplat", fields={"fault": answer}))
        yield answer
