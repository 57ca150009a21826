import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegplat import Entry, UserError, read_labels
from tests.recordings.notices import told


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    file = tmp_path_factory.mktemp("labels") / "labels.csv"

    def run(table, recordings, **options):
        file.write_text(table.replace(" | ", "\n"), encoding="utf-8")
        return read_labels(file, [Entry("", name) for name in recordings], **options)

    return run


def labels(cohort):
    return {entry.recording: entry.label for entry in cohort.entries}


IDS = st.sampled_from(["{}", "{:03}", "sub-{:03}", "S{:02} ", "s{}", "S_{:03}"])
FILES = st.sampled_from(
    [
        "{}.edf",
        "{:04}.EDF",
        "S{:02}.edf",
        "a/sub-{:02}.set",
        "s{:03}_rest.edf",
        "S{:02}_1.edf",
        "sub-{}_task-2_eeg.bdf",
    ]
)


@given(st.sets(st.integers(1, 120), min_size=2, max_size=12), IDS, FILES, st.randoms(), st.data())
def test_each_file_gets_its_own_label_or_is_listed(labelled, people, id_form, file_form, rng, data):
    listed, recorded = (data.draw(st.sets(st.sampled_from(sorted(people)), min_size=1)) for _ in range(2))
    rows = [f"{id_form.format(n)},of {n}" for n in rng.sample(sorted(listed), len(listed))]
    cohort = labelled(" | ".join(["subject,label", *rows]), [file_form.format(n) for n in sorted(recorded)])
    assert labels(cohort) == {file_form.format(n): f"of {n}" for n in listed & recorded}
    assert len(cohort.excluded) == len(listed ^ recorded)
    assert bool(cohort.problems) == (not listed & recorded)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("Jos\u00e9", "Jose\u0301.edf"),
        ("MÜLLER", "muller.edf"),
        ("\u0639\u0644\u064a \u06f1\u06f2", "\u0639\u0644\u06cc_12.edf"),
        ("7.0", "007.edf"),
        ("S07.edf", "x/S07.edf"),
        ("S07", "S07/rest.edf"),
    ],
)
def test_an_id_finds_its_file(labelled, name, file):
    assert labels(labelled(f"id,group | {name},a | other,b", [file, "other.edf"])) == {
        file: "a",
        "other.edf": "b",
    }


@pytest.mark.parametrize("cell", ["a/S1.edf", "S1.edf", "s1", r"a\S1.EDF", r"C:\lab\a\S1.edf", "./a/S01.edf"])
def test_a_file_may_be_named_in_any_usual_way(labelled, cell):
    cohort = labelled(f"file,subject,label | {cell},ann,x | S10,bob,y", ["a/S1.edf", "b/S10.edf"])
    assert [(entry.subject, entry.label) for entry in cohort.entries] == [("ann", "x"), ("bob", "y")]


def test_exact_ids_win_and_stay_text(labelled):
    cohort = labelled("subject,label | 001,a | 1,b", ["1.edf", "001.edf"])
    assert [(entry.subject, entry.label) for entry in cohort.entries] == [("1", "b"), ("001", "a")]
    assert not cohort.problems


@pytest.mark.parametrize(
    ("table", "files", "named"),
    [
        ("subject,label | 001,a | 1,b", ["sub-01.edf"], "'001' (row 2), '1' (row 3)"),
        ("subject,label | 1,a", ["H01.edf", "S01.edf"], "H01.edf, S01.edf"),
        ("subject,label | 1,a", ["H01_rest.edf", "S01_rest.edf"], "H01_rest.edf, S01_rest.edf"),
        ("subject,label | 1,a | 5,b", ["1/S05_rest.edf"], "'5' (row 3) or of '1' (row 2)"),
        ("file,label | 01.edf,a", ["x/01.edf", "y/01.edf"], "x/01.edf, y/01.edf"),
    ],
)
def test_two_readings_are_a_problem_that_names_them(labelled, table, files, named):
    cohort = labelled(table, files)
    assert not cohort.entries
    assert named in cohort.problems[0]


def test_ids_with_other_letters_or_numbers_never_match(labelled):
    cohort = labelled("subject,label | P01,a | S1,b", ["C01.edf", "S10.edf", "S11_1.edf"])
    assert not cohort.entries
    assert "dataset.subject_pattern" in cohort.problems[0]


