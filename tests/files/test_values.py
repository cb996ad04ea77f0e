"""Each format's own types are used, and a type that the plan declares wins."""

import datetime
import decimal
import tomllib
import warnings
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from sqlimpute import FileError
from tests.support import cli, columns, deck, edit, impute, refusal

N = None
ONE = edit(one=1)


def cells(*values, **keys):
    Path("in.csv").write_text(
        "id,x\n" + "".join(f'{k},"{value}"\n' for k, value in enumerate(values)), encoding="utf-8"
    )
    result = impute("in.csv", ONE, columns={"x": keys})
    return result.to_arrow()["x"].to_pylist(), " ".join(result.warnings)


def written(result, name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        result.write(name)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("space", ["\t", "\u00a0", "\u2003", "\u3000", "\u200b", "\ufeff", "\n", "\x0b", "\x85"])
def test_any_white_space_around_a_number_or_alone(space):
    assert cells(f"1{space}", f"{space}2", space)[0] == [1, 2, N]
    assert cells("yes", space)[0] == ["yes", N]


def test_text_is_kept_as_written():
    values = [" a ", "N/A", ".", "007", "1.10", "\t"]
    assert cells(*values, "", type="text") == ([*values, N], "")
    assert cells("1", "2", type="text") == (["1", "2"], "")


@pytest.mark.parametrize(
    ("values", "expected"),
    [(["05", "-007", "+3", "0", "00"], [5, -7, 3, 0, 0]), (["01.50", "2"], [1.5, 2]), (["1 101", "5"], [1101, 5])],
)
def test_a_declared_number_is_one(values, expected):
    assert cells(*values, type="number") == (expected, "")


def test_a_declared_type_wins_in_typed_formats_too():
    frame = pd.DataFrame({"x": ["05", "DK", N], "code": [1, 2, N]}).astype({"code": "Int64"})
    keys = {"x": {"type": "number", "missing": "DK"}, "code": {"type": "text"}}
    found = impute(frame, deck("x"), edit(code="code || 'a'"), columns=keys).to_pandas()
    assert (found["x"].tolist(), found["code"].tolist()[:2]) == ([5, 5, 5], ["1a", "2a"])
    assert "'DK' isn't a number" in refusal(frame, deck("x"), columns={"x": {"type": "number"}})


def test_a_mixed_column_is_usable_once_its_type_is_declared():
    frame = pd.DataFrame({"y": pd.Series([12, "call back", N], dtype=object)})
    assert impute(frame, deck("y"), columns={"y": {"type": "text"}}).to_pandas()["y"].tolist()[2] == "call back"
    found = impute(frame, deck("y"), columns={"y": {"type": "number", "missing": "call back"}}).to_pandas()
    assert found["y"].tolist() == [12, 12, 12]
    assert "column y have no one type" in written(impute(frame, ONE), "out.csv")


def test_read_missing_replaces_the_words():
    Path("in.csv").write_text("x,y\nN/A,1\n?,-9\na,?\n")
    found = columns("in.csv", ONE, read={"missing": ["?", -9]})
    assert (found["x"], found["y"]) == (["N/A", N, "a"], [1, N, N])


def test_dates_of_digits():
    Path("in.csv").write_text("id,day,n,odd\n20200101,01022020,5,31012020\n20200102,,6,99999999\n")
    result = impute("in.csv", edit(k="odd"), id="id", read={"date_format": "%d%m%Y"})
    assert result.to_arrow().slice(0, 1).to_pylist()[0] | {"k": 0} == {
        "id": 20200101, "day": datetime.date(2020, 2, 1), "n": 5, "odd": 31012020, "k": 0
    }  # fmt: skip
    assert "date_format doesn't fit '99999999'" in result.warnings[0]


@pytest.mark.parametrize("stored", ["gro\u0308sse", "gr\u00f6sse"])
@pytest.mark.parametrize("planned", ["gro\u0308sse", "gr\u00f6sse"])
def test_a_name_matches_however_its_accents_are_encoded(stored, planned):
    Path("in.csv").write_text(f"{stored},k\n05,1\n-9,1\n", encoding="utf-8")
    steps = deck(planned, cold={planned: 1}), edit(twice=f'2 * "{planned}"', was=f"reported({planned})")
    found = columns("in.csv", *steps, columns={planned: {"missing": -9, "type": "number"}})
    assert found == {stored: [5, 5], "k": [1, 1], "twice": [10, 10], "was": [5, -9], f"{stored}_imp": [0, 1]}


@pytest.mark.parametrize("twin", ["Zu\u0308rich a", "Zürich\u00a0a", "Zürich a ", "Zürich  a"])
def test_values_that_only_look_alike_are_warned_about_with_an_edit_that_merges_them(twin):
    data = {"g": ["Zürich a", twin], "y": [1, 2]}
    [warning] = impute(data, deck("y", classes="g")).warnings
    merged = impute(
        data, edit(**tomllib.loads(warning.partition("merge them, with ")[2][:-1])["set"]), deck("y", classes="g")
    )
    assert (merged.to_arrow()["g"].to_pylist(), merged.warnings) == (["Zürich a"] * 2, [])


def test_a_code_matches_in_statas_single_precision():
    pd.DataFrame({"y": [1.1, 99.9], "x": [1.1, 2.2]}, dtype="float32").to_stata("in.dta", write_index=False)
    found = columns("in.dta", deck("y"), edit(same="x = 1.1", above="x > 1.1"), columns={"y": {"missing": 99.9}})
    assert (found["y_imp"], found["same"], found["above"]) == ([0, 1], [True, False], [False, True])


def test_special_missing_values_of_an_xpt_file():
    pyreadstat.write_xport(pd.DataFrame({"y": [1.0, N, N]}), "in.xpt")
    Path("in.xpt").write_bytes(Path("in.xpt").read_bytes().replace(b"." + bytes(7), b"R" + bytes(7), 1))
    assert columns("in.xpt", ONE)["y_tag"] == [N, ".r", N]


def test_the_time_of_a_date_survives_its_format():
    pyreadstat.write_sav(
        pd.DataFrame({"d": [13630809600.0 + 3600]}), "in.sav", variable_format={"d": "DATE11"}, file_label="Wave 1"
    )
    result = impute("in.sav", ONE)
    assert result.to_arrow()["d"].to_pylist() == [datetime.datetime(2014, 9, 23, 1)]
    assert written(result, "out.sav") == ""
    found, meta = pyreadstat.read_sav("out.sav", disable_datetime_conversion=True)
    assert (found["d"][0], meta.original_variable_types["d"], meta.file_label) == (13630813200, "DATE11", "Wave 1")


def test_a_period_that_only_its_format_shows_is_named():
    pyreadstat.write_dta(pd.DataFrame({"m": [720]}), "in.dta", variable_format={"m": "%tm"})
    assert written(impute("in.dta", ONE), "out.dta") == ""
    assert "column m (shown as %tm)" in written(impute("in.dta", ONE), "out.csv")


def test_labels_that_the_output_has_no_place_for_are_named():
    labels = {"a": {1.5: "Half", 1: "One"}}
    pyreadstat.write_sav(
        pd.DataFrame({"a": [1], "b": [1]}), "in.sav", column_labels=[N, "é" * 50], variable_value_labels=labels
    )
    result = impute("in.sav", ONE)
    assert written(result, "out.sav") == ""
    for name in ("out.parquet", "out.dta"):
        message = written(result, name)
        assert ("value labels of column a" in message, "label of column b" in message) == (True, True)
    assert pyreadstat.read_dta("out.dta")[1].column_names_to_labels["b"] == "é" * 40


def test_the_audit_has_the_outputs_warnings():
    impute({"x": ["a "]}, ONE).write("out.sav", audit="audit")
    assert "'a ' became 'a'" in Path("audit/manifest.json").read_text()


def test_parquet_keeps_what_arrow_stores_beside_it():
    fields = [
        pa.field("took", pa.duration("s"), metadata={"unit": "trip"}),
        pa.field("at", pa.timestamp("us", "Asia/Tokyo")),
    ]
    table = pa.table([[108_000, N], [1, 2]], schema=pa.schema(fields, {"wave": "1"}))
    pq.write_table(table, "in.parquet")
    assert written(impute("in.parquet", ONE), "out.parquet") == ""
    found = pq.read_table("out.parquet").drop_columns("one")
    assert (found.equals(table), found.schema.metadata, found.field("took").metadata) == (
        True,
        {b"wave": b"1"},
        {b"unit": b"trip"},
    )


def test_integers_beyond_64_bits():
    result = impute(duckdb.sql(f"select {10**25 + 1} as id, {2**127 - 1} as most"), ONE)
    assert "column most" in written(result, "out.parquet")
    assert pq.read_table("out.parquet").to_pylist() == [{"id": 10**25 + 1, "most": str(2**127 - 1), "one": 1}]
    wide = pa.table({"id": pa.array([decimal.Decimal("1" * 45)], pa.decimal256(50, 0))})
    assert impute(wide, ONE).to_arrow()["id"].equals(wide["id"])
    pq.write_table(wide, "wide.parquet")
    assert "were rounded to 15 in column id" in impute("wide.parquet", ONE).warnings[0]


def test_a_workbooks_times_and_durations_come_back_as_such():
    values = [datetime.time(6, 30), datetime.timedelta(hours=30)]
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["at", "took"])
        for column, (value, pattern) in enumerate(zip(values, ("hh:mm", "[h]:mm"), strict=True)):
            sheet.write(1, column, value, book.add_format({"num_format": pattern}))
    result = impute("in.xlsx", ONE)
    assert result.to_arrow()["took"].to_pylist() == ["30:00:00"]
    result.write("out.xlsx")
    assert CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()[1][:2] == values


