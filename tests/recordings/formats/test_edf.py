import datetime
import pickle
import tracemalloc

import edfio
import numpy as np
import pytest

from eegplat import UserError, read_recording, read_recording_header
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import signal


def test_a_faster_heart_channel_does_not_change_the_rate(tmp_path):
    def heart(sfreq):
        return 100 * np.sin(2 * np.pi * np.arange(4 * sfreq) / sfreq)

    data = [*signal(sfreq=256)[:2], heart(512)]
    recording = read_recording(
        writers.edf(tmp_path / "a.edf", data, ["F3", "F4", "ECG"], rates=[256, 256, 512])
    )
    assert recording.sfreq == 256
    np.testing.assert_allclose(recording.data, data[:2])
    np.testing.assert_allclose(recording.ecg[0], heart(256), atol=0.5)


def test_reading_takes_little_more_memory_than_the_signal(tmp_path):
    file = writers.edf(tmp_path / "a.edf", signal(200, 32), [f"E{number}" for number in range(1, 33)])
    read_recording(file)
    tracemalloc.start()
    try:
        assert 1.4 * read_recording(file).data.nbytes > tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_gaps_split_the_signal_and_move_the_events(tmp_path):
    file = writers.edf(tmp_path / "a.edf", notes=[(0.5, None, "early"), (3.5, None, "late")])
    content = file.read_bytes().replace(b"EDF+C", b"EDF+D")
    for old, new in (
        (b"+2\x14\x14", b"+7\x14\x14"),
        (b"+3\x14\x14", b"+8\x14\x14"),
        (b"+3.5\x14", b"+8.5\x14"),
    ):
        assert content.count(old) == 1
        content = content.replace(old, new)
    file.write_bytes(content)
    recording = read_recording(file)
    assert recording.segments == ((0, 256), (256, 512))
    assert recording.events == ((0.5, "early"), (3.5, "late"))


def test_bad_stretches_are_left_out(tmp_path):
    file = writers.edf(tmp_path / "a.edf", notes=[(1, 0.5, "BAD_muscle"), (3, 99, "bad")])
    recording, notices = told(read_recording, file)
    assert (recording.segments, recording.events) == (((0, 128), (192, 384)), ())
    assert "Left out 1.5 s of signal marked as bad" in notices


def test_a_short_file_gives_its_whole_records_with_a_notice(tmp_path):
    file = writers.edf(tmp_path / "a.edf")
    file.write_bytes(file.read_bytes()[:-100])
    recording, notices = told(read_recording, file)
    np.testing.assert_allclose(recording.data, signal()[:, :384])
    assert "shorter than its header says: read 3 of 4 records" in notices


def test_an_unknown_number_of_records_is_counted(tmp_path):
    content = (file := writers.edf(tmp_path / "a.edf")).read_bytes()
    file.write_bytes(content[:236] + b"-1      " + content[244:])
    recording, notices = told(read_recording, file)
    assert (recording.seconds, notices) == (4, "")


@pytest.mark.parametrize("damage", [None, (184, b"x"), (236, b"x"), (252, b"9999"), (0, b" ")])
def test_the_patient_is_never_named(tmp_path, capfd, caplog, damage):
    patient = edfio.Patient(name="Roxana_Example", birthdate=datetime.date(1987, 6, 5))
    content = bytearray((file := writers.edf(tmp_path / "a.edf", patient=patient)).read_bytes())
    assert b"05-JUN-1987 Roxana" in content
    if damage:
        content[damage[0] : damage[0] + len(damage[1])] = damage[1]
    file.write_bytes(content)
    try:
        result = pickle.dumps(read_recording(file)).decode("latin-1")
    except UserError as error:
        result = str(error)
    everything = result + "".join(capfd.readouterr()) + caplog.text
    assert "Roxana" not in everything
    assert "1987" not in everything


def test_a_file_whose_bytes_were_recoded_as_text_is_refused(tmp_path):
    signals = [
        edfio.EdfSignal(row, 256, label=name) for row, name in zip(signal(8), writers.NAMES, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "rest")]).write(file := tmp_path / "a.edf")
    file.write_bytes(file.read_bytes().decode("latin-1").encode("utf-8"))
    with pytest.raises(UserError, match="records do not lie where its header says"):
        read_recording(file)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_records_are_decoded_alike_in_pieces(tmp_path, monkeypatch, name):
    file = writers.edf(tmp_path / name, writers.signal(7), notes=[(5.5, None, "go")])
    monkeypatch.setattr("eegplat.recordings.formats.records._BLOCK", 3500)
    recording = read_recording(file)
    np.testing.assert_allclose(recording.data, writers.signal(7), atol=1e-9)
    assert recording.events == ((5.5, "go"),)


@pytest.mark.parametrize("name", ["a.edf", "a.bdf", "a.vhdr"])
def test_a_header_foretells_the_recording_and_its_size(tmp_path, name):
    file = writers.FORMATS[name](tmp_path / name)
    header = read_recording_header(file, channels=["O2", "F3"])
    assert (header.channels, header.sfreq, header.data.shape) == (("O2", "F3"), 128, (2, 0))
    with pytest.raises(UserError, match="2,048 samples, above the limit"):
        read_recording_header(file, max_samples=2000)
    assert read_recording_header(writers.npy(tmp_path / "a.npy")) is None
