import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.notch import Notch
from tests.plugins.waves import recording, sine, with_notices


def gain(step, freq, sfreq=500, **facts):
    wave = sine(freq, 10, sfreq)
    middle = slice(2 * sfreq, -2 * sfreq)
    return step.apply(recording(wave, sfreq, **facts)).data[0, middle].std() / wave[middle].std()


def test_removes_the_recordings_mains_and_its_harmonics_only():
    assert max(gain(Notch(), freq, line_freq=50) for freq in (49.9, 50, 100, 150, 200)) < 1e-3
    assert [gain(Notch(), freq, line_freq=50) for freq in (10, 45, 60)] == pytest.approx([1] * 3, abs=0.005)


def test_freq_overrides_the_recording():
    assert gain(Notch(60), 60, line_freq=50) < 1e-3
    assert gain(Notch(60), 50, line_freq=50) > 0.99


@pytest.mark.parametrize("freq", [50, 60])
def test_unknown_mains_removes_both_and_says_so(freq):
    left, notices = with_notices(gain, Notch(), freq)
    assert left < 1e-3
    assert "both 50 and 60 Hz" in notices


def test_mains_just_under_half_the_rate():
    assert gain(Notch(50), 50, sfreq=101) < 0.02


def test_mains_out_of_reach():
    given = recording(sine(10), sfreq=100, line_freq=50)
    out, notices = with_notices(Notch().apply, given)
    np.testing.assert_array_equal(out.data, given.data)
    assert "left out" in notices
    with pytest.raises(UserError, match=r"preprocessing\.notch\.freq=60"):
        Notch(60).apply(given)
