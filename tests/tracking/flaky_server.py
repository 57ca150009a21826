"""A real MLflow server on loopback, behind a proxy that fails when told to."""

import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.processes import free_port, listens, running, wait_until


@contextmanager
def mlflow_server(folder, empty_store):
    """Its port. It serves the artifacts too."""
    shutil.copy(empty_store / "mlflow.db", folder)
    port = free_port()
    command = [sys.executable, "-m", "mlflow", "server", "--host", "127.0.0.1", "--port", port]
    command += ["--workers", 1, "--backend-store-uri", f"sqlite:///{folder}/mlflow.db"]
    environment = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    with running(*command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.STDOUT):
        wait_until(lambda: listens(port), 300)
        yield port


class Proxy(ThreadingHTTPServer):
    """`fault(request)` gets a line like `POST /api/...` with the body, and says what to do.

    That is an HTTP status, `drop` to hang up, `swallow` to hang up once the server has acted, or None.
    """

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.target, self.uri = port, f"http://127.0.0.1:{self.server_port}"
        self.mend()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def mend(self):
        self.fault = lambda request: None

    def fail_from(self, sign, how, seconds=float("inf")):
        """Every request fails for so long, from the first that holds `sign`."""
        since = []

        def fault(request):
            if sign in request and not since:
                since.append(time.monotonic())
            return how if since and time.monotonic() < since[0] + seconds else None

        self.fault = fault


class _Relay(BaseHTTPRequestHandler):
    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(f"{self.command} {self.path} {body.decode('latin-1')}")
        if fault == "drop":
            return
        if isinstance(fault, int):
            self.send_error(fault)
            return
        with closing(HTTPConnection("127.0.0.1", self.server.target)) as connection:
            connection.request(self.command, self.path, body, dict(self.headers))
            answer = connection.getresponse()
            content = answer.read()
        if fault != "swallow":
            self.send_response(answer.status)
            self.send_header("Content-Type", answer.getheader("Content-Type", ""))
            self.send_header("Content-Length", len(content))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = relay

    def log_message(self, *message):
        pass
