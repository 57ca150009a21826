import numpy as np
import pytest
from sklearn import metrics
from statsmodels.stats.proportion import proportion_confint

from eegplat.statistics.classification import scores
from eegplat.statistics.intervals import VARIANCE_FACTOR, interval


def predictions(classes):
    rng = np.random.default_rng(classes)
    counts = rng.integers(1, 5, (60, classes))  # few values, so that scores tie
    return (
        rng.integers(classes, size=60),
        counts / counts.sum(axis=1, keepdims=True),
        rng.integers(0, 4, 60) * 1.0,
    )


@pytest.mark.parametrize("positive", [0, 1])
def test_two_classes_agree_with_scikit_learn(positive):
    label, predicted, weights = predictions(2)
    said, weighted = predicted.argmax(axis=1), {"sample_weight": weights}
    found = scores(label, predicted, ["a", "b"], positive, weights[None])
    assert {name: values[0] for name, values in found.items()} == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(label, said, **weighted),
            "balanced_accuracy": metrics.balanced_accuracy_score(label, said, **weighted),
            "sensitivity": metrics.recall_score(label, said, pos_label=positive, **weighted),
            "specificity": metrics.recall_score(label, said, pos_label=1 - positive, **weighted),
            "f1": metrics.f1_score(label, said, pos_label=positive, **weighted),
            "roc_auc": metrics.roc_auc_score(label == positive, predicted[:, positive], **weighted),
        }
    )


def test_more_classes_get_macro_averages_and_their_own_values():
    label, predicted, _ = predictions(3)
    said, found = predicted.argmax(axis=1), scores(label, predicted, ["a", "b", "c"], 2)
    assert found["f1"] == pytest.approx(metrics.f1_score(label, said, average="macro"))
    assert found["roc_auc"] == pytest.approx(metrics.roc_auc_score(label, predicted, multi_class="ovr"))
    assert found["sensitivity/b"] == pytest.approx(np.mean(said[label == 1] == 1))
    assert found["specificity/c"] == pytest.approx(np.mean(said[label != 2] != 2))


def test_a_metric_that_needs_an_absent_class_is_undefined():
    found = scores(np.array([0]), np.array([[0.8, 0.2]]), ["a", "b"], 1)
    assert [name for name, values in found.items() if not np.isnan(values[0])] == ["accuracy", "specificity"]


@pytest.mark.parametrize("score", [0.7, 1.0])
def test_the_interval_is_wilsons_for_fewer_trials(score):
    spread = np.sqrt(score * (1 - score) / 60)
    trials = 60 / VARIANCE_FACTOR
    expected = proportion_confint(score * trials, trials, method="wilson")
    assert interval(score, score + spread * np.array([-1, 1]), 60, 60) == pytest.approx(expected, abs=1e-6)
