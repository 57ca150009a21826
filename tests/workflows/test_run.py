import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.metrics import balanced_accuracy_score

import eegplat
from eegplat.configuration.recipes import recipe_files
from eegplat.messages.problems import OFFER
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.simulated import CHANNELS, SMALL, write_lab

pytestmark = pytest.mark.usefixtures("store")
METRICS = ["accuracy", "balanced_accuracy", "sensitivity", "specificity", "f1", "roc_auc"]


def stored(result):
    return find_run(Store(), result.run_id)


def test_a_run_logs_all_that_it_promises(store, tmp_path):
    import mlflow

    result = eegplat.run(SMALL.split(), "protocol.repeats=2", "classifier.C=0.5", study="mine")
    client = mlflow.MlflowClient(f"sqlite:///{store}/mlflow.db")
    run = client.get_run(result.run_id)
    params, metrics, tags = run.data.params, run.data.metrics, run.data.tags
    assert (run.info.status, client.get_experiment(run.info.experiment_id).name) == ("FINISHED", "mine")
    assert run.info.run_name.startswith("spectrum logistic C=0.5 repeats=2 on simulated")
    expected = {
        "dataset": "simulated",
        "features": "spectrum",
        "classifier": "logistic",
        "classifier.C": "0.5",
    }
    assert expected.items() <= params.items()
    assert [metrics[f"n_{name}"] for name in ("subjects", "windows", "features")] == [10, 20, 209]
    for name in METRICS:
        steps = client.get_metric_history(result.run_id, f"fold/{name}")
        assert sorted(point.step for point in steps) == list(range(10))
        assert metrics[f"fold/{name}_mean"] == pytest.approx(np.mean([point.value for point in steps]))
        assert metrics[f"subject/{name}_low"] <= metrics[f"subject/{name}"] <= metrics[f"subject/{name}_high"]
        assert {f"fold/{name}_std", f"window/{name}"} <= set(metrics)
    assert (tags["leaky"], tags["simulated"], tags["store_format"]) == ("false", "true", "1")
    assert tags["version.numpy"] == np.__version__ and tags["plugin.features.spectrum"].startswith("eegplat ")
    assert [item.dataset.digest for item in run.inputs.dataset_inputs] == [tags["data_digest"]]

    folder = Path(client.download_artifacts(result.run_id, ""))
    assert yaml.safe_load((folder / "config.yaml").read_text())["classifier"] == {
        "name": "logistic",
        "C": 0.5,
    }
    predictions = pd.read_parquet(folder / "predictions.parquet")
    assert " ".join(predictions) == "subject recording window repeat fold label p_control p_patient"
    votes = predictions.groupby(["repeat", "subject", "label"], as_index=False)["p_patient"].mean()
    each = [
        balanced_accuracy_score(v["label"] == "patient", v["p_patient"] > 0.5)
        for _, v in votes.groupby("repeat")
    ]
    assert metrics["subject/balanced_accuracy"] == pytest.approx(np.mean(each)) == result.score
    assert mlflow.sklearn.load_model(str(folder / "model")).n_features_in_ == 209
    assert [path.name for path in tmp_path.iterdir()] == ["store"]


def test_the_leak_and_its_absence():
    null = ["dataset.effect=0", "dataset.subjects=60", "dataset.seconds=40", "classifier=knn"]
    honest, leaky = eegplat.run(null), eegplat.run(null, protocol="window_kfold")
    assert (
        honest.metrics["subject/balanced_accuracy_low"]
        < 0.5
        < honest.metrics["subject/balanced_accuracy_high"]
    )
    assert abs(honest.score - 0.5) < 0.15 and leaky.score > 0.9
    assert (stored(honest).tags["leaky"], stored(leaky).tags["leaky"]) == ("false", "true")
    assert stored(leaky).name.endswith("(leaky)")


def test_the_same_seed_gives_the_same_numbers_whatever_jobs_is(cli):
    options = [
        *SMALL.split(),
        "classifier=random_forest",
        "classifier.trees=10",
        "features=[spectrum,covariance]",
    ]
    one = eegplat.run(options, jobs=1)
    cli("cache clear")
    pd.testing.assert_frame_equal(eegplat.run(options, jobs=2).predictions, one.predictions, check_exact=True)
    assert not eegplat.run(options, seed=1).predictions.equals(one.predictions)


def test_folds_with_one_subject_log_only_what_is_defined():
    run = stored(eegplat.run(SMALL.split(), protocol="leave_one_subject_out"))
    assert len(run.history("fold/accuracy")) == 10 and len(run.history("fold/sensitivity")) == 5
    assert "fold/roc_auc" not in run.metrics and "subject/roc_auc" in run.metrics


