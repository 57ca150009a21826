"""What a file states is used: its rate, however it is rounded, its unit and its names."""

import gzip

import numpy as np
import pytest

from eegplat import UserError, find_recordings, read_recording
from eegplat.recordings.formats import delimited
from eegplat.recordings.reading.rates import rate_from_duration, whole_rate
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, signal

LABELS = np.array(NAMES, object)
MILLIVOLTS = np.array(["mV"] * 4, object)


@pytest.mark.parametrize(
    ("samples", "duration", "rate"),
    [
        (85, "0.332031", 256), (1, "0.003906", 256), (1, "0.000488", 2048), (100, "0.333", 300),
        (200, "0.666666", 300), (256, "1.024", 250), (256, "1.001", 256 / 1.001), (77, "0.3", 77 / 0.3),
        (4097, "23.59887", 4097 / 23.59887), (255, "1", 255), (2049, "1.000000", 2049),
    ],
)  # fmt: skip
def test_a_rounded_duration_gives_the_rate_that_it_stands_for(samples, duration, rate):
    assert rate_from_duration(samples, duration) == rate


def test_only_the_debris_of_arithmetic_is_taken_off_a_rate():
    assert [whole_rate(rate) for rate in (3000.0003, 499.9999999, 173.61, 256.01)] == [
        3000,
        500,
        173.61,
        256.01,
    ]


def test_brainvision_with_an_interval_of_whole_microseconds(tmp_path):
    file = writers.brainvision(tmp_path / "a.vhdr")
    file.write_text(file.read_text().replace("SamplingInterval=7812.5", "SamplingInterval=7812"))
    recording = read_recording(file)
    assert recording.sfreq == 128 and recording.events[0][0] == 1


@pytest.mark.parametrize(
    "header",
    [
        {"records": 2, "duration": 2, "label": LABELS, "units": MILLIVOLTS, "samples": [256] * 4},
        {"label": LABELS, "units": MILLIVOLTS, "frequency": [128.0] * 4},
        {"Fs": 128, "label": LABELS, "chanunit": MILLIVOLTS},
        {"SampleRate": [128] * 4, "Label": LABELS, "PhysDim": MILLIVOLTS},
        {"sampling_rate": "128 Hz", "channels": LABELS, "unit": "mV"},
        {
            "SignalLabels": np.append(LABELS, "EDF Annotations"),
            "PhysicalDimensions": np.append(MILLIVOLTS, ""),
            "NumSamples": [128] * 4 + [57],
            "DataRecordDuration": 1,
        },
    ],
    ids=["edfread", "edfread's frequency", "FieldTrip", "BioSig", "words", "edfinfo"],
)
def test_the_rate_and_the_unit_in_a_header_struct(tmp_path, header):
    recording, said = told(
        read_recording, writers.mat(tmp_path / "a.mat", record=signal() / 1000, hdr=header)
    )
    assert (recording.sfreq, recording.channels, said) == (128, NAMES, "")
    np.testing.assert_allclose(recording.data, signal())


def test_a_header_from_before_resampling_gives_way_to_the_option(tmp_path):
    file = writers.mat(tmp_path / "a.mat", record=signal(), hdr={"label": LABELS, "frequency": [512] * 4})
    recording, said = told(read_recording, file, sfreq=128)
    assert recording.sfreq == 128 and "header says 512 Hz" in said


@pytest.mark.parametrize("others", [{"freq": 12}, {"freq": [8, 10, 12, 15]}, {"samples": 512, "duration": 3}])
def test_other_numbers_are_no_rate(tmp_path, others):
    with pytest.raises(UserError, match="no sampling rate"):
        read_recording(writers.mat(tmp_path / "a.mat", record=signal(), label=LABELS, **others))


@pytest.mark.parametrize(
    "preamble",
    [
        "title:a, recorded:16.09.11 10.40.19, sampling:128, subject:Ann, labels:COUNTER INTERPOLATED "
        "Fp1 F3 Cz O2 GYROX MARKER, chan:8, units:emotiv",
        "# fs=128 channels=counter,flag,Fp1,F3,Cz,O2,gyro,marker unit=uV",
        "Sample rate: 128 Hz; Channel names: Counter, Flag, Fp1, F3, Cz, O2, Gyro X, Marker; Unit: uV",
    ],
)
def test_names_in_a_preamble_of_one_line(tmp_path, preamble):
    extra = [np.arange(512) % 129, np.zeros(512), *signal(), 1700 + signal(seed=1)[0], np.arange(512) == 256]
    rows = [[f"{value:g}" for value in row] for row in np.array(extra).T]
    recording, said = told(read_recording, file := writers.text(tmp_path / "a.csv", [[preamble], *rows]))
    assert (recording.sfreq, recording.channels, recording.events) == (128, NAMES, ((2.0, "1"),))
    np.testing.assert_array_equal(recording.data, signal())
    assert "unit" not in said and "Ann" not in said and find_recordings(file).recordings


