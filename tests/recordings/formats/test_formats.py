"""Every format gives the same signal, and public sample files read as MNE reads them."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from eegplat import UserError, channel_name, find_recordings, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, signal


@pytest.mark.parametrize("name", writers.FORMATS)
def test_every_format_gives_the_same_signal(tmp_path, name):
    folder = tmp_path / "lab [1], a=ü"
    folder.mkdir()
    file = writers.FORMATS[name](folder / name)
    recording = read_recording(file, sfreq=SFREQ if name == "a.npy" else None)
    np.testing.assert_allclose(recording.data, signal(), atol=1e-4)
    assert (recording.sfreq, recording.segments, recording.calibrated) == (SFREQ, ((0, 512),), True)
    assert recording.channels in (NAMES, ("1", "2", "3", "4"), ("E1", "E2", "E3", "E4"))
    (files,) = find_recordings(folder).recordings
    assert files[0] == file
    assert set(files) == set(folder.iterdir())


@pytest.mark.parametrize("name", writers.FORMATS)
def test_names_in_capitals_are_read(tmp_path, name):
    writers.FORMATS[name](tmp_path / name)
    for file in list(tmp_path.iterdir()):
        file.rename(tmp_path / file.name.upper())
    recording = read_recording(tmp_path / name.upper(), sfreq=SFREQ)
    np.testing.assert_allclose(recording.data, signal(), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("brainvision/test.vhdr", 26),
        ("edf-bdf/chtypes_edf.edf", 25),
        ("edf-bdf/test.bdf", 64),
        ("edf-bdf/test_edf_overlapping_annotations.edf", 64),
        ("fif/test_bin_raw.fif", 32),
        ("neuroscan-cnt/scan41_short.cnt", 124),
        ("../eegmat/Subject00_2.edf", 19),
    ],
)
def test_public_files_equal_mne(real_data, name, count):
    file = real_data / "formats" / name
    if file.suffix == ".cnt":
        raw = mne.io.read_raw_cnt(file, data_format="int16", verbose="error")
    else:
        raw = mne.io.read_raw(file, verbose="error")
    recording = read_recording(file)
    rows = [[channel_name(name) for name in raw.ch_names].index(name) for name in recording.channels]
    assert (len(rows), recording.sfreq) == (count, raw.info["sfreq"])
    np.testing.assert_allclose(recording.data, raw.get_data(rows) * 1e6, rtol=1e-6, atol=1e-6)
    theirs = {(round(note["onset"], 4), note["description"]) for note in raw.annotations}
    assert theirs <= {(round(onset, 4), text) for onset, text in recording.events}


def test_public_trials_equal_mne(real_data):
    file = real_data / "formats/eeglab/test_epochs_onefile.set"
    trials = mne.read_epochs_eeglab(file, verbose="error").get_data() * 1e6
    recording = read_recording(file)
    np.testing.assert_allclose([recording.data[:, a:b] for a, b in recording.segments], trials)


def test_public_triggers_equal_mne(real_data):
    file = real_data / "formats/edf-bdf/test.bdf"
    events = mne.find_events(mne.io.read_raw(file, verbose="error"), verbose="error")
    assert read_recording(file).events == tuple((at / 2048, str(code)) for at, _, code in events)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("edf-bdf/duplicate_channel_labels.edf", "both mean F1"),
        ("edf-bdf/test_uneven_samp.edf", "no EEG channel among 3Hz"),
        ("eeglab/test_raw_h5.set", "test_raw_h5.fdt beside it, which is missing"),
    ],
)
def test_public_files_are_refused_for_their_true_fault(real_data, name, reason):
    with pytest.raises(UserError, match=reason):
        read_recording(real_data / "formats" / name)


def test_chosen_channels_of_two_rates_are_refused(real_data):
    with pytest.raises(UserError, match=r"differ in sampling rate.*12.8 Hz.*100 Hz"):
        read_recording(real_data / "formats/edf-bdf/test_uneven_samp.edf", columns=[1, 2])


def test_a_public_hdf5_set_equals_mne_once_it_has_a_data_file(real_data, tmp_path):
    file = tmp_path / "a.set"
    file.write_bytes((real_data / "formats/eeglab/test_raw_h5.set").read_bytes())
    (tmp_path / "a.fdt").touch()
    shape = (raw := mne.io.read_raw(file, verbose="error")).info["nchan"], raw.n_times
    np.random.default_rng(0).normal(0, 20, shape).astype("<f4").tofile(tmp_path / "a.fdt")
    recording = read_recording(file, channels=raw.ch_names)
    np.testing.assert_allclose(recording.data, raw.get_data() * 1e6, rtol=1e-6)
    assert len(recording.events) == len(raw.annotations)


def test_egi_mff_is_one_recording(tmp_path):
    from datetime import UTC, datetime

    import mffpy
    from mffpy.bin_writer import BinWriter

    data = signal(channels=33).astype(np.float32)
    samples = BinWriter(sampling_rate=128, data_type="EEG")
    samples.add_block(data)
    writer = mffpy.Writer(str(tmp_path / "a.mff"))
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, 1, 1, 1, 1000, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    (files,) = find_recordings(tmp_path).recordings
    assert tmp_path / "a.mff/signal1.bin" in files
    np.testing.assert_allclose(read_recording(files[0]).data, data, atol=1e-4)


def test_fif_keeps_bad_channels_bad_stretches_and_mains(tmp_path):
    raw = writers.raw().crop(tmin=1)
    raw.info["bads"], raw.info["line_freq"] = ["F3"], 60
    raw.set_annotations(mne.Annotations([0.5, 2], [0.5, 0], ["BAD_blink", "go"])).save(tmp_path / "a_raw.fif")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert np.isnan(recording.data).all(axis=1).tolist() == [False, True, False, False]
    assert (recording.segments, recording.events) == (((0, 64), (128, 384)), ((2.0, "go"),))
    assert recording.line_freq == 60


def test_fif_trials_are_segments(tmp_path):
    mne.make_fixed_length_epochs(writers.raw(), 2, verbose="error").save(tmp_path / "a-epo.fif")
    recording = read_recording(tmp_path / "a-epo.fif")
    assert recording.segments == ((0, 256), (256, 512))
    np.testing.assert_allclose(recording.data, signal(), atol=1e-4)


def test_a_split_fif_is_one_recording(tmp_path):
    writers.raw(signal(800)).save(tmp_path / "a_raw.fif", split_size="2MB", verbose="error")
    (files,) = find_recordings(tmp_path).recordings
    assert [file.name for file in files] == ["a_raw.fif", "a_raw-1.fif"]
    assert read_recording(files[0]).seconds == 800


def test_eeglab_cuts_split_the_signal_and_remove_none(tmp_path):
    notes = [np.array(["boundary", "go"]), np.array([99.5, 256]) / SFREQ, np.array([2.0, 0])]
    recording = read_recording(writers.eeglab(tmp_path / "a.set", notes))
    assert (recording.segments, recording.events) == (((0, 100), (100, 512)), ((2.0, "go"),))


def test_eeglab_finds_a_data_file_of_another_name(tmp_path):
    file = writers.eeglab_pair(tmp_path / "renamed.set", "old.fdt")
    assert find_recordings(tmp_path) == ([(file, tmp_path / "old.fdt")], {})
    np.testing.assert_allclose(read_recording(file).data, signal())


def test_brainvision_survives_renaming_and_keeps_pauses(tmp_path):
    writers.brainvision(tmp_path / "old.vhdr")
    with (tmp_path / "old.vmrk").open("a") as markers:
        markers.write("Mk7=New Segment,,1,1,0\nMk8=New Segment,,201,1,0\nMk9=Bad Interval,,301,100,0\n")
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("new"))
    recording = read_recording(tmp_path / "new.eeg")
    assert recording.segments == ((0, 200), (200, 300), (400, 512))
    assert recording.events == ((1.0, "Stimulus/S  7"),)
    (tmp_path / "new.vmrk").unlink()
    assert "marker file is missing" in told(read_recording, tmp_path / "new.vhdr")[1]
    (tmp_path / "new.eeg").unlink()
    with pytest.raises(UserError, match=r"new\.eeg beside it"):
        read_recording(tmp_path / "new.vhdr")


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("channels", [1, 4, 5, 64])
@pytest.mark.parametrize("claimed", [0, -7, 2_000_000_000])
def test_neuroscan_width_is_judged_from_the_data(tmp_path, bits, channels, claimed):
    data = signal(channels=channels) + 300 * np.arange(channels)[:, None] % 2000
    names = [f"E{n}" for n in range(channels)]
    file = writers.neuroscan(
        tmp_path / "a.cnt", bits, data, names, claimed, patient="Müller".encode("cp1252")
    )
    np.testing.assert_allclose(read_recording(file).data, data, rtol=1e-6)


def test_neuroscan_of_32_bits_equals_mne(tmp_path):
    events = [(64, 5, 0), (128, 0, 0xC0), (256, 0, 0xD0), (320, 0, 2)]
    file = writers.neuroscan(tmp_path / "a.cnt", events=events)
    raw = mne.io.read_raw_cnt(file, data_format="int32", verbose="error")
    recording = read_recording(file)
    np.testing.assert_allclose(recording.data, raw.get_data() * 1e6, rtol=1e-6)
    assert list(raw.annotations.onset) == [0.5, 1.0, 2.5]
    assert recording.events == ((0.5, "5"), (2.5, "KeyPad Response 2"))
    assert recording.segments == ((0, 128), (256, 512))


def test_neuroscan_names_the_option_when_the_data_do_not_tell(tmp_path):
    file = writers.neuroscan(tmp_path / "a.cnt", 16, np.ones((4, 512)))
    with pytest.raises(UserError, match=r"dataset\.sample_bits"):
        read_recording(file)
    assert read_recording(file, sample_bits=16).data.shape == (4, 512)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_arrays_are_read_either_way_round(tmp_path, turn):
    array = turn(signal())
    np.savez(tmp_path / "a.npz", x=array)
    files = [
        writers.npy(tmp_path / "a.npy", array),
        writers.mat(tmp_path / "a.mat", x=array, t=np.arange(512.0)),
        writers.mat73(tmp_path / "b.mat", x=array),
        tmp_path / "a.npz",
    ]
    for file in files:
        np.testing.assert_array_equal(read_recording(file, sfreq=SFREQ).data, signal())
        assert read_recording(file, sfreq=SFREQ, channels=["FP1", "T3", "c", "d"]).channels[:2] == (
            "Fp1",
            "T7",
        )


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((64, 128), {"sfreq": 128}, "Cannot tell.*dataset.channels"),
        ((4, 4), {"sfreq": 128, "channels": NAMES}, "Cannot tell"),
        ((4, 512, 6), {"sfreq": 128}, "Cannot tell.*dataset.channels"),
        ((4, 512, 4), {"sfreq": 128, "channels": NAMES}, "Cannot tell"),
        ((8, 512), {"sfreq": 128, "channels": NAMES}, "does not fit 4 channel names"),
        ((5, 512), {"sfreq": 128, "channels": NAMES}, "5 channels without names"),
        ((4, 512), {}, "dataset.sfreq"),
    ],
)
def test_doubtful_arrays_are_refused(tmp_path, shape, options, message):
    file = writers.npy(tmp_path / "a.npy", np.random.default_rng(0).normal(0, 20, shape))
    with pytest.raises(UserError, match=message):
        read_recording(file, **options)


def test_an_array_may_hold_trials_or_times(tmp_path):
    trials = np.stack(np.split(signal(), 2, axis=1))
    recording = read_recording(writers.npy(tmp_path / "a.npy", trials), sfreq=SFREQ, channels=NAMES)
    assert recording.segments == ((0, 256), (256, 512))
    np.testing.assert_array_equal(recording.data, signal())
    timed = read_recording(writers.npy(tmp_path / "b.npy", np.vstack([np.arange(512) / SFREQ, signal()])))
    assert timed.sfreq == SFREQ
    np.testing.assert_array_equal(timed.data, signal())


def test_fieldtrip_trials_are_segments(tmp_path):
    trials = np.empty(2, object)
    trials[:] = signal()[:, :200], signal()[:, 200:]
    savemat(tmp_path / "a.mat", {"ft": {"trial": trials, "label": np.array(NAMES, object), "fsample": SFREQ}})
    recording = read_recording(tmp_path / "a.mat")
    assert (recording.channels, recording.segments) == (NAMES, ((0, 200), (200, 512)))


def test_two_signals_in_one_file_need_a_choice(tmp_path):
    file = writers.mat(tmp_path / "a.mat", rest=signal(seed=1), task=signal(), fs=SFREQ)
    with pytest.raises(UserError, match=r"rest, task.*dataset\.variable"):
        read_recording(file)
    np.testing.assert_array_equal(read_recording(file, variable="task").data, signal())


def test_an_arrays_own_names_and_rate_are_found_under_unusual_names(tmp_path):
    variables = {"x": signal(), "montage": np.array(NAMES, object), "SamplingFreq": SFREQ}
    savemat(tmp_path / "a.mat", variables)
    recording = read_recording(tmp_path / "a.mat", sfreq=2 * SFREQ, channels=NAMES[::-1])
    assert recording.sfreq == SFREQ
    np.testing.assert_array_equal(recording.data, signal()[::-1])
