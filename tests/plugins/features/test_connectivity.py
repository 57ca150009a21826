from itertools import combinations

import numpy as np
import pytest
from scipy.signal import hilbert
from scipy.signal.windows import tukey

from eegplat import UserError
from eegplat_plugins.features.connectivity import Connectivity
from tests.plugins.waves import CHANNELS, first, noise, sine, windows

ALPHA = Connectivity(bands={"alpha": (8, 13)})


def test_equals_the_definitions_on_the_full_rate_hilbert_transform():
    shared = noise(2000, seed=1)
    data = noise(4, 1280) + [shared[lag : lag + 1280] for lag in (0, 0, 2, 5)]
    transform = np.fft.rfft((data - data.mean(axis=1, keepdims=True)) * tukey(1280, 0.25, sym=False))
    transform[:, :80] = transform[:, 130:] = 0
    analytic = hilbert(np.fft.irfft(transform))
    values = first(ALPHA, data)
    for i, j in combinations(range(4), 2):
        cross = analytic[i] * analytic[j].conj()
        powers = np.mean(np.abs(analytic[[i, j]]) ** 2, axis=1)
        ours = {name: values[f"{CHANNELS[i]}-{CHANNELS[j]}/alpha_{name}"] for name in ALPHA.measures}
        assert ours["coherence"] == pytest.approx(abs(cross.mean()) ** 2 / powers.prod())
        # These three are means over fewer time points here.
        assert ours["plv"] == pytest.approx(abs(np.exp(1j * np.angle(cross)).mean()), abs=0.01)
        assert ours["wpli"] == pytest.approx(abs(cross.imag.mean()) / np.abs(cross.imag).mean(), abs=0.01)
        assert ours["pli"] == pytest.approx(abs(np.sign(cross.imag).mean()), abs=0.03)


def test_a_steady_lag_gives_one_and_drifting_phases_give_none():
    values = first(ALPHA, [sine(10, 20), 3 * sine(10, 20, phase=1), sine(11, 20)])
    for name in ALPHA.measures:
        assert values[f"F3-F4/alpha_{name}"] == pytest.approx(1, abs=0.01)
        assert values[f"F3-C3/alpha_{name}"] == pytest.approx(0, abs=0.03)


def test_the_lag_indices_ignore_a_copy_at_zero_lag():
    values = first(ALPHA, [noise(512), 0.37 * noise(512)])
    assert list(values.values()) == pytest.approx([1, 1, 0, np.nan], nan_ok=True)


def test_one_channel_is_refused():
    with pytest.raises(UserError, match="two channels"):
        Connectivity().compute(windows(noise(512)))
