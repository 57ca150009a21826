import numpy as np
import pytest
from scipy.signal import welch

import eegplat
from eegplat_plugins.features.alpha_peak import AlphaPeak
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import all_windows, ending_in, noise, of_whole, recording

BACKGROUNDS = {
    "white": lambda freqs: 1 + 0 * freqs,
    "pink": lambda freqs: 1 / np.maximum(freqs, 0.5),
    "with a knee": lambda freqs: 1 / (1 + (freqs / 10) ** 2),
}


def with_spectrum(power, seconds, channels=100):
    freqs = np.fft.rfftfreq(128 * seconds, 1 / 128)
    data = np.fft.irfft(np.fft.rfft(noise(channels, 128 * seconds)) * np.sqrt(power(freqs)))
    return recording(data, channels=tuple(f"E{n}" for n in range(channels)))


@pytest.mark.parametrize("seconds", [10, 60, pytest.param(300, marks=pytest.mark.slow)])
@pytest.mark.parametrize("background", BACKGROUNDS)
def test_noise_has_no_peak_in_nine_of_ten_channels(background, seconds):
    found = of_whole(AlphaPeak(), with_spectrum(BACKGROUNDS[background], seconds))
    for measure in ("frequency", "centre_of_gravity", "height"):
        assert np.isnan(ending_in(measure, found)).mean() >= 0.9


def test_a_planted_peak_is_found_between_two_bins():
    def power(freqs):
        return BACKGROUNDS["pink"](freqs) * 10 ** np.exp(-0.5 * (freqs - 9.8) ** 2)

    found = of_whole(AlphaPeak(), with_spectrum(power, 300, 20))
    assert ending_in("frequency", found).mean() == pytest.approx(9.8, abs=0.05)
    assert ending_in("centre_of_gravity", found).mean() == pytest.approx(9.75, abs=0.05)
    assert 0.9 < ending_in("height", found).mean() < 1  # the taper flattens the top a little


def test_a_fit_range_beyond_the_filters_is_refused_with_one_that_fits():
    with pytest.raises(eegplat.UserError) as raised:
        AlphaPeak().check(all_windows(recording(noise(2, 512))), (4, 45))
    assert raised.value.args[0].options == {"features.alpha_peak.fit_range": "[4,30]"}


@pytest.mark.filterwarnings("ignore")
def test_it_agrees_with_specparam_on_real_eeg(real_data):
    from specparam import SpectralModel

    signal, theirs = whole_recording(real_data), []
    ours = ending_in("frequency", of_whole(AlphaPeak(), signal))
    freqs, densities = welch(signal.data, 128, nperseg=256)
    for density in densities:
        model = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=4, verbose=False)
        model.fit(freqs, density, (2, 30))
        peaks = np.atleast_2d(model.get_params("peak"))
        theirs.append(max(peaks[(peaks[:, 0] >= 7) & (peaks[:, 0] <= 14)], key=lambda peak: peak[1])[0])
    assert np.isfinite(ours).all() and np.median(np.abs(ours - theirs)) < 0.25
