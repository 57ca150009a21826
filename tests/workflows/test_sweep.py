import json
import os
import random
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import eegplat
from eegplat.tracking.runs import finished_runs
from eegplat.tracking.store import Store
from tests.forks import forked
from tests.processes import EEGPLAT, TRAP, running, statuses, wait_until
from tests.simulated import SMALL, write_lab

pytestmark = pytest.mark.usefixtures("store")
SIX = [*SMALL.split(), "classifier=svm,knn,logistic", "features=spectrum,hjorth"]
JOBLIB = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
TRAPPED = [*SMALL.split(), "plugins=trap.py", "features=trap"]
#: Ten recordings, the one that was stopped, and in each command one window for the width of the table.
CALLS = 10 + 1 + 2


@pytest.fixture
def trap(tmp_path):
    (tmp_path / "trap.py").write_text(
        f"{TRAP}# {tmp_path}"
    )  # a process remembers the width of a plugin it knows
    (tmp_path / "armed").touch()


def predictions(store=None):
    runs = finished_runs(Store(store))
    assert len({run.name for run in runs}) == len(runs)
    return pd.concat({run.name: run.table("predictions.parquet") for run in runs}).sort_index()


@pytest.mark.slow
def test_six_runs_in_turn_and_in_parallel_on_a_new_store(cli):
    status, output, _ = cli("run -m", *SIX)
    assert status == 0 and "6 finished, 0 skipped, 0 failed" in output and "hjorth knn" in output
    odd = "new store, (1) %20?=é"
    assert cli("run", *SIX, "-m", *JOBLIB, f"store={odd}").status == 0
    assert statuses(odd) == ["FINISHED"] * 6
    pd.testing.assert_frame_equal(predictions(odd), predictions(), check_exact=True)
    assert sorted(path.name for path in Path().iterdir()) == [odd, "store"]


def test_a_second_start_skips_only_what_has_the_same_config_data_and_code(tmp_path, trap):
    (tmp_path / "armed").unlink()
    write_lab(tmp_path / "lab")

    def sweep(*more):
        return list(
            eegplat.sweep(["dataset=folder", "dataset.path=lab", "plugins=trap.py", "features=trap"], more)[
                "status"
            ]
        )

    assert sweep() == ["finished"]
    assert sweep("classifier=logistic,lda", "jobs=2") == ["skipped", "finished"]
    assert sweep("resume=false") == sweep("study=other") == ["finished"]
    write_lab(tmp_path / "lab", subjects=1, seconds=9)
    assert sweep() == ["finished"]
    (tmp_path / "trap.py").write_text(TRAP.replace(".std(", ".var("))
    assert (sweep(), sweep()) == (["finished"], ["skipped"])


def test_each_failure_gets_its_own_run_and_the_rest_finish(cli, trap):
    status, output, error = cli("run -m", *TRAPPED, "features.trap.then=raise,go", "window.seconds=4,99")
    assert status == 1 and "1 finished, 0 skipped, 3 failed" in output
    assert "RuntimeError: the plugin broke" in error and "set window.seconds" in error
    assert statuses() == ["FAILED", "FAILED", "FINISHED", "FAILED"]
    assert len(eegplat.compare().runs) == 1


@pytest.mark.slow
def test_a_dead_worker_costs_its_own_job_alone(cli, trap):
    status, output, error = cli("run -m", *TRAPPED, "features.trap.then=die,go", *JOBLIB)
    assert status == 1 and "1 finished, 0 skipped, 1 failed" in output and "process died" in error
    assert statuses().count("FINISHED") == 1 and "RUNNING" not in statuses()