def muse_lines(eeg="/muse/eeg", motion="/muse/acc"):
    for at, sample in enumerate(signal().T):
        time = f"{1.5e9 + at / 128:.6f}"
        if at == 400:
            yield [time, "/muse/elements/raw_fft0", *["0.1"] * 129]
            yield [time, "/muse/config", '{"a":1,"b":"x']
            yield [time, "/muse/eeg/dropped_samples", "1"]
        if at == 128:
            yield [time, "/muse/annotation", "rest", "", ""]
        yield [time, eeg, *map(str, sample)]
        if not at % 4:
            yield [time, motion, "3.9", "990.1", "-11.7"]


def test_a_muse_log_gives_its_eeg_its_marks_and_its_losses(tmp_path):
    file = writers.text(tmp_path / "a.csv", muse_lines(), ", ")
    recording, said = told(read_recording, file)
    assert (recording.channels, recording.sfreq) == (("TP9", "AF7", "AF8", "TP10"), 128)
    assert recording.events == ((1.0, "rest"),) and recording.segments == ((0, 400), (400, 512))
    np.testing.assert_array_equal(recording.data, signal())
    assert "/muse/acc" in said and "scalp" not in said and find_recordings(file).recordings


def test_lines_of_unknown_kinds_are_refused_by_name(tmp_path):
    file = writers.text(tmp_path / "a.csv", muse_lines("exg", "imu"))
    with pytest.raises(UserError, match="lines of several kinds: exg, imu"):
        read_recording(file)
    np.testing.assert_array_equal(read_recording(file, variable="exg").data, signal())


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_long_text_file_is_read_in_pieces_as_it_is_whole(tmp_path, monkeypatch, end):
    header, *rows = writers.rows(signal(8))
    cells = [
        ["# Unit: uV"],
        [*header, "Marker"],
        *([*row, {5: "3", 900: "go"}.get(at, "")] for at, row in enumerate(rows)),
    ]
    cells[700][2], cells[800:800] = "n/a", [["# a remark"]]
    file = writers.text(tmp_path / "a.csv", cells, end=end)
    whole = read_recording(file)
    monkeypatch.setattr(delimited, "_PIECE", 5000)
    monkeypatch.setattr(delimited, "_from_text", None)
    pieces = read_recording(file)
    np.testing.assert_array_equal(pieces.data, whole.data)
    assert (pieces.events, pieces.segments) == (whole.events, whole.segments) and len(whole.events) == 2
    cells[950][1] = "oops"
    with pytest.raises(UserError, match="Line 951 of"):
        read_recording(writers.text(file, cells, end=end))


@pytest.mark.parametrize(
    ("eeg", "motion"),
    [
        (4200 + signal(), np.round(4200 + signal(seed=1)[:2])),
        (4200 + 4 * signal(), 1700 + 4 * signal(seed=1)[:3]),
    ],
    ids=["other steps", "another offset"],
)
def test_a_gyroscope_as_lively_as_the_eeg_is_not_among_the_offered_columns(tmp_path, eeg, motion):
    file = writers.npy(tmp_path / "a.npy", np.vstack([np.arange(512) % 128, eeg, motion]))
    with pytest.raises(UserError) as refusal:
        read_recording(file, sfreq=128)
    assert refusal.value.args[0].options == {"dataset.columns": "[2,3,4,5]"}


def test_a_gzip_file_of_many_members_is_found(tmp_path):
    lines = writers.text(tmp_path / "a.txt").read_bytes().splitlines(keepends=True)
    (file := tmp_path / "b.csv.gz").write_bytes(b"".join(map(gzip.compress, lines)))
    assert find_recordings(file).recordings and read_recording(file).data.shape == (4, 512)


def test_a_table_of_people_has_no_kinds_of_line(tmp_path):
    groups = ["control", '"MDD, recurrent"']
    rows = [[str(number), groups[number % 2], "31", "12", "4", "7"] for number in range(200)]
    file = writers.text(tmp_path / "people.csv", [["id", "group", "age", "bdi", "bai", "iq"], *rows])
    assert not find_recordings(file).recordings
