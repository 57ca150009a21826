import numpy as np
import pytest
from scipy.signal import welch

import eegplat
from eegplat.extraction.summary import FREQUENCIES, summary_of
from eegplat.messages.notices import collecting


def summary(data, sfreq=100, **more):
    with collecting():
        return summary_of(eegplat.Recording(data, sfreq, tuple("ABCD"[: len(data)]), **more), [])


def test_the_spectrum_is_welchs_up_to_half_the_rate():
    data = np.random.default_rng(0).normal(50, 10, (3, 3000))
    freqs, density = welch(data, 100, nperseg=200, noverlap=0)
    spectrum = np.array(summary(data).spectrum)
    assert FREQUENCIES[:99] == pytest.approx(freqs[1:100])
    assert spectrum[:99] == pytest.approx(np.log10(density).mean(axis=0)[1:100], abs=1e-3)
    assert np.isnan(spectrum[FREQUENCIES > 50]).all()


def test_each_channel_has_its_own_amplitude_and_loss():
    data = np.random.default_rng(0).normal(size=(4, 10_000)) * [[10], [40], [10], [10]]
    data[2] = 0
    data[3, :500] = np.nan
    found = summary(data, segments=((0, 9000),))
    assert found.amplitudes == pytest.approx([10, 40, np.nan, 10], rel=0.05, nan_ok=True)
    assert found.lost == pytest.approx([0.1, 0.1, 1, 0.15])
    assert found.amplitude == pytest.approx(10, rel=0.05)


@pytest.mark.parametrize("data", [np.zeros((2, 1000)), np.arange(300.0).reshape(2, 150)])
def test_a_flat_or_brief_recording_has_no_spectrum(data):
    assert np.isnan(summary(data).spectrum).all()
