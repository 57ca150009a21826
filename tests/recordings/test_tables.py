import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegplat import UserError, read_table
from tests.recordings.notices import told
from tests.recordings.writers import text, xls, xlsx

CELLS = [["subject", "label", "age"], ["001", "ADHD", "9"], ["José", "None", ""], ["1e3", "contrôle", "10"]]


def cells_of(table):
    return [list(table.columns), *table.to_numpy().tolist()]


@given(
    separator=st.sampled_from([",", ";", "\t", "|", " , "]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    title=st.sampled_from([[], [["Study 3"]], [["Study 3", "", ""], [], ["Exported", "31.01.2024", ""]]]),
    margin=st.booleans(),
    gaps=st.booleans(),
    quoted=st.booleans(),
)
def test_however_it_is_saved_the_table_is_the_same(
    tmp_path_factory, separator, end, encoding, title, margin, gaps, quoted
):
    rows = [[f'"{cell}"' for cell in row] for row in CELLS] if quoted else CELLS
    rows = [*rows[:2], [], ["", "", ""], *rows[2:], []] if gaps else rows
    rows = [["", *row] for row in title + rows] if margin else title + rows
    file = text(tmp_path_factory.mktemp("table") / "a.csv", rows, separator, end, encoding)
    assert cells_of(read_table(file, expected=["Subject"])) == CELLS


def test_spreadsheets_and_parquet_give_the_same_text(tmp_path):
    typed = [[int(cell) if cell in ("9", "10") else cell for cell in row] for row in CELLS]
    titled = [["Study 3"], [], *(["", *row] for row in typed)]
    pd.DataFrame(CELLS[1:], columns=CELLS[0]).assign(age=[9.0, None, 10.0]).to_parquet(tmp_path / "a.parquet")
    files = xlsx(tmp_path / "a.xlsx", A=titled), xls(tmp_path / "a.xls", titled), tmp_path / "a.parquet"
    for file in (*files, text(tmp_path / "really_text.xls", CELLS, "\t")):
        assert cells_of(read_table(file)) == CELLS
    assert list(read_table(files[0]).index) == [4, 5, 6]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [("cp1256", ["محمد رضا", "فاطمه", "مهسا"]), ("cp1251", ["Иванов", "Петрова", "Сидоров"])],
)
def test_other_code_pages_are_read_with_a_notice(tmp_path, encoding, names):
    file = text(tmp_path / "a.csv", [["subject", "label"], *([n, "a"] for n in names)], encoding=encoding)
    table, notices = told(read_table, file)
    assert list(table["subject"]) == names
    assert encoding in notices


def test_the_sheet_with_the_expected_columns_is_read(tmp_path):
    file = xlsx(tmp_path / "a.xlsx", Notes=[["about"], ["words"]], Empty=[], People=CELLS)
    table, notices = told(read_table, file, expected=["label"])
    assert cells_of(table) == CELLS
    assert "not Notes" in notices
    assert cells_of(read_table(file, sheet="notes")) == [["about"], ["words"]]
    with pytest.raises(UserError, match="Did you mean 'People'"):
        read_table(file, sheet="Peple")


def test_what_guards_text_in_spreadsheets_is_undone(tmp_path):
    file = text(tmp_path / "a.csv", [["sep=;"], ["id", "label"], ['="007"', "'=1+1"], ["'t Hart", "'-"]], ";")
    assert cells_of(read_table(file)) == [["id", "label"], ["007", "=1+1"], ["'t Hart", "-"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,label\n1,a\n2,Smith, John\n3,a\n", "Row 3 .* 3 cells under a header of 2"),
        ('id,label\n1,"a\n2,b\n3,a\n', "Line 2 .* quotation mark"),
        ('id,label\n1,"a\n2,b', "Line 2 .* quotation mark"),
        ("id,label\n", "no rows"),
        ("\n\n", "no table"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(UserError, match=message):
        read_table(tmp_path / "a.csv")


def test_a_cell_may_have_several_lines(tmp_path):
    (tmp_path / "a.csv").write_text('id,note\n1,"tired,\nand late, again"\n2,ok\n')
    assert list(read_table(tmp_path / "a.csv")["id"]) == ["1", "2"]


def test_limits_name_their_options(tmp_path):
    with pytest.raises(UserError, match=r"dataset\.max_cells"):
        read_table(text(tmp_path / "a.csv", CELLS), max_cells=8)
    with pytest.raises(UserError, match=r"dataset\.max_archive_mb"):
        read_table(xlsx(tmp_path / "a.xlsx", A=CELLS), max_archive_mb=0.001)


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a.csv").write_bytes("id,note\nRenée Müller-Søå,".encode() + b"\x92\n")
    table, notices = told(read_table, tmp_path / "a.csv")
    assert list(table["id"]) == ["Renée Müller-Søå"]
    assert "not valid UTF-8" in notices
