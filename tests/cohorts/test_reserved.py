"""Columns that a run uses as its target, predictors or conditions."""

import numpy as np
import pandas as pd
import pytest

from eegplat import UserError
from eegplat.cohorts.overview import what_was_scored
from eegplat.cohorts.reserved import reserving
from eegplat_plugins.datasets.bids import Bids
from eegplat_plugins.datasets.folder import Folder
from eegplat_plugins.datasets.table import Table
from tests.plugins.datasets.trees import listing, tree


def listed(plugin, *columns, needs_labels=False):
    with reserving(columns, needs_labels):
        return plugin.cohort()


def folder(root, table, **options):
    (root / "people.csv").write_text(table)
    return Folder(tree(root / "eeg", "S1.edf", "S2.edf", "S3.edf"), root / "people.csv", **options)


def test_a_cohort_without_classes_is_listed_with_its_numbers(tmp_path):
    cohort = folder(tmp_path, "id,age\nS1,20\nS2,30\nS3,41\n").cohort()
    assert [(e.label, e.covariates["age"]) for e in cohort.entries] == [(None, 20), (None, 30), (None, 41)]
    assert not cohort.problems and "no column called label" in cohort.label_problems[0]


def test_nobody_is_left_out_for_lack_of_a_class_that_is_not_needed(tmp_path):
    plugin = folder(tmp_path, "id,group,birth_weight\nS1,a,3.1\nS2,,2.9\nS3,b,4\n")
    assert listing(plugin.cohort()) == [("S1", "a"), ("S3", "b")]
    cohort = listed(plugin, "birth_weight")
    assert listing(cohort) == [("S1", "a"), ("S2", None), ("S3", "b")]
    assert cohort.entries[1].covariates == {"birth_weight": 2.9}


def test_a_reserved_column_is_not_guessed_as_the_label(tmp_path):
    plugin = folder(tmp_path, "id,Target,Status\nS1,1,ill\nS2,2,well\nS3,3,ill\n")
    cohort = listed(plugin, "target", needs_labels=True)
    assert [(e.label, e.covariates["Target"]) for e in cohort.entries] == [
        ("ill", 1),
        ("well", 2),
        ("ill", 3),
    ]


def test_a_score_can_give_the_classes_and_the_target_but_not_predict_its_own_classes(tmp_path):
    plugin = folder(tmp_path, "id,BDI\nS1,3\nS2,20\nS3,9\n", label_column="BDI", threshold=14)
    assert [(e.label, e.covariates["BDI"]) for e in listed(plugin, "BDI").entries][:2] == [
        ("low", 3),
        ("high", 20),
    ]
    with pytest.raises(UserError, match=r"BDI of people\.csv gives the classes"):
        listed(plugin, "BDI", needs_labels=True)


def test_a_bids_tree_without_classes(tmp_path):
    tree(tmp_path, *(f"sub-{n}/eeg/sub-{n}_task-rest_eeg.edf" for n in (1, 2)))
    (tmp_path / "participants.tsv").write_text("participant_id\tp_factor\nsub-1\t0.5\nsub-2\t-1\n")
    cohort = listed(Bids(tmp_path), "p_factor")
    assert [e.covariates["p_factor"] for e in cohort.entries] == [0.5, -1] and not cohort.problems


def test_a_reserved_column_is_no_feature_and_conditions_are_separate_recordings(tmp_path):
    alpha = np.arange(4) / 3
    columns = {"subject": list("AABB"), "condition": ["eo", "ec"] * 2, "group": list("xxyy")}
    pd.DataFrame(columns | {"iaf": [9.5, 9.5, 10.1, 10.1], "alpha": alpha}).to_csv(tmp_path / "a.csv")
    plugin = Table(tmp_path / "a.csv")
    assert list(plugin.table()) == ["iaf", "alpha"]
    cohort = listed(plugin, "IAF", "condition")
    assert plugin.table().to_dict() == {
        "alpha": dict(zip(["A/eo", "A/ec", "B/eo", "B/ec"], alpha, strict=True))
    }
    assert (cohort.entries[1].label, cohort.entries[1].covariates) == ("x", {"condition": "ec", "iaf": 9.5})
    assert cohort.label_source == "the column group of a.csv"


def test_the_features_of_a_public_table_without_a_diagnosis(real_data):
    plugin = Table(real_data / "hbn-table")
    cohort = listed(plugin, "age")
    assert len(cohort.entries) == 1885 and {entry.label for entry in cohort.entries} == {None}
    assert len(names := list(plugin.table())) == 8 and all("_mean_" in n or "_std_" in n for n in names)


def test_what_was_scored_names_the_source_and_says_when_files_are_people(tmp_path):
    tree(tmp_path, "adhd/anna.edf", "adhd/ben.edf", "control/cara.edf", "notes.edf")
    assert what_was_scored(Folder(tmp_path).cohort()) == (
        "Scored 3 subjects (2 adhd, 1 control), labelled by the names of the folders. "
        "Each file was taken for a different person. Files or rows left out: 1."
    )
