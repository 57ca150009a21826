"""Whatever a user does in MLflow's interface, or with its client, eegplat's commands still work."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import eegplat
from eegplat.evaluation.targets import Classes
from eegplat.tracking import index
from eegplat.tracking.runs import find_run, finished_runs
from eegplat.tracking.store import Store
from tests.forks import forked
from tests.simulated import SMALL
from tests.tracking.crowding import copy_run
from tests.tracking.test_store import RELEASED, sql


def advice(error):
    return shlex.split(re.search("`eegplat (.*?)`", error)[1])


@pytest.mark.parametrize("old", [False, True])
def test_every_tag_may_be_deleted(jobs, store, tmp_path, old):
    store = shutil.copytree(RELEASED[0], tmp_path / "old") if old else store
    before = eegplat.compare(store=store).runs
    sql(store, "DELETE FROM tags")
    sql(store, "DELETE FROM experiment_tags")
    pd.testing.assert_frame_equal(eegplat.compare(store=store).runs, before)
    first = before.query("classifier == 'logistic'")["run_id"].iloc[0]
    assert eegplat.load_model(first, store=store).classes == ["control", "patient"]
    assert eegplat.rerun(first, store=store).score == find_run(Store(store), first).metrics[Classes.headline]


def test_a_renamed_leaky_run_without_its_tag_is_still_leaky(jobs):
    client, leaky = Store().client, jobs["run_id"][1]
    client.update_run(leaky, name="it's 100% mine")
    client.set_tag(leaky, "leaky", "maybe")
    client.rename_experiment(Store().study_id("grid"), "renamed")
    run = find_run(Store(), "it's 100% mine")
    assert (run.run_id, run.leaky, run.study) == (leaky, True, "renamed")


@pytest.mark.parametrize("old", [False, True])
def test_no_edit_makes_a_leaky_or_simulated_run_pass_for_another(jobs, store, cli, old):
    client, leaky = Store().client, jobs["run_id"][1]
    assert client.get_run(leaky).info.run_name.startswith("LEAKY: ")
    assert not find_run(Store(), find_run(Store(), leaky).name).renamed
    if old:  # as 0.2.0 logged it
        sql(store, "DELETE FROM latest_metrics WHERE key = 'leaky_score'")
    client.update_run(leaky, name="my best")
    for tag in ("leaky", "simulated", "mlflow.note.content"):
        client.set_tag(leaky, tag, "false")
    run = find_run(Store(), "my best")
    assert (run.renamed, run.leaky, run.tags["simulated"]) == (True, True, "true")
    comparison = eegplat.compare()
    assert comparison.winners["runs"].tolist() == [2] and comparison.runs["run_id"][0] != leaky


def test_the_advice_for_a_deleted_study_or_run_works(jobs, cli):
    client, run = Store().client, jobs["run_id"][0]
    client.delete_experiment(Store().study_id("grid"))
    errors = [cli(command).err for command in (f"run {SMALL} study=grid", "compare --study grid")]
    assert advice(errors[0]) == advice(errors[1]) == advice(cli("predict", run, "x.edf").err)
    assert cli("", *advice(errors[0])).status == 0 and len(finished_runs(Store())) == 4
    client.delete_run(run)
    assert len(finished_runs(Store())) == 3
    assert cli("", *advice(cli("rerun", run).err)).status == 0 and len(finished_runs(Store())) == 4
    assert "no deleted study or run" in cli("restore grid").err


def test_a_run_that_is_deleted_while_at_work_is_stored_anew(store, monkeypatch):
    from eegplat.workflows.run import audit_run

    def deleting(*arguments):
        [run] = Store().search([Store().study_id("default")], "")
        Store().client.delete_run(run.info.run_id)
        return audit_run(*arguments)

    monkeypatch.setattr("eegplat.workflows.run.audit_run", deleting)
    result = eegplat.run(SMALL.split())
    assert [run.run_id for run in finished_runs(Store())] == [result.run_id]


def test_other_tools_runs_and_experiments_are_left_alone(jobs, store, tmp_path):
    client, theirs = Store().client, (tmp_path / "theirs/artifacts").as_uri()
    number = client.create_experiment("theirs", theirs)
    for study in (number, Store().study_id("grid")):
        run = client.create_run(study).info.run_id
        client.log_text(run, "hello", "note.txt")
        client.set_terminated(run)
    moved = Store(store.rename(tmp_path / "moved"))
    assert len(eegplat.compare(store=moved.folder).runs) == 4
    assert find_run(moved, "latest").run_id == jobs["run_id"][3]
    assert moved.client.get_experiment(number).artifact_location == theirs
    assert moved.client.search_runs([number])[0].info.artifact_uri.startswith(theirs)


def test_a_model_outlives_its_deleted_run_and_a_run_its_deleted_model(jobs, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", Store().uri)
    client, (first, second) = Store().client, (find_run(Store(), run) for run in jobs["run_id"][:2])
    client.create_registered_model("kept")
    client.create_model_version("kept", first.tags["logged_model_uri"])
    client.delete_run(first.run_id)
    client.delete_logged_model(second.tags["logged_model_uri"].removeprefix("models:/"))
    assert eegplat.load_model("models:/kept/1").classes == eegplat.load_model(second.run_id).classes


@pytest.mark.slow
def test_autologging_and_an_active_model_neither_disturb_a_run_nor_are_lost(store, monkeypatch):
    """In a process of its own, since autologging patches scikit-learn for good."""
    script = f"""if True:
        import mlflow, eegplat
        mlflow.set_tracking_uri({Store().uri!r})
        mlflow.sklearn.autolog(log_models=False)
        mine = mlflow.set_active_model(name="mine").model_id
        print(eegplat.run({SMALL.split()!r}, classifier="svm").score)
        assert mlflow.get_active_model_id() == mine and not mlflow.get_logged_model(mine).metrics
        assert len(mlflow.search_runs(search_all_experiments=True)) == 1
        from sklearn.linear_model import LinearRegression
        LinearRegression().fit([[0], [1]], [0, 1])
        assert len(mlflow.search_runs(search_all_experiments=True)) == 2
    """
    Path("users_script.py").write_text(script)
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setenv("MLFLOW_ENABLE_ASYNC_LOGGING", "true")
    with forked("users_script") as process:
        output, error = process.communicate()
        assert process.wait() == 0, error
    assert float(output) == eegplat.run(SMALL.split(), classifier="svm").score


def test_searches_are_paged_and_agree_with_mlflows(jobs, store, tmp_path, monkeypatch):
    copy_run(store, jobs["run_id"][0], [f"copy {n}" for n in range(21)])
    study, query = Store().study_id("grid"), index.Query(finished=True)
    ours = list(index.select(Store(), [study], query, size=7))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", Store().uri)
    through_mlflow = Store(tmp_path / "elsewhere")
    assert len(ours) == 25 and list(index.select(through_mlflow, [study], query, size=7)) == ours
    assert find_run(through_mlflow, "copy 1").name == "copy 1"
