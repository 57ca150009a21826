"""Text that is not one named column a channel: long form, preambles, and columns without names."""

import re

import numpy as np
import pandas as pd
import pytest

from eegplat import UserError, find_recordings, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, signal

SAMPLE = np.arange(512)
NOISE = np.random.default_rng(1).normal(size=(3, 512))
WIDE = pd.DataFrame(signal().T, columns=NAMES)
LONG = WIDE.assign(time=SAMPLE / SFREQ).melt("time", var_name="channel", value_name="value")


def saved(folder, table, preamble="", **options):
    (file := folder / "a.csv").write_text(preamble + table.to_csv(**{"index": False} | options))
    return file


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (LONG, {}),
        (LONG, {"index": True}),
        (LONG, {"header": False, "sep": " "}),
        (LONG, {"sep": ";", "decimal": ","}),
        (LONG.sort_values("time", kind="stable"), {}),
        (LONG.sample(frac=1, random_state=0), {}),
        (LONG.set_axis(["t_s", "where", "y"], axis=1), {}),
        (LONG.assign(note="eyes, closed", age=31, jitter=np.tile(NOISE[0], 4)), {}),
        (LONG.assign(electrode=LONG["channel"], channel=np.repeat(range(4), 512)), {}),
        (pd.concat([LONG, LONG[:512].assign(channel="ECG")]), {}),
        (WIDE.set_index(SAMPLE / SFREQ), {"index": True}),
        (WIDE.set_index(SAMPLE / SFREQ).T, {"index": True}),
    ],
)
def test_any_arrangement_of_lines_gives_the_signal(tmp_path, table, options):
    file = saved(tmp_path, table, **options)
    recording = read_recording(file)
    assert (set(recording.channels), recording.sfreq, recording.segments) == ({*NAMES}, SFREQ, ((0, 512),))
    np.testing.assert_array_equal(recording.pick(NAMES).data, signal())
    assert find_recordings(tmp_path).recordings == [(file,)]


@pytest.mark.parametrize("column", ["trial", "condition"])
def test_trials_in_long_form_are_segments(tmp_path, column):
    table = LONG.assign(**{column: np.where(LONG["time"] < 2, "b", "a")}, time=LONG["time"] % 2)
    recording, notices = told(read_recording, saved(tmp_path, table), unit="uV")
    np.testing.assert_array_equal(recording.data, signal())
    assert recording.segments == ((0, 256), (256, 512)) and "Left out" not in notices


def test_a_missing_line_shifts_nothing(tmp_path):
    expected = signal()
    expected[1, 100] = np.nan
    np.testing.assert_array_equal(read_recording(saved(tmp_path, LONG.drop(index=612))).data, expected)
    with pytest.raises(UserError, match="lines do not match up"):
        read_recording(saved(tmp_path, LONG.drop(index=612, columns="time")), sfreq=SFREQ)


def test_two_columns_of_values_or_two_people_stop_it(tmp_path):
    file = saved(tmp_path, LONG.rename(columns={"value": "before"}).assign(after=2 * LONG["value"]))
    with pytest.raises(UserError, match=r"before, after.*dataset\.variable"):
        read_recording(file)
    np.testing.assert_array_equal(read_recording(file, variable="after").data, 2 * signal())
    with pytest.raises(UserError, match="several people"):
        read_recording(saved(tmp_path, pd.concat([LONG.assign(subject="a"), LONG.assign(subject="b")])))


@pytest.mark.parametrize(
    "preamble",
    [
        "Low pass: 70 Hz\nNotch 50 Hz\nSampling frequency [Hz]: 128.00\nChannel order: Fp1;F3;Cz;O2\n\n",
        "# fs=128\n# channels=Fp1,F3,Cz,O2\n",
        "% SampleRate\t128\n% Labels\tFp1\tF3\tCz\tO2\n",
        "[Header]\nRate=128\nCh1=Fp1\nCh2=F3\nCh3=Cz\nCh4=O2\n[Data]\n",
        '# {"sfreq": 128, "ch_names": ["Fp1", "F3", "Cz", "O2"]}\n',
        "# Fp1 F3 Cz O2\n# 50 Hz\n# 128 Hz\n",
        "Channels: 4\nSample interval: 7.8125 ms\nElectrodes: Fp1 F3 Cz O2\n",
    ],
)
def test_a_preamble_gives_names_and_rate(tmp_path, preamble):
    recording = read_recording(saved(tmp_path, WIDE, preamble, header=False))
    assert (recording.channels, recording.sfreq) == (NAMES, SFREQ)
    np.testing.assert_array_equal(recording.data, signal())


