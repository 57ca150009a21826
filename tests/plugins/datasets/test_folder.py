import shutil
from collections import Counter

import numpy as np
import pytest

from eegplat import UserError
from eegplat_plugins.datasets.folder import Folder
from tests.plugins.datasets.trees import listing, settled, tree
from tests.recordings import writers
from tests.recordings.notices import told


def test_sub_folders_are_classes_and_litter_is_passed_over(tmp_path):
    tree(tmp_path, "x/x/adhd/a.EDF", "x/x/adhd/._a.edf", "x/x/adhd/Thumbs.db", "x/x/control/control/b.edf")
    tree(
        tmp_path,
        "__MACOSX/x/adhd/a.edf",
        ".git/c.edf",
        "x/x/stray.edf",
        "old.zip",
        "store/mlflow.db",
        "store/f.npy",
    )
    (tmp_path / "README.txt").write_text("Recorded in 2020.\n")
    (tmp_path / "x/loop").symlink_to(tmp_path)
    cohort, notices = told(Folder(tmp_path).cohort)
    assert listing(cohort) == [("a", "adhd"), ("b", "control")]
    assert set(cohort.excluded) == {"README.txt", "old.zip", "x/x/stray.edf"}
    assert not cohort.problems
    assert not notices


def test_a_folder_needs_no_labels(tmp_path):
    tree(tmp_path, "eeg/eeg/a.edf", "eeg/eeg/b.edf")
    for path in (tmp_path / "eeg", tmp_path / "eeg/eeg"):
        assert listing(Folder(path).cohort()) == [("a", None), ("b", None)]
    assert listing(Folder(tmp_path / "eeg/eeg/a.edf").cohort()) == [("a", None)]


@pytest.mark.parametrize(
    ("names", "people"),
    [
        ("a/S01_1 a/S01_2 b/S02_1", 2),
        ("a/S01a a/S01b b/S02a", 2),
        ("a/ann_rest a/ann_task a/cy_rest b/bob_rest", 3),
        ("a/ann/open a/ann/shut a/bo/open a/cy/open b/di/open b/ed/open", 5),
        ("a/EC_S01 a/EO_S01 b/EC_S02 b/EO_S02", 2),
        ("a/EC_S01_raw a/EO_S01_raw b/EC_S02_raw b/EO_S02_raw", 2),
        ("a/rest01 a/task01 b/rest02 b/task02", 2),
        ("a/EC_ann a/EO_ann b/EC_bob b/EO_bob", 2),
    ],
)
def test_names_that_seem_to_share_a_person_stop_the_run(tmp_path, names, people):
    _, cohort = settled(tree(tmp_path, *(f"{name}.edf" for name in names.split())))
    assert len({entry.subject for entry in cohort.entries}) == people
    assert [entry.label for entry in cohort.entries] == [name[0] for name in names.split()]


@pytest.mark.parametrize(
    "names",
    [
        "a/h01 a/h02 b/s01 b/s02",
        "a/control01 a/control02 b/patient01 b/patient02",
        "a/S1_run1 a/S2_run1 b/S3_run1 b/S4_run1",
        "a/adhd_1 a/adhd_2 b/control_1 b/control_2",
        "a/S1_rest a/S10_rest b/S11_rest",
        "a/ann a/bob b/cy",
        "adhd/01 adhd/02 control/01 control/02",
    ],
)
def test_otherwise_each_file_is_a_person(tmp_path, names):
    cohort = Folder(tree(tmp_path, *(f"{name}.edf" for name in names.split()))).cohort()
    assert (len({entry.subject for entry in cohort.entries}), cohort.problems) == (len(names.split()), [])


def test_one_name_in_two_classes_that_may_be_states_stops_the_run(tmp_path):
    tree(tmp_path, "a/01.edf", "a/02.edf", "b/01.edf", "b/02.edf")
    assert "dataset.ids_per_class=true" in Folder(tmp_path).cohort().problems[0]
    assert listing(settled(tmp_path)[1]) == [("01", "a"), ("02", "a"), ("01", "b"), ("02", "b")]
    cohort = Folder(tmp_path, ids_per_class=True).cohort()
    assert (len({entry.subject for entry in cohort.entries}), cohort.problems) == (4, [])


def test_one_name_is_one_person_where_labels_vary(tmp_path):
    cohort = Folder(tree(tmp_path, "rest/S1.edf", "task/S1.edf"), labels_vary=True).cohort()
    assert (listing(cohort), cohort.labels_vary) == ([("S1", "rest"), ("S1", "task")], True)


@pytest.mark.parametrize("pattern", ["S[0-9]+", r"^x_(S\d+)_", r"(x)_(?P<subject>S\d+)"])
def test_a_pattern_finds_the_subject(tmp_path, pattern):
    tree(tmp_path, "a/x_S1_1.edf", "a/x_S1_2.edf", "b/x_S2_1.edf", "b/odd.edf", "b/odder.edf")
    cohort = Folder(tmp_path, subject_pattern=pattern).cohort()
    assert listing(cohort) == [("S1", "a"), ("S1", "a"), ("S2", "b")]
    assert len(cohort.problems) == 2


def test_a_mixed_folder_with_its_table_inside(tmp_path):
    for number, name in enumerate(["a.edf", "a.vhdr", "pair.set", "a.cnt", "a.mat", "a.npy", "a.csv"]):
        writers.FORMATS[name](tmp_path / f"S0{number}.{name.split('.')[1]}")
    rows = [["ID", "Diagnosis", "Site"], *([str(n), "ab"[n % 2], "north"] for n in range(7))]
    table = writers.text(tmp_path / "labels.csv", rows)
    folder = Folder(tmp_path, table, sfreq=128, unit="uV", channels=writers.NAMES)
    cohort = folder.cohort()
    assert listing(cohort) == [(str(n), "ab"[n % 2]) for n in range(7)]
    assert (cohort.excluded, cohort.problems) == ({}, [])
    for entry in cohort.entries:
        assert entry.covariates == {"site": "north"}
        np.testing.assert_allclose(folder.load(entry).data, writers.signal(), atol=1e-4)


