"""Models as MLflow's own users load, register and serve them."""

import json
import os
import shutil
import sys
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eegplat
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.processes import free_port, listens, running, wait_until
from tests.simulated import CHANNELS, SMALL, simulated_signal, write_fif, write_lab

SIGNAL = pd.DataFrame(simulated_signal(21).T, columns=CHANNELS)
RATE = {"sfreq": 128}
ANSWER = ["label", "p_control", "p_patient"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory, _empty_store):
    folder = tmp_path_factory.mktemp("trained")
    write_lab(folder / "lab")
    store = shutil.copytree(_empty_store, folder / "store")
    return eegplat.run({"dataset.path": folder / "lab"}, dataset="folder", store=store)


@pytest.fixture
def mlflow(store, trained, monkeypatch):
    """Pointed at the test's store, which holds the trained run."""
    import mlflow

    shutil.copytree(trained.store, store, dirs_exist_ok=True)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", Store().uri)
    return mlflow


def uri(tag="logged_model_uri"):
    return find_run(Store(), "latest").tags[tag]


def from_file(signal=SIGNAL, sfreq=128, events=(), **options):
    file = write_fif(Path("new_raw.fif"), signal.to_numpy().T, sfreq, signal.columns, events)
    return eegplat.predict(options.pop("model", "latest"), file, **options)[ANSWER]


def move(store, monkeypatch):
    moved = store.rename(store.with_name("moved here"))
    monkeypatch.setenv("EEGPLAT_STORE", str(moved))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{moved}/mlflow.db")


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, atol=1e-6)


def test_the_logged_model_has_its_scores_its_signature_and_no_pickle(mlflow, trained, store):
    [model] = mlflow.search_logged_models([Store().study_id("default")], output_format="list")
    assert (model.source_run_id, model.status, model.model_uri) == (trained.run_id, "READY", uri())
    assert {m.key: m.value for m in model.metrics}["subject/balanced_accuracy"] == trained.score
    signature = mlflow.models.get_model_info(uri()).signature
    assert (signature.inputs.input_names(), signature.outputs.input_names()) == (list(CHANNELS), ANSWER)
    needs = Path(mlflow.pyfunc.get_model_dependencies(uri())).read_text().split()
    assert {"eegplat", "scipy", "skops"} <= {line.partition("==")[0] for line in needs}
    assert not list(store.rglob("*.pkl"))


@pytest.mark.parametrize("tag", ["logged_model_uri", "model_uri"])
def test_a_signal_is_answered_as_its_file_is(mlflow, tag):
    model = mlflow.pyfunc.load_model(uri(tag))
    assert_same(model.predict(SIGNAL, params=RATE), from_file())
    assert_same(model.predict(SIGNAL.iloc[:, ::-1].assign(Cz=1.0), params=RATE), from_file())
    assert_same(model.predict(SIGNAL, params={"sfreq": 200.0}), from_file(sfreq=200))
    assert_same(model.predict(SIGNAL.round().astype("int16"), params=RATE), from_file(SIGNAL.round()))
    for signal, params, message in [
        (SIGNAL, {}, "needs its sampling rate"),
        (SIGNAL, {"sfreq": -1}, "sampling rate"),
        (SIGNAL.drop(columns="O2"), RATE, "O2"),
        (SIGNAL * 1e-6, RATE, "Multiply volts"),
        (SIGNAL[:100], RATE, "no whole window"),
        (pd.DataFrame(dict.fromkeys(CHANNELS, ("new_raw.fif",))), RATE, "convert"),
    ]:
        with pytest.raises(mlflow.MlflowException, match=message):
            model.predict(signal, params=params)


def test_what_model_uri_loaded_before_still_works(mlflow, trained):
    columns = trained.model.description["columns"]
    rows = np.random.default_rng(0).normal(size=(20, len(columns)))
    expected, model = trained.model.pipeline.predict(rows), mlflow.pyfunc.load_model(uri("model_uri"))
    for given in (rows, pd.DataFrame(rows), pd.DataFrame(rows, columns=columns).iloc[:, ::-1]):
        assert np.array_equal(model.predict(given), expected)
    assert np.array_equal(mlflow.sklearn.load_model(uri("model_uri")).predict(rows), expected)


