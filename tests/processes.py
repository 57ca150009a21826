"""eegplat and its servers as real processes, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

EEGPLAT = [sys.executable, "-m", "eegplat"]
#: While the file `armed` exists, this feature waits or dies from its fourth recording on.
TRAP = """
import os, pathlib, time
from dataclasses import dataclass
import eegplat

@dataclass(frozen=True)
class Trap(eegplat.ChannelFeatures):
    then: str = "wait"

    def measure(self, windows):
        here = pathlib.Path(__file__).parent
        with (here / "calls").open("a") as calls:
            calls.write(".")
        if self.then == "raise":
            raise RuntimeError("the plugin broke")
        if (here / "armed").exists() and (here / "calls").stat().st_size >= 4:
            (here / "reached").touch()
            time.sleep(600) if self.then == "wait" else os._exit(9) if self.then == "die" else None
        return {"sd": windows.data.std(axis=-1)}

@eegplat.hookimpl
def eegplat_features():
    return {"trap": Trap}
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(*command, **options):
    """A process in its own group, all of which is gone afterwards."""
    # A shell that starts the tests in the background would pass on its deafness to Ctrl-C.
    process = subprocess.Popen(
        [str(word) for word in command],
        start_new_session=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    with process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def statuses(folder=None):
    """Of every run in a store, the oldest first, as MLflow has them."""
    from eegplat.tracking.store import Store

    store = Store(folder)
    return [run.info.status for run in store.search(list(store.studies().values()), "")][::-1]