def test_every_fault_is_listed(labelled):
    table = "subject,label | A,x | A,y | B,n/a | C,x | ,y | E,x | e ,y | F,x | F,x"
    cohort = labelled(table, ["A.edf", "B.edf", "D.edf", "E.edf", "F.edf"])
    assert cohort.excluded == {
        "B.edf": "no label in labels.csv",
        "D.edf": "no row in labels.csv",
        "C (row 5)": "in labels.csv, but with no recording",
        "labels.csv, row 6": "nothing under subject",
    }
    assert len(cohort.problems) == 2
    assert "'A' (row 2, 3) the labels x, y" in cohort.problems[0]


def test_spellings_of_a_label_are_one_class(labelled):
    cohort = labelled("id,dx | 1,ADHD | 2,adhd  | 3,ADHD | 4,None", ["1", "2", "3", "4"], positive="Adhd")
    assert list(labels(cohort).values()) == ["ADHD", "ADHD", "ADHD", "None"]
    assert cohort.positive == "ADHD"
    assert list(labels(labelled("id,label | 1,1.0 | 2,1 | 3,0", ["1", "2", "3"])).values()) == ["1", "1", "0"]


def test_spellings_of_a_subject_are_one_person_or_are_questioned(labelled):
    cohort, notices = told(labelled, "file,subject,label | a,S01,x | b,s01 ,x | c,S1,x", ["a", "b", "c"])
    assert [entry.subject for entry in cohort.entries] == ["S01", "S01", "S1"]
    assert "'S01' and 'S1'" in notices


def test_other_columns_are_covariates(labelled):
    table = "ID;Group;Age;Sex;SITE;Name;Date of birth | 1;a;25,5;F;01;Ann;1999 | 2;b;n/a;f;2;Bea;1998"
    first, second = labelled(table, ["1.edf", "2.edf"]).entries
    assert first.covariates == {"Age": 25.5, "Sex": "F", "site": "01"}
    assert second.covariates == {"Sex": "F", "site": "2"}


def test_a_threshold_makes_classes_of_a_score(labelled):
    options = {"label_column": "bdi score", "threshold": 13.5}
    cohort = labelled("id;BDI_score | 1;13,4 | 2;13,5 | 3; | 4;ill", ["1", "2", "3", "4"], **options)
    assert (labels(cohort), cohort.positive) == ({"1": "low", "2": "high"}, "high")
    assert not cohort.entries[0].covariates
    assert "Row 5 of labels.csv has 'ill'" in cohort.problems[0]
    scores = " | ".join(["id,label", *(f"{n},{n * 3}" for n in range(12))])
    assert "dataset.threshold" in labelled(scores, ["1"]).problems[0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("S01,adhd | S02,control", {}, "dataset.subject_column, or add a header"),
        ("S01,patient | S02,control", {}, "dataset.label_column"),
        ("subject,age | 1,9", {}, "it has age.*dataset.label_column"),
        ("subject,group,diagnosis | 1,a,b", {}, "group, diagnosis. Choose one with dataset.label_column"),
        ("ID,Code,label | 1,S07,a", {}, "ID, Code. Choose one with dataset.subject_column"),
        ("subject,label,label | 1,a,b", {}, "Choose one"),
        ("subject,score | 1,9", {"label_column": "scor"}, "Did you mean 'score'"),
    ],
)
def test_doubtful_columns_name_the_option(labelled, table, options, message):
    with pytest.raises(UserError, match=message):
        labelled(table, ["1.edf"], **options)


def test_one_odd_cell_does_not_turn_a_covariate_into_text(labelled):
    cohort, notices = told(labelled, "id,label,age | 1,a,9 | 2,a.,about 8 | 3,a,7", ["1", "2", "3"])
    assert [entry.covariates for entry in cohort.entries] == [{"age": 9}, {}, {"age": 7}]
    assert "'about 8' (row 3)" in notices
    assert set(labels(cohort).values()) == {"a"}


def test_a_column_that_counts_recordings_names_no_files(labelled):
    cohort = labelled(
        "subject,recording,label | S1,1,a | S1,2,a | S2,1,b", ["S1_1.edf", "S1_2.edf", "S2_1.edf"]
    )
    assert (list(labels(cohort).values()), cohort.problems) == (["a", "a", "b"], [])
