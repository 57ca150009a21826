import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegplat_plugins.estimators.holdout import held_out, part_weights
from tests.plugins.learning import subjects_table


@given(
    st.lists(st.tuples(st.integers(0, 7), st.integers(0, 3)), min_size=1, max_size=40),
    st.floats(0.01, 0.99),
    st.integers(0, 99),
)
def test_subjects_stay_whole_and_every_class_stays_in_training(rows, fraction, seed):
    subjects, codes = np.array(rows).T
    held = held_out(codes, subjects, fraction, np.random.default_rng(seed))
    assert not set(subjects[held]) & set(subjects[~held])
    assert set(codes[~held]) == set(codes)


@pytest.mark.parametrize("by_subject", [True, False])
def test_each_class_gives_its_share(by_subject):
    table = subjects_table((20, 10), windows=3)
    held = held_out(table.codes, table.subjects if by_subject else None, 0.3, np.random.default_rng(0))
    assert np.bincount(table.codes[held]).tolist() == [18, 9]


def test_a_part_keeps_the_balance_of_the_classes():
    table = subjects_table((7, 3))
    part = np.isin(table.subjects, [0, 1, 2, 3, 9])
    weights = part_weights(table.weights, table.codes, part)
    np.testing.assert_allclose(np.bincount(table.codes[part], weights), [15, 15])
