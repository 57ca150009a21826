"""Real processes that start at once, because they are forked from one that has done the slow imports."""

import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

PRELOADED = [
    "distributed",
    "eegplat.workflows.sweep",
    "eegplat_plugins",
    "mlflow.cli",
    "mlflow.sklearn",
    "mlflow.store.tracking.sqlalchemy_store",
    "pyarrow.parquet",
    "scipy.signal",
    "skops.io",
]


class Fork:
    """The part of `subprocess.Popen` that the tests use."""

    def __init__(self, process, folder):
        self.pid, self._process, self._folder = process.pid, process, folder

    def send_signal(self, number):
        os.kill(self.pid, number)

    def wait(self):
        self._process.join()
        return self._process.exitcode

    def communicate(self):
        self.wait()
        return tuple(Path(self._folder, name).read_text("utf-8") for name in ("out", "err"))


@contextmanager
def forked(module, *words, cwd="."):
    """`python -m module WORDS` in its own process group, all of which is gone afterwards."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with tempfile.TemporaryDirectory() as folder:
        arguments = (module, [str(word) for word in words], Path(cwd).absolute(), dict(os.environ), folder)
        process = context.Process(target=_main, args=arguments)
        process.start()
        try:
            yield Fork(process, folder)
        finally:
            process.kill()
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.join()
            with suppress(FileNotFoundError):  # pytest shows it if the test fails
                sys.stderr.write(Path(folder, "err").read_text("utf-8"))


def _main(module, words, cwd, environment, folder):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for descriptor, name in ((1, "out"), (2, "err")):
        os.dup2(os.open(Path(folder, name), os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = [module, *words]
    runpy.run_module(module, run_name="__main__")
