from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import eegplat
from eegplat.evaluation.crossval import cross_validate
from eegplat.evaluation.fitting import Method, fit_pipeline
from eegplat.evaluation.learning_curve import learning_curve
from eegplat.parallel import Workers
from eegplat.registry.discovery import Registered
from tests.tables import method, simulated_rows, splitter, with_covariate, with_values


def test_a_fold_equals_the_same_steps_written_out():
    rows = simulated_rows(effect=1)
    rows.features.values[::7, 3] = np.nan
    fold = cross_validate(method(), rows, splitter()).folds[0]
    train = ~fold.split.test
    scaled = np.nan_to_num(
        (rows.features.values - np.nanmean(rows.features.values[train], axis=0))
        / np.nanstd(rows.features.values[train], axis=0)
    )
    model = LogisticRegression(max_iter=2000).fit(scaled[train], rows.outcome[train])
    np.testing.assert_allclose(fold.predicted, model.predict_proba(scaled[~train]), atol=1e-8)


def test_nothing_is_learnt_from_the_test_subjects():
    """Scaling, imputing, regressing, selecting and tuning stay as they are when test rows change."""
    rows = with_covariate(simulated_rows(effect=1), ages := np.random.default_rng(1).normal(size=(40, 2)))
    rows.features.values[::5, 0] = np.nan
    everything = method(
        selectors=["ttest", "pca"], grid={"classifier.C": [0.001, 1], "selector.ttest.p": [0.01, 0.5]}
    )
    before = cross_validate(everything, rows, splitter("subject_holdout")).folds[0]
    others = np.flatnonzero(before.split.test)[1:]
    rows.features.values[others] = 100 * np.random.default_rng(0).normal(
        size=rows.features.values[others].shape
    )
    ages[np.unique(rows.recording[others])[1:]] *= 100
    after = cross_validate(everything, rows, splitter("subject_holdout")).folds[0]
    assert after.choices == before.choices and set(after.choices.tuned) == set(everything.grid)
    np.testing.assert_array_equal(after.predicted[0], before.predicted[0])


def test_tuning_keeps_subjects_whole_in_its_inner_folds():
    sides = []

    class Spy(LogisticRegression):
        def fit(self, X, y, groups=None):
            sides.append(np.bincount(groups))
            return super().fit(X, y)

    @dataclass(frozen=True)
    class Plugin(eegplat.Classifier):
        option: int = 0

        def build(self, seed):
            return Spy()

    step = replace(
        method().learner, origin=Registered("classifier", "spy", Plugin, "tests", ""), plugin=Plugin()
    )
    cross_validate(
        Method([], step, grid={"classifier.option": [1, 2]}), simulated_rows(), splitter("subject_holdout")
    )
    assert len(sides) == 2 * 3 + 1
    assert all(set(counts) == {0, 6} for counts in sides)


def test_tuning_finds_the_better_option():
    rows = simulated_rows(effect=1.5, subjects=60)
    folds = cross_validate(method("svm", grid={"classifier.gamma": [1000.0, 0.02]}), rows, splitter()).folds
    assert [fold.choices.tuned for fold in folds] == [{"classifier.gamma": 0.02}] * 5


def test_a_regressed_covariate_no_longer_predicts():
    rows = simulated_rows(subjects=200, windows=1, features=5)
    age = 2 * rows.outcome + np.random.default_rng(1).normal(size=200)
    confounded = with_values(rows, rows.features.values + 3 * age[:, None])
    with_age = with_covariate(confounded, age)
    assert cross_validate(method(), confounded, splitter()).score("subject") > 0.75
    assert cross_validate(method(), with_age, splitter()).score("subject") < 0.6


def test_a_classifier_without_weights_is_corrected_for_the_prior():
    rows = simulated_rows(subjects=2, windows=1).take(np.repeat([0, 1], [30, 10]))
    pipeline, _ = fit_pipeline(method("knn", k=40), rows, by_window=False)
    np.testing.assert_allclose(pipeline.predict_proba(rows.features.values[:1]), [[0.5, 0.5]])


