import numpy as np
import pytest
from scipy.special import expit
from sklearn.svm import SVC

from eegplat_plugins.classifiers.svm import SVM
from eegplat_plugins.estimators import svm
from tests.plugins.learning import fitted, subjects_table


@pytest.mark.parametrize("kernel", ["rbf", "linear", "poly"])
@pytest.mark.parametrize("precomputed_rows", [0, 1000])
def test_probabilities_are_the_sigmoid_of_libsvms_decision(kernel, precomputed_rows, monkeypatch):
    monkeypatch.setattr(svm, "PRECOMPUTED_ROWS", precomputed_rows)
    table, rows = subjects_table((9, 4), effect=1), subjects_table(seed=1).rows
    reference = SVC(C=2, kernel=kernel, gamma=1 / table.rows.var(axis=0).sum())
    decisions = reference.fit(table.rows, table.codes, table.weights).decision_function(rows)
    ours = fitted(SVM(C=2, kernel=kernel), table).predict_proba(rows)
    np.testing.assert_allclose(ours[:, 1], expit(decisions), atol=2e-3)


def test_several_classes_couple_the_pairwise_decisions():
    table, rows = subjects_table((6, 3, 4), effect=1), subjects_table(seed=1).rows
    reference = SVC(gamma=0.1, decision_function_shape="ovo").fit(table.rows, table.codes, table.weights)
    ab, ac, bc = np.exp(reference.decision_function(rows).T)
    scores = 1 / np.column_stack([1 + 1 / ab + 1 / ac, 1 + ab + 1 / bc, 1 + ac + bc])
    ours = fitted(SVM(gamma=0.1), table).predict_proba(rows)
    np.testing.assert_allclose(ours, scores / scores.sum(axis=1, keepdims=True), atol=2e-3)