def test_three_classes_with_hostile_names(tmp_path, cli):
    files = write_lab(tmp_path / "lab", 15, classes=["all"])
    classes = ["=1+1", "<b>x</b>", "[red]سالم"]
    rows = [(file.name, file.stem, classes[number % 3]) for number, file in enumerate(files)]
    pd.DataFrame(rows, columns=["file", "subject", "label"]).to_csv("labels.csv", index=False)
    options = "dataset=folder dataset.path=lab dataset.labels=labels.csv"
    result = eegplat.run(options.split())
    assert result.metrics["subject/chance"] == 1 / 3 and "subject/sensitivity/<b>x</b>" in result.metrics
    assert "subject/f1/_1_1" in stored(result).metrics
    assert "p_[red]سالم" in cli("predict latest", files[0]).out
    cli(f"features {options} output=table.csv")
    assert set(pd.read_csv("table.csv")["label"]) == {"'=1+1", *classes[1:]}
    ready = eegplat.run("dataset=table", "dataset.path=table.csv")
    assert ready.score == result.score and ready.model.classes == result.model.classes
    assert len(eegplat.predict(ready.run_id, "table.csv")) == 15


def test_each_folds_choices_and_curves_are_logged():
    options = [
        "selector=ttest",
        "classifier=mlp",
        "classifier.max_epochs=5",
        "grid.selector.ttest.p=[0.05,0.5]",
    ]
    run = stored(
        eegplat.run("dataset.subjects=20", "dataset.seconds=8", options, tune=True, learning_curve=True)
    )
    folds = run.json("folds.json")["folds"]
    assert run.history("tuned/selector.ttest.p") == {
        step: fold["tuned"]["selector.ttest.p"] for step, fold in enumerate(folds)
    }
    assert list(run.history("fold/n_selected").values()) == [len(fold["selected"]) for fold in folds]
    assert folds[0]["selected"][0].startswith("spectrum/") and b"frequency" in run.read("selection.csv")
    assert len(run.history("loss/training")) == len(run.history("loss/validation")) == 5
    assert list(run.history("learning_curve/balanced_accuracy")) == [6, 10, 12, 16]


def test_sites_are_held_out_and_covariates_regressed(cli):
    result = eegplat.run(
        ["dataset.subjects=12", "dataset.seconds=8", "dataset.sites=3", "regress=[age,sex]"],
        protocol="leave_one_site_out",
    )
    assert len(result.folds) == 3 and result.metrics["n_features"] == 209 and not result.leaky
    assert "Available: age, sex" in cli(f"run {SMALL} protocol=leave_one_site_out").err
    assert "Did you mean 'age'" in cli(f"run {SMALL} regress=aeg").err


class TestAcrossCohorts:
    def test_one_trains_and_the_other_tests_on_their_common_channels(self, tmp_path):
        write_lab(tmp_path / "lab", first=50, classes=["hc", "ill"], sfreq=256)
        test = ["test_dataset=folder", "test_dataset.path=lab", "test_dataset.positive=ill"]
        result = eegplat.run("dataset.subjects=20", "dataset.seconds=8", "dataset.effect=4", test)
        assert result.predictions["subject"].nunique() == 10 and result.score >= 0.8 and not result.leaky
        assert result.model.description["signals"]["channels"] == CHANNELS
        assert result.model.pipeline["scale"].n_samples_seen_ == 40
        assert all(word in " ".join(result.notices) for word in ("Resampled from 256", "'ill' = 'patient'"))
        assert eegplat.rerun(result.run_id).score == result.score

    def test_the_same_people_in_both_are_leaky(self):
        assert eegplat.run(
            SMALL.split(), "test_dataset=simulated", "test_dataset.subjects=4", "test_dataset.seconds=8"
        ).leaky

    def test_calibrated_and_uncalibrated_do_not_mix(self, tmp_path, cli):
        write_lab(tmp_path / "lab", first=50)
        answer = cli(f"run {SMALL} test_dataset=folder test_dataset.path=lab test_dataset.unit=uncalibrated")
        assert answer.status == 2 and "uncalibrated" in answer.err


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("classifier=svn", "Did you mean 'svm'"),
        ("classifier.c=2", "Did you mean 'classifier.C'"),
        ("dataset=folder dataset.path=nowhere", "nowhere"),
        ("-m dataset=folder dataset.path=nowhere classifier=svm,knn", "nowhere"),
        ("-m classifier=svm,kn", "Did you mean 'knn'"),
        ("dataset.subjects=1", "one class, 'control'"),
        ("dataset.subjects=7", "control has 4, patient has 3"),
        ("classifier=sklearn classifier.estimator=sklearn.svm.SVD", "SVD"),
    ],
)
def test_a_mistake_is_one_message_before_any_work(cli, overrides, message):
    status, output, error = cli(f"run {overrides} store=new")
    assert (status, output) == (2, "") and message in error.partition(f"\n{OFFER}")[0]
    assert len(error.partition(f"\n{OFFER}")[0].splitlines()) == 1
    assert not Path("new").exists()


