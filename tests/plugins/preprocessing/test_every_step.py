"""What holds for every preprocessing step."""

from dataclasses import replace

import numpy as np
import pytest

from eegplat_plugins.preprocessing.butterworth import Butterworth
from eegplat_plugins.preprocessing.channels import Channels
from eegplat_plugins.preprocessing.crop import Crop
from eegplat_plugins.preprocessing.fir import Fir
from eegplat_plugins.preprocessing.ica import Ica
from eegplat_plugins.preprocessing.notch import Notch
from eegplat_plugins.preprocessing.reference import Reference
from eegplat_plugins.preprocessing.reject import Reject
from eegplat_plugins.preprocessing.resample import Resample
from tests.plugins.waves import noise, recording

pytestmark = pytest.mark.filterwarnings("error")

FILTERS = [Fir(), Butterworth(), Notch(), Resample(64)]
STEPS = [*FILTERS, Reference(), Channels(("F3", "F4")), Crop(1, 20), Reject(), Ica()]


def each(steps):
    return pytest.mark.parametrize("step", steps, ids=lambda step: type(step).__name__)


def signal():
    return np.random.default_rng(0).laplace(size=(6, 4000))


@each(STEPS)
def test_a_bad_channel_stays_nan_and_spoils_no_other(step):
    data = signal()
    data[1] = np.nan
    out = step.apply(recording(data, eog=noise(1, 4000), ecg=np.full((1, 4000), np.nan)))
    assert np.isnan(out.data[1]).all()
    assert np.isfinite(np.delete(out.data, 1, axis=0)).all()
    assert out.sfreq == step.output_sfreq(128)
    assert out.eog.shape == out.ecg.shape == (1, out.data.shape[1])


@each(STEPS)
def test_what_lies_between_segments_has_no_effect(step):
    data, segments = signal(), ((0, 2000), (2100, 2101), (2200, 2206), (2300, 4000))
    spoilt = data.copy()
    spoilt[:, 2000:2100] = 1e6
    spoilt[:, 2206:2300] = np.nan
    clean, other = (step.apply(recording(values, segments=segments)) for values in (data, spoilt))
    assert clean.segments == other.segments
    for start, stop in clean.segments:
        assert np.isfinite(clean.data[:, start:stop]).all()
        np.testing.assert_allclose(other.data[:, start:stop], clean.data[:, start:stop])


@each(STEPS)
def test_a_recording_with_nothing_usable_passes_through(step):
    assert step.apply(recording(signal(), segments=())).segments == ()
    assert np.isnan(step.apply(recording(signal() * np.nan)).data).all()


@each(FILTERS)
def test_each_segment_is_filtered_alone(step):
    whole = recording(signal() + 1000 * (np.arange(4000) >= 2000), segments=((0, 2000), (2000, 4000)))
    out = step.apply(whole)
    alone = step.apply(recording(whole.data[:, 2000:]))
    np.testing.assert_allclose(out.data[:, slice(*out.segments[1])], alone.data, atol=1e-9)


@each(FILTERS)
def test_eye_and_heart_channels_are_filtered_like_the_eeg(step):
    given = recording(signal())
    out = step.apply(replace(given, eog=given.data[:1], ecg=given.data[1:2]))
    np.testing.assert_allclose(np.vstack([out.eog, out.ecg]), out.data[:2], atol=1e-12)
