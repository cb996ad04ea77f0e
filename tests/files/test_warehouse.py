"""[attach], write_table, to_polars, and a pandas index as the id."""

from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest

import sqlimpute
from tests.parts.census import STEPS, census, is_verified, run, write_plan
from tests.support import cli, columns, impute, refusal, replay, weighted

PAY = weighted("pay")


@pytest.fixture
def databases():
    census().to_parquet("in.parquet")
    for name in ("raw", "w"):
        with duckdb.connect(f"{name}.duckdb") as connection:
            connection.execute("create table people as from 'in.parquet'; create schema clean")


def rows_of(table, database="w.duckdb"):
    with duckdb.connect(database, read_only=True) as connection:
        return connection.sql(f"from {table}").to_arrow_table().to_pydict()


@pytest.mark.parametrize("partition", [None, "state"])
@pytest.mark.sampled(2)
def test_from_an_attached_database_to_the_plans_own(databases, partition):
    tables = f"{STEPS}donor_input = 'raw.main.people'\n[attach]\nraw = 'raw.duckdb'"
    write_plan(tables, database="w.duckdb", input="raw.people", output="clean.people", partition=partition)
    before = Path("raw.duckdb").read_bytes()
    run("--audit", "audit")
    assert None not in rows_of("clean.people")["pay"] and Path("raw.duckdb").read_bytes() == before
    assert len(replay(next(Path("audit").rglob("run.sql")).read_text())["n"]) == (30 if partition else 90)
    assert "read-only" in run("--output", "raw.other", status=2)
    Path("raw.duckdb").rename("old.duckdb")
    assert '--attach "raw=PATH"' in cli("verify", "audit").stderr
    assert is_verified("--attach", "raw=old.duckdb")
    assert 'to attach as "raw", doesn\'t exist' in run("--overwrite", status=2)


def test_attach_needs_no_database_and_leaves_a_connection_alone(databases):
    plan = {"attach": {"raw": "raw.duckdb"}, "step": [PAY]}
    with sqlimpute.impute("raw.people", plan) as result:
        assert result.to_arrow().to_pydict() == columns("in.parquet", PAY)
    with duckdb.connect() as connection:
        with pytest.raises(sqlimpute.PlanError, match='attach "raw" to the connection'):
            sqlimpute.impute("raw.people", plan, connection)
        connection.execute("attach 'raw.duckdb' (read_only)")
        assert len(sqlimpute.impute("raw.people", plan, connection).to_arrow()) == 90


def test_write_table_to_the_plans_database(databases):
    with impute("people", PAY, database="w.duckdb") as result:
        result.write_table("clean.people", audit="audit")
        with pytest.raises(sqlimpute.FileError, match="exists"):
            result.write_table("clean.people")
        with pytest.raises(sqlimpute.FileError, match='no schema "other"'):
            result.write_table("other.people")
        result.write_table("clean.people", overwrite=True)
        expected = result.to_arrow().to_pydict()
    assert rows_of("clean.people") == expected and is_verified()


def test_write_table_to_a_connection_or_nowhere():
    with duckdb.connect() as connection:
        sqlimpute.impute(census(), {"step": [PAY]}, connection).write_table('"a b"')
        assert connection.sql('select count(pay) from "a b"').fetchall() == [(90,)]
    with pytest.raises(sqlimpute.FileError, match="needs a database"):
        impute(census(), PAY).write_table("t")


def test_to_polars_keeps_a_frames_types():
    data = pl.DataFrame(
        {"c": pl.Series(["b", None], dtype=pl.Enum(["b", "a"])), "y": pl.Series([1, 2], dtype=pl.UInt8)}
    )
    found = impute(data, weighted("c")).to_polars()
    assert found["c"].to_list() == ["b", "b"] and found.drop("c_imp").schema == data.schema


@pytest.mark.parametrize("levels", [["n"], ["state", "n"]])
def test_an_index_is_the_id_if_the_plan_names_it(levels):
    data = census().set_index(levels)
    result, plain = impute(data, PAY, id=levels), impute(census(), PAY, id=levels)
    pd.testing.assert_frame_equal(result.to_pandas(), plain.to_pandas().set_index(levels))
    pd.testing.assert_frame_equal(result.donors, plain.donors)
    assert result.to_arrow().column_names[: len(levels)] == levels


def test_an_index_without_a_name_is_called_index():
    data = pd.DataFrame({"pay": [None, 5]}, index=["a", "b"])
    assert impute(data, PAY, id="index").donors[["recipient", "donor"]].to_numpy().tolist() == [["a", "b"]]
    assert "isn't unique" in refusal(data.set_axis(["a", "a"]), PAY, id="index")
