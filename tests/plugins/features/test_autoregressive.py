import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.regression.linear_model import burg

from eegplat_plugins.features.autoregressive import Autoregressive
from tests.plugins.waves import first, noise, real_windows


@pytest.mark.parametrize(("order", "samples"), [(1, 50), (10, 21), (10, 1000), (25, 300)])
def test_equals_statsmodels(order, samples):
    x = 100 + noise(samples).cumsum()
    np.testing.assert_allclose(list(first(Autoregressive(order), x).values()), burg(x, order)[0], atol=1e-9)


def test_equals_statsmodels_on_real_eeg(real_data):
    for x in real_windows(real_data).data[1]:
        np.testing.assert_allclose(list(first(Autoregressive(), x).values()), burg(x, 10)[0], atol=1e-6)


def test_recovers_a_known_process():
    x = lfilter([1], [1, -1.2, 0.5], noise(50_000))
    assert first(Autoregressive(3), x) == pytest.approx({"F3/a1": 1.2, "F3/a2": -0.5, "F3/a3": 0}, abs=0.02)
