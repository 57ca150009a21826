"""No run is lost or doubled, whenever and however a tracking server fails."""

import re
import sys
from collections import Counter

import pytest

import eegplat
from eegplat.tracking import retries
from eegplat.tracking.outbox import waiting
from eegplat.tracking.store import Store
from tests.processes import statuses
from tests.simulated import SMALL, simulated_signal, write_edf
from tests.tracking.flaky_server import Proxy, mlflow_server

#: The first upload after the work.
AT_THE_END = "predictions.parquet"


@pytest.fixture(scope="module")
def server(tmp_path_factory, _empty_store):
    with mlflow_server(tmp_path_factory.mktemp("server"), _empty_store) as port:
        yield port


@pytest.fixture
def proxy(server, store, monkeypatch):
    with Proxy(server) as proxy:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", proxy.uri)
        yield proxy


@pytest.fixture
def no_waits(monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")


@pytest.fixture
def study(request):
    return re.sub(r"\W", "_", request.node.name)


def whole_runs(study):
    """The study's runs in MLflow. Each must hold all its parts, and each part once."""
    client = Store().client
    number = client.get_experiment_by_name(study).experiment_id
    runs, models = client.search_runs([number]), client.search_logged_models([number])
    assert Counter(model.source_run_id for model in models) == Counter(run.info.run_id for run in runs)
    assert all(model.status == "READY" for model in models)
    for run in (client.get_run(run.info.run_id) for run in runs):
        assert run.info.status == "FINISHED" and run.data.params["classifier"]
        assert len(run.outputs.model_outputs) == len(run.inputs.dataset_inputs) == 1
        assert len(client.get_metric_history(run.info.run_id, "fold/accuracy")) == 5
        names = {item.path for item in client.list_artifacts(run.info.run_id)}
        assert {"config.yaml", "model", "predictions.parquet", "provenance.json"} <= names
    assert not waiting(Store())
    return runs


@pytest.mark.slow
def test_a_lost_answer_to_any_request_doubles_nothing(proxy, no_waits, study, tmp_path):
    seen = Counter()

    def first_of_its_kind(request):
        seen[kind := request[:200]] += 1
        return "swallow" if seen[kind] == 1 else None

    proxy.fault = first_of_its_kind
    result = eegplat.run(SMALL.split(), study=study)
    proxy.mend()
    assert [run.info.run_id for run in whole_runs(study)] == [result.run_id]
    channels = result.model.description["signals"]["channels"]
    file = write_edf(tmp_path / "new.edf", simulated_signal(21, channels=channels), channels=channels)
    Store().client.create_registered_model(study)
    uri = whole_runs(study)[0].data.tags["logged_model_uri"]
    Store().client.create_model_version(study, uri, model_id=uri.removeprefix("models:/"))
    assert eegplat.predict(f"models:/{study}/1", file).equals(result.model.predict(file))


@pytest.mark.slow
@pytest.mark.parametrize("how", [502, 503, "drop"])
def test_a_long_outage_prints_the_scores_and_the_next_command_sends_the_run(proxy, no_waits, cli, study, how):
    proxy.fail_from(AT_THE_END, how)
    status, output, error = cli(f"run {SMALL} study={study} report={how == 503}")
    assert status == 0 and "balanced" in output.lower() and "The result is kept in" in error
    proxy.mend()
    status, output, error = cli(f"compare --study {study} --format json")
    assert status == 0 and "Sent to MLflow" in error
    [run] = whole_runs(study)
    assert run.info.run_id in output and "Sent" not in cli("compare").err
    stored = {item.path for item in Store().client.list_artifacts(run.info.run_id)}
    assert ({"report.html", "figures"} <= stored) == (how == 503)


@pytest.mark.slow
def test_a_sweep_goes_on_without_its_server_and_repeats_no_finished_job(proxy, no_waits, cli, study):
    sweep = f"run -m {SMALL} study={study}"
    assert cli(sweep, "classifier=lda").status == 0
    proxy.fail_from(AT_THE_END, 503)
    status, output, _ = cli(sweep, "classifier=logistic,lda,knn")
    assert status == 0 and "knn" in output
    provisional = waiting(Store())[-1].folder.name
    assert eegplat.load_model(provisional).classes == ["control", "patient"]
    proxy.mend()
    assert "3 skipped" in cli(sweep, "classifier=logistic,lda,knn").out
    assert cli("compare").status == 0
    assert sorted(run.data.params["classifier"] for run in whole_runs(study)) == ["knn", "lda", "logistic"]
    assert eegplat.load_model(provisional).classes == ["control", "patient"]


@pytest.mark.slow
def test_a_server_that_is_down_at_the_start_stops_the_run_before_the_work(proxy, no_waits, cli, store):
    proxy.fail_from("", "drop")
    status, output, error = cli(f"run {SMALL}")
    assert (status, output) == (2, "") and proxy.uri in error and not waiting(Store())


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "kept"), [(10, False), (300, True)])
def test_an_outage_in_real_time(proxy, cli, study, seconds, kept):
    proxy.fail_from(AT_THE_END, 503, seconds)
    status, output, error = cli(f"run {SMALL} study={study}")
    assert status == 0 and "balanced" in output.lower() and ("is kept" in error) == kept
    retries._down.clear()  # as in a new process
    proxy.mend()
    assert cli("compare").status == 0 and len(whole_runs(study)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("status", retries.PASSING)
def test_each_passing_status_is_retried_for_every_kind_of_request(proxy, no_waits, study, status):
    seen = Counter()

    def first_of_its_kind(request):
        seen[kind := re.sub("[0-9a-f]{32}", "", request.split()[1])] += 1
        return status if seen[kind] == 1 and "server-info" not in kind else None

    proxy.fault = first_of_its_kind
    result = eegplat.run(SMALL.split(), study=study)
    proxy.mend()
    assert [run.info.run_id for run in whole_runs(study)] == [result.run_id]
    assert seen["/api/2.0/mlflow/runs/create"] == 2


@pytest.mark.parametrize("status", [400, 401, 403, 404, *retries.PASSING])
def test_the_creation_of_a_run_is_retried_for_the_statuses_that_mlflow_retries(
    store, no_waits, monkeypatch, status
):
    seen = []
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    with Proxy(port=None) as proxy:
        proxy.fault = lambda request: seen.append(request) or status
        monkeypatch.setenv("MLFLOW_TRACKING_URI", proxy.uri)
        with pytest.raises(eegplat.UserError, match="cannot be used"):
            Store().ask(lambda client: client.create_run("0"))
    assert sum("runs/create" in request for request in seen) == (3 if status in retries.PASSING else 1)


@pytest.mark.slow
def test_a_server_without_logged_models_gets_the_run_and_its_own_model(proxy, cli, study):
    proxy.fault = lambda request: 404 if "logged-models" in request.split()[1] else None
    status, _, error = cli(f"run {SMALL} study={study}")
    assert status == 0 and "came with MLflow 3" in error and not waiting(Store())
    [run] = Store().client.search_runs([Store().study_id(study)])
    assert run.info.status == "FINISHED" and "logged_model_uri" not in run.data.tags
    assert eegplat.load_model(run.data.tags["model_uri"]).classes == ["control", "patient"]
    assert cli(f"compare --study {study}").status == cli("export latest --output model").status == 0


@pytest.fixture
def kept(cli, monkeypatch):
    """The folder of a result that waits in the outbox."""
    with monkeypatch.context() as patch:
        patch.setattr("eegplat.tracking.delivery._put", lambda *arguments: 1 / 0)
        assert "is kept" in cli(f"run -m {SMALL}").err
    return waiting(Store())[0].folder


@pytest.mark.parametrize(
    ("name", "with_checksums"),
    [("record.json", True), ("artifacts/model/model.skops", True), ("artifacts/predictions.parquet", False)],
)
def test_a_result_that_was_cut_short_in_the_outbox_fails_aloud_and_is_run_again(
    kept, cli, name, with_checksums
):
    file = kept / name
    file.write_bytes(file.read_bytes()[:-100])
    if not with_checksums:  # as 0.2.0 left it
        (kept / "checksums.json").unlink()
    error = cli("compare").err
    assert f"its {name.removeprefix('artifacts/')} was damaged" in error and "eegplat run -m" in error
    assert statuses() == ["FAILED"] and (kept.parent / "damaged" / kept.name / name).exists()
    assert "damaged" not in cli("compare").err and "1 finished" in cli(f"run -m {SMALL}").out


def test_the_waits_are_mlflows(monkeypatch):
    assert retries.retry_waits(patient=True) == [0, 4, 8, 16, 32, 64, 120]
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
    assert retries.retry_waits(patient=False) == [0, 4]


def test_a_result_that_a_local_store_cannot_take_is_kept_and_sent_once(cli, monkeypatch):
    def full(*arguments, **options):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("mlflow.MlflowClient.log_inputs", full)
        status, output, error = cli(f"run {SMALL}")
    assert status == 0 and "balanced" in output.lower() and "No space left" in error
    assert statuses() == ["RUNNING"]
    assert "Sent to MLflow" in cli("compare").err and len(whole_runs("default")) == 1


def test_an_artifact_store_that_lacks_its_package_shows_before_the_work(cli, monkeypatch, store):
    monkeypatch.setitem(sys.modules, "boto3", None)  # so nothing can be sent
    Store().client.create_experiment("cloud", "s3://bucket/runs")
    monkeypatch.setattr("eegplat.workflows.run.extract_rows", pytest.fail)
    status, _, error = cli(f"run {SMALL} study=cloud")
    assert status == 2 and "boto3" in error and "s3://bucket/runs" in error
