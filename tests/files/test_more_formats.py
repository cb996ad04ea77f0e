"""Zipped and fixed-width text, Arrow files, and R's."""

import datetime
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather

from sqlimpute import FileError
from tests.support import cli, columns, deck, edit, impute, refusal

N = None
RDS = Path(__file__).parent / "samples" / "types.rds"


def zipped(members):
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "in.zip"


def test_a_zip_archives_one_text_file_is_read():
    name = zipped({"data/a.csv": "x;y\n1;5\n2;\n".encode("utf-16"), "guide.pdf": "", "__MACOSX/._a.csv": ""})
    assert columns(name, deck("y")) == {"x": [1, 2], "y": [5, 5], "y_imp": [0, 1]}


def test_member_picks_one_of_several():
    name = zipped({"a.csv": "y\n1\n", "b.csv": "y\n2\n"})
    assert "has the members a.csv, b.csv. Set member" in refusal(name, deck("y"), error=FileError)
    assert 'Did you mean "b.csv"?' in refusal(name, deck("y"), read={"member": "b.cs"}, error=FileError)
    assert columns(name, deck("y"), read={"member": "b.csv"})["y"] == [2]
    assert "Unpack it" in refusal(zipped({"a.sav": ""}), deck("y"), error=FileError)


@pytest.mark.parametrize("name", ["in.dat", "in.txt", "in.asc", "raw"])
def test_fixed_width(name):
    Path(name).write_text("A title\r\n051 Zürich 12.5\r\n802\r\n\r\n401 Bern    3.0\r\n", encoding="utf-8", newline="")
    read = {"widths": {"age": [1, 2], "sex": [3, 3], "town": [5, 11], "y": [12, 15]}, "skip_rows": 1}
    assert columns(name, deck("y"), read=read, columns={"age": {"type": "number"}}) == {
        "age": [5, 80, 40],
        "sex": [1, 2, 1],
        "town": ["Zürich", N, "Bern"],
        "y": [12.5, 12.5, 3],
        "y_imp": [0, 1, 0],
    }


def test_widths_that_dont_fit():
    Path("in.dat").write_text("123\n")
    assert "no line of" in refusal("in.dat", deck("y"), read={"widths": {"y": [4, 5]}}, error=FileError)
    assert "a first and a last position" in refusal(
        "in.dat", deck("y"), read={"widths": {"y": [2, 1]}}, error=Exception
    )
    assert "delimiter doesn't apply" in refusal("in.dat", deck("y"), read={"widths": {"y": [1, 1]}, "delimiter": ","})


def test_init_passes_widths_on():
    Path("in.dat").write_text("15\n2 \n35\n")
    Path("plan.toml").write_text(cli("init", "in.dat", "--read", "widths={ id = [1, 1], y = [2, 2] }").stdout)
    assert cli("run", "plan.toml", "--audit", "audit").exit_code == cli("verify", "audit").exit_code == 0
    assert duckdb.sql("select y from 'in_imputed.parquet'").fetchall() == [(5,)] * 3


@pytest.mark.parametrize("save", ["feather", "stream"])
def test_arrow_files_keep_types_and_metadata(save):
    health = pa.DictionaryArray.from_arrays(pa.array([1, 0], pa.int32()), ["poor", "good", "best"], ordered=True)
    table = pa.table(
        {"health": health, "took": pa.array([1, N], pa.duration("us")), "y": [5, N]}, metadata={"wave": "1"}
    )
    if save == "feather":
        feather.write_feather(table, "in.arrow")
    else:
        with pa.ipc.new_stream("in.arrow", table.schema) as writer:
            writer.write(table)
    impute("in.arrow", deck("y")).write("out.feather", audit="audit")
    found = feather.read_table("out.feather")
    assert found.select(["health", "took"]).equals(table.select(["health", "took"]), check_metadata=True)
    assert cli("verify", "audit").exit_code == 0


def test_an_rds_file_keeps_its_types():
    result = impute(RDS, deck("y"), deck("owns"))
    assert result.to_arrow().drop_columns(["took", "at", "y_imp"]).to_pydict() == {
        "id": [1, 2, 3],
        "y": [5, 5, 5],
        "text": ["Zürich", N, "NA"],
        "yes": [True, N, False],
        "share": [0.1, N, 2],
        "health": ["good", "poor", N],
        "region": ["b", "a", "b"],
        "day": [datetime.date(2020, 2, 29), N, datetime.date(1959, 12, 31)],
        "owns": [1, 1, 1],
        "pay": [10, N, N],
        "long": [2**53 + 1, N, 7],
        "spelled": ["0.333333333333333", N, "1e+05"],
        "counted": ["1", N, "100000"],
        "pay_tag": [N, ".d", N],
        "owns_imp": [0, 1, 0],
    }
    result.write("out.feather")
    found = feather.read_table("out.feather")
    assert found["took"][0].as_py() == datetime.timedelta(hours=30)
    assert found["at"][0].as_py().isoformat() == "2020-01-01T09:00:00+09:00"
    assert found["health"].chunk(0).dictionary.to_pylist() == ["poor", "fair", "good"]


def test_an_ordered_factor_compares_in_its_order():
    assert columns(RDS, edit(well="health > 'fair'"))["well"] == [True, False, N]


def test_havens_labels_reach_spss():
    plan = {"columns": {"long": {"type": "text"}}}
    impute(RDS, deck("y"), **plan).write("out.sav")
    meta = pyreadstat.read_sav("out.sav", user_missing=True)[1]
    assert (meta.column_names_to_labels["owns"], meta.missing_ranges["owns"]) == ("Owns a car", [{"lo": 9, "hi": 9}])
    assert meta.variable_value_labels["owns"] == {1: "Yes", 9: "Refused"}


@pytest.mark.parametrize("name", ["in.rds", "in.feather", "in.zip", "in.xls"])
@pytest.mark.parametrize("content", [b"", b"x,y\n1,2\n", RDS.read_bytes()[:200]], ids=["empty", "text", "cut"])
def test_a_damaged_file_is_refused(name, content):
    Path(name).write_bytes(content)
    assert refusal(name, deck("y"), error=FileError).startswith("Can't read")


def test_an_output_with_a_new_ending_is_a_table_where_its_schema_exists():
    with duckdb.connect("db.duckdb") as connection:
        connection.execute("create schema clean; create table t as select 1 as y")
    Path("plan.toml").write_text('database = "db.duckdb"\ninput = "t"\n[[step]]\nmethod = "random"\nimpute = "y"')
    assert "table clean.arrow" in cli("run", "plan.toml", "--output", "clean.arrow").stderr
    assert cli("run", "plan.toml", "--output", "out.arrow").exit_code == 0
    assert [path.name for path in Path().glob("*.arrow")] == ["out.arrow"]


def test_rs_descending_sequences_and_latin_1_are_read_as_r_reads_them():
    found = columns(RDS.with_name("compact.rds"), edit(one=1))
    assert (found["down"], found["below"], found["text"]) == ([5, 4, 3, 2, 1], [-1, -2, -3, -4, -5], list("54321"))
    assert found["large"] == [3_000_000_000 + rest for rest in (4, 3, 2, 1, 0)]
    assert found["note"] == found["level"] == ["l\u2019eau €", "café", N, "a", "a"]


def test_a_stata_file_has_the_format_that_every_edition_opens():
    impute({"y": [1, N], "note": ["x" * 3000, "a"]}, deck("y")).write("out.dta")
    assert b"<release>118</release>" in Path("out.dta").read_bytes()[:41]
    assert pd.read_stata("out.dta")["note"].tolist() == ["x" * 3000, "a"]
