import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegplat import UserError, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, rows, signal, text


def assert_clean(recording, names=NAMES):
    np.testing.assert_allclose(recording.data, signal(), atol=1e-9)
    assert (recording.sfreq, recording.channels, recording.segments) == (SFREQ, names, ((0, 512),))


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", "|"]),
    comma=st.booleans(),
    quoted=st.booleans(),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from([[], [["Étude 3"], []], [["# exported"], ["Date:", "2024-01-31"]]]),
    time=st.sampled_from(["time", "Timestamp", ""]),
    empty_rows=st.booleans(),
    margin=st.booleans(),
)
def test_however_it_is_saved_the_signal_is_the_same(
    tmp_path_factory, separator, comma, quoted, end, encoding, case, title, time, empty_rows, margin
):
    header, *body = rows(time=time)
    if comma and (quoted or "," not in separator):
        body = [[cell.replace(".", ",") for cell in row] for row in body]
    cells = [[case(name) for name in header], *body]
    cells = [[f'"{cell}"' for cell in row] for row in cells] if quoted else cells
    cells = [["", *row, ""] for row in cells] if margin else cells
    if empty_rows:
        cells[1:1] = [[]]
        cells[100:100] = [[""] * len(header)]
        cells += [[], []]
    file = text(tmp_path_factory.mktemp("text") / "a.csv", title + cells, separator, end, encoding)
    assert_clean(read_recording(file, sfreq=None if time else SFREQ))


@pytest.mark.parametrize(
    ("name", "stamp"),
    [
        ("Time (ms)", lambda t: repr(t * 1000)),
        ("time_us", lambda t: repr(t * 1e6)),
        ("time (min)", lambda t: repr(t / 60)),
        ("timestamp", lambda t: str(int(1.7e9 + t))),
        ("time", lambda t: repr(t * 1000)),
        ("time", lambda t: f"{t:.3f}"),
        ("timestamp", lambda t: repr(1.7e9 + t)),
        ("timestamp", lambda t: str(int(1.7e12 + t * 1000))),
        (
            "TimeStamp",
            lambda t: f"{datetime.datetime(2024, 1, 31, 23, 59, 58) + datetime.timedelta(seconds=t)}",
        ),
    ],
)
def test_the_rate_comes_from_any_kind_of_time(tmp_path, name, stamp):
    header, *body = rows(time=name)
    assert_clean(
        read_recording(text(tmp_path / "a.csv", [header, *([stamp(float(t)), *r] for t, *r in body)]))
    )


@pytest.mark.parametrize(
    "line", ["# Sampling rate: 128 Hz", "fs=128", "Sample Rate (Hz),128,,", "%srate 128.0"]
)
def test_the_rate_comes_from_a_preamble(tmp_path, line):
    assert_clean(read_recording(text(tmp_path / "a.csv", [[line], *rows(time="")])))


def test_without_a_rate_or_with_two_the_option_is_named(tmp_path):
    counted = [["time", *NAMES], *([str(i), *row] for i, row in enumerate(rows(time="")[1:]))]
    for cells in (rows(time=""), counted, [["fs=256"], *rows()]):
        file = text(tmp_path / "a.csv", cells)
        with pytest.raises(UserError, match=r"dataset\.sfreq"):
            read_recording(file)
        assert_clean(read_recording(file, sfreq=SFREQ))
    with pytest.raises(UserError, match=r"give 128 Hz, but dataset\.sfreq says 250"):
        read_recording(text(tmp_path / "a.csv"), sfreq=250)


def test_a_jump_in_time_is_a_gap(tmp_path):
    cells = rows()
    del cells[201:203]
    recording, notices = told(read_recording, text(tmp_path / "a.csv", cells))
    assert (recording.sfreq, recording.segments) == (SFREQ, ((0, 200), (200, 510)))
    assert "times jump" in notices


