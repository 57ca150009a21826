"""Ridge regression and its late fusion, against scikit-learn and against refitting."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score

from eegplat_plugins.estimators.ridge import LateFusionRegressor, RidgeRegressor, fit_ridge, vote_means


def visits(columns, seed=0):
    """Twelve subjects with one to three visits, unequal weights, and a target that varies by visit."""
    rng = np.random.default_rng(seed)
    subjects = rng.permutation(np.repeat(np.arange(12), np.tile([1, 2, 3], 4)))
    rows = rng.normal(size=(len(subjects), columns)) + 3
    weights = rng.uniform(0.5, 2, len(rows))
    return rows, 50 + 4 * rows[:, 0] + rng.normal(size=len(rows)), weights / weights.mean(), subjects


@pytest.mark.parametrize("columns", [4, 60])
def test_a_given_penalty_gives_scikit_learns_fit_to_the_means_of_the_votes(columns):
    means, target, weights, _ = visits(columns)
    noise = np.random.default_rng(1).normal(size=means.shape)
    windows, votes = np.vstack([means + noise, means - noise]), np.tile(np.arange(len(means)), 2)
    ours = RidgeRegressor(alpha=3.0).fit(windows, target[votes], weights[votes], votes=votes)
    theirs = Ridge(alpha=3.0).fit(means, target, weights)
    np.testing.assert_allclose(ours.predict(windows), theirs.predict(windows), rtol=1e-9)


@pytest.mark.parametrize("columns", [4, 60])
def test_the_inner_residuals_are_those_of_refitting_without_each_subject(columns):
    rows, target, weights, subjects = visits(columns)
    means = vote_means(rows, target, weights, subjects, None)
    found = fit_ridge(means, means.rows, None)
    expected = np.empty(len(rows))
    for subject in np.unique(subjects):
        own = subjects == subject
        refitted = Ridge(alpha=found.alpha).fit(rows[~own], target[~own], weights[~own])
        expected[own] = target[own] - refitted.predict(rows[own])
    np.testing.assert_allclose(found.held_out / np.sqrt(weights), expected, rtol=1e-6)


def test_repeated_visits_cannot_talk_the_penalty_down():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(40), 4)
    rows = rng.normal(size=(40, 30))[subjects] + 0.05 * rng.normal(size=(160, 30))
    target, new = rng.normal(size=40)[subjects], rng.normal(size=(500, 30))
    by_subject = RidgeRegressor().fit(rows, target, groups=subjects, votes=np.arange(160))
    by_row = RidgeRegressor().fit(rows, target)
    assert by_subject.predict(new).std() < 0.4 < 1 < by_row.predict(new).std()


def test_the_targets_unit_does_not_matter():
    rows, target, weights, subjects = visits(20)
    names = [f"{'ab'[column % 2]}/Cz/m{column}" for column in range(20)]
    years, days = (
        LateFusionRegressor().fit(rows, target * unit, weights, subjects, None, names) for unit in (1, 365)
    )
    np.testing.assert_allclose(365 * years.predict(rows), days.predict(rows), rtol=1e-8)


@pytest.mark.parametrize("kind", [RidgeRegressor, LateFusionRegressor])
def test_constant_columns_a_constant_target_and_a_lone_subject_give_the_mean(kind):
    rows, target, _, _ = visits(3)
    np.testing.assert_allclose(kind().fit(np.ones_like(rows), target).predict(rows), target.mean())
    np.testing.assert_allclose(kind().fit(rows, np.full(len(rows), 7.0)).predict(rows), 7)
    one = np.zeros(len(rows))
    np.testing.assert_allclose(kind().fit(rows, target, groups=one, votes=one).predict(rows), target.mean())


def test_many_useless_columns_drown_ridge_and_not_late_fusion():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(600, 1003))
    target = rows[:, :3].sum(axis=1) + rng.normal(size=600)
    names = [f"{'few' if column < 3 else 'many'}/Cz/m{column}" for column in range(1003)]
    fused = LateFusionRegressor().fit(rows[:100], target[:100], feature_names=names)
    joint = RidgeRegressor().fit(rows[:100], target[:100])
    assert r2_score(target[100:], fused.predict(rows[100:])) > 0.68  # the best possible is 0.75
    assert r2_score(target[100:], joint.predict(rows[100:])) < 0.2


def test_about_as_many_columns_as_subjects_never_give_a_wild_fit():
    rng = np.random.default_rng(0)
    fits = [RidgeRegressor().fit(rng.normal(size=(23, 20)), rng.normal(size=23)) for _ in range(100)]
    assert max(fit.coef_ @ fit.coef_ for fit in fits) < 2  # on pure noise, this is the R2 that is lost
