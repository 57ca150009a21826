import mne
import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.preprocessing.fir import Fir
from tests.plugins.waves import from_recipe, noise, recording, sine, with_notices


@pytest.mark.parametrize("samples", [100, 3000])
@pytest.mark.parametrize(("highpass", "lowpass"), [(1, 40), (None, 30), (0.5, None)])
def test_equals_mne(highpass, lowpass, samples):
    data = noise(2, samples)
    data -= data.mean(axis=1, keepdims=True)
    expected = mne.filter.filter_data(data, 128, highpass, lowpass, verbose="error")
    np.testing.assert_allclose(Fir(highpass, lowpass).apply(recording(data)).data, expected, atol=1e-10)


def test_keeps_alpha_in_phase_and_removes_offset_and_mains():
    out = Fir().apply(recording(4000 + sine(10, 20) + sine(60, 20)))
    np.testing.assert_allclose(out.data[0, 256:-256], sine(10, 20)[256:-256], atol=0.01)


def test_a_low_pass_keeps_the_offset():
    np.testing.assert_allclose(Fir(None, 40).apply(recording(4000 + noise(50))).data.mean(), 4000, atol=0.5)


@pytest.mark.parametrize("step", [Fir(), from_recipe(Fir(1, 70))])
def test_a_default_cutoff_out_of_reach_is_left_out(step):
    given = recording(noise(1000), sfreq=80)
    out, notices = with_notices(step.apply, given)
    assert "preprocessing.fir.lowpass" in notices
    np.testing.assert_array_equal(out.data, Fir(1, None).apply(given).data)


def test_a_wanted_cutoff_out_of_reach_is_an_error():
    with pytest.raises(UserError, match=r"preprocessing\.fir\.lowpass=70 .*64 Hz"):
        Fir(lowpass=70).apply(recording(noise(1000)))


def test_swapped_cutoffs_are_refused():
    with pytest.raises(UserError, match="highpass=40 must be below"):
        Fir(40, 1)
