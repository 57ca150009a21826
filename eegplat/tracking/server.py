"""MLflow's web interface for a local store."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException
from itertools import islice
from pathlib import Path
from typing import Self

from eegplat.errors import UserError
from eegplat.tracking import ports
from eegplat.tracking.index import Query, select
from eegplat.tracking.runs import open_studies
from eegplat.tracking.store import Store, Study
from eegplat.tracking.tags import has_result
from eegplat.tracking.views import (
    STUDY_VIEW,
    VIEW_TAG,
    comparison_link,
    study_link,
    study_view,
    telling_options,
)

START_SECONDS = 180
STOP_SECONDS = 5
#: Of a study's newest runs, which tell whether it is ours and what varies in it.
SAMPLE = 200


@dataclass(frozen=True)
class Interface:
    """MLflow's interface on a store. As a context manager, it stops at the end of the block.

    Attributes:
        links: For each study, the link to its runs, with their scores and the best first.
        process: The server that was started. None if one was running already, as a tracking server is.
        comparison: The link to the runs of all studies in one table. None with fewer than two.

    Example:
        >>> with eegplat.ui() as interface:
        ...     print(interface.links["default"])
    """

    links: dict[str, str]
    process: subprocess.Popen[bytes] | None = None
    comparison: str | None = None
    _held: ExitStack = field(default_factory=ExitStack, repr=False, compare=False)

    def stop(self) -> None:
        """End the server that was started, by force if it takes more than five seconds."""
        self._held.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()


def serve(store: Store, port: int | None) -> Interface:
    """Returns once the interface answers."""
    studies = [study for study in open_studies(store) if not study.deleted]
    running = store.is_served or (port is None and ports.serving_port(store))
    if not running:
        port = ports.free_port() if port is None else ports.checked(port)
    address, links, ours = ports.address(store, port), {}, []
    for study in studies:
        if view := _view(store, study):
            ours.append(study)
        if view or study.id != "0":
            links[study.name] = study_link(address, study.id, view)
    comparison = comparison_link(store, address, ours) if ours[1:] else None
    if running or port is None:
        return Interface(links, comparison=comparison)
    with ExitStack() as held:
        log = store.folder / "ui.log" if store.writable else Path(tempfile.mkdtemp(), "ui.log")
        process = _start(store, port, log)
        held.callback(stop_process, process)
        deadline = time.monotonic() + START_SECONDS
        while not _answers(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise UserError(f"MLflow's interface did not start. Its messages are in {log}.")
            time.sleep(0.3)
        held.callback(ports.announce(store, port))
        return Interface(links, process, comparison, held.pop_all())


def stop_process(process: subprocess.Popen[bytes]) -> None:
    """With its children, since MLflow's server is one. It waits for a browser's open connections for good."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True, check=False)
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS)
        return
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError, PermissionError):  # a Mac refuses a group of dead processes
            os.killpg(process.pid, number)
        with suppress(subprocess.TimeoutExpired):
            process.wait(STOP_SECONDS)


def _view(store: Store, study: Study) -> str | None:
    """A study of eegplat 0.1.0 gets its view here. The experiments of other tools are left alone."""
    if store.server and VIEW_TAG + STUDY_VIEW in study.tags:
        return STUDY_VIEW
    newest = islice(select(store, [study.id], Query(finished=True), SAMPLE), SAMPLE)
    runs = list(filter(has_result, newest))
    is_ours = runs or VIEW_TAG + STUDY_VIEW in study.tags
    return study_view(store, study, telling_options(runs)) if is_ours else None


def _start(store: Store, port: int, log: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "mlflow", "server", "--host", ports.HOST, "--port", str(port)]
    command += ["--workers", "1", "--no-serve-artifacts", "--default-artifact-root", store.artifacts.as_uri()]
    # With its job runner, the server starts 16 processes and takes 2.5 GB.
    environment = os.environ | {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_BACKEND_STORE_URI": store.uri,
        "MLFLOW_TRACKING_URI": store.uri,  # where the registry looks for a logged model
    }
    with log.open("wb") as output:
        return subprocess.Popen(
            command,
            env=environment,
            cwd=store.folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def _answers(port: int) -> bool:
    connection = HTTPConnection(ports.HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
