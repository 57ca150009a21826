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
from importlib.metadata import entry_points
from itertools import islice
from pathlib import Path
from typing import Self

from eegplat.errors import UserError
from eegplat.tracking import ports
from eegplat.tracking.index import Query, RunEntry, select
from eegplat.tracking.runs import open_studies
from eegplat.tracking.start_page import APP_NAME
from eegplat.tracking.store import Store, Study
from eegplat.tracking.table_scores import columns_of
from eegplat.tracking.tags import has_result
from eegplat.tracking.views import (
    STUDY_VIEW,
    VIEW_TAG,
    add_table_scores,
    comparison_link,
    study_link,
    study_links,
)

START_SECONDS = 180
STOP_SECONDS = 5
#: Of a study's newest runs, which tell whether it is ours and what varies in it.
SAMPLE = 200


@dataclass(frozen=True)
class Interface:
    """MLflow's interface on a store. As a context manager, it stops at the end of the block.

    Attributes:
        links: For each study, the link to its runs, with their scores and the best first. A study with
            several targets has one for each, the later ones under names such as `mine, target=age`.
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
    address, links, ours, runs = ports.address(store, port), {}, [], []
    for study in studies:
        newest = _newest_runs(store, study)
        if newest or VIEW_TAG + STUDY_VIEW in study.tags:  # the experiments of other tools are left alone
            ours.append(study)
            runs += newest
            first, *others = study_links(store, address, study, newest).items()
            links[study.name] = first[1]
            links |= {f"{study.name}, target={target}": link for target, link in others}
        elif study.id != "0":
            links[study.name] = study_link(address, study.id, None)
    comparison = comparison_link(store, address, ours, runs=runs) if ours[1:] else None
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


def _newest_runs(store: Store, study: Study) -> list[RunEntry]:
    newest = list(filter(has_result, islice(select(store, [study.id], Query(finished=True), SAMPLE), SAMPLE)))
    if not all(columns_of(run.params).are_in(run.metrics) for run in newest):
        add_table_scores(store, study)
    return newest


def _start(store: Store, port: int, log: Path) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "mlflow", "server", "--host", ports.HOST, "--port", str(port)]
    command += ["--workers", "1", "--no-serve-artifacts", "--default-artifact-root", store.artifacts.as_uri()]
    if entry_points(group="mlflow.app", name=APP_NAME):  # an editable install of an earlier release lacks it
        command += ["--app-name", APP_NAME]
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
