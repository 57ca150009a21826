"""The Brier score, calibration and net benefit, against scikit-learn, statsmodels and plain counting."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from sklearn.metrics import brier_score_loss, confusion_matrix

from eegplat.statistics import probabilities

STATISTICS = (probabilities.brier_score, probabilities.calibration_slope, probabilities.calibration_intercept)


def votes(seed, patients=40, controls=160):
    """Probabilities that are twice too extreme and too high, for classes of equal weight."""
    hit = np.arange(patients + controls) < patients
    evidence = np.random.default_rng(seed).normal(np.where(hit, 0.5, -0.5))  # its own logit, if calibrated
    return (
        hit,
        expit(2 * evidence + 0.4).clip(0.001, 0.999),
        np.where(hit, 1 / patients, 1 / controls),
        np.arange(len(hit)),
    )


def test_the_brier_score_slope_and_intercept_match_other_libraries():
    hit, predicted, weights, _ = sample = votes(0)
    brier, slope, intercept = (statistic(*sample).value for statistic in STATISTICS)
    glm = {"family": sm.families.Binomial(), "var_weights": weights}
    assert brier == pytest.approx(brier_score_loss(hit, predicted, sample_weight=weights))
    assert slope == pytest.approx(
        sm.GLM(hit, sm.add_constant(logit(predicted)), **glm).fit().params[1], rel=1e-5
    )
    assert intercept == pytest.approx(
        sm.GLM(hit, np.ones(len(hit)), offset=logit(predicted), **glm).fit().params[0], rel=1e-5
    )


@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_standard_error_is_the_spread_over_samples_and_repeated_votes_do_not_shrink_it(statistic):
    found = [statistic(*votes(seed)) for seed in range(200)]
    assert np.mean([one.error for one in found]) == pytest.approx(
        np.std([one.value for one in found]), rel=0.15
    )
    assert statistic(*(np.repeat(own, 3) for own in votes(0))).error == pytest.approx(found[0].error)


@pytest.mark.parametrize("predicted", [[0.9, 0.8, 0.2, 0.1], [0.5] * 4, [1, 0.5, 0.5, 0], [0, 0, 1, 1]])
def test_separated_or_constant_probabilities_have_no_slope(predicted):
    sample = np.array([True, True, False, False]), np.array(predicted, float), np.ones(4), np.arange(4)
    assert np.isnan(probabilities.calibration_slope(*sample).value)
    assert np.isfinite(probabilities.calibration_intercept(*sample).value)


def test_net_benefit_is_that_of_a_population_with_that_prevalence():
    hit, predicted, weights, _ = votes(1, patients=30, controls=30)
    risks = probabilities.shifted(predicted, 0.5, 0.1)
    np.testing.assert_allclose(logit(risks), logit(predicted) + logit(0.1))
    population, thresholds = np.repeat(np.arange(60), np.where(hit, 1, 9)), np.array([0.02, 0.1, 0.3])
    counted = [confusion_matrix(hit[population], risks[population] >= t, normalize="all") for t in thresholds]
    expected = [own[1, 1] - own[0, 1] * t / (1 - t) for own, t in zip(counted, thresholds, strict=True)]
    np.testing.assert_allclose(probabilities.net_benefit(hit, risks, weights, 0.1, thresholds), expected)
