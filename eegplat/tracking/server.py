"""MLflow's web interface for a local store."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from typing import Self

from eegplat.errors import UserError
from eegplat.tracking.store import Store

HOST = "127.0.0.1"
START_SECONDS = 180


@dataclass(frozen=True)
class Interface:
    """`links` opens each study's runs. A tracking server runs by itself, so it has no `process`."""

    links: dict[str, str]
    process: subprocess.Popen[bytes] | None = None

    def stop(self) -> None:
        if self.process is None:
            return
        # MLflow's server is a child of the process that we started.
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGTERM)
        self.process.terminate()
        self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()


def serve(store: Store, port: int) -> Interface:
    """Returns once the interface answers."""
    store.check_exists()
    store.close_orphans()
    studies = {name: study_id for name, study_id in store.studies().items() if study_id != "0"}
    links = {name: store.link(study_id, port) for name, study_id in studies.items()}
    if store.is_served:
        return Interface(links)
    if not 0 < port < 65536:
        raise UserError(f"--port must lie between 1 and 65535: got {port}.")
    with socket.socket() as probe:
        if probe.connect_ex((HOST, port)) == 0:
            raise UserError(f"Port {port} is in use. Choose another with --port.")
    log = store.folder / "ui.log"
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        HOST,
        "--port",
        str(port),
        "--workers",
        "1",
    ]
    command += ["--no-serve-artifacts", "--default-artifact-root", store.artifacts.as_uri()]
    # With its job runner, the server starts 16 processes and takes 2.5 GB.
    environment = os.environ | {
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_BACKEND_STORE_URI": store.uri,
    }
    with log.open("wb") as output:
        process = subprocess.Popen(
            command, env=environment, cwd=store.folder, stdout=output, stderr=output, start_new_session=True
        )
    interface, deadline = Interface(links, process), time.monotonic() + START_SECONDS
    try:
        while not _answers(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise UserError(f"MLflow's interface did not start. Its messages are in {log}.")
            time.sleep(0.3)
    except BaseException:
        interface.stop()
        raise
    return interface


def _answers(port: int) -> bool:
    connection = HTTPConnection(HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except (OSError, HTTPException):
        return False
    finally:
        connection.close()
