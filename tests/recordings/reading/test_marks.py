"""Events, breaks and bad stretches, as the common exporters write them."""

import shlex

import mne
import numpy as np
import pytest

from eegplat import read_recording
from eegplat.configuration.composition import compose_one
from tests.recordings import vendors, writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES, SFREQ, signal

EXPORTS = ["a.edf", "a.bdf", "a.vhdr", "a.set", "a_raw.fif"]


def exported(raw, file):
    if file.suffix == ".fif":
        raw.save(file, verbose="error")
    else:
        raw.export(file, verbose="error")
    return file


def bare(events):
    return [(time, name.removeprefix("Comment/")) for time, name in events]


@pytest.mark.parametrize("name", EXPORTS)
def test_marks_survive_every_export_of_mne_after_cropping_and_joining(tmp_path, name):
    first = writers.raw(signal(9)).set_meas_date(1e9)
    first.set_annotations(mne.Annotations([2, 4], [0, 1.5], ["go", "BAD_muscle"]))
    raw = mne.concatenate_raws([first.crop(1), writers.raw(signal(2.25, seed=1)).set_meas_date(1e9)])
    recording = read_recording(exported(raw, tmp_path / name))
    assert recording.segments == ((0, 384), (576, 1024), (1024, 1312))
    assert bare(recording.events) == [(1.0, "go")]


@pytest.mark.parametrize("name", ["b.edf", "b.vhdr", "b.set", "b_raw.fif"])
def test_marks_survive_a_second_export_from_brainvision(tmp_path, name):
    raw = writers.raw().set_annotations(mne.Annotations([1, 3], [1, 0], ["bad blink", "EDGE boundary"]))
    again = mne.io.read_raw(exported(raw, tmp_path / "a.vhdr"), preload=True, verbose="error")
    assert read_recording(exported(again, tmp_path / name)).segments == ((0, 128), (256, 384), (384, 512))


@pytest.mark.parametrize("name", ["a.edf", "a.vhdr", "a_raw.fif"])
def test_a_mark_of_one_channel_costs_only_what_it_must(tmp_path, name):
    raw = writers.raw(names=[*NAMES, "ECG"])
    marks = mne.Annotations([0, 1, 3], [3.5, 1, 0.5], "BAD", ch_names=[["F3"], ["ECG"], ["Cz"]])
    recording = read_recording(exported(raw.set_annotations(marks), tmp_path / name))
    assert recording.segments == ((0, 384), (448, 512))
    assert np.isnan(recording.data).all(axis=1).tolist() == [False, True, False, False]


def with_markers(folder, *lines):
    file = writers.brainvision(folder / "a.vhdr")
    numbered = [f"Mk{number}={line}" for number, line in enumerate(lines, 1)]
    file.with_suffix(".vmrk").write_text("\n".join(["[Marker Infos]", *numbered]))
    return file


def test_the_markers_that_eeglab_writes_for_brainvision(tmp_path):
    lines = ["Stimulus,BAD_eyes,129,1.280000e+02,0,0", "Stimulus,bad,385,1,0", "Comment,yes, no,449,1,0"]
    recording = read_recording(with_markers(tmp_path, *lines))
    assert recording.segments == ((0, 128), (256, 512))
    assert recording.events == ((3.0, "Stimulus/bad"), (3.5, "Comment/yes, no"))


def test_events_without_a_place_are_counted(tmp_path):
    lines = ["Stimulus,S  1,129,1,0", "Stimulus,S  2,9000,1,0", "Stimulus,S  3,NaN,1,0"]
    recording, said = told(read_recording, with_markers(tmp_path, *lines))
    assert recording.events == ((1.0, "Stimulus/S  1"),)
    assert "no place in the signal" in said and "2 in all" in said
    assert (
        "no place in the signal"
        in told(read_recording, writers.edf(tmp_path / "a.edf", notes=[(9, 0, "go")]))[1]
    )


def test_a_clinical_note_is_never_shown(tmp_path):
    said = told(read_recording, writers.edf(tmp_path / "a.edf", notes=[(9, 0, "Ann Smith wakes")]))[1]
    assert "no place in the signal" in said and "Ann" not in said


def test_a_start_and_an_end_make_a_stretch(tmp_path):
    notes = [(0.5, None, "BAD_start"), (1.5, None, "BAD_end"), (3, None, "BAD_start")]
    assert read_recording(writers.edf(tmp_path / "a.edf", notes=notes)).segments == ((0, 64), (192, 384))


