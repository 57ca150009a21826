import numpy as np
from sklearn.linear_model import LogisticRegression

from eegplat_plugins.classifiers.late_fusion import LateFusion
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
