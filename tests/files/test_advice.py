"""Each piece of advice about reading a file works when it is followed."""

import zipfile
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sqlimpute
from tests.support import edit, impute, thorough

N = None


def read(**keys):
    return {"read": keys}


def column(**keys):
    return {"columns": {"x": keys}}


def lines(*cells, encoding="utf-8"):
    """A file with the column x beside an id."""
    return "".join(f"{row};{cell}\n" for row, cell in zip(["id", *range(1, 9)], ["x", *cells], strict=False)).encode(
        encoding
    )


def zipped():
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr("a.csv", lines(1))
        archive.writestr("b.csv", lines(2))
    return "in.zip"


def sheets():
    with pd.ExcelWriter("in.xlsx", engine="xlsxwriter") as book:
        for number in (1, 2):
            pd.DataFrame({"x": [number]}).to_excel(book, sheet_name=f"wave {number}", index=False)
    return "in.xlsx"


def two_orders():
    for name, levels in (("a", ["p", "q"]), ("b", ["q", "p"])):
        pq.write_table(pa.table({"x": pa.DictionaryArray.from_arrays([0, 1], levels, ordered=True)}), f"{name}.parquet")
    return "*.parquet"


def fixed():
    Path("in.raw").write_text("12\n34\n")
    return "in.raw"


def mixed():
    return pd.DataFrame({"x": pd.Series([1, "2"], dtype=object)})


NUMBER, CATEGORY, TEXT = (column(type=kind) for kind in ("number", "category", "text"))
DAY = pd.Timestamp("2020-02-01").date()
CASES = [
    (lines("01/02/2020"), {}, 'such as "%d/%m/%Y"', read(date_format="%d/%m/%Y"), [DAY]),
    (lines("01/02/2020"), {}, 'type = "category"', CATEGORY, ["01/02/2020"]),
    (lines("01/02/20"), {}, 'such as "%d/%m/%y"', read(date_format="%d/%m/%y"), [DAY]),
    (lines("01/02/20"), {}, 'type = "category"', CATEGORY, ["01/02/20"]),
    (lines("1,234"), {}, "Set decimal", read(decimal=","), [1.234]),
    (lines("1,234"), {}, 'type = "category"', CATEGORY, ["1,234"]),
    (lines("1 101", "2 888"), {}, 'give it type = "number"', NUMBER, [1101, 2888]),
    (lines("1 101", "2 888"), {}, 'type = "text"', TEXT, ["1 101", "2 888"]),
    (lines("1.1", "1.10"), {}, 'type = "text"', TEXT, ["1.1", "1.10"]),
    (lines("05.5", "1.5"), {}, 'set type = "number"', NUMBER, [5.5, 1.5]),
    (lines("05.5", "1.5"), {}, 'type = "category"', CATEGORY, ["05.5", "1.5"]),
    (lines(1, 2, "DK"), {}, "list it under missing and set", column(type="number", missing="DK"), [1, 2, N]),
    (lines(1, 2, "DK"), {}, 'type = "category"', CATEGORY, ["1", "2", "DK"]),
    (lines(1, "DK"), NUMBER, "under the column's missing", column(type="number", missing="DK"), [1, N]),
    (lines("FR", "NA"), {}, "list it under missing", column(missing="NA"), ["FR", N]),
    (lines("FR", "NA"), {}, 'type = "category"', CATEGORY, ["FR", "NA"]),
    (lines(f"{2**53 + 1}.0"), {}, 'type = "text"', TEXT, [f"{2**53 + 1}.0"]),
    (
        lines(20200201, 99999999),
        read(date_format="%Y%m%d"),
        "under missing in [read]",
        read(date_format="%Y%m%d", missing=[99999999]),
        [DAY, N],
    ),
    (lines("Омск", encoding="cp1251"), {}, "Set encoding", read(encoding="cp1251"), ["Омск"]),
    (b"x,a;b\n1,2;3\n", {}, "Set delimiter", read(delimiter=","), [1]),
    (b"Wave 1;;\nid;x;z\n1;5;0\n", {}, "Set header_row = 2", read(header_row=2), [5]),
    (b"id;x\nNumber;Income (euros)\n1;5\n2;6\n", {}, "set skip_rows = 1", read(skip_rows=1), [5, 6]),
    (b"id;x\na;5\nb;6\nTotal;11\n", {}, "Set skip_footer = 1", read(skip_footer=1), [5, 6]),
    (b"id;x\na;5\nb;6\nTotal;11\n", {}, "or 0 to keep", read(skip_footer=0), [5, 6, 11]),
    (b"id;x\na;5\nTotal;3\nb;6\n", {}, "set skip_footer = 0", read(skip_footer=0), [5, 3, 6]),
    (b"id;x\n1;5\n;\n", {}, "name the plan's id", {"id": "id"}, [5]),
    (zipped, {}, "Set member", read(member="b.csv"), [2]),
    (sheets, {}, "Set sheet", read(sheet="wave 2"), [2]),
    (fixed, {}, "should give widths", read(widths={"x": [2, 2]}), [2, 4]),
    (two_orders, {}, "Give the column levels", column(levels=["p", "q"]), list("pqqp")),
    (mixed, {}, 'type = "text"', TEXT, ["1", "2"]),
    (mixed, {}, 'type = "number"', NUMBER, [1, 2]),
]


def outcome(data, keys):
    """What a step sees of x, and the error or else the warnings."""
    try:
        result = impute(data, edit(seen="x"), **keys)
    except sqlimpute.SqlimputeError as error:
        return None, str(error)
    return result.to_arrow()["seen"].to_pylist(), "\n".join(result.warnings)


@pytest.mark.parametrize(
    ("content", "keys", "advice", "followed", "expected"),
    [thorough(*case) if case[3] in (CATEGORY, TEXT, NUMBER) else case for case in CASES],
)
def test_advice_works(content, keys, advice, followed, expected):
    data = content() if callable(content) else "in.csv"
    if not callable(content):
        Path(data).write_bytes(content)
    assert advice in outcome(data, keys)[1]
    found, said = outcome(data, followed)
    assert (found, advice in said) == (expected, False)
    assert not said or "two-digit years" in said


def test_a_folder_of_text_files_is_read_by_a_pattern():
    Path("in").mkdir()
    Path("in/part-0.csv").write_bytes(lines(5))
    assert "a pattern such as *.csv" in outcome("in", {})[1]
    assert outcome("in/*.csv", {}) == ([5], "")


def test_a_plan_may_end_its_lines_in_any_way_but_needs_plain_spaces():
    text = '[[step]]\rmethod = "edit"\rset =\u00a0{ seen = "x" }\r'
    Path("plan.toml").write_bytes(text.encode())
    with pytest.raises(sqlimpute.PlanError, match=r"line 3.* no-break space"):
        sqlimpute.Plan("plan.toml")
    Path("plan.toml").write_bytes(text.replace("\u00a0", " ").encode())
    assert sqlimpute.impute(pa.table({"x": [5]}), "plan.toml").to_arrow()["seen"].to_pylist() == [5]


def test_integers_that_arrow_lacks():
    long = 10**25 + 1
    frame = pl.DataFrame({"x": pl.Series([long], dtype=pl.Int128)})
    assert "Cast it to Decimal(38, 0) or String" in outcome(frame, {})[1]
    assert impute(frame.cast(pl.Decimal(38, 0)), edit(one=1)).to_polars()["x"].to_list() == [long]
    assert outcome(pd.DataFrame({"x": [long]}), {})[1].endswith('Give it type = "text".')
    assert outcome(pd.DataFrame({"x": [long]}), TEXT) == ([str(long)], "")
