import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import eegplat
from eegplat.errors import redacted
from eegplat.tracking.runs import find_run, finished_runs
from eegplat.tracking.store import STORE_FORMAT, Store
from eegplat_plugins.datasets.simulated import POSITIONS
from tests.manual import ROOT
from tests.simulated import SMALL
from tests.tracking.old_store import COVARIATES, TRUSTED, answer, answers, new_signal, seconds_for

FORMATS = sorted(Path(__file__).parent.glob("store_format_*"))
RELEASED = [*FORMATS, *sorted(Path(__file__).parent.glob("store_release_*"))]


def sql(store, statement):
    with closing(sqlite3.connect(store / "mlflow.db")) as database, database:
        return database.execute(statement).fetchall()


def assert_as_then(found, then):
    """A model's answers, against those of the release that saved it."""
    numbers = {name: value for name, value in then.items() if isinstance(value, float) and name != "score"}
    assert {name: found[name] for name in numbers} == pytest.approx(numbers, abs=1e-6, rel=1e-6)
    if "unfamiliar" not in then:
        assert found["unfamiliar"] is None and "cannot tell" in found["reason"]
        return
    # The second comparison also holds the probabilities that are all but zero.
    assert {name: found[name] for name in numbers} == pytest.approx(numbers, abs=1e-12, rel=0.01)
    assert (found.get("label"), found["unfamiliar"]) == (then.get("label"), then["unfamiliar"])


def test_the_manual_names_all_that_the_latest_releases_runs_logged(tmp_path):
    page = (ROOT / "docs/tracking.md").read_text("utf-8").partition("## What a run logs")[2]
    names = [re.escape(name.removesuffix("/")) for name in re.findall("`([^`]+)`", page)]
    forms = "|".join(re.sub(r"<\w+>|(\\\.){3}", ".+", name) for name in names if not name.startswith("<"))
    store = Store(shutil.copytree(RELEASED[-1], tmp_path / "old"))
    for run in finished_runs(store):
        files = [path.name for path in (store.artifacts / run.run_id / "artifacts").iterdir()]
        metrics = [name.removesuffix(f"_{run.target}") for name in run.metrics]
        tags = [name for name in run.tags if not name.startswith("mlflow.")]
        assert [name for name in [*files, *metrics, *tags] if not re.fullmatch(forms, name)] == []


def test_every_format_has_its_fixture():
    assert [folder.name for folder in FORMATS] == [f"store_format_{n + 1}" for n in range(STORE_FORMAT)]


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.name)
def test_a_released_store_opens_compares_predicts_and_repeats(released, tmp_path):
    store = shutil.copytree(released, tmp_path / "old")
    expected = json.loads((store / "expected.json").read_text())
    runs = eegplat.compare(store=store).runs.set_index("run_id")
    for run, then in expected.items():
        assert runs[find_run(Store(store), run).target_kind.headline][run] == then["score"]
        assert_as_then(answers(run, store, tmp_path), then)
    assert len(runs) == len(expected)
    first = next(iter(expected))
    again = eegplat.rerun(first, store=store)
    assert (again.name, again.score) == (runs["name"][first], expected[first]["score"])


