"""Label tables as people type them: units, separators, codes for no value, errors, and several sheets."""

import struct

import numpy as np
import pandas as pd
import pytest

from eegplat import Cohort, Entry, UserError, read_labels, read_table
from eegplat.cohorts.checks import listing_problems
from eegplat.cohorts.covariates import too_many_levels
from eegplat.cohorts.pattern import Pattern
from eegplat.cohorts.reserved import reserving
from eegplat.messages.problems import remedy_of
from eegplat.recordings.table_missing import likely_codes
from tests.recordings.notices import told
from tests.recordings.writers import xls


def labelled(columns, **options):
    count = len(next(iter(columns.values())))
    table = pd.DataFrame({"id": [f"S{n}" for n in range(count)], **columns}).astype(str)
    return told(
        read_labels, table, [Entry("", f"S{n}.edf") for n in range(count)], need_labels=False, **options
    )


def offered(cohort):
    return remedy_of([*cohort.problems, *cohort.label_problems])


@pytest.mark.parametrize(
    "typed",
    [
        "800|1,200|12,500|950|300|2,000",
        "800|1.200|12.500|950|300|2.000",
        "800|1 200|12\u202f500|950|300|2'000",
        "800,0|1.200,0|12.500,0|950|300|2.000",
        "800.0|1,200.00|12,500|950|300|2000",
        "800 mg|1,200mg|12,500 MG|950|300 mg/day|2,000 mg",
        "$800|$1,200|$12,500|$950|$300|$2,000",
    ],
)
def test_separators_and_one_unit_are_read(typed):
    cohort, notices = labelled({"dose": typed.split("|")})
    assert [entry.covariates["dose"] for entry in cohort.entries] == [800, 1200, 12500, 950, 300, 2000]
    assert "under dose" in notices


@pytest.mark.parametrize("typed", ["8 mg|1 g|12 mg|9 mg|3 g|2 mg", "2|1,234|15|3,125|7|4,875"])
def test_numbers_with_two_meanings_stop_a_run_that_uses_them(typed):
    with reserving(["dose"]):
        [problem] = labelled({"dose": typed.split("|")})[0].problems
    assert "The column dose" in problem and "cannot be read in one way" in problem


def test_an_ordinary_data_frame_will_do():
    frame = pd.DataFrame({"id": [1, 2, 3], "group": [0, 1, np.nan], "age": pd.array([20, None, 40], "Int64")})
    cohort = read_labels(frame, [Entry("", f"{n}.edf") for n in (1, 2, 3)])
    assert [(e.subject, e.label, e.covariates) for e in cohort.entries] == [
        ("1", "0", {"age": 20}),
        ("2", "1", {}),
    ]


def test_dates_with_points_stay_text():
    cohort, notices = labelled({"seen": [f"2012.8.{day}" for day in range(20, 28)]})
    assert cohort.entries[0].covariates == {"seen": "2012.8.20"} and not notices


def test_a_few_doses_stay_groups_and_decimals_stay_decimals():
    cohort, _ = labelled({"arm": ["10 mg", "20 mg"] * 2, "z": ["1.250", "2", "3.125", "4"]})
    assert cohort.entries[0].covariates == {"arm": "10 mg", "z": 1.25}


def test_a_text_with_one_value_a_person_cannot_be_regressed_out():
    entries = [Entry(str(n), str(n), covariates={"drug": f"d{n}", "site": f"s{n % 3}"}) for n in range(12)]
    [problem] = too_many_levels(entries, ["site", "drug"])
    assert "drug is text, with 12 different values among 12 people" in problem


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([3, 40, 12, 0, 55, 99, -9, 888], ["-9", "99", "888"]),
        ([1, 2, 2, 1, 9], ["9"]),
        ([0.3, -1.2, 2.2, 0.1, -999], ["-999"]),
        ([85, 120, 99, 104, 77, 98, 88], []),
        ([60, 71, 66, 80, 88, 99], []),
        ([-1, 1, -1, 1, 0, 0], []),
        ([200, 450, 999, 800, 1200], []),
        ([0, 2, 5, 9, 7], []),
    ],
)
def test_a_code_lies_far_outside_the_other_values(values, codes):
    assert likely_codes(np.array(values, float)) == codes


def test_codes_in_a_score_stop_the_run_until_they_are_left_out_or_confirmed():
    columns, options = {"HAMD": [3, 9999, 25, 7, -9, 30, "#REF!"]}, {"label_column": "HAMD", "threshold": 14}
    cohort, _ = labelled(columns, **options)
    assert offered(cohort) == {"dataset.missing": "[-9,9999,'#REF!']"}
    cohort, _ = labelled(columns, **options, missing=["-9.0", "9999", "#ref!"])
    assert [e.label for e in cohort.entries] == ["low", "high", "low", "high"] and not cohort.problems
    assert len(labelled({"HAMD": columns["HAMD"][:6]}, **options, missing=[])[0].entries) == 6


