"""No row is lost, and nothing but a unit becomes one."""

from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

from sqlimpute import FileError
from tests.support import deck, edit, impute, refusal

N = None


def read(text, name="in.csv", **keys):
    Path(name).write_bytes(text.encode())
    return loaded(name, **keys)


def loaded(name, **keys):
    result = impute(name, edit(one=1), read=keys)
    return result.to_arrow().drop_columns("one").to_pydict(), " ".join(result.warnings)


def sheet(rows, merges=(), top=0, left=0):
    with xlsxwriter.Workbook("in.xlsx") as book:
        page = book.add_worksheet()
        for first_row, first, last_row, last in merges:
            page.merge_range(top + first_row, left + first, top + last_row, left + last, "")
        for number, row in enumerate(rows):
            page.write_row(top + number, left, row)
    return "in.xlsx"


@pytest.mark.parametrize("inner", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("where", ["header", "cell"])
def test_line_breaks_in_quotes(where, inner, end):
    name, cell = (f"a{inner}b", "c") if where == "header" else ("c", f"a{inner}b")
    found, _ = read(end.join([f'"{name}",y', f'"{cell}",1', "d,2", ""]))
    assert found == {name: [cell, "d"], "y": [1, 2]}


def test_rows_that_duckdb_drops_are_read_another_way(monkeypatch):
    from sqlimpute.database import session

    render = session.render
    monkeypatch.setattr(
        session, "render", lambda name, /, **keys: render(name, **keys) + " limit 1" * (name == "files/text/text")
    )
    assert read("x,y\n1,2\n3,4\n")[0] == {"x": [1, 3], "y": [2, 4]}


def test_stray_quotes_that_swallow_rows_are_warned_about():
    assert "look like whole rows" in read('x,y,z\n1,"a,1\n2,b,2\n3,c",3\n4,d,4\n')[1]
    assert read('x,y,z\n1,"a, and\nb",3\n')[1] == ""


@pytest.mark.parametrize("data", ["in.csv", pd.DataFrame({"y": pd.Series([], dtype=float)})], ids=["text", "frame"])
def test_an_input_with_no_rows_is_warned_about(data):
    Path("in.csv").write_text("y\n")
    result = impute(data, deck("y"))
    assert [warning.endswith("has no rows.") for warning in result.warnings] == [True]
    for ending in ("csv", "parquet", "feather", "xlsx", "dta", "sav", "xpt"):
        result.write(f"out.{ending}")


def test_a_second_header_row_is_pointed_out():
    text = "id,age,town\nNumber,Age in years,Town\n1,30,a\n2,40,b\n"
    assert "set skip_rows = 1" in read(text)[1]
    assert read(text, skip_rows=1) == ({"id": [1, 2], "age": [30, 40], "town": ["a", "b"]}, "")
    assert "skip_rows" not in read(text, skip_rows=0)[1]
    assert read("id,age\na,refused\nb,30\nc,40\n")[1] == ""


def test_names_taken_from_the_wrong_row_say_so():
    Path("in.csv").write_text("Survey,,,\na,a,b,c\n")
    assert "Row 2 was taken as the header" in refusal("in.csv", edit(one=1), error=FileError)


def test_a_repeated_header_is_warned_about():
    assert "its column names among its rows" in read("x,y\n1,2\n3,4\n5,6\n7,8\nx,y\n9,9\n")[1]


@pytest.mark.parametrize("last", [["Total", 30, 4], [N, 30, 4], ["Grand total:", 30, N]])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_totals_row_is_left_out(kind, last):
    rows = [["id", "x", "y"], [1, 10, 1.5], [2, 20, 2.5], last]
    Path("in.csv").write_text("".join(",".join(str(cell or "") for cell in row) + "\n" for row in rows) + ",,\n")
    name = sheet(rows) if kind == "xlsx" else "in.csv"
    found, warnings = loaded(name)
    assert (found, "skip_footer = 1" in warnings) == ({"id": [1, 2], "x": [10, 20], "y": [1.5, 2.5]}, True)
    assert loaded(name, skip_footer=1) == (found, "")
    assert loaded(name, skip_footer=0)[0]["x"][2] == 30


@pytest.mark.parametrize(
    "rest", ["Total,99,1\n", "Total,30,4\n3,1,1\n", ",30,1\n", "Source: our survey,,\n"], ids=range(4)
)
def test_what_may_be_totals_or_a_note_is_kept_and_warned_about(rest):
    found, warnings = read(f"id,x,y\n1,10,1\n2,20,3\n{rest}")
    assert (len(found["x"]), "skip_footer" in warnings) == (2 + rest.count("\n"), True)


def test_an_ordinary_last_row_that_happens_to_be_a_sum_stays():
    assert read("id,x,y\n1,1,1\n2,1,1\n3,2,2\n") == ({"id": [1, 2, 3], "x": [1, 1, 2], "y": [1, 1, 2]}, "")


def test_skip_footer_takes_lines_of_any_width():
    assert read("x,y\n1,2\n\nSource: us\nA, b, c\n\n", skip_footer=2)[0] == {"x": [1], "y": [2]}


@pytest.mark.parametrize(("top", "left"), [(0, 0), (2, 3)])
def test_merged_cells_anywhere_on_a_sheet(top, left):
    rows = [["id", "Income", N, "area"], [N, "net", "gross", N], [1, 5, 6, "North"], [2, 7, N, N]]
    name = sheet(rows, [(0, 0, 1, 0), (0, 1, 0, 2), (0, 3, 1, 3), (2, 3, 3, 3)], top, left)
    assert loaded(name)[0] == {"id": [1, 2], "Income - net": [5, 7], "Income - gross": [6, N], "area": ["North"] * 2}


def test_a_merged_title_is_no_header():
    assert loaded(sheet([["Survey"], ["a", "b", "c"], [1, 2, 3]], [(0, 0, 0, 2)]))[0] == {"a": [1], "b": [2], "c": [3]}


def test_an_xpt_file_cut_between_two_records_is_refused():
    pyreadstat.write_xport(pd.DataFrame({name: range(100) for name in "xyz"}), "in.xpt")
    Path("in.xpt").write_bytes(Path("in.xpt").read_bytes()[:-160])
    assert "cut short" in refusal("in.xpt", deck("y"), error=FileError)


def test_files_that_a_folders_reader_passes_over_are_named():
    Path("in").mkdir()
    pd.DataFrame({"y": [1]}).to_parquet("in/a.parquet")
    pd.DataFrame({"y": [2]}).to_parquet("in/000001_0")
    assert "not file 000001_0" in loaded("in")[1]


@pytest.mark.parametrize(
    "text",
    [
        "respondent_id,y,z\n,4,a\n2,,b\n3,5,c\n",
        "site,y,kind\n,4,Response\nb,,Refusal\nc,5,Response\n",
        "brand,y,z\nShell,1,5\nEsso,2,8\nTotal,3,4\n",
    ],
    ids=range(3),
)
def test_units_that_resemble_a_header_or_totals_stay(text):
    assert len(read(text)[0]["y"]) == 3


def test_a_title_that_is_taken_for_the_header_is_warned_about():
    assert "set header_row = 2" in read("Survey,,,\nid,y,2019,2020\n1,4,3,4\n")[1]


def test_a_space_before_a_quote_reads_the_same_whatever_else_the_file_has():
    assert read('id, y, z\n1, 4, "a, b"\n2, 5, "x"\nTotal, 9, \n')[0] == {"id": [1, 2], "y": [4, 5], "z": ["a, b", "x"]}


def test_a_note_across_the_table_answers_nothing():
    rows = [["id", "y", "z"], [1, 9, 1], [2, "refused", N], [3, 5, 2], ["Source: us", N, N]]
    found, warnings = loaded(sheet(rows, [(2, 1, 2, 2), (4, 0, 4, 2)]))
    assert (found["y"][3], found["z"], "across several columns in row 5" in warnings) == (N, [1, N, 2, N], True)


def test_rows_that_are_merged_whole_are_one_unit():
    name = sheet([["id", "y"], [1, 9], [N, N], [2, 5]], [(1, 0, 2, 0), (1, 1, 2, 1)])
    assert loaded(name)[0] == {"id": [1, 2], "y": [9, 5]}