OTHERS = {
    "counter": [SAMPLE % 256],
    "countdown": [512 - SAMPLE],
    "marker": [(SAMPLE % 200 == 0) * 3],
    "switch": [(NOISE[0] > 0) * 1],
    "battery": [100 - SAMPLE // 200],
    "thermometer": [36.5 + NOISE[0] / 100],
    "motion": NOISE / 100,
    "board": [*(NOISE / 100), *np.zeros((10, 512)), 1.7e9 + SAMPLE / SFREQ, np.zeros(512)],
}


@pytest.mark.parametrize("others", OTHERS)
@pytest.mark.parametrize("as_text", [True, False])
def test_without_names_other_columns_stop_it_and_the_offered_option_works(tmp_path, others, as_text):
    data = np.vstack([signal(), *OTHERS[others]])
    table = pd.DataFrame(data.T)
    file = saved(tmp_path, table, header=False) if as_text else writers.npy(tmp_path / "a.npy", data)
    with pytest.raises(UserError, match=re.escape("dataset.columns=[1,2,3,4]")):
        read_recording(file, sfreq=SFREQ)
    recording = read_recording(file, sfreq=SFREQ, columns=[1, 2, 3, 4], channels=NAMES)
    assert recording.channels == NAMES
    np.testing.assert_array_equal(recording.data, signal())


def test_columns_beyond_the_file_are_named(tmp_path):
    with pytest.raises(UserError, match=r"columns 1 to 4, and dataset\.columns lists 5"):
        read_recording(saved(tmp_path, WIDE, header=False), sfreq=SFREQ, columns=[4, 5])


def test_a_file_for_each_channel(tmp_path):
    files = {
        name: writers.text(tmp_path / f"{name}.txt", [[str(value)] for value in row])
        for name, row in zip([*NAMES, "ECG"], signal(channels=5), strict=True)
    }
    recording = read_recording(files, sfreq=SFREQ)
    assert (recording.channels, len(recording.ecg)) == (NAMES, 1)
    np.testing.assert_array_equal(recording.data, signal())
    writers.text(files["Cz"], [[str(value)] for value in signal()[2, :500]])
    with pytest.raises(UserError, match=r"Cz\.txt lasts 3\.90625 s.*equally long"):
        read_recording(files, sfreq=SFREQ)


def test_times_that_start_anew_with_each_trial_are_no_news(tmp_path):
    file = saved(tmp_path, WIDE.assign(trial=SAMPLE // 256, time=SAMPLE % 256 / SFREQ))
    recording, notices = told(read_recording, file)
    assert recording.segments == ((0, 256), (256, 512)) and "jump" not in notices


def test_spaces_around_a_channels_name_make_no_other_channel(tmp_path):
    padded = LONG.assign(channel=LONG["channel"] + np.where(LONG.index % 3, " ", ""))
    np.testing.assert_array_equal(read_recording(saved(tmp_path, padded)).data, signal())


@pytest.mark.parametrize(
    ("cell", "cause"), [("", "has no time"), ("inf", "has no time"), ("soon", "has 'soon'")]
)
def test_a_line_of_long_form_without_its_time_is_named(tmp_path, cell, cause):
    table = LONG.astype({"time": str})
    table.loc[40, "time"] = cell
    with pytest.raises(UserError, match=f"Line 42 .* {cause}"):
        read_recording(saved(tmp_path, table))


def with_first_cell_missing(folder, column, spelling):
    return saved(folder, LONG.assign(**{column: LONG[column].mask(LONG.index == 0)}), na_rep=spelling)


@pytest.mark.parametrize("spelling", ["", "n/a", "NA"])
def test_a_first_line_that_lacks_a_number_is_no_header(tmp_path, spelling):
    found = read_recording(with_first_cell_missing(tmp_path, "value", spelling))
    assert found.channels == tuple(NAMES) and np.isnan(found.data[0, 0])
    np.testing.assert_allclose(found.data[:, 1:], signal()[:, 1:])
    with pytest.raises(UserError, match=r"Line 2 of .* has no time"):
        read_recording(with_first_cell_missing(tmp_path, "time", spelling))
