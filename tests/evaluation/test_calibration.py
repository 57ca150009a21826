"""A few cohorts of the rows of `make calibration`, on other seeds than the manual's."""

import numpy as np
import pytest

from eegplat.audit import permutation
from eegplat_plugins import eegplat_classifier
from tests.benchmarks.calibration import TABLES, UNEQUAL_SITES
from tests.trials import confounding, scoring, sweeping
from tests.trials.scoring import Design


def mean(trial, cohorts, **options):
    return np.mean([trial(seed, **options) for seed in range(10_000, 10_000 + cohorts)], axis=0)


def test_the_interval_covers_the_true_score_and_is_narrow():
    covered, _, _, width = mean(scoring.covers, 100, design=Design(effect=1))
    assert covered >= 0.93 and width < 0.35


@pytest.mark.parametrize(
    ("design", "widest"),
    [
        (Design(patients=UNEQUAL_SITES), 0.7),
        (Design(effect=1, selectors=("ttest",)), 0.35),
        (Design(16, protocol="leave_one_subject_out"), 0.55),
        (Design(60, 1, protocol="subject_holdout"), 0.5),
        (Design(20, 1, labels_vary=True), 0.25),
    ],
    ids=["sites", "selector", "leaving one out", "holdout", "varying labels"],
)
def test_it_does_in_harder_designs(design, widest):
    covered, _, _, width = mean(scoring.covers, 25, design=design)
    assert covered >= 0.88 and width < widest


def test_the_paired_test_seldom_rejects_with_no_effect():
    assert mean(scoring.paired_rejects, 100, design=Design()) <= 0.09


def test_the_permutation_p_is_uniform_with_no_effect():
    """Three shuffles allow p = 0.25. The bounds are two standard errors, with some room for ties."""
    design = Design(60, protocol="subject_holdout")
    assert 0.17 <= mean(scoring.permutation_rejects, 300, design=design, shuffles=3) <= 0.30


def test_that_check_fails_for_shuffles_that_vary_too_little(monkeypatch):
    real = permutation._shuffled_score
    monkeypatch.setattr(permutation, "_shuffled_score", lambda *given: 0.5 + (real(*given) - 0.5) / 3)
    design = Design(60, protocol="subject_holdout")
    assert mean(scoring.permutation_rejects, 150, design=design, shuffles=3) > 0.30


def test_every_classifier_of_features_has_a_row_of_unequal_classes():
    of_features = {
        name for name, plugin in eegplat_classifier().items() if not hasattr(plugin, "reads_in_batches")
    }
    assert {f"`{name}`" for name in of_features - {"dummy"}} == set(TABLES["rare"].rows)


@pytest.mark.parametrize("classifier", ["logistic", "lda", "rbf_network", "grnn"])
def test_a_rare_class_is_found_as_often_as_the_common_one(classifier):
    sensitivity, specificity, auc = mean(scoring.rates, 6, classifier=classifier)
    assert abs(sensitivity - specificity) <= 0.2 and 0.65 < auc < 0.9


def test_weights_alone_miss_a_rare_class():
    sensitivity, specificity, _ = mean(scoring.rates, 6, classifier="svm", learn_threshold=False)
    assert specificity - sensitivity > 0.5


def test_among_200_runs_errors_stay_rare_and_a_real_difference_is_found():
    assert mean(sweeping.differing, 100, effects=[0] * 200)[0] <= 0.07
    assert mean(sweeping.differing, 10, effects=[1.2] + [0] * 199, subjects=100)[1] > 0.8


def test_the_corrected_best_is_near_the_truth():
    best, expected, true, covered = mean(sweeping.winner, 60, effects=np.linspace(0, 1.2, 30))
    assert best - true > 0.05 and abs(expected - true) < 0.02 and covered >= 0.92


def test_a_classifier_that_knows_only_age_is_seldom_said_to_know_more():
    score, alike, _, knows_more, follows = mean(confounding.learning, 40, effect=0, carried=1.5)
    assert score > 0.65 and abs(alike - 0.5) < 0.04 and knows_more <= 0.1 and follows > 0.9
