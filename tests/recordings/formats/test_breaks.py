"""Each way that a format marks a pause, a trial, a missing sample or the end of its data."""

import shutil
import struct

import numpy as np
import pytest

from eegplat import UserError, read_recording
from tests.recordings import vendors, writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, rows, signal

HALVES = ((0, 256), (256, 512))
SAMPLE = np.arange(512)
IN_RANGE, NEW_EPOCH = 1 << 20, 1 << 16


def biosemi(file, status):
    import edfio

    content = edfio.read_bdf(writers.edf(file))
    content.append_signals(edfio.BdfSignal.from_digital(status.astype(np.int32), SFREQ, label="Status"))
    content.write(file.with_stem("status"))
    return file.with_stem("status")


def test_biosemi_status_marks_pauses_lost_contact_and_triggers(tmp_path):
    status = np.where((SAMPLE >= 400) & (SAMPLE < 450), 0, IN_RANGE)
    status[[0, 256]] |= NEW_EPOCH
    status[64:70] |= 300
    recording = read_recording(biosemi(tmp_path / "a.bdf", status))
    assert recording.segments == ((0, 256), (256, 400), (450, 512))
    assert recording.events == ((0.5, "300"),)


def test_a_status_channel_of_another_writer_marks_nothing(tmp_path):
    assert read_recording(biosemi(tmp_path / "a.bdf", (SAMPLE == 64) * 7)).segments == ((0, 512),)


