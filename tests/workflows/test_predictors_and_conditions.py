"""Covariates as predictors, and a person's recordings under several conditions."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import eegplat
from eegplat.evaluation.fitting import predict_rows
from eegplat.evaluation.tuning import fit_tuned
from eegplat.tracking.runs import find_run
from eegplat.tracking.store import Store
from tests.sheets import FEATURES, as_dataset, people
from tests.simulated import SMALL, simulated_signal, write_edf
from tests.tables import method, simulated_rows, with_predictors
from tests.trials import regression


def test_predictors_are_scored_alone_and_with_the_eeg_on_the_same_folds(store):
    table, rng = people(80, effect=1.5), np.random.default_rng(1)
    ill = table["label"] == "patient"
    table["smoker"] = np.where(rng.random(80) < np.where(ill, 0.8, 0.2), "yes", "no")
    table.loc[::9, "smoker"] = None
    cohort = as_dataset(table, "t.csv")
    alone = eegplat.run(cohort).metrics
    found = eegplat.run(cohort, predictors=["smoker", "age"]).metrics
    assert found["eeg_only/roc_auc"] == alone["subject/roc_auc"]
    smoker = table["smoker"].map({"yes": 1, "no": 0}).fillna(0.5)
    assert (
        found["predictors_only/roc_auc_low"]
        < roc_auc_score(ill, smoker)
        < found["predictors_only/roc_auc_high"]
    )
    assert found["added/roc_auc"] == pytest.approx(
        found["subject/roc_auc"] - found["predictors_only/roc_auc"]
    )
    assert 0 < found["added/roc_auc_low"] < found["added/roc_auc"] < found["added/roc_auc_high"]
    assert list(find_run(Store(store), "latest").table("covariates.parquet")["age"]) == list(table["age"])

    model, one = eegplat.load_model("latest"), table[FEATURES].iloc[:1]
    with pytest.raises(eegplat.UserError, match="needs smoker, age, so it takes --covariate smoker"):
        model.predict(one)
    said = [model.predict(one, {"smoker": v, "age": 40})["p_patient"][0] for v in ("no", "yes")]
    assert said[0] < said[1] and np.isfinite(model.predict(one, {"smoker": None, "age": 40})["p_patient"][0])
    from_file = model.predict("t.csv")["p_patient"]
    assert from_file[1] == pytest.approx(
        model.predict(table[FEATURES].iloc[1:2], dict(table.iloc[1][["smoker", "age"]]))["p_patient"][0]
    )


def test_hundreds_of_useless_columns_do_not_drown_the_predictors():
    assert abs(np.mean([regression.gain(seed)[0] for seed in range(3)])) < 0.03


def test_a_persons_prediction_does_not_depend_on_who_else_is_tested():
    rows = with_predictors(simulated_rows(0, 40, 1.0), np.random.default_rng(0).normal(size=(40, 2)))
    pipeline, _ = fit_tuned(method(), rows.take(rows.subject < 30), by_window=False)
    together, tested = predict_rows(pipeline, rows)[rows.subject == 35], rows.take(rows.subject == 35)
    assert predict_rows(pipeline, replace(tested, outcome=1 - tested.outcome)) == pytest.approx(together)


def _visits(count=60):
    """People differ by an SD of 5, and treatment moves patients by 0.5."""
    rng, before = np.random.default_rng(0), people(count, effect=0, visit="pre")
    before[FEATURES] = 5 * rng.normal(size=(count, 5))
    after = before.assign(visit="post")
    after[FEATURES] += (
        0.3 * rng.normal(size=(count, 5)) + 0.5 * (after["label"] == "patient").to_numpy()[:, None]
    )
    return pd.concat([after, before.iloc[1:]])


def test_a_small_change_is_found_by_the_difference_and_not_without_it(store):
    cohort = [as_dataset(_visits(), "t.csv"), "conditions.by=visit"]
    assert eegplat.run(cohort[0]).score < 0.65
    with pytest.raises(eegplat.UserError, match=r"conditions.order=\[pre,post\]"):
        eegplat.run(*cohort, "conditions.combine=difference")
    result = eegplat.run(*cohort, "conditions.combine=difference", "conditions.order=[pre,post]")
    assert result.score > 0.9 and len(result.predictions) == 59 and result.metrics["n_recordings"] == 118
    assert any("whose visit is pre" in line and "p000" in line for line in result.notices)
    means = find_run(Store(store), "latest").table("subject_means.parquet").groupby("label").mean()
    assert means.loc["patient"].mean() == pytest.approx(0.5, abs=0.1)
    assert not any(name.startswith("window/") for name in result.metrics)


def test_conditions_side_by_side_are_predicted_from_one_file_each(store):
    rows = []
    for number in range(10):
        for eyes, signal in zip(
            ("closed", "open"), np.split(simulated_signal(number, 16), 2, axis=1), strict=True
        ):
            rows.append(
                [write_edf(Path(f"eeg/{number}_{eyes}.edf"), signal).name, f"s{number}", number % 2, eyes]
            )
    pd.DataFrame(rows, columns=["file", "subject", "label", "condition"]).to_csv("people.csv", index=False)
    cohort = {
        "dataset": "folder",
        "dataset.path": "eeg",
        "dataset.labels": "people.csv",
        "dataset.label_column": "label",
    }
    assert any("conditions.by=condition would set" in line for line in eegplat.run(cohort).notices)
    model = eegplat.run(cohort, "conditions.by=condition").model
    assert {name.rpartition("@")[2] for name in model.description["columns"]} == {"closed", "open"}
    by_order = model.predict(["eeg/1_closed.edf", "eeg/1_open.edf"])
    by_name = model.predict({"open": "eeg/1_open.edf", "closed": "eeg/1_closed.edf"})
    pd.testing.assert_frame_equal(by_order, by_name)
    assert (
        len(by_order) == 1
        and by_order["p_1"][0] != model.predict(["eeg/1_open.edf", "eeg/1_closed.edf"])["p_1"][0]
    )
    with pytest.raises(eegplat.UserError, match="one file for each condition"):
        model.predict("eeg/1_open.edf")


def test_features_gives_the_covariates_only_when_asked(cli):
    assert cli(f"features {SMALL} features=hjorth --covariates output=f.csv").status == 0
    table, plain = pd.read_csv("f.csv"), eegplat.features(SMALL.split(), "features=hjorth")
    assert [name for name in table if name not in plain] == ["event", "onset", "age", "sex"]
    assert list(table["onset"][:2]) == [0, 4] and table.groupby("subject")["age"].nunique().max() == 1
