"""An id or a decimal with more digits than a double has comes out exactly, or is refused."""

import json
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from python_calamine import CalamineWorkbook

import sqlimpute
from sqlimpute.audit.page.tables import cell
from tests.support import cli, deck, edit, impute, refusal, thorough

LONG = 2**53 + 1
CENTS = Decimal("1234567890123456.78")
PLAN = {"id": "id", "donor_suffix": "_from", "step": [deck("y")]}
KINDS = [
    ("uhugeint", 2**128 - 9),
    thorough("hugeint", 10**30 + 1),
    thorough("decimal(20, 2)", CENTS),
    thorough("bigint", LONG),
    thorough("ubigint", 2**64 - 9),
    thorough("decimal(38, 0)", 10**18 + 100),
    thorough("bignum", 10**45 + 1),
]


def rows(kind, first):
    return duckdb.sql(f"select unnest(['{first}', '{first + 1}'])::{kind} as id, 1 as g, unnest([5, null]) as y")


def numbers(values):
    return [Decimal(value) for value in values if value and not pd.isna(value)]


@pytest.mark.parametrize(("kind", "first"), KINDS)
def test_an_id_is_exact_in_frames_files_and_the_audit(kind, first):
    second, result = first + 1, sqlimpute.impute(rows(kind, first), PLAN)
    for name in ("out.parquet", "out.arrow", "out.xlsx"):
        result.write(name)
    result.write("out.csv", audit="audit")
    sheet = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()
    for table in (
        result.to_arrow().to_pydict(),
        result.to_polars().to_dict(as_series=False),
        result.to_pandas().astype(object).fillna(0).to_dict("list"),
        pq.read_table("out.parquet").to_pydict(),
        pa.ipc.open_file("out.arrow").read_all().to_pydict(),
        pd.read_csv("out.csv", dtype=str).to_dict("list"),
        {name: values for name, *values in zip(*sheet, strict=True)},
    ):
        assert (numbers(table["id"]), numbers(table["y_from"])) == ([first, second], [first])
    assert numbers(pq.read_table("audit/ids.parquet")["recipient"].to_pylist()) == [first, second]
    [line] = json.loads(cli("explain", "audit", "--id", second, "--format", "json").stdout)
    assert numbers([line["donor"], *result.donors["donor"].tolist()]) == [first, first]
    assert cli("explain", "audit", "--id", f"{second}{'0' if '.' in str(second) else '.0'}04").exit_code == 2
    assert cli("verify", "audit").exit_code == 0


@pytest.mark.parametrize("name", ["out.sav", thorough("out.dta"), thorough("out.xpt")])
@pytest.mark.parametrize(
    ("kind", "first"), [("decimal(38, 0)", 10**18 + 100), ("decimal(20, 2)", CENTS), thorough("bigint", LONG)]
)
def test_a_format_of_doubles_refuses_what_it_would_round(name, kind, first):
    with pytest.raises(sqlimpute.FileError, match='unless it has type = "text"'):
        sqlimpute.impute(rows(kind, first), PLAN).write(name)
    sqlimpute.impute(rows(kind, first), PLAN | {"columns": {"id": {"type": "text"}}}).write(name)
    read = {"sav": pyreadstat.read_sav, "dta": pyreadstat.read_dta, "xpt": pyreadstat.read_xport}[name[-3:]]
    assert read(name)[0]["id"].tolist() == [str(first), str(first + 1)]


def test_an_id_of_several_columns_is_exact_beside_a_missing_donor():
    plan = {"id": ["id", "g"], "step": [deck("y"), edit(y="y + 1", where=f"id = {LONG}")]}
    donors = sqlimpute.impute(rows("bigint", LONG), plan).donors["donor"].tolist()
    assert [donor and donor["id"] for donor in donors] == [None, LONG]


@pytest.mark.thorough
def test_the_parts_of_a_relation_save_their_ids_whole():
    sqlimpute.impute(rows("hugeint", LONG), PLAN | {"partition": "g"}).write("out.csv", audit="audit")
    assert cli("verify", "audit").exit_code == 0


def test_the_domains_of_an_estimate_are_exact_beside_a_missing_one():
    data = pa.table({"firm": [LONG, LONG, None, None], "y": [1, None, 3, 4]})
    found = sqlimpute.estimate(data, {"step": [deck("y")]}, mean="y", by="firm")
    assert found["firm"].dropna().tolist() == [LONG]


def test_the_page_shows_every_digit():
    assert cell(LONG) == "9,007,199,254,740,993"


@pytest.mark.parametrize("data", ["in.csv", {"id": [f"{10**20 + 1}", "2"]}])
def test_an_id_isnt_rounded_into_a_number(data):
    Path("in.csv").write_text(f"id\n{10**20 + 1}\n2\n")
    number, text = ({"columns": {"id": {"type": kind}}} for kind in ("number", "text"))
    assert "would be rounded" in refusal(data, edit(one=1), id="id", **number)
    assert impute(data, edit(one=1), id="id", **text).to_arrow()["id"].to_pylist() == [f"{10**20 + 1}", "2"]


def test_an_id_that_is_too_long_for_duckdbs_decimals_is_refused():
    pq.write_table(pa.table({"id": pa.array([Decimal("1" * 45)], pa.decimal256(50, 0))}), "in.parquet")
    assert "pyarrow.parquet.read_table" in refusal("in.parquet", edit(one=1), id="id")
    assert impute(pq.read_table("in.parquet"), edit(one=1), id="id").to_arrow()["id"].to_pylist() == [int("1" * 45)]
