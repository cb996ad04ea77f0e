"""Names mean what they mean on the caller's connection, and its settings change no value."""

import os
import subprocess
import sys
from itertools import product
from pathlib import Path

import duckdb
import pytest

import sqlimpute
from sqlimpute.database.catalog import Catalog
from tests.support import ROOT, cli, deck, edit, step, thorough

PLAN = {"id": "id", "step": [deck("y")]}
SCHEMAS = ["memory.main", "memory.a", "memory.b", "memory.a.b", '"w.2".main', '"w.2".b', '"w.2"."c,""d"']
PATHS = ["", 'use "w.2"', "use b", "use memory.a.b", 'use "w.2"."c,""d"', """set search_path = 'a,"w.2".b,b'"""]
PATHS += ["use memory; use b", """set search_path = '"w.2".b,memory.a,memory.b'"""]
QUALIFIERS = ["", "main.", "B.", "a.b.", "memory.", '"w.2".', '"c,""d".', 'memory."a".', '"w.2".b.']


def survey(value):
    return f"(values (1, {value}), (2, null)) as given (id, y)"


def values(data, connection, plan=PLAN):
    return sqlimpute.impute(data, plan, connection).to_arrow()["y"].to_pylist()


def with_schemas():
    connection = duckdb.connect()
    connection.execute("""set python_enable_replacements = false; attach ':memory:' as "w.2" """)
    for schema in SCHEMAS:
        connection.execute(f"create schema if not exists {schema}")
    return connection


@pytest.mark.parametrize("path", [*PATHS[-3:], *map(thorough, PATHS[:-3])])
def test_a_name_finds_the_table_that_duckdb_finds(path):
    connection = with_schemas()
    tables = {"everywhere": SCHEMAS, "late": SCHEMAS[2:], "early": SCHEMAS[:1], "hidden": [*SCHEMAS, "temp.main"]}
    for table, schemas in tables.items():
        for schema in schemas:
            kind = "temp table" if schema == "temp.main" else "table"
            connection.execute(f"create {kind} {schema}.{table} as select ? as place", [schema])
    connection.execute(path)
    catalog = Catalog(connection)
    for name in map("".join, product(QUALIFIERS, tables)):
        try:
            expected = connection.execute(f"from {name}").fetchall()
        except duckdb.Error:
            expected = None
        entry = catalog.find(name)
        assert (entry and connection.execute(f"from {entry.sql}").fetchall()) == expected, name


@pytest.mark.parametrize("path", [*PATHS[-3:], *map(thorough, PATHS[:-3])])
def test_a_new_table_stands_where_duckdb_puts_it(path):
    connection = with_schemas()
    connection.execute(path)
    catalog = Catalog(connection)
    for qualifier in QUALIFIERS:
        try:
            connection.execute(f"create table {qualifier}fresh (y integer)")
        except duckdb.Error:
            with pytest.raises(sqlimpute.FileError, match="no schema"):
                catalog.place(f"{qualifier}fresh")
        else:
            connection.execute(f"drop table {catalog.place(f'{qualifier}fresh').sql}")


@pytest.fixture
def waves():
    connection = duckdb.connect("wave1.duckdb")
    connection.execute(f"""
        create table survey as from {survey(10)}; create table last as from {survey(11)};
        create table clean as select 'of wave 1' as note;
        attach 'second.duckdb' as wave2; use wave2;
        create table survey as from {survey(777)}; create table last as from {survey(888)};
    """)
    yield connection
    connection.close()


@pytest.mark.parametrize("keys", [{}, thorough({"partition": "part"})])
def test_after_use_the_other_database_is_neither_read_nor_written(waves, keys):
    waves.execute("alter table survey add column part integer default 1")
    sqlimpute.impute("survey", PLAN | keys, waves).write_table("clean", overwrite=True)
    assert waves.execute("select y from clean").fetchall() == [(777,), (777,)]
    assert waves.execute("from wave1.clean").fetchall() == [("of wave 1",)]
    assert waves.execute("select current_setting('search_path')").fetchall() == [("wave2.main",)]


@pytest.mark.thorough
def test_a_run_on_an_attached_database_verifies(waves):
    with sqlimpute.impute("survey", PLAN, waves) as result:
        result.write_table("clean", audit="audit")
    waves.close()
    for flags in (["--database", "second.duckdb"], ["--attach", "wave2=second.duckdb"]):
        outcome = cli("verify", "audit", *flags)
        assert (outcome.exit_code, "not checked" in outcome.stdout) == (0, False)


