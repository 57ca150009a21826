from itertools import combinations

import numpy as np
import pytest
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

import eegplat
from eegplat_plugins.estimators.holdout import held_out, part_weights
from eegplat_plugins.kernels import smo
from eegplat_plugins.selectors.sfs import SFS
from tests.plugins.learning import Table, fitted, subjects_table, xor_table


@pytest.mark.parametrize("columns", [2, 30])
@pytest.mark.parametrize("cost", [0.01, 1, 20])
def test_the_solver_meets_the_conditions_of_optimality_and_libsvms_objective(columns, cost):
    table = subjects_table((20, 9), columns=columns, effect=1)
    table.rows[-10:] = table.rows[:10]  # equal rows of different classes
    kernel, costs = rbf_kernel(table.rows), cost * table.weights * np.linspace(0.5, 1.5, len(table.rows))
    coefficients, intercept = smo.solve(kernel.astype(np.float32), 2.0 * table.codes - 1, costs)
    signs = 2.0 * table.codes - 1
    margins, alphas = signs * (kernel @ coefficients + intercept), signs * coefficients
    assert np.all((alphas >= 0) & (alphas <= costs))
    assert coefficients.sum() == pytest.approx(0, abs=1e-9)
    assert margins[alphas < costs].min() > 1 - smo.TOLERANCE
    assert margins[alphas > 0].max() < 1 + smo.TOLERANCE

    reference = SVC(kernel="precomputed", tol=1e-6).fit(kernel, table.codes, costs)
    exact = np.zeros(len(costs))
    exact[reference.support_] = reference.dual_coef_[0]
    ours, theirs = (signs @ c - c @ kernel @ c / 2 for c in (coefficients, exact))
    assert ours == pytest.approx(theirs, rel=1e-5)


def literal_ranking(table):
    """Every column in the order chosen, and the accuracy at each step, with one SVC for each trial."""
    held = held_out(table.codes, table.subjects, 0.3, np.random.default_rng(0))
    training, validation = table[~held], table[held]
    costs, weights = (part_weights(table.weights, table.codes, part) for part in (~held, held))
    pairs = list(combinations(np.unique(table.codes), 2))

    def score(columns):
        rows = training.rows[:, columns]
        machine = SVC(gamma=1 / rows.var(axis=0).sum(), decision_function_shape="ovo")
        decisions = machine.fit(rows, training.codes, costs).decision_function(validation.rows[:, columns])
        decisions = decisions if len(pairs) > 1 else -decisions[:, None]
        margins = np.array(
            [
                min(d if code == pair[0] else -d for d, pair in zip(row, pairs, strict=True) if code in pair)
                for row, code in zip(decisions, validation.codes, strict=True)
            ]
        )
        return np.average(margins > 0, weights=weights).round(9), -weights @ np.maximum(1 - margins, 0)

    order, scores = [], []
    while left := [column for column in range(table.rows.shape[1]) if column not in order]:
        order.append(max(left, key=lambda column: score([*order, column])))
        scores.append(score(order)[0])
    return order, scores


@pytest.mark.parametrize("sizes", [(14, 7), (7, 10, 6)])
@pytest.mark.parametrize("seed", range(3))
def test_equals_a_literal_search_with_libsvm(sizes, seed):
    table = subjects_table(sizes, columns=7, effect=1.5, fingerprint=0.3, seed=seed)
    order, scores = literal_ranking(table)

    ranked = fitted(SFS(rank=True), table)
    assert ranked.ranking_[order].tolist() == list(range(1, 8))
    np.testing.assert_allclose(ranked.scores_, scores, atol=1e-8)
    assert ranked.columns_.tolist() == order[: np.argmax(scores) + 1]

    stopped = fitted(SFS(), table)
    assert stopped.columns_.tolist() == order[: np.argmax(np.diff(scores, append=0) <= 0) + 1]
    assert not hasattr(stopped, "ranking_")


def test_completes_a_pair_that_no_linear_test_sees():
    xor = xor_table()
    rows = np.column_stack([np.random.default_rng(1).normal(size=(300, 3)), xor.rows])
    rows[:, 3] += 0.5 * xor.codes  # a hint to start from
    assert fitted(SFS(max_columns=2), Table(rows, xor.codes, xor.subjects)).columns_.tolist() == [3, 4]


def test_a_subject_has_no_rows_in_the_machine_that_judges_it():
    # One column tells the subjects apart, and neighbours along it differ in class.
    table = subjects_table((2, 2), windows=20, columns=1)
    table.rows[:, 0] = np.array([0.0, 2.0, 1.0, 3.0])[table.subjects]
    assert fitted(SFS(), table, groups=None).scores_[0] == 1
    assert fitted(SFS(), table).scores_[0] <= 0.5


def test_among_perfect_columns_the_wider_margin_wins_and_not_the_first():
    table = subjects_table(columns=2)
    held = held_out(table.codes, table.subjects, 0.3, np.random.default_rng(0))
    table.rows[:] = table.codes[:, None]
    table.rows[held, 0] = 0.4 + 0.2 * table.codes[held]
    selector = fitted(SFS(rank=True), table)
    assert (selector.scores_.tolist(), selector.ranking_.tolist()) == ([1, 1], [2, 1])


def test_max_columns_limits_what_is_kept_but_not_the_ranking():
    selector = fitted(SFS(rank=True, max_columns=1), subjects_table((6, 6, 6), effect=3))
    assert (len(selector.columns_), sorted(selector.ranking_)) == (1, [1, 2, 3, 4, 5, 6])


def test_refusals():
    with pytest.raises(eegplat.UserError, match=r"raise selector\.sfs\.max_rows"):
        fitted(SFS(max_rows=50), subjects_table())
    with pytest.raises(eegplat.UserError, match="no class has one to spare"):
        fitted(SFS(), subjects_table((1, 1)))
