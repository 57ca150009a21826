"""Where the work goes. Forking needs a process with one thread, so those tests start their own."""

import json
import os
import pty
import subprocess
import sys
import time

import pytest

from eegplat.errors import UserError
from eegplat.parallel import Workers, at_command_line, progress, workers
from eegplat.parallel.resources import cores
from tests.processes import free_port, listens, running, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")
FORKING = """
import json, os, time
from eegplat import UserError, notice
from eegplat.messages.notices import collecting
from eegplat.parallel import Workers, WorkerDiedError, at_command_line, workers

workers.cores, workers.WORTH_FORKING = lambda: 2, 0.1

def work(number):
    time.sleep(0.03)
    notice(str(number))
    return number**2, os.getpid()

def fail(how):
    def work(number):
        if number == 1:
            how()
        time.sleep(600)
    try:
        Workers(2).map(lambda number: work(1 - number), range(2), "")
    except (UserError, WorkerDiedError) as error:
        return str(error)

def refuse():
    raise UserError("refused")

with at_command_line(), collecting() as said:
    squares, pids = zip(*Workers(None).map(work, range(12), ""))
    errors = [fail(refuse), fail(lambda: os._exit(9))]
print(json.dumps([squares, [item.text for item in said], len(set(pids)), errors]))
"""


def test_forked_workers_keep_the_order_and_end_at_the_first_error():
    done = subprocess.run(
        [sys.executable, "-c", FORKING], capture_output=True, text=True, check=True, timeout=300
    )
    squares, notices, processes, errors = json.loads(done.stdout)
    assert squares == [n**2 for n in range(12)] and notices == list(map(str, range(12)))
    assert processes > 1 and errors[0] == "refused" and "Lower `jobs`" in errors[1]


@pytest.mark.parametrize(
    "case", ["plenty", "three cores", "little memory", "small", "one job", "batch", "python"]
)
def test_only_a_command_spreads_unasked_and_only_within_its_means(monkeypatch, case):
    used = [None]
    monkeypatch.setattr(
        workers, "on_cores", lambda work, items, n, fork: used.append(n) or [(0, [])] * len(items)
    )
    monkeypatch.setattr(workers, "cores", lambda: 3 if case == "three cores" else 64)
    monkeypatch.setattr(workers, "free_gb", lambda: 0.1 if case == "little memory" else 1000)
    for name in ("WORTH_FORKING", "WORTH_STARTING"):
        monkeypatch.setattr(workers, name, 1000 if case == "small" else 0)
    monkeypatch.setattr(os, "environ", {"SLURM_JOB_ID": "7"} if case == "batch" else {})
    with at_command_line() if case != "python" else monkeypatch.context():
        assert len(Workers(1 if case == "one job" else None).map(abs, range(20), "")) == 20
    assert used[-1] == {"plenty": 8, "three cores": 3}.get(case)


def test_the_cores_follow_the_affinity():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_a_log_is_told_the_time_that_is_left(monkeypatch, capsys):
    clock = iter(range(0, 10_000, 20))
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    Workers().map(abs, range(10), "Reading")
    lines = capsys.readouterr().err.splitlines()
    assert (lines[0], lines[-1]) == (
        "Reading: 1 of 10, about 3 min left",
        "Reading: 9 of 10, about 20 s left",
    )


def test_a_terminal_gets_a_bar(monkeypatch):
    screen, line = pty.openpty()
    monkeypatch.setattr(progress, "REFRESH_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    with os.fdopen(line, "w", encoding="utf-8") as terminal, os.fdopen(screen, "rb", buffering=0) as shown:
        monkeypatch.setattr(sys, "stderr", terminal)
        Workers().map(time.sleep, [0.01] * 3, "Reading")
        monkeypatch.undo()
        assert "Reading: 1 of 3, about 1 s left" in shown.read(10_000).decode()


@pytest.mark.slow
def test_jupyter_gets_one_output_that_is_updated_and_then_emptied():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    code = "import time\nimport eegplat.parallel as p\n_ = p.Workers().map(time.sleep, [0.3] * 4, 'Reading')"
    notebook, seen = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]), []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *where):
            seen.extend(message["content"].get("data", {}).values())
            return super().process_message(message, *where)

    [output] = Watching(notebook).execute().cells[0].outputs
    assert any('<progress value="3" max="4"></progress> Reading: 3 of 4' in text for text in seen)
    assert set(output["data"].values()) == {""}


def test_tls_without_certificates_names_the_settings():
    pytest.importorskip("distributed")
    with pytest.raises(UserError, match="DASK_DISTRIBUTED__COMM__TLS__CA_FILE"):
        Workers(scheduler=f"tls://127.0.0.1:{free_port()}").map(abs, [1], "")


@pytest.mark.slow
def test_a_cluster_without_eegplat_is_named(tmp_path):
    pytest.importorskip("distributed")
    dask = [
        sys.executable,
        "-c",
        "import sys; sys.modules['eegplat'] = None; from dask.__main__ import main; main()",
    ]
    port, local = free_port(), ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    address = f"tcp://127.0.0.1:{port}"
    with (
        running(*dask, "scheduler", "--port", port, *local, cwd=tmp_path),
        running(*dask, "worker", address, "--no-nanny", *local, cwd=tmp_path),
    ):
        wait_until(lambda: listens(port))
        with pytest.raises(UserError, match=r"A worker .* cannot import eegplat in .* Install eegplat"):
            Workers(scheduler=address).map(UserError, ["an item"], "")
