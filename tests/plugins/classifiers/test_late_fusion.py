import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from eegplat_plugins.classifiers.late_fusion import LateFusion
from eegplat_plugins.estimators.logistic import fit_on_view
from tests.plugins.learning import fitted, subjects_table


def test_averages_one_regression_for_each_plugin():
    table = subjects_table((8, 4), columns=4, effect=1)
    names = ["wide/F3/a", "narrow/F3/a", "wide/F4/a", "wide/F3/b"]
    each = [
        LogisticRegression(C=0.5).fit(block, table.codes, table.weights).predict_proba(block)
        for block in (table.rows[:, [0, 2, 3]], table.rows[:, [1]])
    ]
    model = fitted(LateFusion(C=0.5), table, feature_names=names)
    np.testing.assert_allclose(model.predict_proba(table.rows), np.mean(each, axis=0))


@pytest.mark.parametrize("classes", [2, 3])
def test_the_solver_takes_scikit_learns_steps(classes, monkeypatch):
    monkeypatch.setattr("eegplat_plugins.estimators.logistic.BLOCK", 500)
    rng = np.random.default_rng(0)
    codes, weights = np.arange(90) % classes, rng.uniform(0.2, 2, 90)
    rows = (rng.normal(size=(90, 40)) + 0.3 * codes[:, None])[:, 5:35]
    ours, theirs = fit_on_view(0.1, rows, codes, weights), LogisticRegression(C=0.1).fit(rows, codes, weights)
    np.testing.assert_allclose(ours.predict_proba(rows), theirs.predict_proba(rows), rtol=1e-9)
    assert ours.n_iter_ == theirs.n_iter_