@pytest.mark.parametrize("time", ["time", ""])
def test_a_file_with_no_header_takes_its_names_from_the_option(tmp_path, time):
    file = text(tmp_path / "a.txt", rows(time=time)[1:], "\t")
    assert_clean(read_recording(file, sfreq=SFREQ), ("1", "2", "3", "4"))
    assert_clean(read_recording(file, sfreq=SFREQ, channels=NAMES))


def test_what_pandas_and_numpy_write(tmp_path):
    pd.DataFrame(signal().T, columns=NAMES).to_csv(tmp_path / "a.csv")
    pd.DataFrame(signal().T).to_csv(tmp_path / "b.csv")
    np.savetxt(tmp_path / "c.txt", signal().T, header=" ".join(NAMES))
    np.savetxt(tmp_path / "d.txt", signal())
    assert_clean(read_recording(tmp_path / "a.csv", sfreq=SFREQ))
    assert_clean(read_recording(tmp_path / "b.csv", sfreq=SFREQ), ("0", "1", "2", "3"))
    assert_clean(read_recording(tmp_path / "c.txt", sfreq=SFREQ))
    assert_clean(read_recording(tmp_path / "d.txt", sfreq=SFREQ, channels=NAMES))


def test_one_channel_on_each_line(tmp_path):
    assert_clean(read_recording(text(tmp_path / "a.csv", list(zip(*rows(), strict=True)))))


def test_units_in_the_header_or_under_it(tmp_path):
    header, *body = rows(signal() / 1000)
    for head in ([["time", *(f"{name} [mV]" for name in NAMES)]], [header, ["s", "mV", "mV", "mV", "mV"]]):
        recording, notices = told(read_recording, text(tmp_path / "a.csv", head + body))
        assert_clean(recording)
        assert not notices


def test_emotivpro(tmp_path):
    title = "title:a, start timestamp:1.7e9, headset type:EPOCX, sampling rate:eeg_128;mot_32, samples:512"
    header = [
        "Timestamp",
        "EEG.Counter",
        *(f"EEG.{n}" for n in NAMES),
        "MarkerValueInt",
        "CQ.F3",
        "POW.F3.Theta",
    ]
    body = [
        [repr(1.7e9 + i / SFREQ), str(i % 128), *row, "9" * (i == 64), "4", "1.5" * (i % 16 == 0)]
        for i, row in enumerate(rows(time="")[1:])
    ]
    recording, notices = told(read_recording, text(tmp_path / "a.csv", [[title], header, *body]))
    assert_clean(recording)
    assert recording.events == ((0.5, "9"),)
    assert "dataset.unit" not in notices


def test_mind_monitor_has_events_between_its_samples(tmp_path):
    header = ["TimeStamp", "Delta_TP9", *(f"RAW_{name}" for name in NAMES), "AUX_RIGHT", "Elements"]
    body = [[f"2024-03-01 12:00:{float(t):06.3f}", "0.5", *row, "800"] for t, *row in rows()[1:]]
    for at in (300, 0):
        body.insert(at, [body[at][0], *[""] * 6, "/muse/elements/blink"])
    assert_clean(read_recording(text(tmp_path / "a.csv", [header, *body])))


def test_older_openbci_has_no_header(tmp_path):
    preamble = [["%OpenBCI Raw EEG Data"], ["%Number of channels = 4"], ["%Sample Rate = 128.0 Hz"]]
    body = [
        [str(i % 256), *row, "0.0", "0.1", "0.9", "12:00:53.329"] for i, row in enumerate(rows(time="")[1:])
    ]
    assert_clean(read_recording(text(tmp_path / "a.txt", preamble + body, ", "), channels=NAMES))


@pytest.mark.parametrize(
    ("name", "skipped", "count", "sfreq"),
    [
        ("muse/data_2017-09-13-15.30.01.csv", 1, 4, 256),
        ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", 5, 8, 250),
    ],
)
def test_public_device_files(real_data, name, skipped, count, sfreq):
    file = real_data / "formats" / name
    expected = np.loadtxt(file, delimiter=",", skiprows=skipped, usecols=range(1, count + 1)).T
    recording = read_recording(file)
    np.testing.assert_array_equal(recording.data, expected)
    assert (recording.sfreq, len(recording.segments)) == (sfreq, 1)


