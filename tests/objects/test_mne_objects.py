"""Converting between MNE's objects and a Recording."""

import mne
import numpy as np
import pytest

import eegplat
from tests.simulated import simulated_signal


@pytest.fixture
def raw():
    signal = np.vstack([simulated_signal(0, seconds=12) * 1e-6, np.zeros((1, 1536))])
    signal[4, 640:650] = 7
    info = mne.create_info(["Fp1", "T3", "O1", "EOG", "STI"], 128, ["eeg", "eeg", "eeg", "eog", "stim"])
    info["bads"], info["line_freq"] = ["O1"], 60
    made = mne.io.RawArray(signal, info, verbose="error")
    return made.set_annotations(mne.Annotations([3, 6, 9], [0, 1, 0], ["tone", "BAD_blink", "tone"]))


def assert_same(first, second):
    np.testing.assert_allclose(first.data, second.data, rtol=1e-12)
    np.testing.assert_allclose(first.eog, second.eog, rtol=1e-12)
    for name in ("sfreq", "channels", "calibrated", "line_freq", "segments", "events", "montage"):
        assert getattr(first, name) == getattr(second, name), name


def test_units_bad_channels_annotations_and_events_carry_over(raw):
    before = raw.crop(tmin=2).get_data()
    recording = eegplat.Recording.from_mne(raw)
    np.testing.assert_allclose(recording.data[:2], before[:2] * 1e6)
    assert recording.channels == ("Fp1", "T7", "O1") and np.isnan(recording.data[2]).all()
    assert recording.events == ((1, "tone"), (3, "7"), (7, "tone"))
    assert recording.segments == ((0, 512), (640, 1280)) and recording.line_freq == 60
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("options", [{}, {"unit": "uncalibrated", "montage": "easycap-M1"}])
def test_the_way_back_loses_nothing(raw, options):
    raw.annotations.append(10, 0, "EDGE boundary")
    recording = eegplat.Recording.from_mne(raw, **options)
    back = recording.to_mne()
    assert back.info["bads"] == ["O1"] and back.get_montage().get_positions()["ch_pos"]["T7"][0] < -0.05
    assert_same(eegplat.Recording.from_mne(back), recording)


def test_epochs_equal_their_file_and_are_not_changed_by_their_rejection(raw, tmp_path):
    raw[0, 1200:1210] = 1e-3
    events = np.array([[384, 0, 1], [1152, 0, 1], [1380, 0, 2]])
    options = {"tmin": -0.25, "tmax": 0.75, "reject": {"eeg": 8e-4}, "verbose": "error"}
    epochs = mne.Epochs(raw, events, {"tone": 1, "noise": 2}, **options)
    recording = eegplat.Recording.from_mne(epochs)
    assert len(epochs.events) == 3 and recording.segments == ((0, 129), (129, 258))
    assert recording.events == ((0.25, "tone"), (0.25 + 129 / 128, "noise"))
    epochs.save(tmp_path / "a-epo.fif", fmt="double", verbose="error")
    assert_same(eegplat.read_recording(tmp_path / "a-epo.fif"), recording)


def test_microvolts_that_mne_takes_for_volts_are_refused(raw):
    with pytest.raises(eegplat.UserError, match="uV would fit"):
        eegplat.Recording.from_mne(raw.apply_function(lambda x: x * 1e6, picks="eeg"))
    with pytest.raises(eegplat.UserError, match=r"takes an mne\.io\.Raw or an mne\.Epochs.*ndarray"):
        eegplat.Recording.from_mne(raw.get_data())


def test_real_files_give_the_same_recording_through_mne(real_data):
    file = next((real_data / "eegmat").glob("*_2.edf"))
    own, through = eegplat.read_recording(file), eegplat.Recording.from_mne(mne.io.read_raw(file, verbose=40))
    assert (own.channels, own.segments) == (through.channels, through.segments)
    np.testing.assert_allclose(through.data, own.data, atol=1e-4)
