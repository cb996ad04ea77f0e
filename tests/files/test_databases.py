import re
from pathlib import Path

import duckdb
import pytest

import sqlimpute
from tests.support import ROOT, cli, deck, edit, replay, step, thorough

N = None
PLAN = {"step": [deck("y")]}


def tables(database="survey.duckdb"):
    with duckdb.connect(database) as connection:
        names = connection.execute("select schema_name || '.\"' || table_name || '\"' from duckdb_tables()").fetchall()
        return {name.replace('"', ""): connection.execute(f"from {name}").fetchall() for (name,) in names}


@pytest.fixture
def warehouse():
    with duckdb.connect("survey.duckdb") as connection:
        connection.execute("""
            create schema raw; create schema clean;
            create table raw."wave 1" as select unnest([1, 2]) as id, unnest([5, null]) as y;
            create table work_rows as from raw."wave 1";
            create view latest as from raw."wave 1" order by id desc;
        """)
    Path("plan.toml").write_text('database = "survey.duckdb"\n[[step]]\nmethod = "sequential"\nimpute = "y"')
    return tables()


@pytest.mark.parametrize("name", ["raw.wave 1", 'RAW."Wave 1"', "survey.raw.wave 1", "work_rows", "latest"])
def test_table_to_table(warehouse, name):
    assert cli("run", "plan.toml", "--input", name, "--output", "clean.done", "--audit", "audit").exit_code == 0
    expected = [(1, 5, 0), (2, 5, 1)][:: -1 if name == "latest" else 1]
    assert tables() == {**warehouse, "clean.done": expected}
    assert list(zip(*replay(Path("audit/run.sql").read_text(), "survey.duckdb").values(), strict=True)) == expected


def test_table_to_file_and_file_to_table(warehouse):
    assert cli("run", "plan.toml", "--input", "work_rows", "--output", "out.csv").exit_code == 0
    assert tables() == warehouse
    Path("in.csv").write_text("x,y\n1,3\n2,\n")
    assert cli("run", "plan.toml", "--input", "in.csv", "--output", "done").exit_code == 0
    assert tables()["main.done"] == [(1, 3, 0), (2, 3, 1)]


def test_a_table_is_replaced_only_when_asked(warehouse):
    arguments = "run", "plan.toml", "--input", "raw.wave 1", "--output", "raw.wave 1"
    assert cli(*arguments).exit_code == 2
    assert tables() == warehouse
    assert cli(*arguments, "--overwrite").exit_code == 0
    assert tables()["raw.wave 1"] == [(1, 5, 0), (2, 5, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--input", "lastest", "--output", "x"], 'Did you mean "latest"?'),
        (["--input", "latest", "--output", "nowhere.x"], 'no schema "nowhere"'),
        (["--input", "work_rows", "--output", "latest", "--overwrite"], "a view has that name"),
        (["--input", "latest", "--output", "x", "--database", "typo.duckdb"], "doesn't exist"),
    ],
)
def test_bad_names(warehouse, arguments, message):
    outcome = cli("run", "plan.toml", *arguments)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)
    assert tables() == warehouse
    assert not Path("typo.duckdb").exists()


def state(connection):
    listings = "duckdb_settings()", "(show all tables)", "duckdb_types() where not internal"
    return [connection.execute(f"from {listing}").fetchall() for listing in listings]


@pytest.mark.parametrize("kind", ["table", "temp table", "view"])
def test_a_callers_connection_keeps_its_settings_and_tables(kind):
    connection = duckdb.connect(config={"default_order": "desc", "integer_division": True})
    connection.execute(f"create {kind} t as select unnest([1, 2, 3]) as x, unnest([5, null, 7]) as y")
    before = state(connection)
    result = sqlimpute.impute("t", {"step": [deck("y", order="x", depth=1), edit(half="x / 2")]}, connection)
    assert result.to_arrow().select(["y", "half"]).to_pydict() == {"y": [5, 5, 7], "half": [0.5, 1, 1.5]}
    assert state(connection) == before


