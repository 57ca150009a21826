import numpy as np
import pandas as pd
import pytest

from eegplat import UserError
from eegplat_plugins.datasets.table import Table
from tests.recordings.notices import told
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


def test_covariates_are_features_only_if_named(tmp_path):
    noise = np.random.default_rng(0).normal(size=(4, 12))
    columns = dict(zip(["age", "IQ", "alpha_O1", "theta_O1"], noise, strict=True))
    pd.DataFrame({"subject": range(12), "label": ["a", "b"] * 6} | columns).to_csv(tmp_path / "a.csv")
    cohort, notices = told(Table(tmp_path).cohort)
    assert "are the columns alpha_O1, theta_O1" in notices and "not features: age, IQ." in notices
    assert cohort.entries[0].covariates == pytest.approx({"age": noise[0, 0], "IQ": noise[1, 0]})
    assert list(Table(tmp_path, features=("auto", "age")).table()) == ["age", "alpha_O1", "theta_O1"]
    assert list(Table(tmp_path, features=("al*",)).table()) == ["alpha_O1"]
    # A model that was saved with age among its features finds it in a new table.
    assert list(Table(tmp_path).table(tmp_path / "a.csv")) == list(columns)


def test_rows_are_chosen_by_class_and_covariate(tmp_path):
    rows = [[who, label, eyes, f"{n}.5"] for n, (who, label, eyes) in enumerate(["Aao", "Aac", "Bbc", "Ccc"])]
    file = text(tmp_path / "a.csv", [["subject", "label", "eyes", "alpha"], *rows])
    plugin = Table(file, where={"eyes": "c"}, classes=("a", "b"))
    assert listing(plugin.cohort()) == [("A", "A", "a"), ("B", "B", "b")]
    assert plugin.table().loc[["A", "B"], "alpha"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(("header", "column"), [("No.", "No."), ("Subj code", "Subj code"), ("age", "row")])
def test_a_table_without_a_usual_id_gets_an_offer(tmp_path, header, column):
    file = text(tmp_path / "a.csv", [[header, "label", "alpha"], ["7", "a", "0.5"], ["9", "b", "1.5"]])
    with pytest.raises(UserError) as raised:
        Table(file).cohort()
    assert raised.value.args[0].remedy == (f"dataset.subject_column={column}",)
    assert len({entry.subject for entry in Table(file, subject_column=column).cohort().entries}) == 2


def test_a_public_table_as_it_is(real_data):
    pair = ("bipolar disorder", "healthy control")
    plugin = Table(
        real_data / "park-table", subject_column="no.", label_column="specific.disorder", classes=pair
    )
    assert (len(plugin.cohort().entries), plugin.table().shape[1]) == (162, 114)


def test_ids_that_repeat_in_each_class_must_be_explained(tmp_path):
    file = text(tmp_path / "a.csv", [["id", "group", "alpha"], ["1", "a", "0.5"], ["1", "b", "1.5"]])
    assert Table(file).cohort().problems[0].remedy == ("dataset.labels_vary=true",)
    assert listing(Table(file, ids_per_class=True).cohort()) == [("a/1", "a/1", "a"), ("b/1", "b/1", "b")]
