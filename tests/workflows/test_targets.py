"""Predicting a number with `target=`."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegplat
from tests.sheets import FEATURES, as_dataset, people


def test_the_scores_follow_from_the_predictions_and_the_dummy_is_the_training_mean(store):
    table = people(50).astype({"age": float})
    table.loc[[3, 4], "age"] = np.nan
    result = eegplat.run(as_dataset(table.drop(columns="label"), "t.csv"), target="age")
    found = result.predictions
    assert list(found) == ["subject", "recording", "window", "repeat", "fold", "target", "estimate", "dummy"]
    assert (result.metrics["n_subjects"], result.metrics["n_excluded"], result.metrics["n_features"]) == (
        48,
        2,
        5,
    )
    assert any("no value of the target age" in line and "p003" in line for line in result.notices)
    for fold, own in found.groupby("fold"):
        assert own["dummy"].to_numpy() == pytest.approx(found.loc[found["fold"] != fold, "target"].mean())
    assert found.groupby("fold")["target"].mean().std() < 1.5  # at random it would be about 5
    errors, plain = (found["target"] - found[name] for name in ("estimate", "dummy"))
    assert result.score == pytest.approx(1 - np.sum(errors**2) / np.sum(plain**2))
    assert result.metrics["subject/r2_low"] < result.score < result.metrics["subject/r2_high"]
    assert result.score > 0.8
    assert result.metrics["subject/mae"] == pytest.approx(errors.abs().mean())
    assert result.metrics["dummy/mae"] == pytest.approx(plain.abs().mean())

    new = people(400, seed=1)
    answers = eegplat.load_model("latest").predict(new[["subject", *FEATURES]])
    inside = new["age"].between(answers["prediction_low"], answers["prediction_high"])
    assert inside.mean() > 0.9 and (answers["prediction_high"] - answers["prediction_low"]).max() < 35


def test_a_diagnosis_does_not_pass_for_severity(store):
    table = people(80, effect=4)
    table["severity"] = 10 * (table["label"] == "patient") + np.random.default_rng(1).normal(size=80)
    result = eegplat.run(as_dataset(table, "t.csv"), target="severity", audit=True, permutations=19)
    assert result.score > 0.7 and result.metrics["audit/permutation_p"] == 0.05
    assert max(result.metrics[f"within_class/{name}/r2"] for name in ("control", "patient")) < 0
    [diagnosis] = [finding for finding in result.audit if finding.check == "confound/label"]
    assert diagnosis.alarm and diagnosis.metrics["confound_matched_p/label"] > 0.05


def test_a_target_that_varies_is_scored_by_visit_with_subjects_whole(store):
    first = people(20, visit="first")
    table = pd.concat([first, people(20, 1, visit="second").assign(age=first["age"] + 2)])
    result = eegplat.run(as_dataset(table, "t.csv"), target="age")
    found = result.predictions
    assert found.groupby("subject")["fold"].nunique().max() == 1 and found["recording"].nunique() == 40
    assert result.metrics["subject/mae"] == pytest.approx((found["target"] - found["estimate"]).abs().mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("target=age predictors=[Age]", "predictors names Age, which is the target"),
        ("target=age regress=[age]", "regress names age, which is the target"),
        (
            "target=age transform=harmonise transform.harmonise.by=age",
            "harmonise names age, which is the target",
        ),
        ("target=age selector=sfs", "selector=sfs needs classes"),
        ("target=age learn_threshold=true", "learn_threshold needs classes"),
        ("target=age classifier=svm", "choose one with regressor="),
        ("regressor=svr", "as in target=age"),
        ("target=sex", "target=sex must hold numbers"),
        ("target=aeg", "Did you mean 'age'"),
    ],
)
def test_an_option_that_does_not_suit_the_target_says_so(cli, options, message):
    answer = cli(f"run {options}")
    assert answer.status == 2 and message in answer.err


def test_age_in_the_hbn_table_scores_as_scikit_learns_ridge_does_on_the_same_folds(store, real_data):
    cohort = {"dataset": "table", "dataset.path": real_data / "hbn-table"}
    result = eegplat.run(cohort, target="age")
    found = result.predictions.set_index("recording")
    values = eegplat.features(cohort, target="age").set_index("recording").loc[found.index].iloc[:, 3:]
    values, squared = values.fillna(values.mean()), 0.0
    for _, test in found.groupby("fold"):
        train = found.drop(test.index)
        ridge = make_pipeline(StandardScaler(), RidgeCV()).fit(values.loc[train.index], train["target"])
        squared += np.sum((ridge.predict(values.loc[test.index]) - test["target"]) ** 2)
    assert values.shape[1] == 8
    assert result.score == pytest.approx(
        1 - squared / np.sum((found["target"] - found["dummy"]) ** 2), abs=0.03
    )