def test_a_code_that_is_a_true_value_elsewhere_is_offered_for_its_column_alone():
    columns = {"BDI": [3, 99, 25, 7, 30], "IQ": [99, 100, 120, 85, 92]}
    assert offered(labelled(columns, label_column="BDI", threshold=14)[0]) == {
        "dataset.missing": "{BDI:[99]}"
    }
    cohort, _ = labelled(columns, label_column="BDI", threshold=14, missing={"BDI": ["99"]})
    assert [entry.covariates["IQ"] for entry in cohort.entries] == [99, 120, 85, 92]


def test_a_code_is_no_class_and_an_error_is_no_category():
    columns = {
        "group": ["a", "b", "Unknown", "a", "#VALUE!"],
        "hand": ["L", "#REF!", "R", "R", "R"],
        "age": [20, 31, 999, 40, 25],
    }
    cohort, notices = labelled(columns)
    assert offered(cohort) == {"dataset.missing": "[Unknown,'#VALUE!']"}
    assert (
        cohort.entries[1].covariates == {"age": 31}
        and "hand: '#REF!'" in notices
        and "999 under age" in notices
    )


@pytest.mark.parametrize(
    ("other", "options", "stops"),
    [("Gender", {}, True), ("Gender", {"label_column": "label"}, False), ("scanner", {}, False)],
)
def test_a_label_that_repeats_a_covariate_is_doubted(other, options, stops):
    cohort, notices = labelled({"label": [0, 1] * 5, other: [2, 1] * 5}, **options)
    assert bool(cohort.label_problems) == stops
    assert f"exactly as the column {other}" in (cohort.label_problems[0] if stops else notices)


def test_the_column_of_diagnoses_is_offered_and_a_second_name_for_the_class_is_no_doubt():
    columns = {"label": [0, 1] * 5, "sex": ["m", "f"] * 5, "Kind": ["MDD"] * 5 + ["HC"] * 5}
    assert offered(labelled(columns)[0]) == {"dataset.label_column": "Kind"}
    cohort, notices = labelled({"label": [0, 1] * 5, "diagnosis": ["none", "F32"] * 5})
    assert not cohort.label_problems and not notices


def workbook(file, sheets):
    with pd.ExcelWriter(file) as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return file


def test_people_in_another_sheet_stop_the_run_unless_a_sheet_is_named(tmp_path):
    sheets = {"Site A": {"ID": [1, 2], "Group": ["x", "y"]}, "Site B": {"id": [3, 4], "group": ["y", "x"]}}
    file = workbook(
        tmp_path / "a.xlsx", sheets | {"Excluded": {"ID": [5], "Group": ["x"]}, "Log": {"note": [1]}}
    )
    entries = [Entry("", f"{n}.edf") for n in range(1, 6)]
    assert offered(told(read_labels, file, entries)[0]) == {"dataset.sheet": "['Site A','Site B']"}
    cohort, notices = told(read_labels, file, entries, sheet="Site A")
    assert not cohort.problems and "2 recordings have no row in the sheet Site A" in notices
    cohort = read_labels(file, entries, sheet=list(sheets))
    assert [(e.label, e.covariates["sheet"][-1]) for e in cohort.entries] == list(
        zip("xyyx", "AABB", strict=True)
    )


def test_sheets_are_the_classes_if_no_column_is(tmp_path):
    file = workbook(tmp_path / "a.xlsx", {"OCD": {"id": [1], "age": [30]}, "HC": {"id": [2], "age": [40]}})
    cohort = read_labels(file, [Entry("", "1.edf"), Entry("", "2.edf")], sheet=["ocd", "hc"])
    assert [(e.label, e.covariates) for e in cohort.entries] == [("OCD", {"age": 30}), ("HC", {"age": 40})]
    assert cohort.label_source == "the names of the sheets of a.xlsx"


def test_an_error_in_an_old_workbook_is_no_number(tmp_path):
    """A record of an error takes the place of one of a number, and is padded to its length."""
    content = xls(tmp_path / "a.xls", [["age"], [31.5]]).read_bytes()
    number, error = (
        struct.pack("<5Hd", 0x203, 14, 1, 0, 0, 31.5),
        struct.pack("<5H2B", 0x205, 8, 1, 0, 0, 0x17, 1),
    )
    (tmp_path / "a.xls").write_bytes(content.replace(number, error + struct.pack("<3H", 0xFFF, 2, 0)))
    assert read_table(tmp_path / "a.xls")["age"].tolist() == ["#REF!"]


@pytest.mark.parametrize(
    "cohort", [Cohort([Entry("a", "a", np.int64(1))]), Cohort([Entry("a", "a", "1")], positive=1)]
)
def test_a_plugins_integer_labels_get_a_message(cohort):
    with pytest.raises(UserError, match=r"as 1 \(int(64)?\), and it must be text"):
        list(listing_problems(cohort))


def test_a_pattern_with_thirty_wildcards_ends():
    path = "_".join(["a"] * 60) + "_S07.edf"
    [fit] = Pattern("*_" * 30 + "{subject}.edf").fits([path])[path]
    assert fit.fields == {"subject": "S07"}
