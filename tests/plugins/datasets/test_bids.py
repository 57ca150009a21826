import json

import mne_bids
import numpy as np
import pytest

import eegplat
from eegplat import UserError
from eegplat_plugins.datasets.bids import Bids
from tests.recordings import writers


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "study [1]" / "ds001"
    for name in ("01/1/rest", "01/2/rest", "02/1/rest", "02/1/odd", "03/1/rest"):
        subject, session, task = name.split("/")
        writers.edf(
            root / f"sub-{subject}/ses-0{session}/eeg/sub-{subject}_ses-0{session}_task-{task}_eeg.edf"
        )
    writers.edf(root / "derivatives/sub-01/eeg/sub-01_task-rest_eeg.edf")
    people = [
        ["participant_id", "Group", "bdi"],
        ["sub-01", "mdd", "20"],
        ["sub-02", "hc", "3"],
        ["sub-03", "n/a", "9"],
    ]
    writers.text(root / "participants.tsv", people, "\t")
    (root / "task-rest_eeg.json").write_text(json.dumps({"PowerLineFrequency": 60}))
    (root / "task-odd_eeg.json").write_text(json.dumps({"PowerLineFrequency": 50}))
    return root


def test_labels_and_covariates_come_from_participants(root):
    cohort = Bids(root.parent, task=("rest",)).cohort()
    assert [(e.subject, e.label, e.covariates["bdi"]) for e in cohort.entries] == [
        ("sub-01", "mdd", 20),
        ("sub-01", "mdd", 20),
        ("sub-02", "hc", 3),
    ]
    assert list(cohort.excluded.values()) == ["no label in participants.tsv"]


def test_a_session_and_a_threshold(root):
    cohort = Bids(root, task=("rest",), session=("1",), label_column="bdi", threshold=9).cohort()
    assert [entry.label for entry in cohort.entries] == ["high", "low", "high"]


def test_a_tree_needs_no_labels(root):
    (root / "participants.tsv").unlink()
    assert [entry.label for entry in Bids(root, task=("odd",)).cohort().entries] == [None]


def test_mistakes_list_the_choices(root, tmp_path):
    with pytest.raises(UserError, match=r"tasks odd, rest.*dataset\.task"):
        Bids(root).cohort()
    with pytest.raises(UserError, match=r"dataset\.session=9.*01, 02"):
        Bids(root, session=("9",)).cohort()
    with pytest.raises(UserError, match="not the root of a BIDS tree"):
        Bids(tmp_path).cohort()


def test_sidecars_shape_the_signal_and_are_among_its_files(root):
    stem = root / "sub-01/ses-01/eeg/sub-01_ses-01_task-rest"
    channels = [
        ["name", "type", "status"],
        ["Fp1", "VEOG", "good"],
        ["F3", "EEG", "bad"],
        ["Cz", "EEG", "n/a"],
    ]
    events = [
        ["onset", "duration", "trial_type"],
        ["0.5", "n/a", "go"],
        ["1", "1", "BAD_move"],
        ["n/a", "0", "x"],
    ]
    sidecars = {
        writers.text(stem.with_name(f"{stem.name}_channels.tsv"), channels, "\t"),
        writers.text(stem.with_name(f"{stem.name}_events.tsv"), events, "\t"),
        root / "task-rest_eeg.json",
    }
    bids = Bids(root, task=("rest",))
    entry = bids.cohort().entries[0]
    assert set(entry.files[1:]) == sidecars
    recording = bids.load(entry)
    assert (recording.channels, recording.line_freq) == (("F3", "Cz", "O2"), 60)
    assert np.isnan(recording.data).all(axis=1).tolist() == [True, False, False]
    assert (recording.events, recording.segments) == (((0.5, "go"),), ((0, 128), (256, 512)))
    np.testing.assert_allclose(recording.eog, writers.signal()[:1])


def test_a_public_tree_equals_mne_bids(real_data):
    bids = Bids(real_data / "formats/tiny_bids", label_column="sex")
    (entry,) = bids.cohort().entries
    recording = bids.load(entry)
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(entry.files[0]), verbose="error").pick(
        "eeg"
    )
    expected = raw.get_data() * 1e6
    expected[[raw.ch_names.index(name) for name in raw.info["bads"]]] = np.nan
    np.testing.assert_allclose(recording.data, expected, rtol=1e-6)
    assert recording.events == tuple(zip(raw.annotations.onset, raw.annotations.description, strict=True))
    assert (entry.label, entry.covariates["age"], recording.line_freq) == ("F", 29, raw.info["line_freq"])


@pytest.fixture
def clone(tmp_path):
    """As DataLad leaves it: links to signals that are not fetched, and no column of classes."""
    ids = [f"sub-{group}{n}" for group in ("hc", "pd") for n in (1, 2)]
    for subject in ids:
        (folder := tmp_path / "clone" / subject / "eeg").mkdir(parents=True)
        for ending in ("vhdr", "eeg", "vmrk"):
            (folder / f"{subject}_task-rest_eeg.{ending}").symlink_to(f"../../.git/annex/{subject}.{ending}")
    remarks = ["n/a", "n/a", "the pd on session was redone", "the pd off session was short"]
    rows = [["participant_id", "notes"], *map(list, zip(ids, remarks, strict=True))]
    return writers.text(tmp_path / "clone/participants.tsv", rows, "\t").parent


def test_a_clone_gets_one_message_and_its_classes_from_the_ids(clone, store):
    overview = eegplat.inspect("dataset=bids", {"dataset.path": clone})
    [problem] = overview.problems
    assert "4 of 4 recordings" in problem and "datalad get" in problem
    assert overview.command.endswith("dataset.pattern='sub-{label}*' protocol.folds=2")
    cohort = Bids(clone, pattern="sub-{label}*").cohort()
    assert [entry.label for entry in cohort.entries] == ["hc", "hc", "pd", "pd"]


def test_a_recording_in_two_formats_counts_once(root):
    writers.brainvision(root / "sub-02/ses-01/eeg/sub-02_ses-01_task-odd_eeg.vhdr")
    cohort = Bids(root, task=("odd",)).cohort()
    assert len(cohort.entries) == 1 and "a copy of a recording in another format" in cohort.excluded.values()
