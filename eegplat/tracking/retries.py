"""Trying a tracking server again, after the waits that MLflow would make.

MLflow's own retries are off meanwhile. They repeat a request whose answer was lost, which doubles a run.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import takewhile
from typing import TypeVar

from eegplat.tracking.global_state import variables

Answer = TypeVar("Answer")
RETRIES = "MLFLOW_HTTP_REQUEST_MAX_RETRIES"
#: About half a minute, for when no result is at stake and the address may simply be wrong.
FEW_RETRIES = 4
LONGEST_WAIT = 120
#: For so many seconds after it last failed, a server that outlasted all retries gets one short try.
DOWN_FOR = 600
#: The HTTP statuses after which MLflow's client tries again.
PASSING = (408, 429, 500, 502, 503, 504)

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
    from mlflow import environment_variables as settings

    with variables({}):  # another thread may have set it for one request
        chosen = patient or RETRIES in os.environ
        retries = settings.MLFLOW_HTTP_REQUEST_MAX_RETRIES.get() if chosen else FEW_RETRIES
    factor = settings.MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR.get()
    return [min(LONGEST_WAIT, factor * 2**n) if n else 0 for n in range(retries)]


def is_outage(error: BaseException) -> bool:
    """Whether the error may pass by itself. MLflow wraps its causes, so all of them count."""
    from requests import exceptions as http

    passing = (http.ConnectionError, http.Timeout, http.RetryError, http.ChunkedEncodingError)
    for cause in takewhile(lambda cause: not isinstance(cause, http.SSLError), _causes(error)):
        if isinstance(cause, (*passing, ConnectionError, TimeoutError)):
            return True
        if getattr(cause, "error_code", "") in ("TEMPORARILY_UNAVAILABLE", "REQUEST_LIMIT_EXCEEDED"):
            return True
    return _status(error) in PASSING


def lacks_endpoint(error: BaseException) -> bool:
    """Whether the server does not know the request at all, as one of MLflow 2 knows no logged models."""
    missing = any(getattr(cause, "error_code", "") == "RESOURCE_DOES_NOT_EXIST" for cause in _causes(error))
    return _status(error) in (404, 405, 501) and not missing


def _causes(error: BaseException) -> Iterator[BaseException]:
    cause: BaseException | None = error
    while cause:
        yield cause
        cause = cause.__cause__ or cause.__context__


def _status(error: BaseException) -> int | None:
    """Of the HTTP answer behind an error.

    MLflow's errors do not keep it, and give a proxy's 403 and its 502 the same code. The function that
    raised the error still holds the answer.
    """
    from requests import Response

    for cause in _causes(error):
        frames = [frame for frame, _ in traceback.walk_tb(cause.__traceback__)]
        for value in frames[-1].f_locals.values() if frames else ():
            if isinstance(value, Response):
                return value.status_code
    return None


def one_try(hurried: bool) -> AbstractContextManager[None]:
    """MLflow's own retries are off in the block."""
    return variables({RETRIES: "0"} | ({"MLFLOW_HTTP_REQUEST_TIMEOUT": "10"} if hurried else {}))
