import numpy as np
import pytest
from scipy.linalg import logm
from scipy.signal import csd

from eegplat_plugins.features._bands import CLASSIC
from eegplat_plugins.features.covariance import Covariance
from tests.plugins.waves import CHANNELS, first, noise, real_windows, sine, windows

MIXED = noise(6, 6, seed=1) @ noise(6, 512)


def matrix(values, band, channels=CHANNELS):
    out = np.empty((len(channels), len(channels)))
    for i, j in zip(*np.triu_indices(len(channels)), strict=True):
        out[i, j] = out[j, i] = values[f"{channels[i]}{'' if i == j else '-' + channels[j]}/{band}"]
    return out


def cospectrum(data, band):
    freqs, density = csd(data[:, None], data[None], 128, ("tukey", 0.25), nperseg=512)
    return density[..., (freqs >= band[0]) & (freqs < band[1])].real.sum(axis=-1) * freqs[1]


@pytest.mark.parametrize("normalise", [False, True])
def test_equals_scipys_logarithm_of_the_shrunk_cospectrum(normalise):
    values = first(Covariance(shrinkage=0.1, normalise=normalise), MIXED + 4000)
    assert len(values) == 5 * 21
    for name, band in CLASSIC.items():
        covariance = cospectrum(MIXED, band)
        mean = covariance.trace() / 6
        shrunk = (0.9 * covariance + 0.1 * mean * np.eye(6)) / (mean if normalise else 1)
        np.testing.assert_allclose(matrix(values, name), logm(shrunk), atol=1e-8)


def test_equals_pyriemann_on_real_eeg(real_data):
    pyriemann = pytest.importorskip("pyriemann")
    given = real_windows(real_data, count=1)
    shrunk = pyriemann.estimation.Shrinkage(0.01).fit_transform(cospectrum(given.data[0], (8, 13))[None])
    ours = matrix(first(Covariance(), given.data, channels=given.channels), "alpha", given.channels)
    np.testing.assert_allclose(ours, pyriemann.geometry.base.logm(shrunk)[0], atol=1e-8)


def test_uncorrelated_sines_give_their_log_powers():
    values = first(
        Covariance({"alpha": (6, 14)}, shrinkage=1e-9), [2 * sine(10), 4 * sine(10, phase=np.pi / 2)]
    )
    assert values == pytest.approx({"F3/alpha": np.log(2), "F3-F4/alpha": 0, "F4/alpha": np.log(8)}, abs=1e-3)


def test_is_finite_on_average_referenced_data_with_more_channels_than_bins():
    data = noise(2, 64, 128)
    given = windows(data - data.mean(axis=1, keepdims=True), channels=tuple(f"E{n}" for n in range(64)))
    assert np.isfinite(list(Covariance(shrinkage=1e-9).compute(given).values())).all()


def test_a_bad_channel_leaves_the_matrix_of_the_others():
    values = first(Covariance(), np.vstack([MIXED[:5], np.full(512, np.nan)]))
    assert {name: v for name, v in values.items() if "O2" not in name} == pytest.approx(
        first(Covariance(), MIXED[:5])
    )


def test_normalising_removes_the_gain():
    plugin = Covariance(normalise=True)
    assert first(plugin, 1e-6 * MIXED) == pytest.approx(first(plugin, MIXED))