@pytest.mark.parametrize(
    "notes", [[(1, 1, "Muscle artifact")], [(1, None, "Artefact start"), (2, None, "Artefact end")]]
)
def test_artefacts_of_other_names_are_named_and_can_be_left_out(tmp_path, notes):
    file = writers.edf(tmp_path / "a.edf", notes=notes)
    recording, said = told(read_recording, file)
    assert recording.segments == ((0, 512),)
    offered = shlex.split(said.partition("To settle it, add ")[2])
    dataset = compose_one(["dataset=folder", f"dataset.path={tmp_path}", *offered]).settings().dataset.plugin
    recording, said = told(dataset.read, file)
    assert recording.segments == ((0, 128), (256, 512)) and said == "Left out 1 s of signal marked as bad"
    assert "does not have (blink)" in told(read_recording, file, bad_events=["blink"])[1]


def with_records(file, texts, duration=b"1", kind=b"EDF+D"):
    """An EDF+ file of four records whose annotations are these bytes."""
    writers.edf(file, notes=[(0, None, "x" * 60)])
    content = bytearray(file.read_bytes())
    content[192:197], content[244:252] = kind, duration.ljust(8)
    size = (len(content) - 1536) // 4
    for number, text in enumerate(texts):
        start = 1536 + number * size + 1024
        content[start : start + size - 1024] = text.ljust(size - 1024, b"\0")
    file.write_bytes(content)
    return file


def test_annotations_that_bend_the_standard(tmp_path):
    texts = [b"+0\x14\x14+0.5\x14run on\x14", b"+1\x14\x14\0+1,5\x15-1\x14comma\x14"]
    texts += [b"+2\x14\x14\0+2.5e0\x14exponent\x14", b"+3\x14\x14"]
    events = read_recording(with_records(tmp_path / "a.edf", texts)).events
    assert events == ((0.5, "run on"), (1.5, "comma"), (2.5, "exponent"))


def test_an_event_in_a_gap_is_not_moved_into_the_signal(tmp_path):
    texts = [b"+0\x14\x14", b"+1\x14\x14\0+5\x14lost\x14", b"+10\x14\x14\0+10.5\x14kept\x14", b"+11\x14\x14"]
    recording, said = told(read_recording, with_records(tmp_path / "a.edf", texts))
    assert recording.events == ((2.5, "kept"),) and "in a gap" in said


@pytest.mark.parametrize(("last", "segments"), [(b"+0.19", ((0, 512),)), (b"+0.25", ((0, 384), (384, 512)))])
def test_rounded_record_times_are_no_gaps(tmp_path, last, segments):
    texts = [time + b"\x14\x14" for time in (b"+0", b"+0.06", b"+0.13", last)]
    recording = read_recording(with_records(tmp_path / "a.edf", texts, b"0.064"))
    assert (recording.sfreq, recording.segments) == (2000, segments)


def with_trigger(file, name="Trigger", notes=None):
    codes = np.zeros(512)
    codes[[128, 256, 384]] = 11
    return writers.edf(file, np.vstack([signal(), codes]), [*NAMES, name], notes=notes)


@pytest.mark.parametrize("name", ["Trigger", "TRG", "Events/Markers", "MARKER"])
def test_an_event_in_the_annotations_and_on_a_trigger_line_counts_once(tmp_path, name):
    events = read_recording(with_trigger(tmp_path / "a.edf", name, [(1.01, None, "11")])).events
    assert events == ((1.01, "11"), (2.0, "11"), (3.0, "11"))


def test_events_tsv_replaces_the_trigger_channel(tmp_path):
    file = with_trigger(tmp_path / "sub-1_task-a_eeg.edf")
    (tmp_path / "sub-1_task-a_events.tsv").write_text("onset\tvalue\n1.04\t11\n2.04\t11\nn/a\t12\n")
    recording, said = told(read_recording, file)
    assert recording.events == ((1.04, "11"), (2.04, "11"))
    assert "lacks some of them (1 in all; 11)" in said and "(1 in all; 12)" in said