@pytest.mark.parametrize("released", RELEASED[1:], ids=lambda folder: folder.name)
def test_a_released_model_answers_through_pyfunc(released, tmp_path, monkeypatch):
    import mlflow

    store = Store(shutil.copytree(released, tmp_path / "old"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", store.uri)
    monkeypatch.setenv("EEGPLAT_TRUST", TRUSTED)
    for run, then in json.loads((store.folder / "expected.json").read_text()).items():
        stored = find_run(store, run)
        model = mlflow.pyfunc.load_model(stored.tags["logged_model_uri"])
        wanted = [param.name for param in model.metadata.get_params_schema()]
        params = {name: value for key, value in COVARIATES.items() if (name := f"covariate_{key}") in wanted}
        visits = ["pre", "post"] if stored.params.get("conditions.by") == "visit" else [None]
        signal = pd.concat(
            pd.DataFrame(
                new_signal(n, seconds_for(stored.params["features"])).T, columns=list(POSITIONS)
            ).assign(visit=visit)
            for n, visit in enumerate(visits)
        )
        assert_as_then(model.predict(signal, {"sfreq": 128, **params}).to_dict("records")[0], then)


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.name)
def test_a_released_model_is_registered_moved_and_loaded_by_mlflow(released, tmp_path, monkeypatch):
    import mlflow

    store = shutil.copytree(released, tmp_path / "old")
    run, then = next(iter(json.loads((store / "expected.json").read_text()).items()))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{store}/mlflow.db")
    mlflow.register_model(find_run(Store(store), run).tags["model_uri"], "old")
    store = store.rename(tmp_path / "moved")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{store}/mlflow.db")
    assert answer("models:/old/1", store, tmp_path) == pytest.approx(then["p_patient"], abs=1e-6)
    assert mlflow.sklearn.load_model("models:/old/1").n_features_in_ > 0


def test_a_moved_store_finds_its_artifacts_in_mlflow_too(store, tmp_path):
    result = eegplat.run(SMALL.split())
    moved = Store(store.rename(tmp_path / "moved here"))
    assert "model" in [item.path for item in moved.client.list_artifacts(result.run_id)]
    later = eegplat.run(SMALL.split(), store=moved.folder)
    assert find_run(moved, later.run_id).read("config.yaml") and not store.exists()


def test_a_copy_leaves_the_original_alone(store, tmp_path):
    eegplat.run(SMALL.split())
    eegplat.run(SMALL.split(), store=shutil.copytree(store, tmp_path / "copy"))
    assert [len(list(folder.glob("artifacts/[!m]*"))) for folder in (store, tmp_path / "copy")] == [1, 2]


def test_a_newer_format_is_refused(store, cli):
    cli(f"run {SMALL}")
    sql(store, "UPDATE tags SET value = '2' WHERE key = 'store_format'")
    assert "has format 2" in cli("compare").err
    (store / "store.json").write_text('{"format": 2}')
    for command in (f"run {SMALL}", "compare", "predict latest x.edf", "ui", "cache clear"):
        status, _, error = cli(command)
        assert status == 2 and "has format 2" in error and "Upgrade eegplat" in error


def test_the_database_of_an_older_mlflow_is_upgraded_with_a_backup(tmp_path, capsys):
    from alembic import command
    from alembic.script import ScriptDirectory
    from mlflow.store.db.utils import _get_alembic_config

    store = shutil.copytree(RELEASED[0], tmp_path / "old")
    config = _get_alembic_config(f"sqlite:///{store}/mlflow.db")
    [[version]] = sql(store, "SELECT version_num FROM alembic_version")
    older = ScriptDirectory.from_config(config).get_revision(version).down_revision
    command.downgrade(config, older)
    assert len(eegplat.compare(store=store).runs) == len(json.loads((store / "expected.json").read_text()))
    assert (store / f"mlflow.{older}.db").exists() and "Upgraded" in capsys.readouterr().err


def test_a_database_that_cannot_be_used_is_left_as_it_is(store, cli):
    sql(store, "UPDATE alembic_version SET version_num = 'future'")
    cli("compare")
    before = (store / "mlflow.db").read_bytes()
    assert "newer MLflow" in cli("compare").err and (store / "mlflow.db").read_bytes() == before
    (store / "mlflow.db").write_bytes(b"garbled" * 100)
    status, _, error = cli(f"run {SMALL}")
    assert (
        status == 2 and "cannot be used" in error and (store / "mlflow.db").read_bytes() == b"garbled" * 100
    )


def test_a_deleted_studys_name_is_explained(store, cli):
    Store().client.delete_experiment(Store().study_id("gone"))
    assert "was deleted in MLflow" in cli(f"run {SMALL} study=gone").err


def test_a_missing_store_is_not_created_by_reading(cli):
    assert [cli(f"{command} --store typo").status for command in ("compare", "ui", "predict latest x")] == [
        2
    ] * 3
    assert not Path("typo").exists()


@pytest.mark.parametrize(
    ("given", "expected"), [({}, "true"), ({"MLFLOW_DISABLE_TELEMETRY": "false"}, "false")]
)
def test_telemetry_is_off_unless_the_user_turns_it_on(given, expected):
    code = (
        "import os, sys, eegplat.tracking.store; print(os.environ['MLFLOW_DISABLE_TELEMETRY'], "
        "'mlflow' in sys.modules)"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MLFLOW")} | given
    said = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    ).stdout
    assert said.split() == [expected, "False"]


def test_passwords_are_taken_out_of_uris():
    assert (
        redacted("at postgresql://ada:p@ss/w@db:5432/runs now") == "at postgresql://ada:***@db:5432/runs now"
    )
    assert redacted("postgresql://ada@lab:secret@localhost/runs") == "postgresql://ada@lab:***@localhost/runs"
    assert redacted("http://localhost:5000/a@b") == "http://localhost:5000/a@b"


def test_a_users_own_files_in_the_stores_folder_are_never_deleted(store, cli):
    own = [store / "running/sub01/eeg.edf", store / "cache/ab/notes.npz"]
    for file in own:
        file.parent.mkdir(parents=True)
        file.touch()
    assert cli(f"run {SMALL}").status == cli("cache clear").status == 0
    assert all(file.exists() for file in own)


def test_a_login_is_set_for_its_own_servers_requests_alone(store, monkeypatch):
    def login(client=None):
        return [os.environ.get(f"MLFLOW_TRACKING_{part}") for part in ("USERNAME", "PASSWORD")]

    monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", "her own")
    monkeypatch.delenv("MLFLOW_TRACKING_PASSWORD", raising=False)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://ada@lab:a]/#@b@127.0.0.1:1/mlflow")
    assert (Store().uri, Store().ask(login)) == ("http://127.0.0.1:1/mlflow", ["ada@lab", "a]/#@b"])
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:2")
    assert login() == Store().ask(login) == ["her own", None]


@pytest.mark.parametrize(
    ("dialect", "module", "package"),
    [("postgresql+psycopg2", "psycopg2", "psycopg2-binary"), ("mysql+pymysql", "pymysql", "pymysql")],
)
def test_a_missing_database_driver_is_named(cli, monkeypatch, dialect, module, package):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{dialect}://ada:s3cret@127.0.0.1:1/runs")
    for command in (f"run {SMALL}", "compare"):
        status, _, error = cli(command)
        assert status == 2 and f"pip install {package}" in error and "s3cret" not in error


def test_each_store_on_one_database_keeps_the_artifacts_of_its_own_runs(store, tmp_path, monkeypatch):
    monkeypatch.setenv(
        "MLFLOW_TRACKING_URI", f"sqlite:///{(store / 'mlflow.db').rename('shared.db').absolute()}"
    )
    runs = {name: eegplat.run(SMALL.split(), store=name).run_id for name in ("first", "second")}
    for name, run in runs.items():
        assert len(list(Path(name).rglob("model.skops"))) == 2  # the run's own, and the logged model's
        assert (Path(name, "artifacts", run, "artifacts", "predictions.parquet")).exists()
    assert len(eegplat.compare(store="first").runs) == 2
    shutil.rmtree("first")
    model = find_run(Store("second"), runs["second"]).tags["logged_model_uri"]
    assert eegplat.load_model(model, store="second").classes == ["control", "patient"]
    Store("second").client.create_experiment("chosen", (tmp_path / "shared").as_uri())
    assert (tmp_path / "shared" / eegplat.run(SMALL.split(), store="second", study="chosen").run_id).exists()


def test_a_damaged_config_is_named_with_the_command_that_made_the_run(jobs, cli, store):
    run = jobs["run_id"][0]
    file = store / "artifacts" / run / "artifacts/config.yaml"
    whole = file.read_bytes()
    cut = whole[: whole.index(b"\nseed:") + 1]
    for content in (b"", b"{[", b"\xff\xfe\x00a\x00", b"[1, 2]", cut, whole + b"selector: 3\n"):
        file.write_bytes(content)
        status, _, error = cli("rerun", run)
        assert status == 2 and "config.yaml" in error and "damaged" in error and "eegplat run -m" in error


def test_rerun_takes_stored_text_as_it_is(cli, monkeypatch):
    monkeypatch.setenv("SECRET", "s3cret")
    name = r"a ${oc.env:SECRET} b \${seed} ${"
    first = eegplat.run(SMALL.split(), method=r"a \${oc.env:SECRET} b \\\${seed} \${")
    again = eegplat.rerun(first.run_id, "study='s${seed}'")
    assert find_run(Store(), again.run_id).params["method"] == name
    assert (again.name, again.study) == (first.name, "s0")
