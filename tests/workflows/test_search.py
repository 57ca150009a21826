"""Searches with Hydra's Optuna sweeper."""

from pathlib import Path

import pytest
import yaml

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.processes import TRAP
from tests.simulated import SMALL

pytestmark = pytest.mark.usefixtures("store")
pytest.importorskip("optuna")
SEARCH = [*SMALL.split(), "hydra/sweeper=optuna", "hydra.sweep.dir=logs"]
STRENGTH = "classifier.C=tag(log,interval(0.001,100))"


def best():
    return yaml.safe_load(Path("logs/optimization_results.yaml").read_text())


def test_a_search_maximises_the_score_and_a_second_start_carries_on(cli):
    first = eegplat.sweep(SEARCH, STRENGTH, "hydra.sweeper.n_trials=2")
    runs = [find_run(Store(), run_id) for run_id in first.run_id]
    strengths = [float(run.params["classifier.C"]) for run in runs]
    assert len(set(strengths)) == 2 and all(0.001 <= strength <= 100 for strength in strengths)
    assert [run.tags["sweeper"] for run in runs] == ["optuna"] * 2
    assert list(first.score) == [run.metrics["subject/balanced_accuracy"] for run in runs]
    status, output, error = cli("run -m", *SEARCH, STRENGTH, "hydra.sweeper.n_trials=3")
    assert status == 0 and "1 finished, 2 skipped, 0 failed" in output
    assert "The best of 3 runs" in output and "Corrected for picking it" in output and "Optuna" in error
    assert best()["best_value"] == eegplat.compare().runs["subject/balanced_accuracy"].max()


def test_a_failed_trial_costs_its_own_run_alone():
    recipe = "defaults: [override /hydra/sweeper: optuna, override /hydra/sweeper/sampler: grid]\n"
    Path("mine.yaml").write_text(recipe + "hydra: {sweeper: {params: {window.seconds: 'choice(4,99)'}}}")
    jobs = eegplat.sweep(SMALL.split(), "experiment=mine", "hydra.sweep.dir=logs", recipes=".")
    assert sorted(jobs.status) == ["failed", "finished"] and best()["best_params"] == {"window.seconds": 4}


@pytest.mark.parametrize(
    ("axis", "values"),
    [("seed=range(1,5,2)", ["1", "3", "5"]), ("classifier.C=range(0.1,0.3,0.1)", ["0.1", "0.2", "0.3"])],
)
def test_the_grid_sampler_tries_the_end_of_a_range_too(axis, values):
    jobs = eegplat.sweep(SEARCH, "hydra/sweeper/sampler=grid", axis)
    assert sorted(find_run(Store(), run).params[axis.partition("=")[0]] for run in jobs.run_id) == values


@pytest.mark.parametrize(("limit", "tried"), [([], 2), (["hydra.sweeper.max_failure_rate=0"], 1)])
def test_a_search_in_which_every_trial_fails_says_why(cli, limit, tried):
    settings = ["hydra.sweeper.n_trials=2", "hydra.sweeper.n_jobs=1", *limit]
    status, output, error = cli("run -m", *SEARCH, "window.seconds=interval(50,99)", *settings)
    assert status == 1 and f"0 finished, 0 skipped, {tried} failed" in output
    assert "set window.seconds" in error and "Traceback" not in error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("classifier=svm", "nothing to search"),
        ("classifier.CC=interval(1,2)", "Did you mean 'classifier.C'"),
        ("classifier.C=tag(log,interval(0,1))", "start above 0"),
        ("classifier=knn classifier.k=interval(1,9)", r"classifier\.k cannot be"),
        (f"{STRENGTH} hydra.sweeper.direction=minimize", "maximize"),
        (f"{STRENGTH} hydra.sweeper.storage=sqlite:///trials.db", "not honoured"),
        (f"{STRENGTH} hydra.sweeper.n_trials=0", "1 or more"),
        (f"{STRENGTH} hydra.sweeper.n_trials=100001", "max_jobs allows 100,000"),
        ("seed=range(1000000000) hydra/sweeper/sampler=grid", "max_jobs allows 100,000"),
    ],
)
def test_a_faulty_search_stops_before_any_trial(line, message):
    with pytest.raises(eegplat.UserError, match=message):
        eegplat.sweep(SEARCH, line.split())
    assert not Store().studies().get("default")


@pytest.mark.slow
@pytest.mark.parametrize("launcher", [[], ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]])
def test_twenty_trials_on_the_msu_cohort_extract_once(real_data, launcher):
    Path("trap.py").write_text(TRAP)
    jobs = eegplat.sweep(
        ["dataset=msu_schizophrenia", "plugins=trap.py", "features=[spectrum,trap]", STRENGTH, *launcher],
        {"dataset.path": real_data / "msu-schizophrenia", "hydra.sweep.dir": "logs"},
        "hydra/sweeper=optuna",
    )
    assert list(jobs.status) == ["finished"] * 20 and best()["best_value"] == jobs.score.max()
    assert len(Path("calls").read_text()) == 84
    [winner] = eegplat.compare().winners.to_dict("records")
    assert winner["runs"] == 20 and winner["low"] < winner["expected"] < winner["high"]
