import numpy as np
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression, Ridge

from eegplat.audit.permutation import shuffled_labels
from eegplat.statistics import regression, stacking
from eegplat.statistics.group_differences import correlation_statistics
from tests.tables import splitter, target_rows
from tests.trials.regression import ScoreDesign, covers, of_scores

RNG = np.random.default_rng(0)
VALUES, WEIGHTS = RNG.normal(size=(50, 3)), RNG.uniform(0.5, 1.5, 50)
OUTCOME = VALUES[:, 0] + RNG.normal(size=50)


def test_the_metrics_are_scikit_learns():
    dummy = np.full(50, np.average(OUTCOME, weights=WEIGHTS))
    found = regression.scores(OUTCOME, VALUES[:, 0], dummy, WEIGHTS[None])
    theirs = {
        "r2": metrics.r2_score,
        "mae": metrics.mean_absolute_error,
        "rmse": metrics.root_mean_squared_error,
    }
    for name, metric in theirs.items():
        assert found[name][0] == pytest.approx(metric(OUTCOME, VALUES[:, 0], sample_weight=WEIGHTS))


def test_the_correlations_are_scipys_also_with_missing_values():
    values = np.where(np.arange(150).reshape(50, 3) % 7 == 0, np.nan, VALUES)
    for column, found in zip(
        values.T, correlation_statistics(values, "abc", OUTCOME, "y").itertuples(), strict=True
    ):
        pair = column[~np.isnan(column)], OUTCOME[~np.isnan(column)]
        assert (found.effect_size, found.t_p) == pytest.approx(tuple(stats.pearsonr(*pair)))
        assert (found.rank_r, found.rank_p) == pytest.approx(tuple(stats.spearmanr(*pair)))


def test_the_models_of_the_predictors_alone_are_ridge_and_logistic_regression():
    fitted = stacking.fit_linear(VALUES, None, OUTCOME, WEIGHTS)
    assert stacking.linear(fitted, VALUES, np.zeros(50)) == pytest.approx(
        Ridge().fit(VALUES, OUTCOME, WEIGHTS).predict(VALUES)
    )
    label = 1 * (OUTCOME > 0)
    fitted = stacking.fit_logistic(VALUES, None, np.eye(2)[label], WEIGHTS)
    theirs = LogisticRegression(tol=1e-10).fit(VALUES, label, WEIGHTS).predict_proba(VALUES)
    assert stacking.logistic(fitted, VALUES, np.full((50, 2), 0.5)) == pytest.approx(theirs, abs=1e-4)


def test_an_estimate_that_runs_against_the_truth_gets_no_weight():
    assert stacking.fit_linear(VALUES, -OUTCOME, OUTCOME, WEIGHTS)["eeg"] == 0
    members = np.eye(2)[1 * (OUTCOME > 0)]
    assert stacking.fit_logistic(VALUES, 0.9 - 0.8 * members, members, WEIGHTS)["eeg"] == 0


@pytest.mark.parametrize("people", [10, 39, 300])
def test_the_range_holds_a_new_persons_skewed_error(people):
    draws = np.random.default_rng(1).gamma(3, size=(400, people)) - 3
    low, high = np.array([regression.error_range(errors, people) for errors in draws]).T
    assert 0.93 < np.mean(stats.gamma.cdf(high + 3, 3) - stats.gamma.cdf(low + 3, 3)) < 0.97


def test_the_interval_of_r2_covers_the_truth_and_is_not_too_wide():
    covered, _, _, width, *_ = of_scores(
        np.array([covers(seed, ScoreDesign(effect=0.6)) for seed in range(30)])
    )
    assert covered >= 0.85 and width < 1.8


def test_shuffling_a_target_that_varies_exchanges_whole_people():
    rows = target_rows(0, 12, visits=3)
    shuffled = shuffled_labels(rows, np.random.default_rng(0))
    before, after = ([frozenset(v[rows.subject == n]) for n in range(12)] for v in (rows.outcome, shuffled))
    assert set(before) == set(after) and before != after


@pytest.mark.parametrize("size", [0.05, 0.3, 0.5])
def test_a_holdout_over_a_target_has_the_size_that_was_asked_for(size):
    [split] = splitter("subject_holdout", test_size=size).splits(target_rows(0, 200), 0)
    assert split.test.mean() == pytest.approx(size, abs=0.01)
