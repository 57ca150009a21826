import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.butterworth import Butterworth
from tests.plugins.waves import recording, sine


@pytest.mark.parametrize("order", [1, 4, 6])
@pytest.mark.parametrize("freq", [0.5, 1, 10, 40, 45])
def test_has_the_squared_butterworth_gain_and_no_delay(freq, order):
    low, at, high = np.tan(np.pi * np.array([1, freq, 40]) / 128)
    gain = 1 / (1 + (low / at) ** (2 * order)) / (1 + (at / high) ** (2 * order))
    out = Butterworth(1, 40, order).apply(recording(sine(freq, 60)))
    np.testing.assert_allclose(out.data[0, 2560:-2560], gain * sine(freq, 60)[2560:-2560], atol=1e-6)


def test_a_slow_high_pass_leaves_no_swing_at_the_ends_of_a_short_trial():
    wave = sine(10, 15, phase=1.5)
    out = Butterworth(0.1, None, 6).apply(recording(4000 + wave))
    np.testing.assert_allclose(out.data[0], wave, atol=0.02)


def test_a_wanted_cutoff_out_of_reach_is_an_error():
    with pytest.raises(UserError, match=r"preprocessing\.butterworth\.lowpass=64"):
        Butterworth(lowpass=64).apply(recording(sine(10)))