def test_donor_files_estimates_and_scripts_follow_use(waves):
    assert values("survey", waves, {"step": [deck("y", donor_input="last")]}) == [777, 888]
    assert values("wave1.survey", waves) == [10, 10]
    assert sqlimpute.estimate("survey", PLAN, waves, mean="y")["estimate"].tolist() == [777]
    for name, expected in (("survey", 777), ("wave1.survey", 10)):
        waves.execute(sqlimpute.impute(name, PLAN, waves).sql)
        assert waves.execute("select y from sqlimpute_result").fetchall() == [(expected,)] * 2


def test_a_view_and_its_macros_are_read_as_the_caller_reads_them(waves):
    waves.execute("""
        create macro twice(y) as 2 * y; create macro wave1.twice(y) as 0; set variable extra = 1;
        create temp view doubled as select id, twice(y) + getvariable('extra') as y from survey
    """)
    assert values("doubled", waves) == [1555, 1555]


def test_a_table_is_written_where_the_connection_points_by_then(waves):
    result = sqlimpute.impute("survey", PLAN, waves)
    waves.execute("create schema later; use later; create temp table done as select 0 as y")
    with pytest.warns(sqlimpute.SqlimputeWarning, match="hides the table") as caught:
        result.write_table("done")
    advised = str(caught[0].message).partition("result as ")[2][:-1]
    assert advised == '"wave2"."later"."done"'
    assert waves.execute(f"select y from {advised}").fetchall() == [(777,), (777,)]


@pytest.mark.parametrize(
    ("setup", "name", "advised"),
    [
        (f"create schema a; create table a.t as from {survey(5)}", "t", "a.t"),
        (
            f"create schema a; create table a.t as from {survey(5)};"
            "attach ':memory:' as a; create table a.main.t (y int)",
            "a.t",
            '"memory"."a"."t"',
        ),
    ],
)
def test_a_name_that_finds_no_table_or_two_is_refused_with_one_that_works(setup, name, advised):
    connection = duckdb.connect().execute(setup)
    with pytest.raises(sqlimpute.FileError, match=advised):
        values(name, connection)
    assert values(advised, connection) == [5, 5]


def test_a_macro_never_stands_in_for_a_function_of_ours():
    connection = duckdb.connect()
    connection.execute(f"create table t as from {survey(5)}; create macro soundex(x) as 1; create macro strlen(x) as 0")
    with pytest.raises(sqlimpute.FileError, match='macro "strlen"'):
        values("t", connection)
    connection.execute("drop macro strlen; create schema own; create macro own.strlen(x) as 0; use own")
    assert values("t", connection) == [5, 5]


def test_a_schema_may_be_named_temp():
    connection = duckdb.connect().execute(f"create schema memory.temp; create table t as from {survey(5)}")
    assert values("t", connection, {"implicates": 2, "step": [step("random")("y", donor_input="t")]}) == [5] * 4


@pytest.mark.parametrize("source", ["s", thorough("v"), thorough("relation"), "file"])
def test_a_columns_collation_changes_no_class(source):
    connection = duckdb.connect("in.duckdb")
    connection.execute("""
        create table s (id int, "the k" varchar collate nocase, y int); create view v as from s;
        insert into s values (1, 'a', 1), (2, 'A', 2), (3, 'a', null)
    """)
    plan = {"id": "id", "step": [deck("y", classes="the k")]}
    if source == "file":
        connection.close()
        assert values("v", None, plan | {"database": "in.duckdb"}) == [1, 2, 1]
    else:
        assert values(connection.table("s") if source == "relation" else source, connection, plan) == [1, 2, 1]


def test_the_warning_of_a_collation_can_be_followed():
    connection = duckdb.connect().execute("""
        create table s (k varchar collate nocase, y int); insert into s values ('a', 1), ('A', 2), ('a', null)
    """)
    warning = sqlimpute.impute("s", {"step": [deck("y", classes="k")]}, connection).warnings[0]
    assert "collation nocase" in warning and 'lower("k")' in warning
    plan = {"columns": {"k": {"type": "category"}}, "step": [deck("y", classes='lower("k")')]}
    result = sqlimpute.impute("s", plan, connection)
    assert (result.to_arrow()["y"].to_pylist(), "collation" in str(result.warnings)) == ([1, 2, 2], False)