def test_a_window_too_short_for_a_feature_is_refused_with_the_least_length(cli):
    status, _, error = cli(f"run {SMALL} window.seconds=0.04")
    assert status == 2 and "is 5 samples" in error and "needs at least 64" in error
    assert cli("compare").status == 2


@pytest.mark.parametrize(
    "recipe", [r for r in recipe_files(None) if r.removesuffix("_published").count("_") < 2]
)
def test_every_recipe_runs_on_the_simulated_cohort(recipe):
    """Those of a paper's tables, named `<study>_<table>`, are in test_paper_recipes.py."""
    fewer = (
        ["protocol.repeats=2"]
        if recipe in ("adhd_poincare_published", "schizophrenia_information_published")
        else []
    )
    result = eegplat.run(
        "dataset.subjects=10", "dataset.seconds=40", "dataset.effect=4", fewer, experiment=recipe
    )
    assert result.leaky == (
        recipe in ("ocd_emd_published", "adhd_poincare_published", "anxiety_chebyshev_published")
    )
    assert result.metrics["n_subjects"] == 10 and "model_uri" in stored(result).tags
    assert not any("trusted_types" in line for line in result.notices)


def test_the_audit_raises_no_alarm_on_a_clean_cohort(cli):
    status, output, _ = cli(
        "run dataset.subjects=30 dataset.seconds=16 dataset.effect=3 audit=true permutations=19"
    )
    metrics = find_run(Store(), "latest").metrics
    assert status == 0 and "Audit: no alarm" in output and metrics["audit/alarms"] == 0
    assert metrics["audit/permutation_p"] == 0.05 and metrics["audit/identity_accuracy"] > 0.6
    assert metrics["audit/window_split_shuffled_score"] > 0.8
    assert {f"audit/confound/{name}" for name in ("mains_power", "duration", "age", "sex")} <= set(metrics)


def test_the_audit_shows_what_selecting_before_the_split_gains_on_noise():
    noise = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 1000))).add_prefix("x")
    noise.assign(subject=range(40), label=["a", "b"] * 20).to_csv("noise.csv", index=False)
    metrics = eegplat.run("dataset=table", "dataset.path=noise.csv", audit=True, permutations=0).metrics
    assert metrics["audit/selection_before_split_score"] > 0.8 and metrics["audit/selection_inflation"] > 0.2


def test_a_run_is_repeated_from_its_id_with_notice_of_changes(tmp_path, cli, store):
    files = write_lab(tmp_path / "lab")
    first = eegplat.run(
        ["dataset=folder", "dataset.path=lab", "experiment=anxiety_chebyshev", "window.seconds=2", "seed=4"]
    )
    again = eegplat.rerun(first.run_id[:8])
    pd.testing.assert_frame_equal(again.predictions, first.predictions)
    assert (
        again.run_id != first.run_id
        and again.name == first.name
        and "are the same" in " ".join(again.notices)
    )
    record = store / "artifacts" / first.run_id / "artifacts/provenance.json"
    content = json.loads(record.read_text())
    record.write_text(json.dumps(content | {"libraries": {"scipy": "0.1"}}))
    write_lab(files[0].parents[1], subjects=1, seconds=9)
    status, _, notices = cli("rerun", first.run_id)
    assert status == 0 and "data have changed" in notices and "scipy was version 0.1" in notices


def test_a_repeat_with_another_plugin_forgets_the_old_ones_options(cli):
    first = eegplat.run(SMALL.split(), "classifier.C=0.1", "protocol.folds=2")
    assert (
        "tuned/classifier.C"
        in stored(eegplat.rerun(first.run_id, classifier="late_fusion", tune=True)).metrics
    )
    assert cli("rerun latest experiment=baseline").status == 2
    assert (
        cli(f"rerun {first.run_id} test_dataset=simulated test_dataset.seed=1 test_dataset.subjects=4").status
        == 0
    )


def test_two_tables_stay_apart_whatever_their_ids_and_copies_between_them_are_leaky():
    table = (
        pd.DataFrame(np.random.default_rng(0).normal(size=(20, 9)))
        .add_prefix("x")
        .assign(label=["a", "b"] * 10)
    )
    table.assign(subject=[f"test/{n}" for n in range(20)]).to_csv("train.csv", index=False)
    table[:10].assign(subject=range(10)).to_csv("test.csv", index=False)
    result = eegplat.run(
        "dataset=table", "dataset.path=train.csv", "test_dataset=table", "test_dataset.path=test.csv"
    )
    assert (
        result.leaky
        and result.metrics["n_subjects_tested"] == 10
        and result.name.startswith("logistic on train")
    )
