import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from sklearn.metrics.pairwise import rbf_kernel

from eegplat_plugins.classifiers.nnls import NNLS
from eegplat_plugins.kernels.nnls import solve
from tests.plugins.learning import balanced_probabilities, fitted, recalls, subjects_table


def scipy_solutions(gram, targets):
    """With K = R'R, x'Kx / 2 - k'x is |Rx - R'^-1 k|^2 / 2 and a constant."""
    factor = scipy.linalg.cholesky(gram)
    sides = scipy.linalg.solve_triangular(factor, targets.T, trans="T").T
    return np.array([scipy.optimize.nnls(factor, side)[0] for side in sides])


@pytest.mark.parametrize(("columns", "gamma"), [(3, 2.0), (10, 0.1), (90, 1 / 90), (90, 0.05)])
def test_coefficients_equal_scipys(columns, gamma):
    rng = np.random.default_rng(0)
    training, test = rng.normal(size=(200, columns)), rng.normal(size=(8, columns))
    gram, targets = rbf_kernel(training, gamma=gamma), rbf_kernel(test, training, gamma=gamma)
    np.testing.assert_allclose(solve(gram, targets), scipy_solutions(gram, targets), atol=1e-8)


@pytest.mark.parametrize("columns", [1, 2, 20])
def test_a_singular_gram_matrix_still_reaches_the_minimum(columns):
    rng = np.random.default_rng(1)
    training = np.repeat(rng.normal(size=(150, columns)), 2, axis=0)
    gram = rbf_kernel(training)
    targets = rbf_kernel(np.vstack([rng.normal(size=(20, columns)), training[:3]]), training)
    x = solve(gram, targets)
    gradient = x @ gram - targets
    assert x.min() >= 0
    assert gradient.min() > -1e-6
    assert np.abs(gradient[x > 0]).max() < 1e-6


def test_a_target_with_nothing_positive_gives_zeros():
    assert not solve(np.eye(3), np.array([[0.0, -1.0, 0.0]])).any()


@pytest.mark.parametrize("rule", ["max", "subspace"])
def test_under_equal_weights_the_rules_are_the_literal_ones(rule):
    table, rows = subjects_table((4, 4, 4), effect=1), subjects_table(seed=1).rows
    gamma = 1 / table.rows.var(axis=0).sum()
    gram, targets = rbf_kernel(table.rows, gamma=gamma), rbf_kernel(rows, table.rows, gamma=gamma)
    parts = [scipy_solutions(gram, targets) * (table.codes == code) for code in range(3)]
    if rule == "max":
        scores = np.column_stack([x.max(axis=1) for x in parts])
    else:
        residuals = [1 - 2 * (targets * x).sum(axis=1) + (x @ gram * x).sum(axis=1) for x in parts]
        scores = 1 - np.column_stack(residuals)
    expected = scores / scores.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(fitted(NNLS(rule=rule), table).predict_proba(rows), expected, atol=1e-8)


def test_a_row_beyond_every_kernel_gets_the_class_of_the_nearest():
    model = NNLS(gamma=1.0).build(0).fit([[0.0], [1.0], [2.0]], ["a", "b", "c"])
    assert model.predict([[-1e3], [1e3]]).tolist() == ["a", "c"]


@pytest.mark.parametrize("rule", ["max", "subspace"])
def test_on_noise_neither_the_large_nor_the_small_class_is_favoured(rule):
    training, test = (subjects_table((38, 22), windows=10, columns=30, seed=seed) for seed in (0, 1))
    answers = balanced_probabilities(NNLS(rule=rule), training, test.rows).argmax(axis=1)
    np.testing.assert_allclose(recalls(test.codes, answers), 0.5, atol=0.1)
