"""Models as MLflow's own users load, register and serve them."""

import json
import os
import shutil
import sys
from http.client import HTTPConnection
from itertools import product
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
ANSWER = ["label", "p_control", "p_patient", "unfamiliar", "reason"]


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
    return eegplat.predict(options.pop("model", "latest"), file, **options).drop(columns=["file", "windows"])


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
    needs = Path(mlflow.pyfunc.get_model_dependencies(uri()))
    names = {line.partition("==")[0] for line in needs.read_text().splitlines()}
    assert {"# eegplat", "scipy", "skops"} <= names and "eegplat" not in names  # pip must not fetch it
    assert "eegplat" not in needs.with_name("conda.yaml").read_text()
    assert not list(store.rglob("*.pkl"))


@pytest.mark.parametrize("tag", ["logged_model_uri", "model_uri"])
def test_a_signal_is_answered_as_its_file_is(mlflow, tag):
    model = mlflow.pyfunc.load_model(uri(tag))
    assert_same(model.predict(SIGNAL, params=RATE), from_file())
    assert_same(model.predict(SIGNAL.iloc[:, ::-1].assign(Cz=1.0), params=RATE), from_file())
    assert_same(model.predict(SIGNAL, params={"sfreq": 200.0}), from_file(sfreq=200))
    assert_same(model.predict(SIGNAL.round().astype(int), params=RATE), from_file(SIGNAL.round()))
    spelt = SIGNAL.set_axis(["EEG F3-REF", "f4", "O1-A1", "EEG O2"], axis=1)
    assert_same(model.predict(spelt, params=RATE), from_file())
    assert_same(model.predict(spelt.to_dict("list"), params=RATE), from_file())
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


def test_a_signal_unlike_the_training_data_is_flagged(mlflow):
    [answer] = mlflow.pyfunc.load_model(uri()).predict(SIGNAL * 20, params=RATE).to_dict("records")
    assert answer["unfamiliar"] is True and "times larger" in answer["reason"] and answer["p_patient"] >= 0


def test_a_regressor_with_predictors_and_conditions_is_served(mlflow):
    rows = []
    for n, eyes in product(range(12), ["open", "closed"]):
        file = write_fif(Path("two", f"s{n}{eyes}.fif"), simulated_signal(n + 12 * (eyes == "open")))
        rows.append({"file": file.name, "subject": f"s{n}", "eyes": eyes, "age": 20 + n, "dose": n % 5})
    pd.DataFrame(rows).to_csv("two.csv", index=False)
    options = "target=age predictors=[dose] conditions.by=eyes conditions.order=[open,closed]"
    trained = eegplat.run(
        "dataset=folder", "dataset.path=two", "dataset.labels=two.csv", options.split()
    ).model
    files = {eyes: f"two/s3{eyes}.fif" for eyes in ("closed", "open")}
    signal = pd.concat(
        pd.DataFrame(eegplat.read_recording(file).data.T, columns=CHANNELS).assign(eyes=eyes)
        for eyes, file in files.items()
    )
    for tag, dose, data, params in [
        ("logged_model_uri", 0, signal, {"covariate_dose": 0}),
        ("model_uri", None, signal.assign(dose=None), {}),
    ]:
        expected = trained.predict(files, {"dose": dose}).drop(columns=["file", "windows"])
        assert_same(mlflow.pyfunc.load_model(uri(tag)).predict(data, params=RATE | params), expected)
    assert mlflow.models.get_model_info(uri()).signature.outputs.input_names() == list(expected)
    with pytest.raises(mlflow.MlflowException, match="a column eyes"):
        mlflow.pyfunc.load_model(uri()).predict(SIGNAL, params=RATE | {"covariate_dose": 1})


def test_a_tables_rows_bring_their_own_covariates_and_conditions(mlflow):
    table = pd.DataFrame(np.random.default_rng(0).integers(0, 50, (48, 3)), columns=["b", "a", "c"])
    people = np.arange(48) // 2
    table = table.assign(subject=[f"s{n}" for n in people], age=20 + people, visit=["pre", "post"] * 24)
    table.assign(label=np.array(["control", "patient"])[people % 2]).to_csv("table.csv", index=False)
    options = ["dataset=table", "dataset.path=table.csv", "predictors=[age]"]
    expected = eegplat.run(options).model.predict(table[:4].drop(columns="subject"))[ANSWER]
    assert_same(mlflow.pyfunc.load_model(uri()).predict(table[:4]), expected)
    trained = eegplat.run(options, "conditions.by=visit", "conditions.order=[pre,post]").model
    expected = trained.predict(dict(list(table[:4].set_index("subject").groupby("visit"))))
    found = mlflow.pyfunc.load_model(uri()).predict(table.iloc[[0, 2, 3, 1]])
    assert_same(found[ANSWER], expected[ANSWER])
    assert list(found["subject"]) == ["s0", "s1"]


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
        counts = SIGNAL.round().astype(int).rename(columns="EEG {}-REF".format)
        for body in ({"dataframe_records": counts.to_dict("records")}, {"inputs": counts.to_dict("list")}):
            assert_same(pd.DataFrame(post(body | {"params": RATE})[1]["predictions"]), from_file(counts))
        status, answer = post(signal)
        assert status == 400 and "needs its sampling rate" in answer["message"]
        assert post({"inputs": ["new_raw.fif"], "params": RATE})[0] == 400
