import numpy as np

from eegplat_plugins.preprocessing.resample import Resample
from tests.plugins.waves import recording, sine


def test_keeps_a_slow_wave_and_does_not_alias_a_fast_one():
    out = Resample(128).apply(recording(sine(10, 4, 500) + sine(110, 4, 500), sfreq=500))
    assert out.sfreq == Resample(128).output_sfreq(500) == 128
    np.testing.assert_allclose(out.data[0, 20:-20], sine(10)[20:-20], atol=0.01)
