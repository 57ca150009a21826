"""What a run or a sweep leaves for MLflow's interface: its link, its view, its tags and its report."""

import getpass
import json
import re
import shutil
import socket

import pytest

import eegplat
from eegplat.tracking import ports
from eegplat.tracking.runs import find_run, finished_runs
from eegplat.tracking.store import Store
from eegplat.tracking.table_scores import ScoreColumns
from tests.processes import free_port
from tests.simulated import SMALL
from tests.tracking.test_store import RELEASED

VIEW = "mlflow.sharedViewState.eegplat"


def view(study):
    return json.loads(Store().study(study).tags[VIEW])


def test_a_sweeps_view_has_its_scores_and_swept_options_best_first(jobs):
    scores = [f"metrics.`{name}`" for name in ("score", "low", "high", "leaky_score", "auc", "mae")]
    assert view("grid")["selectedColumns"] == [*scores, "params.`classifier`", "params.`protocol`"]
    assert (view("grid")["orderByKey"], view("grid")["orderByAsc"]) == (scores[0], False)
    assert len({(run.tags["sweep"], run.tags["command"]) for run in finished_runs(Store())}) == 1


def test_only_an_honest_run_has_the_rounded_score_that_the_view_ranks_by(jobs):
    for run in finished_runs(Store()):
        short = {name: run.metrics.get(name) for name in ("score", "low", "high", "leaky_score")}
        whole = [round(run.metrics[f"subject/balanced_accuracy{end}"], 3) for end in ("", "_low", "_high")]
        assert list(short.values()) == ([None, None, None, whole[0]] if run.leaky else [*whole, None])
        folds = {f"each_fold/0{n + 1}": round(x, 3) for n, x in run.history("fold/balanced_accuracy").items()}
        assert folds.items() <= run.metrics.items() and run.metrics["fold/LAST_FOLD_ONLY"] == 5


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.name)
def test_the_runs_of_an_earlier_release_are_ranked_beside_a_new_one(released, store, tmp_path):
    old = Store(shutil.copytree(released, tmp_path / "old"))
    study = finished_runs(old)[0].study
    eegplat.run(SMALL.split(), store=old.folder, study=study)
    for run in finished_runs(old, [study]):
        columns = ScoreColumns(run.target)
        assert run.metrics[columns.leaky if run.leaky else columns.ranked[0]] == round(run.score, 3)


def test_a_view_that_the_user_saved_is_kept_and_studies_get_a_common_link(jobs, cli):
    own = view("grid") | {"orderByAsc": True}
    Store().client.set_experiment_tag(Store().study_id("grid"), VIEW, json.dumps(own))
    command = f"run -m {SMALL} classifier=lda study=grid,other"
    output = cli(command).out
    assert view("grid") == own and output.count("viewStateShareKey=eegplat\n") == 2
    assert "compare-experiments/s?experiments=%5B%221%22%2C%222%22%5D" in output
    tags = find_run(Store(), "latest").tags
    assert (tags["mlflow.user"], tags["command"]) == (getpass.getuser(), f"eegplat {command}")
    assert tags["sweep"] != find_run(Store(), jobs["run_id"][0]).tags["sweep"]


def test_a_link_names_a_free_port_or_that_of_the_running_interface(store, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(ports, "USUAL_PORT", taken.getsockname()[1])
        assert int(ports.address(Store()).rpartition(":")[2]) > ports.USUAL_PORT
    withdraw = ports.announce(Store(), port := free_port())
    assert ports.address(Store()) == f"http://127.0.0.1:{port}"
    withdraw()
    assert ports.serving_port(Store()) is None


@pytest.fixture
def reported(monkeypatch, capsys):
    """In place of drawing a report: the run's id, and what had been printed by then."""
    calls = []
    monkeypatch.delenv("EEGPLAT_REPORT")
    monkeypatch.setattr(
        "eegplat.workflows.log_report._store_report",
        lambda store, run_id, plugins: calls.append((run_id, capsys.readouterr().out)),
    )
    return calls


def test_the_command_line_reports_after_the_scores_unless_told_not_to(cli, reported):
    assert cli(f"run {SMALL} report=false").status == 0 and not reported
    cli(f"run {SMALL}")
    [(run_id, printed)] = reported
    assert run_id == find_run(Store(), "latest").run_id and re.search(r"(?s)alanced.*In MLflow", printed)


def test_a_sweep_reports_its_best_honest_run_on_each_cohort(jobs, cli, reported):
    cli(f"run -m {SMALL} study=grid classifier=logistic,knn protocol=subject_kfold,window_kfold")
    honest = jobs[jobs["overrides"].str.contains("subject_kfold")].set_index("run_id")["score"]
    [(run_id, _)] = reported
    assert honest[run_id] == honest.max()
    cli(f"run -m {SMALL} dataset.seed=0,1")
    assert len({run_id for run_id, _ in reported[1:]}) == 2
