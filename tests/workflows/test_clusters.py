"""Real servers, all on loopback."""

import json
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
import yaml

import eegplat
from eegplat.configuration.launching import SLURM_CORES
from eegplat.parallel import WorkerDiedError, Workers
from tests.forks import forked
from tests.processes import TRAP, free_port, listens, statuses, wait_until
from tests.simulated import SMALL, write_lab

pytestmark = pytest.mark.usefixtures("store")
#: submitit looks for a dead job's result for 15 s before it gives up.
DIES_OR_DAWDLES = TRAP.replace(
    """        if self.then == "raise":""",
    """        os._exit(9) if self.then == "die" else time.sleep(3)
        if self.then == "raise":""",
)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler with no worker yet: its client, its process, and a function that starts a worker."""
    distributed = pytest.importorskip("distributed")
    (tmp_path / "trap.py").write_text(TRAP)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    with ExitStack() as stack:

        def add_worker():
            words = ["worker", address, "--nthreads", 1, "--no-nanny", *local]
            return stack.enter_context(forked("dask", *words, cwd="/"))

        scheduler = stack.enter_context(forked("dask", "scheduler", "--port", port, *local))
        client = stack.enter_context(distributed.Client(address, timeout=120, set_as_default=False))
        yield client, scheduler, add_worker


def test_dask_gives_the_local_results(cluster):
    client, _, add_worker = cluster
    add_worker(), add_worker()
    client.wait_for_workers(2)
    options = [*SMALL.split(), "plugins=trap.py", "features=[spectrum,trap]", "classifier=svm"]
    remote = eegplat.run(options, scheduler=client.scheduler.address, store="remote")
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    pd.testing.assert_frame_equal(remote.predictions, eegplat.run(options).predictions, check_exact=True)


@pytest.mark.parametrize("event", ["worker killed", "cluster restarted", "scheduler killed"])
def test_dask_work_survives_the_loss_of_every_worker(cluster, tmp_path, event):
    client, scheduler, add_worker = cluster
    worker, reached = add_worker(), tmp_path / "reached"

    def square(number):
        if number == 3 and not reached.exists():
            reached.touch()
            time.sleep(600)
        return number**2

    def disturb():
        wait_until(reached.exists)
        if event == "cluster restarted":
            client.restart(wait_for_workers=False)
        (scheduler if event == "scheduler killed" else worker).send_signal(signal.SIGKILL)
        add_worker()

    with ThreadPoolExecutor(1) as pool:
        disturbed = pool.submit(disturb)
        workers = Workers(scheduler=client.scheduler.address)
        if event == "scheduler killed":
            with pytest.raises(WorkerDiedError, match=r"scheduler at .* stopped"):
                workers.map(square, range(6), "Squares")
        else:
            assert workers.map(square, range(6), "Squares") == [0, 1, 4, 9, 16, 25]
        disturbed.result()


@pytest.mark.slow
def test_submitit_runs_a_sweep(cli, store):
    pytest.importorskip("submitit")
    launcher = "hydra/launcher=submitit_local hydra.launcher.timeout_min=10"
    assert cli(f"run -m {SMALL} classifier=knn,lda {launcher}").status == 0
    assert statuses() == ["FINISHED"] * 2 and list(store.glob("sweeps/*/.submitit/*/*_log.out"))


@pytest.mark.slow
def test_under_submitit_one_jobs_death_costs_no_other_job(cli, store):
    """The healthy job is still at work when the launcher learns that the first has died."""
    pytest.importorskip("submitit")
    Path("trap.py").write_text(DIES_OR_DAWDLES)
    launcher = "hydra/launcher=submitit_local hydra.launcher.timeout_min=10"
    trap = "plugins=trap.py features=trap features.trap.then=die,dawdle"
    status, output, error = cli(f"run -m {SMALL} {trap} {launcher}")
    assert status == 1 and "1 finished, 0 skipped, 1 failed" in output and "process died" in error
    assert len(list(store.glob("sweeps/*/.submitit/*/*_log.out"))) == 3  # the dead one got a second try


@pytest.mark.parametrize(("jobs", "cores"), [(4, 4), (2, 2), (-1, SLURM_CORES)])
def test_the_slurm_launcher_takes_its_cores_from_jobs(cli, jobs, cores):
    pytest.importorskip("submitit")
    shown = cli(f"run -m hydra/launcher=slurm jobs={jobs} --cfg hydra --resolve -p hydra.launcher")
    launcher = yaml.safe_load(shown.out)
    assert launcher["_target_"].endswith("SlurmLauncher")
    assert (launcher["cpus_per_task"], launcher["timeout_min"]) == (cores, 720)


@pytest.mark.slow
def test_a_tracking_server_takes_the_runs_and_its_password_goes_nowhere(cli, store, tmp_path, monkeypatch):
    port, files = free_port(), write_lab(tmp_path / "lab")
    Path("server").mkdir()
    (store / "mlflow.db").rename("server/mlflow.db")
    command = ["mlflow", "server", "--host", "127.0.0.1", "--port", port, "--workers", 1]
    monkeypatch.setenv("MLFLOW_SERVER_ENABLE_JOB_EXECUTION", "false")
    for variable in ("MLFLOW_TRACKING_USERNAME", "MLFLOW_TRACKING_PASSWORD"):
        monkeypatch.setenv(variable, "")
    with forked(*command, "--backend-store-uri", "sqlite:///mlflow.db", cwd="server"):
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
    for folder in ("model", "m-*/artifacts"):  # the runs' own, and those of the Models tab
        assert len(list(Path("server").rglob(f"{folder}/model.skops"))) == 2
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    answers.append(cli("compare"))
    assert answers[-1].status == 2 and "MLFLOW_TRACKING_URI" in answers[-1].err
    assert "s3cret" not in str(answers)
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"s3cret" in file.read_bytes()]