def test_missing_samples_stay_missing(tmp_path):
    cells = rows()
    cells[1][2], cells[10][1:] = "", ["NaN"] * 4
    missing = np.isnan(read_recording(text(tmp_path / "a.csv", cells)).data)
    assert np.argwhere(missing).tolist() == [[0, 9], [1, 0], [1, 9], [2, 9], [3, 9]]


@pytest.mark.parametrize("line", [2, 400])
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("oops", "'oops' under F3"),
        ('"1,234"', "may group thousands"),
        ("1,5", "cells"),
        ("1.2.3", "not a number"),
    ],
)
def test_a_faulty_cell_is_named_with_its_line(tmp_path, line, cell, message):
    cells = rows()
    cells[line - 1][2] = cell
    with pytest.raises(UserError, match=f"Line {line} .*{message}"):
        read_recording(text(tmp_path / "a.csv", cells))


def test_rows_in_reverse_are_refused(tmp_path):
    header, *body = rows()
    with pytest.raises(UserError, match="run backwards"):
        read_recording(writers.text(tmp_path / "a.csv", [header, *body[::-1]]))


def test_without_times_no_line_is_dropped_in_silence(tmp_path):
    cells = rows(time="")
    cells[10] = ["nan"] * 4
    cells[101:101] = [["paused"], cells[0]]
    recording = read_recording(text(tmp_path / "a.csv", cells), sfreq=SFREQ)
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == [9]
    assert recording.segments == ((0, 100), (100, 512))
    cells[101:103] = [[""] * 4]
    assert "Empty lines" in told(read_recording, text(tmp_path / "a.csv", cells), sfreq=SFREQ)[1]


def test_rules_footers_and_a_missing_time_change_nothing(tmp_path):
    header, *body = rows()
    body[0][0] = "n/a"
    assert_clean(read_recording(text(tmp_path / "a.csv", [header, ["-"] * 5, *body, ["End of export"]])))


def test_a_column_of_trials_splits_the_signal_and_one_of_people_is_refused(tmp_path):
    header, *body = rows(time="")
    body = [[*row, str(i // 256)] for i, row in enumerate(body)]
    recording = read_recording(text(tmp_path / "a.csv", [[*header, "Epoch"], *body]), sfreq=SFREQ)
    assert recording.segments == ((0, 256), (256, 512))
    with pytest.raises(UserError, match="several people"):
        read_recording(text(tmp_path / "a.csv", [[*header, "Subject"], *body]), sfreq=SFREQ)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("width", [1, 4])
def test_commas_in_two_roles_are_refused(tmp_path, header, width):
    cells = [[cell.replace(".", ",") for cell in row[:width]] for row in rows(time="")[not header :]]
    with pytest.raises(UserError, match="semicolons or tabs"):
        read_recording(text(tmp_path / "a.csv", cells), sfreq=SFREQ)


def test_counters_and_words_are_not_channels_of_an_unknown_cap(tmp_path):
    names = ("ch1", "ch2", "ch3", "ch4")
    body = [[str(i), *row, "open"] for i, row in enumerate(rows(time="")[1:])]
    assert_clean(read_recording(text(tmp_path / "a.csv", [["n", *names, "eyes"], *body]), sfreq=SFREQ), names)


def test_a_patient_in_a_preamble_is_no_header(tmp_path):
    cells = [["Patient", "Roxana Example"], *(row[:2] for row in rows(time="")[1:])]
    assert read_recording(text(tmp_path / "a.csv", cells), sfreq=SFREQ).channels == ("1", "2")


@pytest.mark.parametrize("index", [False, True])
def test_columns_that_pandas_numbered_can_be_named(tmp_path, index):
    pd.DataFrame(signal().T).to_csv(tmp_path / "a.csv", index=index)
    assert_clean(read_recording(tmp_path / "a.csv", sfreq=SFREQ, channels=NAMES))
