import numpy as np
import pandas as pd
import pytest

from eegplat import UserError
from eegplat_plugins.datasets.table import Table
from tests.recordings.told import told
from tests.recordings.writers import text

EXPORT = pd.DataFrame(
    {
        "subject": ["001", "001", "1", "-2"],
        "recording": ["a/001.edf", "a/001.edf", "@1.edf", "2.edf"],
        "window": [0, 1, 0, 0],
        "label": ["=1+1", "=1+1", "+", "<b>x</b>"],
        "spectrum/F3/alpha": [-0.1, 1 / 3, np.nan, 1e-300],
        "hjorth/F3/mobility": [1.0, 2.0, 3.0, np.inf],
    }
)


def listing(cohort):
    return [(entry.subject, entry.recording, entry.label) for entry in cohort.entries]


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_an_export_is_read_back_exactly(tmp_path, suffix):
    file = tmp_path / f"features.{suffix}"
    if suffix == "csv":
        EXPORT.replace(r"^([=+\-@])", r"'\1", regex=True).to_csv(file, index=False)
    else:
        EXPORT.to_parquet(file)
    cohort, table = Table(file).cohort(), Table(file).table()
    assert listing(cohort) == [
        ("001", "a/001.edf", "=1+1"),
        ("1", "@1.edf", "+"),
        ("-2", "2.edf", "<b>x</b>"),
    ]
    assert (cohort.problems, cohort.excluded, cohort.entries[0].files) == ([], {}, (file,))
    assert (list(table.index), list(table.columns)) == (list(EXPORT["recording"]), list(EXPORT.columns[4:]))
    np.testing.assert_array_equal(table, EXPORT.iloc[:, 4:].replace(np.inf, np.nan))


def test_an_export_without_labels_is_read_back(tmp_path):
    EXPORT.assign(label=None).to_csv(tmp_path / "a.csv", index=False)
    assert [entry.label for entry in Table(tmp_path / "a.csv").cohort().entries] == [None] * 3


def test_a_labs_own_table(tmp_path):
    rows = [
        ["", "Code", "BDI", "Age", "Sex", "SITE", "theta"],
        ["0", "07", "20", "31", "F", "1", "0,5"],
        ["1", "08", "4", "44", "M", "2", "n/a"],
    ]
    options = {"subject_column": "code", "label_column": "BDI", "threshold": 14, "covariates": ("age",)}
    plugin = Table(text(tmp_path / "a.csv", rows, ";"), **options)
    cohort, notices = told(plugin.cohort)
    assert listing(cohort) == [("07", "07", "high"), ("08", "08", "low")]
    assert cohort.entries[0].covariates == {"Age": 31, "Sex": "F", "site": "1"}
    assert "not features: Sex." in notices
    np.testing.assert_array_equal(plugin.table(), [[0.5], [np.nan]])
    new = Table(tmp_path / "gone.csv", **options).table(text(tmp_path / "new.csv", [["theta"], ["2"], ["3"]]))
    assert new.to_dict() == {"theta": {"row 2": 2.0, "row 3": 3.0}}


def test_a_rows_number_is_no_feature(tmp_path):
    columns = {
        "No.": range(0, 24, 2),
        "serial": range(12, 0, -1),
        "peaks": [3, 4] * 6,
        "x": np.arange(12) / 2,
    }
    pd.DataFrame({"subject": range(12)} | columns).to_csv(tmp_path / "a.csv", index=False)
    table, notices = told(Table(tmp_path / "a.csv").table)
    assert list(table) == ["peaks", "x"] and "only number the rows: No., serial" in notices


def test_recordings_are_told_apart(tmp_path):
    file = text(tmp_path / "a.csv", [["subject", "label", "x"], ["A", "rest", "1"], ["A", "task", "2"]])
    assert "the labels rest, task" in Table(file).cohort().problems[0]
    assert list(Table(file, labels_vary=True).table().index) == ["A/rest", "A/task"]
    file = text(tmp_path / "b.csv", [["subject", "recording", "x"], ["A", "1", "1"], ["B", "1", "2"]])
    assert listing(Table(file).cohort()) == [("A", "A/1", None), ("B", "B/1", None)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("who,x\nA,1\n", "no column subject"),
        ("subject,x\nA,1\n,2\n", "Row 3 .* no subject"),
        ("subject,x\nA,1\nB,#DIV/0!\nC,2\n", "Row 3 .*'#DIV/0!'.* column x"),
        ("subject,label\nA,1\n", "no column of numbers"),
        ("subject,group,class,x\nA,1,0,2\n", "group, class.*dataset.label_column"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(UserError, match=message):
        Table(tmp_path / "a.csv").cohort()