SETTINGS = {
    "default_collation": "'nocase'",
    "default_order": "'desc'",
    "default_null_order": "'nulls_first'",
    "integer_division": "true",
    "ieee_floating_point_ops": "false",
    "preserve_insertion_order": "false",
    "preserve_identifier_case": "'lowercase'",
    "dialect_compatibility_mode": "'spark'",
    "disable_timestamptz_casts": "true",
    "arrow_lossless_conversion": "true",
    "arrow_output_version": "'1.4'",
    "errors_as_json": "true",
    "TimeZone": "'Asia/Tokyo'",
    "Calendar": "'buddhist'",
}


@pytest.mark.parametrize(
    ("kind", "keys"), [("table", {}), thorough("temp table", {}), thorough("table", {"partition": "one"})]
)
def test_the_connections_settings_change_no_value(kind, keys):
    def outcome(settings):
        connection = duckdb.connect()
        connection.execute(f"""
            create {kind} t as
            select range as "Id", 1 as one, ['a', 'A'][1 + range % 2] as k, nullif(range % 3, 0) as x,
                if(range % 4 = 1, null, range) as y, timestamptz '2020-12-31 20:00:00+00' as seen, seen as shown,
                uuid '00000000-0000-0000-0000-000000000001' as u, 7::hugeint as wide, [k] as listed, true as b
            from range(12)
        """)
        for name, value in settings.items():
            connection.execute(f"set global {name} = {value}")
        steps = [deck("y", classes="k", order="x"), edit(half="Id / 2", year="year(seen)")]
        plan = {"columns": {"shown": {"type": "text"}}, "step": steps, **keys}
        result = sqlimpute.impute("t", plan, connection)
        result.write("out.csv", overwrite=True)
        return result.to_arrow(), Path("out.csv").read_text()

    assert outcome(SETTINGS) == outcome({})


def test_a_time_that_the_plan_gives_a_zone_is_in_utc():
    connection = duckdb.connect().execute("set global TimeZone = 'Asia/Tokyo'; create table t as select 0 as seconds")
    result = sqlimpute.impute("t", {"step": [edit(y="hour(to_timestamp(seconds))")]}, connection)
    assert result.to_arrow()["y"].to_pylist() == [0]
    assert connection.execute(f"{result.sql} select y from sqlimpute_result").fetchall() == [(0,)]


@pytest.mark.thorough
def test_a_table_of_times_verifies_in_any_zone():
    with duckdb.connect("in.duckdb") as connection:
        connection.execute(f"create table t as select *, timestamptz '2020-01-01 00:00:00+00' as seen from {survey(5)}")
    sqlimpute.impute("t", PLAN | {"database": "in.duckdb"}).write_table("done", audit="audit")
    environment = os.environ | {"TZ": "Asia/Tokyo", "PYTHONPATH": str(ROOT)}
    assert subprocess.run([sys.executable, "-m", "sqlimpute", "verify", "audit"], env=environment).returncode == 0


@pytest.mark.thorough
def test_a_long_temporary_table_keeps_its_order_on_a_connection_that_keeps_none():
    connection = duckdb.connect(config={"threads": 4})
    connection.execute("create temp table t as from range(400_000); set preserve_insertion_order = false")
    found = sqlimpute.impute("t", {"step": [edit(one=1)]}, connection).to_arrow()["range"].to_numpy()
    assert (found[1:] > found[:-1]).all()


def test_a_table_that_an_open_transaction_has_changed_is_written_after_it():
    connection = duckdb.connect().execute(f"begin; create table t as from {survey(5)}")
    result = sqlimpute.impute("t", PLAN, connection)
    with pytest.raises(sqlimpute.FileError, match="Commit that first"):
        result.write_table("t", overwrite=True)
    connection.execute("commit")
    result.write_table("t", overwrite=True)
    assert connection.execute("select y from t").fetchall() == [(5,), (5,)]


def test_a_locked_connection_gives_its_table_as_a_relation():
    connection = duckdb.connect().execute(f"create table t as from {survey(5)}; set lock_configuration = true")
    with pytest.raises(sqlimpute.PlanError, match="leave out connection"):
        values("t", connection)
    assert values(connection.table("t"), None) == [5, 5]
