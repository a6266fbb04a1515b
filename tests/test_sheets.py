from datetime import datetime

import openpyxl
import pytest

from sojourn import ModelError
from sojourn.dsl.sheets import is_number, parse_sheet, read_sheets


def numbers(sheet):
    rows = [row for row in sheet.rows if all(map(is_number, row.cells))]
    return [[sheet.number(row, i) for i in range(len(row.cells))] for row in rows]


@pytest.mark.parametrize(
    "text",
    [
        "0.5,1200\n-2,1.25\n",
        "0,5;1200\n−2;1,25",
        "0,5\t1 200\n-2\t1,25\t\t\n",
        "  0,5   1200\n-2 1,25 \n",
        "0.5, 1200\n-2,\t1.25\n",
        'Pumps, 2024, north; all\n\n"a";"b"\n;\n"0,5";1.200\n-2;1,25E+00\n',
        'a,b\n50%,"1,200"\n-2,1.25\n',
        'a,b\n"0,5",1200\n-2,"1,25"\n',
        "sep=;\n0,5;1200\n-2;1,250\n",
        "a|b\n.5|1'200\n-2|1.25\n",
    ],
)
def test_forms_of_one_table(text):
    assert numbers(parse_sheet(text, "t.csv")) == [[0.5, 1200], [-2, 1.25]]


def test_rows_keep_their_numbers():
    sheet = parse_sheet('title\n\na,"two\nlines"\n,,\n1,2\n', "t.csv")
    assert [row.number for row in sheet.rows] == [1, 3, 6]


@pytest.mark.parametrize(
    ("cell", "said"),
    [("1.234", "could be 1.234 or 1234"), ("nan", "not a number"), ("1e999", "not a number"), ("", "empty")],
)
def test_a_cell_that_is_no_clear_number(cell, said):
    sheet = parse_sheet(f"a;b;c\n1;{cell};2\n", "t.csv")
    with pytest.raises(ModelError, match=rf"t.csv:2:3: error: row 2: .*{said}"):
        sheet.number(sheet.rows[1], 1)


def test_a_count_settles_the_thousands_mark():
    sheet = parse_sheet("time;count\n400.000;3.953\n", "t.csv")
    assert numbers(sheet.knowing_whole(["3.953"])) == [[400000, 3953]]


def test_a_stray_quote_swallows_no_rows():
    with pytest.raises(ModelError, match="row 2: a quotation mark"):
        parse_sheet('a,b\n1,"2\n3,4\n5,6\n', "t.csv")


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16", "utf-8-sig"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "t.csv").write_bytes("изделие;время\r\nнасос;1,5\r\n".encode(encoding))
    assert read_sheets(tmp_path / "t.csv")[0].rows[1].cells == ("насос", "1,5")


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    tab = book.create_sheet("data")
    tab["A3"], tab["B3"], tab["C3"] = " pump ", 2, datetime(2024, 2, 1, 8)
    book.save(tmp_path / "t.xlsx")
    [sheet] = read_sheets(tmp_path / "t.xlsx")
    assert (sheet.tab, sheet.rows) == ("data", [(3, ("pump", 2.0, datetime(2024, 2, 1, 8)))])


@pytest.mark.parametrize(
    ("data", "said"), [(b"PK\3\4 cut", "not a workbook"), (b"\xd0\xcf\x11\xe0", ".xls"), (b"\n,\n", "no rows")]
)
def test_files_that_hold_no_table(tmp_path, data, said):
    (tmp_path / "t.xlsx").write_bytes(data)
    with pytest.raises(ModelError, match=said):
        read_sheets(tmp_path / "t.xlsx")
