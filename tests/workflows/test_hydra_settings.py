"""Hydra's own settings, in runs and sweeps that are carried out."""

import json
import os
import sys
from pathlib import Path

import pytest

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.simulated import SMALL

pytestmark = pytest.mark.usefixtures("store")
CALLBACK = """
import os
from hydra.experimental.callback import Callback

def note(*words):
    with open("events", "a") as events:
        print(*words, file=events)

class Notes(Callback):
    def on_run_start(self, config, **more): note("run_start")
    def on_run_end(self, config, **more): note("run_end")
    def on_multirun_start(self, config, **more): note("multirun_start")
    def on_multirun_end(self, config, **more): note("multirun_end")
    def on_job_start(self, config, **more): note("job_start", config.window.seconds, os.environ["SHADE"])
    def on_job_end(self, config, job_return, **more):
        done = job_return.status.name == "COMPLETED"
        note("job_end", job_return.return_value if done else "failed")
"""
RECIPE = """
dataset: {subjects: 10, seconds: 8}
method: ${oc.env:SHADE}
hydra:
  callbacks: {notes: {_target_: lab_callbacks.Notes}}
  job: {env_set: {SHADE: "red${window.seconds}"}}
"""


@pytest.fixture
def events(store, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("lab_callbacks.py").write_text(CALLBACK)
    Path("mine.yaml").write_text(RECIPE)
    return lambda: Path("events").read_text().splitlines()


def test_a_single_run_calls_back_within_its_environment(events):
    result = eegplat.run("experiment=mine", "hydra.run.dir=out", "hydra.output_subdir=.hydra", recipes=".")
    assert events() == ["run_start", "job_start 4.0 red4.0", f"job_end {result.score}", "run_end"]
    assert find_run(Store(), result.run_id).tags["method"] == "red4.0" and "SHADE" not in os.environ
    assert "experiment=mine" in Path("out/.hydra/overrides.yaml").read_text()


@pytest.mark.parametrize(
    "launcher", ["basic", pytest.param("joblib hydra.launcher.n_jobs=2", marks=pytest.mark.slow)]
)
def test_a_sweep_calls_back_for_each_job_also_a_failed_one(events, launcher):
    words = f"experiment=mine window.seconds=4,99 seed=${{hydra:job.num}} hydra/launcher={launcher}".split()
    jobs = eegplat.sweep(words, recipes=".")
    first, *middle, last = events()
    assert (first, last) == ("multirun_start", "multirun_end")
    assert sorted(middle) == [
        f"job_end {jobs.score[0]}",
        "job_end failed",
        "job_start 4 red4",
        "job_start 99 red99",
    ]
    assert [Store().client.get_run(run_id).data.params["seed"] for run_id in jobs.run_id] == ["0", "1"]


def test_sweeps_that_share_a_folder_each_run_their_own_jobs():
    first, second = (
        eegplat.sweep(SMALL.split(), "hydra.sweep.dir=logs", classifier=name) for name in ("knn", "lda")
    )
    assert list(first.status) == list(second.status) == ["finished"]
    assert find_run(Store(), second.run_id[0]).params["classifier"] == "lda"
    assert json.loads(Path("logs/0/outcome.json").read_text())["run_id"] == second.run_id[0]
    assert sorted(path.name for path in Path("logs").iterdir()) == ["0", "multirun.yaml"]


def test_a_recipe_that_is_a_sweep_needs_no_flag(cli):
    Path("mine.yaml").write_text("hydra: {mode: MULTIRUN, sweeper: {params: {classifier: 'knn,lda'}}}")
    status, output, _ = cli(f"run {SMALL} experiment=mine --recipes .")
    assert status == 0 and "2 finished, 0 skipped, 0 failed" in output
