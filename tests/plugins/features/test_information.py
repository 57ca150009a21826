import tracemalloc
from itertools import combinations

import numpy as np
import pytest

import eegplat
from eegplat.messages.notices import collecting
from eegplat_plugins.features.information import Information
from eegplat_plugins.kernels.information import SHORT
from tests.plugins.excerpts import COHORTS, excerpts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
CHANNELS = ("F3", "T7", "O2")


def literal(x, y, sigma):
    """Both measures of one pair, from whole kernel matrices."""

    def kernel(a, b):
        return np.exp(np.subtract.outer(a, b) ** 2 * (-0.5 / sigma**2)) / (sigma * np.sqrt(2 * np.pi))

    kx, ky = kernel(x, x), kernel(y, y)
    rows_x, rows_y = kx.mean(axis=1), ky.mean(axis=1)
    joint, marginal, cross = np.mean(kx * ky), rows_x.mean() * rows_y.mean(), np.mean(rows_x * rows_y)
    return {"cip": kernel(x, y).mean(), "cs_qmi": np.log(joint * marginal / cross**2)}


def mixed(samples, scale=10.0, count=1, calibrated=True):
    rng = np.random.default_rng(samples)
    data = scale * (rng.normal(size=(count, 3, samples)) + rng.normal(size=(count, 1, samples)))
    return eegplat.Windows(data, 250.0, CHANNELS, calibrated)


def silverman(window):
    return 1.06 * np.median(window.std(axis=1)) * window.shape[1] ** -0.2


def assert_literal(columns, windows, sigma, w=0):
    for (a, x), (b, y) in combinations(zip(windows.channels, windows.data[w], strict=True), 2):
        expected = literal(x, y, sigma)
        assert columns[f"{a}-{b}/cs_qmi"][w] == pytest.approx(expected["cs_qmi"], abs=1e-6)
        assert columns[f"{a}-{b}/cip"][w] == pytest.approx(expected["cip"], rel=1e-6, abs=1e-9 / sigma)


@pytest.mark.parametrize("sigma", [0.01, 1.0, 7.0, 500.0])
@pytest.mark.parametrize("samples", [16, 127, 128, SHORT + 1])
def test_both_measures_follow_the_literal_formula(samples, sigma):
    windows = mixed(samples)
    assert_literal(Information(sigma=sigma).compute(windows), windows, sigma)


@pytest.mark.parametrize("samples", [128, SHORT + 1])
@pytest.mark.parametrize("outlier", [1e4, -1e12, 1e100])
def test_outliers_offsets_and_ties_cost_no_accuracy(samples, outlier):
    windows = mixed(samples)
    windows.data[0] = windows.data[0].round() + 4000
    windows.data[0, :2, 5] = outlier
    assert_literal(Information().compute(windows), windows, 1.0)


def test_gaussian_signals_approach_the_closed_form():
    # Smoothing a Gaussian by the kernel adds sigma^2 to its variance, and each V is such a density at 0.
    rho, sigma = 0.8, 0.7
    covariance = np.array([[1, rho], [rho, 1]])
    data = np.random.default_rng(0).multivariate_normal([0, 0], covariance, 100_000).T
    columns = Information(sigma=sigma).compute(eegplat.Windows(data[None], 250.0, ("F3", "F4")))
    joint, marginal, cross = (
        np.linalg.det(spread + sigma**2 * np.eye(2)) ** -0.5
        for spread in (2 * covariance, 2 * np.eye(2), covariance + np.eye(2))
    )
    assert columns["F3-F4/cs_qmi"] == pytest.approx(np.log(joint * marginal / cross**2), rel=0.02)
    assert columns["F3-F4/cip"] == pytest.approx((2 * np.pi * (2 + sigma**2)) ** -0.5, rel=0.01)


def test_memory_is_linear_in_length_whatever_the_amplitudes():
    def peak(windows):
        tracemalloc.start()
        Information().compute(windows)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    plain, spiked = mixed(2000), mixed(2000)
    spiked.data[0, :, 3] = 1e9
    Information().compute(plain)  # compiles
    assert peak(spiked) < 1.1 * peak(plain)
    assert peak(mixed(20_000, scale=1e6)) < 11 * peak(mixed(2000, scale=1e6))


def test_uncalibrated_windows_each_get_silvermans_width():
    windows = mixed(128, count=2, calibrated=False)
    windows.data[1] *= 30
    with collecting() as notices:
        columns = Information().compute(windows)
    for w, window in enumerate(windows.data):
        assert_literal(columns, windows, silverman(window), w)
    assert ["Silverman" in notice.text for notice in notices] == [True]


def test_one_channel_keeps_the_names_and_values_of_its_pairs():
    windows = mixed(128, calibrated=False)
    some, every = Information(("cs_qmi",), channel="t3").compute(windows), Information().compute(windows)
    assert list(some) == ["F3-T7/cs_qmi", "T7-O2/cs_qmi"]
    assert some == {name: pytest.approx(every[name]) for name in some}


def test_channel_means_average_the_pairs_that_have_a_value():
    windows = mixed(128, count=3)
    windows.data[1, 0], windows.data[2, 0] = np.nan, 3.0
    pairs, means = Information().compute(windows), Information(channel_means=True).compute(windows)
    assert list(means) == [f"{channel}/{measure}" for channel in CHANNELS for measure in ("cip", "cs_qmi")]
    assert means["O2/cip"][0] == pytest.approx((pairs["F3-O2/cip"][0] + pairs["T7-O2/cip"][0]) / 2)
    np.testing.assert_allclose(means["O2/cip"][1:], pairs["T7-O2/cip"][1:], equal_nan=False)
    assert np.isnan([pairs["F3-O2/cip"][1:], means["F3/cs_qmi"][1:]]).all()
    assert list(Information(("cip",), channel="O2", channel_means=True).compute(windows)) == ["O2/cip"]


def test_a_window_of_flat_channels_is_nan():
    columns = Information().compute(mixed(128, scale=0, calibrated=False))
    assert np.isnan(list(columns.values())).all()


def test_an_absent_or_lone_channel_is_refused():
    with pytest.raises(eegplat.UserError, match=r"information\.channel=Cz.*F3, T7, O2"):
        Information(channel="Cz").compute(mixed(128))
    with pytest.raises(eegplat.UserError, match="only F4"):
        Information().compute(eegplat.Windows(mixed(128).data[:, :1], 250.0, ("F4",)))


@pytest.mark.parametrize("seconds", [1, 4.5])
@pytest.mark.parametrize("cohort", COHORTS)
def test_real_eeg_follows_the_literal_formula(real_data, cohort, seconds):
    (whole,) = excerpts(real_data, cohort, 1, seconds)
    windows = eegplat.Windows(whole.data[:, :4, :700], whole.sfreq, whole.channels[:4], whole.calibrated)
    sigma = 1.0 if windows.calibrated else silverman(windows.data[0])
    assert_literal(Information().compute(windows), windows, sigma)
