"""Real servers, all on loopback."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import eegplat
from tests.cohorts import SMALL, write_lab
from tests.processes import EEGPLAT, TRAP, free_port, listens, running, statuses, wait_until

pytestmark = pytest.mark.usefixtures("store")


def test_dask_gives_the_local_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "trap.py").write_text(TRAP)
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    options = [*SMALL.split(), "plugins=trap.py", "features=[spectrum,trap]", "classifier=svm"]
    with ExitStack() as stack:
        stack.enter_context(running(*dask, "scheduler", "--port", port, *local))
        for _ in range(2):
            stack.enter_context(
                running(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, cwd="/")
            )
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        client.wait_for_workers(2)
        remote = eegplat.run(options, scheduler=address, store="remote")
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    pd.testing.assert_frame_equal(remote.predictions, eegplat.run(options).predictions, check_exact=True)


def test_submitit_runs_a_sweep(store):
    pytest.importorskip("submitit")
    launcher = ["hydra/launcher=submitit_local", "hydra.launcher.timeout_min=10"]
    subprocess.run([*EEGPLAT, "run", "-m", *SMALL.split(), "classifier=knn,lda", *launcher], check=True)
    assert statuses() == ["FINISHED"] * 2 and list(store.glob("sweeps/*/.submitit/*/*_log.out"))


def test_the_slurm_launcher_takes_its_cores_from_jobs():
    from eegplat.configuration.composition import Composer

    pytest.importorskip("submitit")
    composer = Composer(["hydra/launcher=slurm", "jobs=4"], multirun=True)
    launcher = composer.hydra_config(composer.spaces[0], composer.jobs()[0], True).hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher") and (launcher.cpus_per_task, launcher.timeout_min) == (
        4,
        720,
    )


def test_a_tracking_server_takes_the_runs_and_its_password_goes_nowhere(cli, store, tmp_path, monkeypatch):
    port, files = free_port(), write_lab(tmp_path / "lab")
    Path("server").mkdir()
    (store / "mlflow.db").rename("server/mlflow.db")
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--host",
        "127.0.0.1",
        "--port",
        port,
        "--workers",
        1,
    ]
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    for variable in ("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD"):
        monkeypatch.setenv(variable, "")
    with running(*command, "--backend-store-uri", "sqlite:///mlflow.db", cwd="server"):
        wait_until(lambda: listens(port))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ada:s3cret@127.0.0.1:{port}")
        answers = [
            cli("run -m dataset=folder dataset.path=lab classifier=svm,lda"),
            cli("compare --format json"),
            cli("predict latest", files[0]),
            cli("ui"),
        ]
    assert [answer.status for answer in answers] == [0] * 4 and len(json.loads(answers[1].out)) == 2
    assert f"http://127.0.0.1:{port}/#/experiments/" in answers[0].out and not (store / "mlflow.db").exists()
    assert len(list(Path("server").rglob("model.skops"))) == 2
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    answers.append(cli("compare"))
    assert answers[-1].status == 2 and "MLFLOW_TRACKING_URI" in answers[-1].err
    assert "s3cret" not in str(answers)
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"s3cret" in file.read_bytes()]