def test_edf_that_calls_itself_continuous_is_cut_where_its_times_jump(tmp_path):
    content = (file := writers.edf(tmp_path / "a.edf", notes=[])).read_bytes()
    file.write_bytes(content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14\x14", b"+8\x14\x14"))
    assert read_recording(file).segments == HALVES


def test_edf_ends_where_it_says_so(tmp_path):
    file = writers.edf(tmp_path / "a.edf", notes=[(3.5, None, "Recording ends")])
    assert read_recording(file).segments == ((0, 448),)
    file.write_bytes(writers.edf(file).read_bytes() + bytes(5000))
    recording, notices = told(read_recording, file)
    assert recording.seconds == 4 and "longer than its header says" in notices


def test_edf_annotations_in_a_windows_code_page(tmp_path):
    content = (file := writers.edf(tmp_path / "a.edf", notes=[(1, None, "yeux ferm?s")])).read_bytes()
    file.write_bytes(content.replace(b"ferm?s", "fermés".encode("cp1252")))
    assert read_recording(file).events == ((1.0, "yeux fermés"),)


@pytest.mark.parametrize("version", [b"1.25", b"2.20"])
def test_gdf_missing_samples_segments_and_rejected_trials(tmp_path, version):
    digital = vendors.quarters()
    digital[40:60] = -4000
    digital[100:110, 2] = 4000
    events = [(129, 769, 0), (257, 0x7FFE, 0), (401, 0x3FF, 50)]
    recording = read_recording(vendors.gdf(tmp_path / "a.gdf", digital, events, version))
    assert recording.segments == ((0, 40), (60, 256), (256, 400), (450, 512))
    assert np.isnan(recording.data[:, 105]).tolist() == [False, False, True, False]
    assert (1.0, "769") in recording.events


@pytest.mark.parametrize("code", ["-99", "boundary"])
def test_eeglab_boundaries_in_words_or_numbers(tmp_path, code):
    notes = [np.array([code]), np.array([255.5]) / SFREQ, np.array([0.0])]
    recording = read_recording(writers.eeglab(tmp_path / "a.set", notes))
    assert (recording.segments, recording.events) == (HALVES, ())


@pytest.mark.parametrize(
    ("ending", "old", "new", "segments"),
    [
        (".vmrk", "Mk1=", "Mk9=DC Correction,,257,1,0\nMk1=", HALVES),
        (".vhdr", "DataFormat", "SegmentationType=MARKERBASED\nSegmentDataPoints=256\nDataFormat", HALVES),
        (".vhdr", "DataFormat", "DataPoints=300\nDataFormat", ((0, 300),)),
    ],
)
def test_brainvision_corrections_trials_and_ends(tmp_path, ending, old, new, segments):
    file = writers.brainvision(tmp_path / "a.vhdr")
    changed = file.with_suffix(ending)
    changed.write_text(changed.read_text("utf-8").replace(old, new, 1), "utf-8")
    assert read_recording(file).segments == segments


@pytest.mark.parametrize("bits", [16, 32])
def test_neuroscan_ends_at_its_count_of_samples(tmp_path, bits):
    garbage = np.random.default_rng(0).uniform(-8000, 8000, (4, 200))
    file = writers.neuroscan(tmp_path / "a.cnt", bits, np.hstack([signal(), garbage]), claimed=512)
    np.testing.assert_allclose(read_recording(file).data, signal(), rtol=1e-6)


@pytest.mark.parametrize("mark", [0xB0, 0xE0])
def test_neuroscan_pauses_and_resets(tmp_path, mark):
    assert read_recording(writers.neuroscan(tmp_path / "a.cnt", events=[(255, 0, mark)])).segments == HALVES


def test_egi_trials_and_pauses(tmp_path):
    start = struct.pack(">6hi5h", 2020, 1, 2, 3, 4, 5, 0, int(SFREQ), 4, 1, 0, 0)
    trials = [struct.pack(">hi", 1, 0) + half.astype(">f4").tobytes() for half in np.split(signal().T, 2)]
    file = tmp_path / "a.raw"
    file.write_bytes(
        b"\0\0\0\5" + start + struct.pack(">hB4shih", 1, 4, b"rest", 2, 256, 0) + b"".join(trials)
    )
    recording = read_recording(file)
    assert (recording.segments, recording.events) == (HALVES, ((0.0, "rest"), (2.0, "rest")))
    np.testing.assert_array_equal(recording.data, signal())
    samples = np.vstack([signal(), SAMPLE % 256 == 0]).T.astype(">f4").tobytes()
    file.write_bytes(b"\0\0\0\4" + start + struct.pack(">ih4s", 512, 1, b"epoc") + samples)
    assert read_recording(file).segments == HALVES


@pytest.mark.parametrize(
    ("name", "options", "segments"),
    [
        ("a.lay", {"sample_times": "0=100.0\n128=101.0\n256=160.0"}, HALVES),
        ("a.lay", {"sample_times": "0=86399.0\n256=1.0"}, ((0, 512),)),
        ("a.eeg", {"blocks": (256, 256)}, HALVES),
        ("a.cdt", {"trials": 2}, HALVES),
        ("a.data", {"trailer": bytes(800)}, ((0, 512),)),
        ("bci2000.dat", {"running": (SAMPLE < 200) | (SAMPLE >= 300)}, ((0, 200), (300, 512))),
    ],
)
def test_other_vendors(tmp_path, name, options, segments):
    assert read_recording(vendors.VENDORS[name](tmp_path / name, **options)).segments == segments


def test_xdf_gaps_and_markers(tmp_path):
    eeg = vendors.xdf_stream(times=100 + SAMPLE / SFREQ + 0.5 * (SAMPLE >= 256))
    markers = vendors.xdf_stream("keys", "Markers", ["go", "lost", "stop"], times=[101, 102.25, 103.5])
    recording = read_recording(vendors.xdf(tmp_path / "a.xdf", markers, eeg))
    assert (recording.segments, recording.events) == (HALVES, ((1.0, "go"), (3.0, "stop")))


def test_public_ant_pauses_lie_where_the_signal_jumps(real_data, tmp_path):
    file = real_data / "formats/ant/test_CA_208_start_stop.cnt"
    recording = read_recording(file)
    assert recording.segments == ((0, 3827), (3828, 7655), (7656, 11087))
    steps = np.abs(np.diff(recording.data)).mean(axis=0)
    assert sorted(np.argsort(steps)[-2:]) == [3827, 7655]
    assert "pauses in the recording may be unknown" in told(read_recording, shutil.copy(file, tmp_path))[1]


@pytest.mark.parametrize(
    ("name", "values", "segments"),
    [
        ("Counter", (SAMPLE + 5 * (SAMPLE >= 256)) % 128, HALVES),
        ("Counter", SAMPLE % 128, ((0, 512),)),
        ("run", SAMPLE // 256, HALVES),
        ("Interpolated", (SAMPLE // 10 == 20) * 1, ((0, 200), (210, 512))),
    ],
)
def test_columns_that_show_losses_and_trials(tmp_path, name, values, segments):
    cells = [[str(value), *row] for value, row in zip([name, *values], rows(time=""), strict=True)]
    recording = read_recording(writers.text(tmp_path / "a.csv", cells), sfreq=SFREQ)
    assert (recording.channels, recording.segments) == (NAMES, segments)


def test_a_line_a_second_is_refused_whatever_rate_is_claimed(tmp_path):
    header, *body = rows()
    file = writers.text(tmp_path / "a.csv", [header, *([str(1.7e9 + n), *r[1:]] for n, r in enumerate(body))])
    with pytest.raises(UserError, match="a line every 1 s"):
        read_recording(file, sfreq=256)


def test_a_computers_clock_gives_the_devices_rate(tmp_path):
    header, *body = rows()
    cells = [header, *([repr(1.7e9 + n / 128.9), *row[1:]] for n, row in enumerate(body))]
    assert read_recording(writers.text(tmp_path / "a.csv", cells)).sfreq == SFREQ
