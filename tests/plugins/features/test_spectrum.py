import numpy as np
import pytest
from scipy.signal import welch

from eegplat import UserError
from eegplat_plugins.features._bands import CLASSIC
from eegplat_plugins.features.spectrum import DEFAULT_BANDS, Spectrum
from tests.plugins.waves import first, from_recipe, noise, real_windows, sine, windows, with_notices


def assert_equals_scipy(given):
    length = min(given.data.shape[-1], round(2 * given.sfreq))
    freqs, density = welch(given.data, given.sfreq, "hann", length)
    columns = Spectrum().compute(given)
    for name, (low, high) in (DEFAULT_BANDS | {"total": (0, 45)}).items():
        expected = density[..., (freqs >= low) & (freqs < high)].sum(axis=-1) * freqs[1]
        ours = np.column_stack([columns[f"{channel}/{name}"] for channel in given.channels])
        np.testing.assert_allclose(10**ours, expected, rtol=1e-8)


@pytest.mark.parametrize(("sfreq", "samples"), [(128, 512), (100, 1000), (250, 251), (500, 10_300)])
def test_powers_equal_scipys_welch(sfreq, samples):
    assert_equals_scipy(windows(4000 + noise(20, 3, samples), sfreq))


def test_powers_equal_scipys_welch_on_real_eeg(real_data):
    assert_equals_scipy(real_windows(real_data))


def test_two_sines_in_closed_form():
    wave = 4 * sine(6) + 2 * sine(20)
    plain = first(Spectrum(log=False, ratios=("theta_beta",)), wave)
    assert [plain[f"F3/{name}"] for name in ("theta", "beta2", "total", "theta_beta")] == pytest.approx(
        [8, 2, 10, 4]
    )
    # Hann spreads a sine over three bins of 0.5 Hz, as 1/6, 2/3 and 1/6.
    assert plain["F3/median_frequency"] == pytest.approx(5.75 + 0.5 * (5 / 8 - 1 / 6) / (2 / 3))
    assert plain["F3/edge_frequency"] == pytest.approx(19.75 + 0.5 * (3 / 4 - 1 / 6) / (2 / 3))
    relative = first(Spectrum(relative=True, ratios=("beta_theta",)), wave)
    assert [10 ** relative[f"F3/{name}"] for name in ("theta", "total", "beta_theta")] == pytest.approx(
        [0.8, 10, 0.25]
    )


def test_the_theta_beta_ratio_alone_by_region():
    plugin = Spectrum(log=False, ratios=("theta_beta",), measures=("theta_beta",), regions=True)
    values = first(plugin, [sine(6) + sine(20) + sine(30.5), 3 * sine(6) + sine(20)])
    assert values == pytest.approx({"frontal/theta_beta": (1 + 9) / 2})


def test_a_ratio_uses_the_users_own_bands():
    plugin = Spectrum({"low_beta": (13, 18), "theta": (2, 4)}, log=False, ratios=("theta_low_beta",))
    assert first(plugin, 2 * sine(3) + sine(15) + sine(6))["F3/theta_low_beta"] == pytest.approx(4)


def test_nothing_above_the_bands_counts():
    plugin = Spectrum(CLASSIC, relative=True)
    assert first(plugin, noise(512) + 100 * sine(41) + 100 * sine(50)) == pytest.approx(
        first(plugin, noise(512))
    )


def test_a_narrow_band_gets_longer_segments():
    plugin = Spectrum({"narrow": (10.1, 10.35)}, log=False)
    assert plugin.min_samples(128) == 512
    assert first(plugin, sine(10.25))["F3/narrow"] == pytest.approx(0.5 * 2 / 3)


def test_ratios_and_measures_above_half_the_rate():
    slow = windows(noise(256), sfreq=50)
    with pytest.raises(UserError, match="ratios=theta_beta"):
        Spectrum(ratios=("theta_beta",)).compute(slow)
    with pytest.raises(UserError, match=r"measures.*gamma1"):
        Spectrum(measures=("theta", "gamma1")).compute(slow)
    columns, notices = with_notices(from_recipe(Spectrum(ratios=("theta_beta",))).compute, slow)
    assert "F3/theta_beta" not in columns
    assert "ratios=theta_beta" in notices


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ratios": ("theta/beta",)}, "like theta_beta"),
        ({"ratios": ("theta",)}, "like theta_beta"),
        ({"measures": ("alpha",)}, "alpha1, alpha2"),
        ({"measures": ()}, "must name some"),
        ({"bands": {"total": (1, 40)}}, "two measures called 'total'"),
        ({"bands": {"alpha": (8, 13)}, "relative": True}, "always be 1"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(UserError, match=message):
        Spectrum(**options)