def test_a_tables_model_takes_named_columns(mlflow):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 3)), columns=["b", "a", "c"])
    table.assign(subject=range(20), label=["control", "patient"] * 10).to_csv("table.csv", index=False)
    table[:4].to_csv("new.csv", index=False)
    expected = eegplat.run("dataset=table", "dataset.path=table.csv").model.predict("new.csv")[ANSWER]
    assert_same(mlflow.pyfunc.load_model(uri()).predict(table[:4][["c", "a", "b"]]), expected)


def test_covariates_are_params(mlflow):
    channels = eegplat.run(SMALL.split(), "regress=[age,sex]").model.description["signals"]["channels"]
    signal = pd.DataFrame(simulated_signal(21, channels=channels).T, columns=channels)
    model = mlflow.pyfunc.load_model(uri())
    found = model.predict(signal, params=RATE | {"covariate_age": 30, "covariate_sex": "F"})
    assert_same(found, from_file(signal, covariates={"age": 30, "sex": "F"}))
    with pytest.raises(mlflow.MlflowException, match="covariate_age, covariate_sex"):
        model.predict(signal, params=RATE)


def test_events_are_params(mlflow):
    events = [(0.5, "go"), (2.0, "stop"), (4.5, "go")]
    for n in range(10):
        write_fif(Path("erp", ["control", "patient"][n % 2], f"s{n}.fif"), simulated_signal(n), events=events)
    eegplat.run("dataset=folder", "dataset.path=erp", "window.events=[go]", "window.seconds=2")
    seconds, names = map(list, zip(*events, strict=True))
    params = RATE | {"event_seconds": seconds, "event_names": names}
    assert_same(mlflow.pyfunc.load_model(uri()).predict(SIGNAL, params=params), from_file(events=events))


@pytest.mark.slow
def test_a_network_on_windows_answers_a_signal_and_requires_torch(mlflow, trained):
    lab = {"dataset.path": trained.store.with_name("lab"), "classifier.max_epochs": 2}
    eegplat.run(lab, dataset="folder", classifier="eegnet")
    for tag in ("logged_model_uri", "model_uri"):
        assert_same(mlflow.pyfunc.load_model(uri(tag)).predict(SIGNAL, params=RATE), from_file())
    assert "torch==" in Path(mlflow.pyfunc.get_model_dependencies(uri())).read_text()


def test_registered_models_are_found_by_version_and_alias_after_a_move(mlflow, store, cli, monkeypatch):
    expected = from_file()
    for tag in ("logged_model_uri", "model_uri"):
        mlflow.register_model(uri(tag), "screening")
    Store().client.set_registered_model_alias("screening", "champion", "2")
    move(store, monkeypatch)
    for name in ("screening/1", "screening/2", "screening@champion", "screening/latest"):
        assert_same(from_file(model=f"models:/{name}"), expected)
        assert_same(mlflow.pyfunc.load_model(f"models:/{name}").predict(SIGNAL, params=RATE), expected)
    for name, message in {"screning/1": "'screening'?", "screening/3": "1, 2", "screening": "NAME/1"}.items():
        status, _, error = cli(f"predict models:/{name} new_raw.fif")
        assert status == 2 and message in error


@pytest.mark.slow
def test_a_registered_model_of_a_moved_store_is_served(mlflow, store, monkeypatch):
    mlflow.register_model(uri(), "screening")
    move(store, monkeypatch)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    expected, port = from_file(model="models:/screening/1"), free_port()

    def post(body):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request("POST", "/invocations", json.dumps(body), {"Content-Type": "application/json"})
        answer = connection.getresponse()
        return answer.status, json.load(answer)

    serve = f"models serve -m models:/screening/1 --env-manager local --host 127.0.0.1 --port {port}"
    with running(sys.executable, "-m", "mlflow", *serve.split()) as process:
        wait_until(lambda: listens(port) or process.poll() is not None, 400)
        signal = {"dataframe_split": SIGNAL.to_dict("split", index=False)}
        assert_same(pd.DataFrame(post(signal | {"params": RATE})[1]["predictions"]), expected)
        status, answer = post(signal)
        assert status == 400 and "needs its sampling rate" in answer["message"]
        assert post({"inputs": ["new_raw.fif"], "params": RATE})[0] == 400