def test_check_names_every_column_that_the_output_cant_hold():
    pq.write_table(pa.table({"big": [2**60], "list": [[1]], "a b": [1], "x" * 30: [1]}), "in.parquet")
    Path("plan.toml").write_text(
        f'input = "in.parquet"\noutput = "out.dta"\n[[step]]\nmethod = "random"\nimpute = "{"x" * 30}"'
    )
    outcome = cli("check", "plan.toml")
    assert outcome.exit_code == 2
    assert all(f'"{name}"' in outcome.stderr for name in ("big", "list", "a b", f"{'x' * 30}_imp"))
    assert cli("sql", "plan.toml").exit_code == 0


def test_check_finds_what_only_the_result_has():
    Path("in.csv").write_text("y\n1\n")
    Path("plan.toml").write_text(f'input = "in.csv"\noutput = "out.sav"\n[[step]]\nmethod = "edit"\nset.z = {2**60}')
    assert '"z" has integers too long' in cli("check", "plan.toml").stderr
    with pytest.raises(FileError, match="integers too long"):
        impute("in.csv", edit(z=2**60)).write("out.sav")
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "plan.toml"]


@pytest.mark.parametrize(("cell", "code", "other"), [("9,0", 9, "1,5"), ("09", 9, "01"), ("-9.0", -9, "1.1\n4;1.10")])
def test_a_numeric_code_is_found_however_a_category_spells_it(cell, code, other):
    Path("in.csv").write_text(f"id;z\n1;{cell}\n2;{other}\n")
    assert columns("in.csv", deck("z"), columns={"z": {"type": "category", "missing": code}})["z_imp"][:2] == [1, 0]


def test_a_declared_category_wins_in_a_workbook():
    with xlsxwriter.Workbook("in.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["z", "1.1", "1.10"])
    assert columns("in.xlsx", ONE, columns={"z": {"type": "category"}})["z"] == ["1.1", "1.10"]


@pytest.mark.parametrize("ending", ["dta", "sav", "xpt", "xlsx"])
def test_nanoseconds_with_a_zone(ending):
    at = pa.array([1_600_000_000_000_000_001], pa.timestamp("ns", "Asia/Tokyo"))
    message = written(impute({"t": at}, ONE), f"out.{ending}")
    assert ("are in UTC" in message, "seconds" in message) == (True, True)
    assert columns(f"out.{ending}", edit(two=2))["t"] == [datetime.datetime(2020, 9, 13, 12, 26, 40)]