def test_a_dead_extraction_worker_fails_the_run_and_the_same_command_carries_on(cli, trap):
    cli(f"inspect {SMALL}")  # with the checks cached, extraction is part of the run
    command = ["run", *TRAPPED, "features.trap.then=die", "jobs=2"]
    status, _, error = cli(*command)
    assert status == 1 and "worker process died" in error
    Path("armed").unlink()
    assert cli(*command).status == 0 and statuses() == ["FAILED", "FINISHED"]


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_a_stopped_run_is_killed_and_the_same_command_carries_on(cli, trap, number, status):
    cli(f"inspect {SMALL}")  # with the checks cached, extraction is part of the run
    with forked("eegplat", "run", *TRAPPED, "jobs=1") as process:
        wait_until(Path("reached").exists)
        assert cli("compare").status == 2 and statuses() == ["RUNNING"]
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1] and process.wait() == status
    assert statuses() == ["RUNNING" if number == signal.SIGKILL else "KILLED"]
    Path("armed").unlink()
    assert cli("run", *TRAPPED, "jobs=1").status == 0 and statuses() == ["KILLED", "FINISHED"]
    assert len(Path("calls").read_text()) == CALLS


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_stop_during_the_first_reading_leaves_no_run_and_keeps_what_was_extracted(
    cli, trap, number, status
):
    with forked("eegplat", "run", *TRAPPED, "jobs=1") as process:
        wait_until(Path("reached").exists)
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1] and process.wait() == status
    Path("armed").unlink()
    assert cli("run", *TRAPPED, "jobs=1").status == 0 and statuses() == ["FINISHED"]
    assert len(Path("calls").read_text()) == CALLS


@pytest.mark.parametrize(
    "full_at", ["numpy.save", "pandas.DataFrame.to_parquet", "eegplat.stages.storing.write_json"]
)
def test_a_full_disk_leaves_no_half_made_result(cli, monkeypatch, store, full_at):
    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    cli(f"run {SMALL}")
    before = predictions()
    with monkeypatch.context() as patch:
        patch.setattr(full_at, full)
        status, _, error = cli(f"run {SMALL} features=hjorth")
    assert status == 1 and "No space left" in error and statuses() == ["FINISHED", "FAILED"]
    pd.testing.assert_frame_equal(predictions(), before)
    assert not list(store.rglob("*.draft")) and cli(f"run {SMALL} features=hjorth").status == 0


@pytest.mark.slow
def test_a_sweep_killed_at_twenty_random_moments_ends_as_an_undisturbed_one():
    sweep = [*EEGPLAT, "run", "-m", *SIX, "dataset.seed=range(10)"]
    subprocess.run([*sweep, "store=calm"], check=True)
    rng = random.Random(0)
    # The first kill falls while the database is made, and the others once a new run is open.
    for sign in ["mlflow.d*"] + ["running/*/"] * 19:
        before = set(Path("stormy").glob(sign))
        with running(*sweep, "store=stormy") as process:
            wait_until(lambda sign=sign, before=before: set(Path("stormy").glob(sign)) - before)
            time.sleep(rng.uniform(0, 1.5))
            assert process.poll() is None, "the sweep ended before it could be killed"
            os.killpg(process.pid, signal.SIGKILL)
    subprocess.run([*sweep, "store=stormy"], check=True)
    pd.testing.assert_frame_equal(predictions("stormy"), predictions("calm"), check_exact=True)
    assert set(statuses("stormy")) == {"FINISHED", "KILLED"}


@pytest.mark.parametrize("count", [3, pytest.param(8, marks=pytest.mark.slow)])
def test_processes_starting_on_one_new_store_lose_no_run(count):
    with ExitStack() as stack:
        commands = (["eegplat", "run", *SMALL.split(), f"seed={seed}", "store=new"] for seed in range(count))
        processes = [stack.enter_context(forked(*command)) for command in commands]
        assert [process.wait() for process in processes] == [0] * count
    assert statuses("new") == ["FINISHED"] * count == ["FINISHED"] * len(eegplat.compare(store="new").runs)


def test_the_jobs_notices_are_counted_as_one_runs_are(cli, tmp_path):
    write_lab(tmp_path / "lab" / "a", seconds=8)
    write_lab(tmp_path / "lab" / "b", subjects=12, first=10, seconds=8)
    cohort = "dataset=folder dataset.path=lab dataset.pattern='{part}/{label}/{subject}.edf'"
    said = cli(f"run -m {cohort} dataset.where={{part:a}},{{part:b}} seed=0,1").err
    [line] = [line for line in said.splitlines() if "dataset.where asks" in line]
    assert "(22 cases: " in line and line.endswith("and 19 more)") and line.count(".edf") == 3
    [own] = [
        line
        for file in tmp_path.rglob("sweeps/*/0/outcome.json")
        for line in json.loads(file.read_text())["notices"]
        if "dataset.where asks" in line
    ]
    assert "(12 cases: " in own
