import mne
import numpy as np
import pytest
from scipy.signal import detrend, hilbert

from eegplat_plugins.features.envelope import Envelope
from eegplat_plugins.kernels.envelopes import dfa_exponent, orthogonal_correlation
from tests.plugins.excerpts import whole_recording
from tests.plugins.waves import ending_in, noise, of_whole, recording, sine, with_notices

ALPHA = {"alpha": (8, 13)}


def plain_dfa(signal, sizes):
    profile = np.cumsum(signal - signal.mean())
    boxes = [[profile[at : at + n] for at in range(0, len(profile) - n + 1, n // 2)] for n in sizes]
    return np.polyfit(np.log(sizes), np.log([detrend(own).std() for own in boxes]), 1)[0]


def with_exponent(exponent, *shape):
    """Noise of SD 1 whose DFA exponent is known."""
    freqs = np.fft.rfftfreq(shape[-1])
    shaped = np.fft.irfft(np.fft.rfft(noise(*shape)) * np.maximum(freqs, freqs[1]) ** (0.5 - exponent))
    return shaped / shaped.std()


def test_white_noise_has_an_exponent_near_a_half_and_no_correlation():
    found = of_whole(Envelope(), recording(noise(6, 128 * 600)))
    # A narrow band's envelope is smooth, which lifts the exponent in short boxes.
    for band, bias in {"delta": 0.1, "theta": 0.07, "alpha": 0.05, "beta": 0.02, "gamma": 0.02}.items():
        assert ending_in(f"{band}_dfa", found).mean() == pytest.approx(0.5 + bias, abs=0.035)
        assert np.abs(ending_in(f"{band}_correlation", found)).max() < 0.06


@pytest.mark.parametrize("exponent", [0.7, 1.0])
def test_the_exponent_of_a_planted_envelope_is_recovered(exponent):
    from scipy.signal import resample

    envelope = 6 + resample(with_exponent(exponent, 6, 4 * 600), 128 * 600, axis=1)
    found = of_whole(Envelope(("dfa",), ALPHA), recording(envelope * sine(10.5, 600)))
    assert ending_in("dfa", found).mean() == pytest.approx(exponent, abs=0.06)


def test_volume_conduction_does_not_count_and_a_shared_envelope_does():
    envelope = np.exp(0.8 * sine(0.1, 120))
    first, second, third = mne.filter.filter_data(noise(3, 128 * 120), 128, 8, 13, verbose="error")
    data = [envelope * first, envelope * second, third, third + 0.5 * first, -2 * third]
    found = of_whole(Envelope(("correlation",), ALPHA), recording(data))
    assert found["F3-F4/alpha_correlation"] > 0.2 and abs(found["C3-C4/alpha_correlation"]) < 0.08
    assert np.isnan(found["C3-O1/alpha_correlation"])


def test_too_little_signal_after_rejection_gives_nan_and_a_notice():
    found, said = with_notices(of_whole, Envelope(), recording(noise(2, 128 * 60), segments=((0, 128 * 30),)))
    assert np.isnan(list(found.values())).all() and "50 s" in said


def test_it_agrees_with_mne_on_real_eeg(real_data):
    envelope_correlation = pytest.importorskip("mne_connectivity").envelope_correlation
    signal = whole_recording(real_data)
    edges = {"l_trans_bandwidth": 1, "h_trans_bandwidth": 1, "pad": "reflect", "verbose": "error"}
    analytic = hilbert(mne.filter.filter_data(signal.data, 128, 8.5, 12.5, **edges))[:, 8:-8]
    sizes = np.geomspace(256, 1280, 10).round().astype(int)
    exponents = [plain_dfa(row, sizes) for row in np.abs(analytic)]
    matrix = envelope_correlation(analytic[None], log=True, absolute=False).get_data("dense")[0, ..., 0]
    pairs = np.triu_indices(len(matrix), 1)
    np.testing.assert_allclose(dfa_exponent(np.abs(analytic), 256, 1280), exponents)
    np.testing.assert_allclose(orthogonal_correlation(analytic)[pairs], matrix[pairs], atol=1e-9)

    # The plugin has a filter of its own, and samples the envelopes more sparsely.
    found = of_whole(Envelope(bands=ALPHA), signal)
    np.testing.assert_allclose(ending_in("dfa", found), exponents, atol=0.03)
    np.testing.assert_allclose(ending_in("correlation", found), matrix[pairs], atol=0.04)
