import numpy as np
import pytest

import eegplat
from eegplat_plugins.selectors.swlda import SWLDA
from tests.plugins.learning import Table, fitted, subjects_table


def literal_steps(rows, codes, max_columns):
    """The chosen columns and the number of removals, from the determinants |W| / |W + B|."""
    classes = codes.max() + 1
    within = sum(np.cov(rows[codes == c].T, ddof=0) * np.sum(codes == c) for c in range(classes))
    total = np.cov(rows.T, ddof=0) * len(rows)

    def wilks(columns):
        block = np.ix_(columns, columns)
        return np.linalg.det(within[block]) / np.linalg.det(total[block])

    def f(column, chosen):
        others = [c for c in chosen if c != column]
        ratio = wilks(others) / wilks([*others, column])
        return (ratio - 1) * (len(rows) - classes - len(others)) / (classes - 1)

    chosen, removals = [], 0
    while len(chosen) < max_columns:
        best = max((c for c in range(rows.shape[1]) if c not in chosen), key=lambda c: f(c, chosen))
        if f(best, chosen) < 3.84:
            break
        chosen.append(best)
        while f(worst := min(chosen, key=lambda c: f(c, chosen)), chosen) < 2.71:
            chosen.remove(worst)
            removals += 1
    return chosen, removals


@pytest.mark.parametrize("sizes", [(18, 12), (10, 12, 9)])
def test_equals_the_literal_procedure_on_subject_means(sizes):
    removals = 0
    for seed in range(20):
        table = subjects_table(sizes, windows=3, columns=15, effect=2, fingerprint=0.5, seed=seed)
        mixed = table.rows @ np.random.default_rng(seed).normal(size=(15, 15))
        expected, removed = literal_steps(mixed.reshape(-1, 3, 15).mean(axis=1), table.codes[::3], 6)
        assert fitted(SWLDA(), Table(mixed, table.codes, table.subjects)).columns_.tolist() == expected
        removals += removed
    assert removals > 0


def test_a_copy_of_a_chosen_column_does_not_enter():
    table = subjects_table(effect=3)
    table.rows[:, 5] = 2 * table.rows[:, 0] + 1
    assert fitted(SWLDA(), table).get_support()[[0, 5]].sum() == 1


@pytest.mark.filterwarnings("error")
def test_with_more_columns_than_subjects_the_degrees_of_freedom_limit_the_choice():
    assert 1 <= len(fitted(SWLDA(max_columns=50), subjects_table((3, 3), columns=200)).columns_) <= 4


def test_keeps_the_best_column_if_none_enters():
    table = subjects_table()
    table.rows[:, 4] += table.codes
    assert fitted(SWLDA(f_enter=1e6), table).columns_.tolist() == [4]


def test_thresholds_that_could_cycle_are_refused():
    with pytest.raises(eegplat.UserError, match=r"selector\.swlda\.f_remove=2\.71 must be below"):
        SWLDA(f_enter=2)
