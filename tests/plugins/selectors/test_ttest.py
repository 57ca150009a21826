import numpy as np
import pytest
from scipy import stats

from eegplat.messages.notices import collecting
from eegplat_plugins.selectors.ttest import TTest
from tests.plugins.learning import fitted, subjects_table


@pytest.mark.parametrize(("sizes", "test"), [((9, 5), stats.ttest_ind), ((6, 4, 5), stats.f_oneway)])
@pytest.mark.parametrize("by_subject", [True, False])
def test_p_values_equal_scipys(sizes, test, by_subject):
    table = subjects_table(sizes, columns=10, effect=2, fingerprint=1)
    table = table[np.random.default_rng(0).permutation(len(table.rows))[:70]]
    votes = 3 * table.subjects + 1 if by_subject else np.arange(70)
    samples = [
        [table.rows[votes == vote].mean(axis=0) for vote in set(votes[table.codes == code])]
        for code in range(len(sizes))
    ]
    expected = test(*samples).pvalue

    selector = fitted(TTest(), table, votes=votes if by_subject else None)
    np.testing.assert_allclose(selector.pvalues_, expected)
    np.testing.assert_array_equal(selector.get_support(), expected < 0.05)
    np.testing.assert_array_equal(selector.ranking_, stats.rankdata(expected))


def test_fingerprints_pass_at_the_nominal_rate_only_on_subject_means():
    table = subjects_table((12, 12), windows=20, columns=400, fingerprint=1)
    assert 0.02 < fitted(TTest(), table).get_support().mean() < 0.08
    assert fitted(TTest(), table, votes=None).get_support().mean() > 0.4


def test_keeps_the_best_column_and_says_so_if_none_passes():
    with collecting() as notices:
        selector = fitted(TTest(p=1e-9), subjects_table())
    assert selector.get_support(indices=True).tolist() == [selector.pvalues_.argmin()]
    assert "passed no column" in notices[0].text


@pytest.mark.filterwarnings("error")
def test_a_constant_column_fails_and_a_perfect_one_passes():
    table = subjects_table((3, 3), columns=2)[5:]
    table.rows[:, 0], table.rows[:, 1] = 0.1, table.codes
    np.testing.assert_allclose(fitted(TTest(), table).pvalues_, [1, 0], atol=1e-12)


def test_one_subject_a_class_allows_no_test():
    selector = fitted(TTest(), subjects_table((1, 1), effect=3))
    assert (selector.pvalues_.min(), selector.get_support().sum()) == (1, 1)
