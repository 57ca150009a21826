import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit
from statsmodels.stats.meta_analysis import combine_effects

from eegplat.statistics.intervals import VARIANCE_FACTOR, wilson
from eegplat.statistics.meta_analysis import pool_scores, random_effects

VALUES, VARIANCES = np.array([0.1, 0.9, 0.4, 1.6, 0.7]), np.array([0.04, 0.09, 0.02, 0.2, 0.05])


def pooled_shares(scores, trials):
    rows = [[score, *wilson(score, count)] for score, count in zip(scores, trials, strict=True)]
    return pool_scores(np.array(rows), np.array(trials), (0, 1))


def test_it_agrees_with_statsmodels_where_the_cohorts_differ():
    ours, theirs = random_effects(VALUES, VARIANCES), combine_effects(VALUES, VARIANCES, method_re="iterated")
    assert (ours.estimate, ours.i2) == pytest.approx((theirs.mean_effect_re, theirs.i2), abs=1e-5)
    assert (ours.low, ours.high) == pytest.approx(theirs.conf_int(use_t=True)[3], abs=1e-4)
    spread = combine_effects(VALUES, VARIANCES / VARIANCE_FACTOR, method_re="iterated").tau2
    reach = stats.t.ppf(0.975, 3) * np.sqrt(spread + theirs.var_eff_w_re)
    assert ours.prediction_high - ours.estimate == pytest.approx(reach, abs=1e-4)


def test_cohorts_that_agree_have_no_heterogeneity_and_no_narrower_interval_than_a_fixed_effect():
    found = random_effects(np.full(5, 0.3), VARIANCES)
    assert found.i2 == 0 and found.estimate == pytest.approx(0.3)
    assert found.high - 0.3 == pytest.approx(stats.t.ppf(0.975, 4) / np.sqrt(np.sum(1 / VARIANCES)))


def test_shares_are_pooled_as_logits_with_the_trials_behind_their_intervals():
    scores, trials = np.array([0.45, 0.7, 0.9]), np.array([30, 80, 50])
    common = scores @ trials / trials.sum()
    expected = random_effects(logit(scores), 1 / (trials * common * (1 - common)))
    found = pooled_shares(scores, trials)
    assert (found.estimate, found.low) == pytest.approx(expit([expected.estimate, expected.low]))


def test_perfect_scores_stay_within_the_bounds_and_two_cohorts_predict_nothing():
    found = pooled_shares([1, 1, 0.95], [20, 40, 20])
    assert 0 < found.prediction_low < found.low < 0.95 < found.estimate < found.high <= 1
    two = pooled_shares([0.6, 0.8], [20, 40])
    assert np.isnan(two.prediction_low) and two.low < 0.6 < two.estimate < 0.8


def test_an_r2_may_be_negative_and_never_passes_one():
    estimates = np.array([[-0.2, -0.25, -0.15], [0.5, 0.3, 0.6], [0.9, 0.8, 0.95]])
    found = pool_scores(estimates, np.full(3, 40), (-np.inf, 1))
    assert found.estimate == pytest.approx(
        1 - (1.2 * 0.5 * 0.1) ** (1 / 3)
    )  # equally large, so equal weights
    assert found.prediction_low < -0.2 and found.prediction_high <= 1