def test_a_callers_transaction_is_seen_and_survives_our_errors():
    connection = duckdb.connect()
    connection.execute("create table t as select 5 as y; begin; insert into t values (null)")
    assert sqlimpute.impute("t", PLAN, connection).to_arrow()["y"].to_pylist() == [5, 5]
    for name, keys in (("nope", deck("y")), ("t", edit(z="y // 0")), ("t", deck("y", classes="y +"))):
        with pytest.raises(sqlimpute.SqlimputeError):
            sqlimpute.impute(name, {"step": [keys]}, connection)
    assert connection.execute("select count(*) from t").fetchall() == [(2,)]
    connection.execute("rollback")
    assert connection.execute("select count(*) from t").fetchall() == [(1,)]


def test_a_databases_own_macro_is_refused():
    connection = duckdb.connect()
    connection.execute("create table t as select 5 as y; create macro peek() as (select max(y) from t)")
    with pytest.raises(sqlimpute.PlanError, match="isn't built into DuckDB"):
        sqlimpute.impute("t", {"step": [edit(z="peek()")]}, connection)


def our_tables():
    """One of each prefix."""
    templates = "".join(path.read_text() for path in sorted((ROOT / "sql_templates").rglob("*.sql")))
    return sorted(
        {
            prefix: prefix + rest for prefix, rest in re.findall(r"temp (?:table|view) ([a-z]+_)([a-z]+)", templates)
        }.values()
    )


@pytest.mark.parametrize("name", [*our_tables(), "design_units"])
def test_an_input_may_have_the_name_of_one_of_our_tables(name):
    with duckdb.connect() as connection:
        rows = "select range % 4 as psu, if(range % 5 = 0, null, range % 3) as y, [1] as nested from range(20)"
        connection.execute(f"create table {name} as {rows}")
        plan = {"design": {"cluster": "psu"}, "step": [step("fractional")("y")]}
        result = sqlimpute.impute(name, plan, connection)
        assert result.to_arrow().shape == (28, 11)
        assert f'"memory"."main"."{name}"' in result.sql


def test_a_database_that_is_open_says_where():
    plan = {"database": "open.duckdb", "input": "t", "step": [{"method": "sequential", "impute": "y"}]}
    with duckdb.connect("open.duckdb") as connection:
        connection.execute("create table t as from (values (1), (null)) as rows (y)")
        with pytest.raises(sqlimpute.FileError, match="Pass that connection"):
            sqlimpute.impute(None, plan)
        assert sqlimpute.impute(None, plan, connection).to_arrow()["y"].to_pylist() == [1, 1]


@pytest.mark.parametrize("keys", ["", thorough('partition = "one"')])
def test_verify_takes_tables_that_have_moved(keys):
    with duckdb.connect("survey.duckdb") as connection:
        connection.execute("""
            create schema raw; create table raw.survey as select unnest([1, 2]) as id, unnest([5, null]) as y, 1 as one;
            create view last as select 1 as id, 9 as y, 1 as one
        """)
    Path("plan.toml").write_text(
        f'database = "survey.duckdb"\ninput = "raw.survey"\noutput = "done"\n{keys}\n'
        '[[step]]\nmethod = "sequential"\nimpute = "y"\ndonor_input = "last"'
    )
    assert cli("run", "plan.toml", "--audit", "audit").exit_code == 0
    with duckdb.connect("survey.duckdb") as connection:
        connection.execute("""
            alter table raw.survey rename to "old one"; alter view last rename to earlier;
            alter table done rename to published; create table raw.survey as from raw."old one" where id = 1
        """)
    moved = {"--input": "raw.old one", "--donor-input": "last=earlier", "--output": "published"}

    def verify(changes):
        return cli("verify", "audit", *(word for pair in (moved | changes).items() for word in pair))

    assert (verify({}).exit_code, "not checked" in verify({}).stdout) == (0, False)
    assert verify({"--input": "raw.survey"}).exit_code == verify({"--output": "raw.survey"}).exit_code == 1
    assert 'Did you mean "raw.old one"?' in verify({"--input": "raw.oldone"}).stderr


def test_verify_says_when_it_has_no_use_for_an_input():
    sqlimpute.impute(duckdb.sql("select unnest([5, null]) as y"), PLAN).write("out.csv", audit="audit")
    assert "Leave out --input" in cli("verify", "audit", "--input", "out.csv").stderr
    assert cli("verify", "audit").exit_code == 0