def test_emotivs_made_up_samples_are_left_out_of_an_edf_file_whose_version_is_a_date(tmp_path):
    flags = (np.arange(512) // 64 == 2) * 1.0
    file = writers.edf(tmp_path / "a.edf", np.vstack([flags, signal()]), ["INTERPOLATED", *NAMES])
    file.write_bytes(b"20190102" + file.read_bytes()[8:])
    recording = read_recording(file)
    assert recording.segments == ((0, 128), (192, 512))
    np.testing.assert_allclose(recording.data, signal(), atol=1e-9)


def test_eeglabs_marked_trials_and_imported_bad_intervals(tmp_path):
    from scipy.io import savemat

    places = np.array([(name,) for name in NAMES], dtype=[("labels", object)])
    fields = [(name, object) for name in ("type", "code", "latency", "duration")]
    events = np.array([("Userdefined", "Bad Interval", 1.0, 32.0), ("S  1", "Stimulus", 65.0, 1.0)], fields)
    eeg = {"nbchan": 4, "pnts": 128, "trials": 4, "srate": SFREQ, "chanlocs": places, "event": events}
    eeg |= {"data": signal().reshape(4, 128, 4, order="F"), "reject": {"rejmanual": [0, 0, 1, 0]}}
    savemat(tmp_path / "a.set", {"EEG": eeg}, appendmat=False)
    recording = read_recording(tmp_path / "a.set")
    assert recording.segments == ((32, 128), (128, 256), (384, 512)) and recording.events == ((0.5, "S  1"),)


@pytest.mark.parametrize(
    "events", [[(129, 0x03FF, 0), (257, 0x83FF, 0)], [(129, 0x0300, 128), (129, 0x03FF, 0)]]
)
def test_a_rejected_trial_of_gdf_ends_at_its_end_mark_or_with_its_trial(tmp_path, events):
    assert read_recording(vendors.gdf(tmp_path / "a.gdf", events=events)).segments == ((0, 128), (256, 512))


@pytest.mark.parametrize(
    "variables",
    [
        {"trigger": np.isin(np.arange(512), [128, 129, 384]) * 7},
        {"events": np.array([[128, 0, 7], [384, 0, 7]])},
        {"event": np.array([(129, 7), (385, 7)], [("sample", object), ("value", object)])},
        {"hdr": {"EVENT": {"POS": [129, 385], "TYP": [7, 7]}}},
    ],
)
def test_events_beside_an_array(tmp_path, variables):
    file = writers.mat(tmp_path / "a.mat", eeg=signal(), fs=SFREQ, **variables)
    assert read_recording(file, variable="eeg").events == ((1.0, "7"), (3.0, "7"))


def test_events_in_an_unknown_form_are_named(tmp_path):
    file = writers.mat(tmp_path / "a.mat", eeg=signal(), fs=SFREQ, markers=[0.5, 1.25])
    assert "no form that is read (markers)" in told(read_recording, file)[1]


def test_the_trials_of_fieldtrip_have_their_codes_at_time_zero(tmp_path):
    trials, times = np.empty(2, object), np.empty(2, object)
    trials[:], times[:] = np.split(signal(), 2, axis=1), [np.arange(256) / SFREQ - 0.5] * 2
    data = {"trial": trials, "time": times, "label": np.array(NAMES, object), "trialinfo": [[3, 1], [4, 1]]}
    assert read_recording(writers.mat(tmp_path / "a.mat", data=data)).events == ((0.5, "3"), (2.5, "4"))


def test_words_in_a_column_of_markers_are_events_and_stretches(tmp_path):
    words = {128: "eyes open", 384: "5"} | dict.fromkeys(range(192, 256), "BAD_blink")
    header, *rows = writers.rows()
    cells = [[*header, "Marker"], *([*row, words.get(at, "")] for at, row in enumerate(rows))]
    cells.insert(449, ["", "", "", "", "", "/Marker/2"])  # as Mind Monitor has it, on a line of its own
    recording = read_recording(writers.text(tmp_path / "a.csv", cells))
    assert recording.events == ((1.0, "eyes open"), (3.0, "5"), (3.5, "2"))
    assert recording.segments == ((0, 192), (256, 512))


def test_openvibes_buffers_are_no_trials(tmp_path):
    rows = writers.rows()[1:]
    cells = [
        [row[0], str(at // 32), *row[1:], "769:800" * (at == 128), "", ""] for at, row in enumerate(rows)
    ]
    header = ["Time:128Hz", "Epoch", *NAMES, "Event Id", "Event Date", "Event Duration"]
    recording = read_recording(writers.text(tmp_path / "a.csv", [header, *cells]))
    assert recording.segments == ((0, 512),) and recording.events == ((1.0, "769"), (1.0, "800"))