def test_a_table_of_files_alone_makes_each_a_subject(tmp_path):
    tree(tmp_path, "S1_1.edf", "S1_2.edf", "S2_1.edf")
    table = writers.text(tmp_path / "t.csv", [["file", "label"], ["S1_1", "a"], ["S1_2", "a"], ["S2_1", "b"]])
    cohort = Folder(tmp_path, table).cohort()
    assert listing(cohort) == [("S1_1", "a"), ("S1_2", "a"), ("S2_1", "b")]
    assert "would leak" in cohort.problems[0]
    assert listing(settled(tmp_path, labels=table)[1]) == [("S1", "a"), ("S1", "a"), ("S2", "b")]


@pytest.mark.parametrize("first", [0, 1])
def test_a_table_that_makes_each_file_a_person_is_doubted(tmp_path, first):
    names = ["EC_S01.edf", "EO_S01.edf", "EC_S02.edf", "EO_S02.edf"]
    rows = [["ID", "file", "label"], *([str(i + 1), name, "ab"[i // 2]] for i, name in enumerate(names))]
    table = writers.text(tree(tmp_path, *names) / "t.csv", [row[first:] for row in rows])
    cohort, notices = told(Folder(tmp_path, table).cohort)
    assert "EC_S01.edf and EO_S01.edf seem to be of one" in (cohort.problems[0] if first else notices)
    cohort = Folder(tmp_path, table, subject_pattern="S[0-9]+").cohort()
    if rows[0][first] == "ID":
        [problem] = cohort.problems
        assert "The column ID of t.csv" in problem and "both are of S01" in problem and "remove it" in problem
    else:
        assert ({entry.subject for entry in cohort.entries}, cohort.problems) == ({"S01", "S02"}, [])


def test_a_patterns_ids_are_one_person_in_any_case(tmp_path):
    tree(tmp_path, "a/S01_1.edf", "a/s01_2.edf", "b/S02.edf", "b/S2.edf")
    cohort, notices = told(Folder(tmp_path, subject_pattern="[sS][0-9]+").cohort)
    assert sorted(entry.subject for entry in cohort.entries) == ["S01", "S01", "S02", "S2"]
    assert "differ only in case" in notices and "look alike" in notices


@pytest.mark.parametrize(
    ("folders", "stops"),
    [
        ("north/adhd north/control south/ADHD south/control", True),
        ("adhd/raw/eeg control/raw/eeg", False),
        ("adhd/ann adhd/bob control/cy control/di", False),
    ],
)
def test_folders_that_repeat_under_every_class_may_be_the_classes(tmp_path, folders, stops):
    tree(tmp_path, *(f"{folder}/S{i}.edf" for i, folder in enumerate(folders.split())))
    assert (
        any("so could adhd, control" in text.lower() for text in Folder(tmp_path).cohort().problems) == stops
    )


def test_common_channels_are_the_cohorts_matter(tmp_path):
    file = writers.edf(tmp_path / "a.edf")
    folder = Folder(tmp_path, channels=("common",), line_freq=60)
    assert folder.cohort().common_channels
    assert (folder.read(file).channels, folder.read(file).line_freq) == (writers.NAMES, 60)


def test_a_new_file_is_read_far_from_the_cohort(tmp_path):
    folder = Folder(tmp_path / "gone", tmp_path / "gone.xlsx", sfreq=128, unit="mV")
    recording = folder.read(writers.npy(tmp_path / "new.npy", writers.signal() / 1000))
    np.testing.assert_allclose(recording.data, writers.signal())


def test_mistakes_name_their_option(tmp_path):
    for options, message in [
        ({"path": tmp_path / "gone"}, "does not exist. Check dataset.path"),
        ({"path": tree(tmp_path / "zipped", "a.zip")}, "no recordings.*unpack it"),
        (
            {"path": tree(tmp_path / "eeg", "a.edf"), "labels": tmp_path / "gone.csv"},
            "gone.csv does not exist",
        ),
        ({"path": tmp_path, "subject_pattern": "S("}, "dataset.subject_pattern"),
        ({"path": tmp_path, "threshold": 3}, "dataset.threshold.*dataset.labels"),
    ]:
        with pytest.raises(UserError, match=message):
            Folder(**options).cohort()


def test_real_recordings_with_their_own_table(real_data):
    path = real_data / "eegmat"
    cohort = Folder(path, path / "subject-info.csv", label_column="count quality").cohort()
    assert Counter(entry.subject for entry in cohort.entries) == {f"Subject0{n}": 2 for n in range(6)}
    assert (cohort.entries[0].label, cohort.entries[0].covariates["Age"]) == ("0", 21)
    assert (len(cohort.excluded), cohort.problems) == (30, [])


def test_a_real_rating_sheet_labels_people(real_data, tmp_path):
    table = shutil.copy(real_data / "dasps/participant_rating_public.xlsx", tmp_path)
    cohort = Folder(tree(tmp_path, "S01.edf", "S02.edf"), table, label_column="Hamilton2").cohort()
    assert listing(cohort) == [("S01", "37:severe"), ("S02", "30:severe")]


def test_a_table_may_name_a_recording_by_its_data_file(tmp_path):
    writers.brainvision(tmp_path / "S1.vhdr")
    table = writers.text(tmp_path / "t.csv", [["file", "subject", "label"], ["S1.eeg", "ann", "a"]])
    assert listing(Folder(tmp_path, table).cohort()) == [("ann", "a")]
