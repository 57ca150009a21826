"""Trying a tracking server again, after the waits that MLflow would make.

MLflow's own retries are off meanwhile. They repeat a request whose answer was lost, which doubles a run.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Answer = TypeVar("Answer")
RETRIES = "MLFLOW_HTTP_REQUEST_MAX_RETRIES"
#: About half a minute, for when no result is at stake and the address may simply be wrong.
FEW_RETRIES = 4
LONGEST_WAIT = 120
#: For so many seconds after it last failed, a server that outlasted all retries gets one short try.
DOWN_FOR = 600

_environment = threading.RLock()
_down: dict[str, float] = {}


def retried(server: str, request: Callable[[], Answer], patient: bool) -> Answer:
    """The request's answer, or its last error. `patient` takes all of MLflow's retries: four minutes."""
    down = time.monotonic() < _down.get(server, -float("inf"))
    waits = [] if down else retry_waits(patient)
    deadline, announced = time.monotonic() + sum(waits) + LONGEST_WAIT, False
    while True:
        try:
            with one_try(hurried=down):
                answer = request()
        except Exception as error:
            if not is_outage(error):
                raise
            if not waits or time.monotonic() > deadline:
                _down[server] = time.monotonic() + DOWN_FOR
                raise
            if waits[0] and not announced:
                # Not a notice, since those are held back until the work ends.
                message = f"The tracking server does not answer. Trying again for {sum(waits):.0f} s."
                print(message, file=sys.stderr, flush=True)
                announced = True
            time.sleep(waits.pop(0))
        else:
            _down.pop(server, None)
            return answer


def retry_waits(patient: bool) -> list[float]:
    """The seconds before each retry, from MLflow's variables."""
    from mlflow import environment_variables as variables

    with _environment:
        chosen = patient or RETRIES in os.environ
        retries = variables.MLFLOW_HTTP_REQUEST_MAX_RETRIES.get() if chosen else FEW_RETRIES
    factor = variables.MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR.get()
    return [min(LONGEST_WAIT, factor * 2**n) if n else 0 for n in range(retries)]


def is_outage(error: BaseException) -> bool:
    """Whether the error may pass by itself. MLflow wraps its causes, so all of them count."""
    from requests import exceptions as http

    passing = (http.ConnectionError, http.Timeout, http.RetryError, http.ChunkedEncodingError)
    cause: BaseException | None = error
    while cause and not isinstance(cause, http.SSLError):
        if isinstance(cause, (*passing, ConnectionError, TimeoutError)):
            return True
        if getattr(cause, "error_code", "") in ("TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED"):
            return True
        cause = cause.__cause__ or cause.__context__
    return False


@contextmanager
def one_try(hurried: bool) -> Iterator[None]:
    """MLflow reads these variables at each request, and has no other way to set them."""
    wanted = {RETRIES: "0"} | ({"MLFLOW_HTTP_REQUEST_TIMEOUT": "10"} if hurried else {})
    with _environment:
        before = {name: os.environ.get(name) for name in wanted}
        os.environ.update(wanted)
        try:
            yield
        finally:
            for name, value in before.items():
                if value is None:
                    del os.environ[name]
                else:
                    os.environ[name] = value
