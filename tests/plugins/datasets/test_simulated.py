import numpy as np
import pytest
from scipy.signal import welch

from eegplat_plugins.datasets.simulated import Simulated


def signals(**options):
    dataset = Simulated(**options)
    return [dataset.load(entry) for entry in dataset.cohort().entries]


def power(recording, channel, low, high):
    freqs, density = welch(recording.pick([channel]).data[0], recording.sfreq, nperseg=256)
    return density[(freqs >= low) & (freqs <= high)].mean()


def test_it_is_seeded():
    np.testing.assert_array_equal(signals(subjects=1)[0].data, signals(subjects=2)[0].data)
    assert not np.allclose(signals(subjects=1)[0].data, signals(subjects=1, seed=1)[0].data)


def test_it_looks_like_eeg():
    [recording] = signals(subjects=1, effect=0)
    assert 5 < recording.data.std() < 50
    assert power(recording, "Cz", 1, 3) > 10 * power(recording, "Cz", 30, 40)
    assert power(recording, "O1", 9, 11.5) > 3 * power(recording, "O1", 5, 7)
    assert power(recording, "Cz", 50, 50) > 3 * power(recording, "Cz", 44, 47)
    assert recording.pick(["Fp1"]).data.max() > 1.5 * recording.pick(["Cz"]).data.max()
    assert np.corrcoef(recording.pick(["O1", "P3"]).data)[0, 1] > 0.4


@pytest.mark.parametrize(("effect", "least", "most"), [(0, -0.5, 0.5), (2, 1.2, 2.8)])
def test_effect_is_the_group_difference_in_sds(effect, least, most):
    theta = np.log(
        [power(recording, "F4", 5, 7) for recording in signals(subjects=80, seconds=20, effect=effect)]
    )
    assert least < (theta[1::2].mean() - theta[0::2].mean()) / theta[0::2].std() < most
