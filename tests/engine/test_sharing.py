"""Copies, stages and workers save time, and change no value, report or message."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sqlimpute
from sqlimpute.database.session import Database
from sqlimpute.engine import cycles, workers
from sqlimpute.frames import imputations
from tests.benchmarks.measuring import toml
from tests.engine.generated import generate
from tests.support import cli, columns, deck, edit, impute, read, refusal, replay, step, thorough, weighted

N = None
MANY = {"x": [row % 11 for row in range(200)]} | {
    f"y{item}": [N if row % 13 == item else row % 11 * item + row % 3 for row in range(200)] for item in range(8)
}
TREES = [weighted(f"y{item}", tree={"predictors": "x"}) for item in range(8)]


def alone():
    """A connection on which no steps run side by side."""
    return duckdb.connect(config={"threads": 1})


def everything(data, plan, connection=None):
    with sqlimpute.impute(data, plan, connection) as result:
        reports = {name: report.to_csv() for name, report in result.reports.items()}
        return result.to_arrow().to_pydict(), result.donors.to_csv(), reports, sorted(result.warnings), result.sql


@pytest.fixture
def statements(monkeypatch):
    """Each template that is run, with the thread that ran it."""
    seen = []

    def noting(original):
        def noted(self, template, /, **context):
            seen.append((template, threading.get_ident()))
            return original(self, template, **context)

        return noted

    for name in ("run", "execute", "rows"):
        monkeypatch.setattr(Database, name, noting(getattr(Database, name)))
    return seen


@pytest.fixture
def four_workers(monkeypatch):
    opened = Database.open
    monkeypatch.setattr(Database, "open", lambda *given, **keys: opened(*given, **keys | {"threads": 4}))
    monkeypatch.setattr(workers, "_LEAST_SHARE", 1)


@pytest.mark.parametrize("seed", range(500, 503))
@pytest.mark.sampled(2)
def test_workers_and_stages_change_nothing(seed, monkeypatch, four_workers):
    data, plan = generate(seed)
    side_by_side = everything(data, plan)
    monkeypatch.setattr(cycles, "in_stages", lambda reaches: [[place] for place, _ in enumerate(reaches)])
    assert everything(data, plan, alone()) == side_by_side
    assert replay(side_by_side[-1], data=data) == side_by_side[0]


@pytest.mark.parametrize("seed", [510, thorough(511)])
def test_the_size_of_a_batch_changes_nothing(seed, monkeypatch):
    data, plan = generate(seed)
    plan |= {"implicates": 3, "cycles": min(plan["cycles"], 2)}
    for keys in plan["step"]:
        keys.pop("max_uses", N)
        keys.pop("order", N)
    together = everything(data, plan)
    monkeypatch.setattr(imputations, "MOST_ROWS", len(data) * (1 + seed % 2))
    apart = everything(data, plan)
    assert apart[:-1] == together[:-1]
    assert apart[-1] != together[-1]
    assert replay(apart[-1], data=data) == together[0]


def test_a_lone_tree_step_divides_its_imputations_among_workers(monkeypatch, statements, four_workers):
    tree = {"predictors": ["x", "y1"], "min_cut": 30}
    plan = {
        "implicates": 5,
        "columns": {"y2": {"universe": "y0 > 0"}},
        "unimputed": "keep",
        "step": [weighted(["y0", "y2"], tree=tree, universe="x > 0", require="y2 <> 10"), deck("y1", classes="y0")],
    }
    whole = everything(pa.table(MANY), plan)
    assert len({thread for template, thread in statements if template == "models/tree/splits/level"}) == 1
    monkeypatch.setattr(cycles, "_ROWS_OF_A_SHARE", 1)
    divided = everything(pa.table(MANY), plan)
    assert len({thread for template, thread in statements if template == "models/tree/splits/level"}) > 2
    assert divided[:-1] == whole[:-1]
    assert "Implicates 4 to 5" in divided[-1]
    assert replay(divided[-1], data=pa.table(MANY)) == whole[0]


@pytest.mark.parametrize("seed", [520, thorough(521)])
def test_repeats_score_the_same_together_and_one_by_one(seed, monkeypatch):
    data, plan = generate(seed)
    plan |= {"step_order": "plan", "cycles": 1, "implicates": min(plan["implicates"], 2)}
    together = sqlimpute.evaluate(data, plan, repeats=3)
    monkeypatch.setattr(imputations, "MOST_ROWS", 1)
    pd.testing.assert_frame_equal(sqlimpute.evaluate(data, plan, repeats=3), together)


@pytest.mark.parametrize("seed", [thorough(530), 531, 532])
@pytest.mark.sampled(2)
def test_growing_only_the_recipients_branches_changes_no_value(seed):
    data, plan = generate(seed)
    pq.write_table(data, "in.parquet")
    Path("plan.toml").write_text("".join(f"{key} = {toml(value)}\n" for key, value in plan.items()))
    assert cli("run", "plan.toml", "--input", "in.parquet", "--output", "out.parquet").exit_code == 0
    assert read("out.parquet") == everything(data, plan)[0]


@pytest.mark.parametrize("odd", [float("inf"), float("-inf"), N, 7.5, 99.0])
@pytest.mark.parametrize("donors_lack", [False, True])
@pytest.mark.sampled(4)
def test_a_recipient_unlike_any_donor_is_grown_for_on_the_side_that_it_goes(odd, donors_lack):
    x = [N if donors_lack and row < 8 else float(row // 4) for row in range(60)]
    data = {"x": [*x, odd], "kind": [*"ab" * 30, "c"], "y": [*(row**2 + 900 * (row % 2) for row in range(60)), N]}
    steps = [deck("y", tree={"predictors": ["x", "kind"], "min_cut": 2, "min_gain": 0})]
    first_cycle = impute(data, steps[0] | {"cycle": {"2": {"donors": "true"}}}, cycles=2).sql
    grown = [script.split("step_leaves as")[1].split(";")[0] for script in (first_cycle, impute(data, *steps).sql)]
    leaves = [
        duckdb.connect().from_arrow(pa.table(data | {"_row": range(61)})).query("work_rows", sql) for sql in grown
    ]
    assert leaves[0].fetchall()[-1] == leaves[1].fetchall()[-1]
    assert len(grown[0]) < len(grown[1]) / 2


def test_implicates_take_no_more_statements(statements):
    counts = []
    for implicates in (2, 20):
        statements.clear()
        impute(MANY, TREES[0], deck("y1"), edit(z="y0 + y1"), step("random")("y2"), implicates=implicates, cycles=2)
        counts.append(len(statements))
    assert counts[0] == counts[1]


def test_independent_steps_grow_their_trees_in_one_statement(statements):
    sqlimpute.impute(pa.table(MANY), {"step": TREES}, alone())
    assert [template for template, _ in statements].count("models/tree/splits/level") == 1


def test_independent_steps_run_side_by_side(statements, four_workers):
    columns(MANY, *TREES)
    assert len({thread for template, thread in statements if template == "frames/commit/copy_value"}) > 1


def test_a_failure_in_a_lane_names_its_step_and_leaves_no_thread(four_workers):
    before = threading.active_count()
    failing = weighted("y7", name="last", classes="cast('a' || x as integer)")
    assert refusal(MANY, *TREES[:7], failing).startswith('Step "last": an expression fails on the data')
    assert threading.active_count() == before


def test_a_message_counts_the_rows_of_one_implicate():
    message = refusal({"y": [1, 2, N]}, deck("y"), edit("y > 0", y="y + 0.5"), implicates=3)
    assert message.startswith('Implicate 1, step "edit(y)", edit: set.y gives 3 values')
    assert "(rows 1, 2, 3)" in message


def test_the_rows_that_a_fractional_step_adds_inherit_what_workers_logged(four_workers):
    data = pa.table(MANY | {"k": [N if row % 4 == 0 else row % 3 for row in range(200)]})
    plan = {"step": [TREES[0] | {"recipients": "y0 is null and x > 4"}, TREES[1], step("fractional")("k")]}
    side_by_side = duckdb.connect(config={"threads": 4})
    assert everything(data, plan) == everything(data, plan, alone()) == everything(data, plan, side_by_side)


def test_workers_leave_a_database_file_as_it_was(four_workers):
    with duckdb.connect("survey.duckdb") as connection:
        connection.from_arrow(pa.table(MANY)).create("answers")
    Path("plan.toml").write_text(
        f'database = "survey.duckdb"\ninput = "answers"\noutput = "done"\nstep = {toml(TREES)}'
    )
    assert cli("run", "plan.toml", "--audit", "audit").exit_code == 0
    assert cli("verify", "audit").exit_code == 0
    with duckdb.connect("survey.duckdb") as connection:
        assert connection.sql("select name from (show all tables)").fetchall() == [("answers",), ("done",)]
        assert connection.table("done").to_arrow_table().to_pydict() == columns(MANY, *TREES)


def test_a_worker_keeps_its_rows_until_another_changes_them(monkeypatch, statements, four_workers):
    monkeypatch.setattr(cycles, "_ROWS_OF_A_SHARE", 1)
    chained = [weighted(one, tree={"predictors": others}) for one, *others in (("y1", "y2", "x"), ("y2", "y1", "y3"))]
    divided = {"implicates": 2, "cycles": 2, "step": chained}
    edited = divided | {"step": [chained[0], edit("y1 > 4", y1="y1 + 100"), chained[1]]}
    lent = []
    for plan in (divided, edited):
        statements.clear()
        assert everything(pa.table(MANY), plan) == everything(pa.table(MANY), plan, alone())
        lent.append([template for template, _ in statements].count("engine/workers/lend"))
    assert lent == [2, 8]


def test_a_worker_sees_what_another_has_imputed(four_workers):
    """The first worker has y2 from the first stage, and needs it in the third."""
    first = [deck("y1", order=["y2", "y3"], recipients="y1 is null and x > 5"), deck("y4")]
    second = [deck("y3", order="y1"), deck("y2", order="y4")]
    third = [deck("y1", name="rest", order=["y2", "y3"]), deck("y5", order="y2")]
    plan = {"step": [*first, *second, *third]}
    assert everything(pa.table(MANY), plan) == everything(pa.table(MANY), plan, alone())


SURVEY = """
create schema "a, b"; create type "a, b".side as enum ('0', '1'); create macro "a, b".least(x, y) as 0;
create table work_rows as select 1 as y0; create table work_changes as select 1 as mine
"""
SIDED = [deck(f"y{item}", classes='cast(cast(x % 2 as varchar) as "a, b".side)') for item in range(4)]


def state_of(connection):
    tables = ("duckdb_databases()", "duckdb_settings()", "(show all tables)", "work_rows", "work_changes")
    return [connection.sql(f"from {table} order by all").fetchall() for table in tables]


@pytest.fixture
def catalogs(monkeypatch):
    """The hidden ones that runs attach."""
    names, new_catalog = [], Database.new_catalog
    monkeypatch.setattr(Database, "new_catalog", lambda self: names.append(new_catalog(self)) or names[-1])
    monkeypatch.setattr(workers, "_LEAST_SHARE", 1)
    return names


def assert_detached(connection, catalogs):
    assert catalogs
    for name in catalogs:
        with pytest.raises(duckdb.Error, match=r"not found|does not exist"):
            connection.cursor().execute(f"detach {name}")


@pytest.mark.parametrize(
    "config, first",
    [
        ({"access_mode": "read_only", "enable_external_access": False}, "begin"),
        (
            {"default_order": "desc", "errors_as_json": True},
            'begin; insert into work_rows values (2); use "a, b"; use main',
        ),
    ],
)
def test_workers_leave_a_callers_database_as_it_was(config, first, catalogs, statements):
    with duckdb.connect("survey.duckdb") as connection:
        connection.execute(SURVEY)
    with duckdb.connect("survey.duckdb", config={"threads": 1}) as connection:
        expected = everything(pa.table(MANY), {"step": SIDED}, connection)
    with duckdb.connect("survey.duckdb", config=config | {"threads": 2}) as connection:
        before = state_of(connection.execute(first))
        with sqlimpute.impute(pa.table(MANY), {"step": SIDED}, connection) as result:
            assert_detached(connection, catalogs)
            assert (result.to_arrow().to_pydict(), result.donors.to_csv()) == expected[:2]
            assert {name: report.to_csv() for name, report in result.reports.items()} == expected[2]
            assert result.sql == expected[-1]
        assert state_of(connection) == before
    assert len({thread for template, thread in statements if template == "frames/commit/copy_value"}) == 3


@pytest.mark.parametrize("ending", [sqlimpute.PlanError, KeyboardInterrupt])
def test_nothing_stays_in_a_callers_database_after_a_failure(ending, catalogs, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    connection = duckdb.connect(config={"threads": 2}).execute(SURVEY)
    before, steps = state_of(connection), [deck("y0"), deck("y1", classes="cast('a' || x as integer)")]
    if ending is KeyboardInterrupt:
        monkeypatch.setattr(workers._Worker, "hand_back", interrupt)
    with pytest.raises(ending) as failure:
        sqlimpute.impute(pa.table(MANY), {"step": steps}, connection)
    assert_detached(connection, catalogs)
    assert state_of(connection) == before and failure.traceback


def test_two_runs_share_a_callers_database(catalogs, monkeypatch):
    connection, plan = duckdb.connect(config={"threads": 2}), {"step": [deck("y0"), deck("y1")]}
    expected = everything(pa.table(MANY), plan, alone())
    both_at_work, drain = threading.Barrier(2, timeout=60), workers.Workers.drain
    monkeypatch.setattr(workers.Workers, "drain", lambda self: (both_at_work.wait(), drain(self)))
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(everything, pa.table(MANY), plan, connection.cursor()) for _ in range(2)]
    assert [run.result() for run in runs] == [expected] * 2 and len(set(catalogs)) == 2
    assert_detached(connection, catalogs)


def test_columns_that_are_reported_together_sort_without_a_collation():
    connection = duckdb.connect()
    connection.execute("create table answers (u varchar collate nocase, v varchar)")
    connection.execute("insert into answers values ('a', 'c'), ('B', 'C'), (null, null)")
    report = sqlimpute.impute("answers", {"step": [deck("u"), deck("v")]}, connection).reports["values"]
    assert report.query("line == 'value'")["value"].tolist() == ["B", "a", "C", "c"]


def test_an_empty_input_has_a_total_for_each_column():
    report = impute(pa.table(MANY).slice(0, 0), deck("y0"), deck("y1")).reports["values"]
    assert report[["column", "line", "rows"]].values.tolist() == [["y0", "total", 0], ["y1", "total", 0]]