@pytest.mark.parametrize(
    ("classifier", "plain"),
    [("knn", KNeighborsClassifier(5)), ("logistic", LogisticRegression(max_iter=2000))],
)
def test_without_balance_a_classifier_is_scikit_learns_own(classifier, plain):
    rows = simulated_rows(effect=1)
    rows = rows.take((rows.outcome == 0) | (np.arange(240) < 57))
    [fold] = cross_validate(
        replace(method(classifier), balance=False), rows, splitter("subject_holdout")
    ).folds
    train = ~fold.split.test
    model = make_pipeline(StandardScaler(), plain).fit(rows.features.values[train], rows.outcome[train])
    np.testing.assert_allclose(fold.predicted, model.predict_proba(rows.features.values[~train]), atol=1e-8)


def test_windows_are_scored_in_each_fold_and_each_repeat():
    evaluation = cross_validate(method(), simulated_rows(effect=1, subjects=33), splitter(repeats=2))
    said = [(f.predicted[:, 1] > 0.5)[evaluation.rows.outcome[f.split.test] == 1] for f in evaluation.folds]
    by_fold = [part.mean() for part in said]
    by_repeat = [np.concatenate(said[:5]).mean(), np.concatenate(said[5:]).mean()]
    assert [fold["window_sensitivity"] for fold in evaluation.fold_scores()] == pytest.approx(by_fold)
    summary = evaluation.summary(0)
    for unit, values in {"fold": by_fold, "repeat": by_repeat}.items():
        found = [summary[f"{unit}/window_sensitivity_{name}"] for name in ("mean", "std", "max")]
        assert found == pytest.approx([np.mean(values), np.std(values), max(values)])


@pytest.mark.parametrize("classifier", ["logistic", "svm", "knn"])
def test_leaving_one_subject_out_is_not_far_below_chance_on_noise(classifier):
    cohorts = (simulated_rows(seed, subjects=24, windows=3) for seed in range(6))
    found = [
        cross_validate(method(classifier), rows, splitter("leave_one_subject_out")).score("subject")
        for rows in cohorts
    ]
    assert np.mean(found) > 0.38


def test_the_summary_pools_within_repeats_and_then_averages():
    evaluation = cross_validate(method(), simulated_rows(effect=1, subjects=33), splitter(repeats=2))
    rows, each = evaluation.rows, []
    for folds in (evaluation.folds[:5], evaluation.folds[5:]):
        predicted = np.empty(len(rows.outcome))
        for fold in folds:
            predicted[fold.split.test] = fold.predicted[:, 1]
        right = (predicted.reshape(33, 6).mean(axis=1) > 0.5) == rows.outcome[::6]
        each.append((right[0::2].mean() + right[1::2].mean()) / 2)
    summary = evaluation.summary(0)
    assert summary["subject/balanced_accuracy"] == pytest.approx(np.mean(each))
    assert (
        summary["subject/balanced_accuracy_low"] < np.mean(each) < summary["subject/balanced_accuracy_high"]
    )
    assert (summary["subject/chance"], summary["subject/majority"]) == (0.5, 17 / 33)


def test_the_learning_curve_rises_to_the_runs_score():
    rows = simulated_rows(effect=0.8, subjects=100, windows=2, features=40)
    curve = learning_curve(method(), rows, splitter(), Workers())
    assert list(curve) == [16, 32, 48, 64, 80]
    assert curve[16] < curve[80] == cross_validate(method(), rows, splitter()).score("subject")


def test_the_learning_curve_leaves_out_a_size_that_the_classifier_refuses(capsys):
    curve = learning_curve(method("knn", k=9), simulated_rows(windows=1), splitter(), Workers())
    assert list(curve) == [12, 20, 26, 32] and "no point at 20%" in capsys.readouterr().err
