from dataclasses import replace

import mne
import numpy as np
import pytest

import eegplat
from eegplat_plugins.preprocessing.csd import Csd
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import noise, recording

NUMBERED = tuple(f"{bank}{number}" for bank in "ABCD" for number in range(1, 33))


@pytest.mark.parametrize("bad", [[], ["Cz"]])
def test_it_agrees_with_mne_on_real_eeg_in_any_reference(real_data, bad):
    signal = whole_recording(real_data)
    raw = mne.io.RawArray(
        1e-6 * signal.data, mne.create_info(list(signal.channels), 128, "eeg"), verbose="error"
    )
    raw.drop_channels(bad).set_montage("colin27_1005")
    volts_per_square_metre = mne.preprocessing.compute_current_source_density(raw, verbose="error").get_data()
    good = ~np.isin(signal.channels, bad)
    found = Csd().apply(replace(signal, data=np.where(good[:, None], signal.data - signal.data[0], np.nan)))
    np.testing.assert_allclose(found.data[good], 100 * volts_per_square_metre, atol=1e-6)
    assert np.isnan(found.data[~good]).all() and not found.calibrated


def test_a_numbered_cap_needs_its_montage():
    signal = recording(noise(128, 10), channels=NUMBERED)
    with pytest.raises(eegplat.UserError, match=r"preprocessing=csd .*dataset\.montage"):
        Csd().check(signal, (0, np.inf))
    # On a sphere of radius r, the Laplacian of a uniform gradient is -2 / r² times the potential.
    height = eegplat.Electrodes(NUMBERED, "biosemi128").positions()[:, 0]
    found = (
        Csd(sphere="fitted")
        .apply(recording(height[:, None], channels=NUMBERED, montage="biosemi128"))
        .data[:, 0]
    )
    np.testing.assert_allclose(found, 2 * height / 9.5**2, atol=0.01 * found.max())
