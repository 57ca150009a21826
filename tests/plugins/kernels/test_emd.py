import numpy as np
import pytest
from PyEMD import EMD

from eegplat_plugins.kernels.emd import decompose
from eegplat_plugins.preprocessing.fir import Fir
from tests.plugins.excerpts import COHORTS, excerpts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME = np.arange(512) / 128


def agrees(signal, n_imfs=6):
    """Whether we find as many IMFs as PyEMD, each within 1e-8 of the signal's SD."""
    sifter = EMD()
    with np.errstate(all="ignore"):
        sifter.emd(signal / signal.std(), max_imf=n_imfs)
    (ours,), _ = decompose(signal[None], n_imfs)
    ours = ours[~np.isnan(ours[:, 0])] / signal.std()
    return ours.shape == sifter.imfs.shape and np.allclose(ours, sifter.imfs, rtol=0, atol=1e-8)


def test_two_tones_are_separated_fastest_first():
    time = np.arange(2048) / 128
    fast, slow = np.sin(2 * np.pi * 11 * time), 2 * np.sin(2 * np.pi * 1.5 * time)
    (imfs,), unsettled = decompose((fast + slow)[None], 2)
    middle = slice(512, -512)  # clear of what mirroring does to the ends
    np.testing.assert_allclose(imfs[:, middle], [fast[middle], slow[middle]], atol=0.1)
    assert unsettled == 0


@pytest.mark.parametrize("samples", [8, 13, 32, 200])
def test_short_noise_meets_every_kind_of_edge_as_pyemd_does(samples):
    assert all(map(agrees, np.random.default_rng(samples).normal(size=(40, samples))))


@pytest.mark.parametrize("plateau", [(0, 2), (0, 3), (1, 3), (2, 4), (3, 5), (4, 9), (-3, -1), (-2, None)])
def test_plateaus_turn_where_pyemd_has_them(plateau):
    signals = np.random.default_rng(1).normal(size=(12, 40))
    signals[:, slice(*plateau)] = signals[:, [plateau[0]]]
    assert all(agrees(signal, 2) for signal in signals)


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
def test_the_unit_does_not_change_the_modes(backend):
    signal = np.random.default_rng(2).normal(size=300)
    (microvolts, volts), _ = decompose(np.array([signal, 1e-6 * signal]), 4, backend)
    assert np.isfinite(volts).all()
    np.testing.assert_allclose(1e6 * volts, microvolts, atol=1e-9)


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
def test_a_signal_without_oscillation_has_no_modes(backend):
    signals = np.array(
        [0 * TIME, 0 * TIME + 0.1, TIME, TIME > 2, TIME * np.nan, np.where(TIME > 2, np.inf, TIME)]
    )
    imfs, unsettled = decompose(signals, 3, backend)
    assert np.isnan(imfs).all()
    assert unsettled == 0


def test_a_square_wave_is_its_own_only_mode():
    square = np.tile(np.repeat([1.0, -1.0], 16), 16)
    (imfs,), _ = decompose(square[None] + 5, 3)
    np.testing.assert_allclose(imfs[0], square, atol=1e-12)
    assert np.isnan(imfs[1:]).all()


def test_a_clipped_signal_has_finite_modes():
    signals = np.random.default_rng(3).normal(size=(5, 1000)).cumsum(axis=1)
    low, high = np.quantile(signals, [0.2, 0.8], axis=1, keepdims=True)
    imfs, _ = decompose(signals.clip(low, high), 3)
    assert np.isfinite(imfs).all()


@pytest.mark.parametrize("steps", [(), (Fir(),)], ids=["raw", "filtered"])
@pytest.mark.parametrize("count", [2, pytest.param(250, marks=pytest.mark.slow)])
@pytest.mark.parametrize("cohort", COHORTS)
def test_real_eeg_gets_the_modes_of_pyemd(real_data, cohort, count, steps):
    rng = np.random.default_rng(0)
    same = [agrees(rng.choice(window.data[0])) for window in excerpts(real_data, cohort, count, 20, steps)]
    print(f"{cohort}: {sum(same)} of {len(same)} channel-windows agree")
    assert np.mean(same) >= 0.99
