"""What holds for every standard feature."""

import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.features.amplitude_entropy import AmplitudeEntropy
from eegplat_plugins.features.aperiodic import Aperiodic
from eegplat_plugins.features.asymmetry import Asymmetry
from eegplat_plugins.features.autoregressive import Autoregressive
from eegplat_plugins.features.connectivity import Connectivity
from eegplat_plugins.features.covariance import Covariance
from eegplat_plugins.features.entropy import Entropy
from eegplat_plugins.features.fractal import Fractal
from eegplat_plugins.features.hjorth import Hjorth
from eegplat_plugins.features.mne_features import MneFeatures
from eegplat_plugins.features.spectrum import Spectrum
from tests.plugins.waves import noise, real_windows, sine, windows, with_notices

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BANDED = [Spectrum, Asymmetry, Connectivity, Covariance]
every_feature = pytest.mark.parametrize(
    "kind", [*BANDED, Hjorth, Autoregressive, AmplitudeEntropy, Entropy, Fractal, Aperiodic, MneFeatures]
)
EEG = noise(3, 4, 512) + sine(10)


@every_feature
def test_a_window_does_not_depend_on_the_others(kind):
    data = EEG.copy()
    data[0, 1] = 0
    together, alone = kind().compute(windows(data)), kind().compute(windows(data[2]))
    assert list(together) == list(alone)
    np.testing.assert_allclose([v[2] for v in together.values()], [v[0] for v in alone.values()], atol=1e-12)


@every_feature
@pytest.mark.parametrize("fill", [np.nan, 0.0, 4000.1])
def test_a_flat_or_bad_channel_is_nan_in_its_own_columns_only(kind, fill):
    data = EEG.copy()
    data[0, 1] = data[1] = fill
    columns = kind().compute(windows(data))
    assert list(columns) == list(kind().compute(windows(EEG)))
    for name, values in columns.items():
        assert np.isfinite(values).tolist() == ["F4" not in name, False, True], name
        assert not np.isinf(values).any(), name


@every_feature
@pytest.mark.parametrize("sfreq", [64, 100, 250])
def test_the_shortest_window_is_described(kind, sfreq):
    columns = kind().compute(windows(noise(8, 2, kind().min_samples(sfreq)), sfreq))
    assert [name for name, values in columns.items() if not np.isfinite(values).any()] == []


@every_feature
def test_degenerate_signals_give_no_infinity(kind):
    time = np.arange(512)
    data = [time, time % 2, time == 511, np.sign(sine(2, phase=0.1)), sine(16), sine(16)]
    assert not np.isinf(list(kind().compute(windows(data)).values())).any()


@every_feature
def test_real_eeg(kind, real_data):
    columns = kind().compute(real_windows(real_data))
    # A window need not have an alpha peak.
    peak = ("alpha_frequency", "alpha_height")
    assert np.isfinite([values for name, values in columns.items() if not name.endswith(peak)]).all()


@pytest.mark.parametrize("kind", BANDED)
def test_bands_above_half_the_rate(kind):
    slow = windows(EEG, sfreq=64)
    columns, notices = with_notices(kind().compute, slow)
    assert "too low for gamma" in notices
    assert any("beta" in name for name in columns)
    assert not any("gamma" in name for name in columns)
    with pytest.raises(UserError, match=rf"features\.{kind.__name__.lower()}\.bands.*fast \(30-40 Hz\)"):
        kind(bands={"slow": (1, 4), "fast": (30, 40)}).compute(slow)


@pytest.mark.parametrize("kind", BANDED)
@pytest.mark.parametrize("bands", [{}, {"alpha": (13, 8)}, {"alpha": (-1, 8)}, {"a/b": (1, 2)}])
def test_senseless_bands_are_refused(kind, bands):
    with pytest.raises(UserError, match=rf"features\.{kind.__name__.lower()}\.bands"):
        kind(bands=bands)
