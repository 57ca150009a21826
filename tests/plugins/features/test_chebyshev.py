import numpy as np
import pytest
from scipy.special import eval_chebyt

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.features.chebyshev import Chebyshev
from tests.plugins.excerpts import excerpts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def peak(signal, **options):
    columns = Chebyshev(**options).compute(
        eegplat.Windows(np.array(signal, float)[None, None], 128.0, ("Cz",))
    )
    return tuple(values.item() for values in columns.values())


def literal(signal, strips, axis):
    x = np.interp(signal, (signal.min(), signal.max()), (-1, 1))
    y = eval_chebyt(np.arange(1, len(x) + 1), x).clip(-1, 1)
    counts, edges = np.histogram(x if axis == "x" else y, strips, (-1, 1))
    return counts.max(), edges[counts.argmax()] + 1 / strips


@pytest.mark.parametrize("axis", ["x", "y"])
@pytest.mark.parametrize("strips", [5, 128])
def test_the_peak_is_that_of_the_literal_map(strips, axis):
    data = np.random.default_rng(0).gamma(3, size=(3, 2, 600))
    measures = Chebyshev(strips=strips, axis=axis).measure(eegplat.Windows(data, 128.0, ("F3", "F4")))
    expected = np.apply_along_axis(literal, 2, data, strips, axis)
    np.testing.assert_allclose(np.dstack(list(measures.values())), expected, atol=1e-12)


def test_a_real_trial_has_the_peak_of_the_literal_map(real_data):
    (windows,) = excerpts(real_data, "dasps", 1, 15)
    for signal in windows.data[0]:
        assert peak(signal) == pytest.approx(literal(signal, 128, "x"))


def test_the_first_strip_wins_a_tie_and_the_last_includes_the_maximum():
    assert peak([0, 1.1, 1.2, 2.1, 2.2, 4], strips=4) == (2, -0.25)
    assert peak([0, 1, 2, 4, 4], strips=4) == (2, 0.75)
    assert peak([0, 1, 2, 4, 4], strips=4, measures=("peak_position",)) == (0.75,)


def test_points_on_an_edge_fall_in_the_same_strip_in_any_unit():
    signal = np.array([0, 1, 2, 3, 3, 3, 4, 5, 6, 7, 8, 9, 10])
    assert {peak(signal * gain + 0.3, strips=10) for gain in (1, 0.1, 0.7, 1e-3)} == {peak(signal, strips=10)}


def test_coarse_signals_are_counted_and_flat_or_bad_ones_are_nan():
    fine = np.random.default_rng(0).normal(size=500)
    data = np.array([[fine, fine.round(), 0 * fine, fine * np.nan, np.where(fine > 1, np.inf, fine)]])
    with collecting() as notices:
        measures = Chebyshev().measure(eegplat.Windows(data, 128.0, ("F3", "F4", "C3", "C4", "Cz")))
    assert [(notice.count, "fewer amplitude levels" in notice.text) for notice in notices] == [(1, True)]
    for values in measures.values():
        assert np.isnan(values[0]).tolist() == [False, False, True, True, True]
