"""What BIDS keeps beside a recording."""

import json

import numpy as np
import pytest

from eegplat import UserError, read_recording
from tests.recordings import writers
from tests.recordings.notices import told
from tests.recordings.writers import NAMES


def described(folder, names=NAMES, facts=None, **tables):
    """A recording and its notices. A table's lines are separated by `;` and its cells by spaces."""
    file = writers.edf(folder / "sub-01/eeg/sub-01_task-a_eeg.edf", names=names)
    for name, lines in tables.items():
        file.with_name(f"sub-01_task-a_{name}.tsv").write_text(lines.replace(" ", "\t").replace(";", "\n"))
    if facts:
        (folder / "task-a_eeg.json").write_text(json.dumps(facts))
    return told(read_recording, file)


def test_decimal_commas_and_onsets_in_samples(tmp_path):
    recording, _ = described(tmp_path, events="onset duration trial_type sample;1,5 0 go n/a;n/a 0 stop 384")
    assert recording.events == ((1.5, "go"), (3.0, "stop"))


def test_each_value_of_a_type_can_be_chosen_and_a_boundary_cuts(tmp_path):
    events = "onset duration trial_type value;0.5 0 tone 1;1 0 tone 2;2 9 n/a boundary;3 0.5 BAD_move n/a"
    recording, _ = described(tmp_path, events=events)
    assert [name for onset, name in recording.events if onset == 1] == ["2", "tone", "tone/2"]
    assert [onset for onset, name in recording.events if name == "tone"] == [0.5, 1]
    assert recording.segments == ((0, 256), (256, 384), (448, 512))


def test_an_epoched_recording_is_cut_into_its_trials(tmp_path):
    recording, _ = described(tmp_path, facts={"RecordingType": "epoched", "EpochLength": 2})
    assert recording.segments == ((0, 256), (256, 512))
    with pytest.raises(UserError, match="Add EpochLength"):
        described(tmp_path, facts={"RecordingType": "epoched", "EpochLength": "n/a"})


@pytest.mark.parametrize(
    ("facts", "said"),
    [({"RecordingType": "discontinuous"}, "no break is marked"), ({"SamplingFrequency": 250}, "says 250 Hz")],
)
def test_a_sidecar_that_the_file_does_not_bear_out_is_reported(tmp_path, facts, said):
    assert said in described(tmp_path, facts=facts)[1]


def test_a_table_names_the_channels_that_a_file_only_numbers(tmp_path):
    table = "name type status;Fp1 EEG good;F3 EEG bad;Cz EEG good;VEOG VEOG good"
    recording, notices = described(tmp_path, ["A1", "A2", "A3", "A4"], channels=table)
    assert recording.channels == NAMES[:3] and "differ from the file's" in notices
    assert np.isnan(recording.data).all(axis=1).tolist() == [False, True, False]


def test_a_table_of_other_channels_is_never_ignored_in_silence(tmp_path):
    recording, notices = described(tmp_path, channels="name type;Fp1 EEG;Pz EEG")
    assert recording.channels == NAMES and "only the table has Pz; only the file has F3, Cz, O2" in notices
    with pytest.raises(UserError, match="marks Pz as bad"):
        described(tmp_path, channels="name type status;Fp1 EEG good;Pz EEG bad")
