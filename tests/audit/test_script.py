"""run.sql's contents and its check of the input, and the excerpts that `sql` prints."""

import re
from contextlib import suppress
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import sqlimpute
from sqlimpute.audit.excerpts import Recorded
from sqlimpute.database.statements import Definition, split_script
from tests.engine import combined
from tests.engine.generated import generate
from tests.support import ROOT, cli, deck, example, impute, replay, step, thorough, weighted

DATA = pd.DataFrame({"n": [3, 1, 2, 4], "x": [1, 2, 3, 4], "y": [5, None, 7, None]})


@pytest.fixture(scope="module")
def audit(tmp_path_factory):
    folder = example("households", tmp_path_factory.mktemp("audited"))
    assert cli("run", folder / "plan.toml", "--audit", folder / "audit").exit_code == 0
    return folder / "audit"


def titles(text):
    return set(re.findall(r'^-- Step "([^"]+)",', text, re.MULTILINE))


def test_the_contents_point_at_the_steps_and_the_script_is_short(audit):
    lines = (audit / "run.sql").read_text().splitlines()
    entries = re.findall(r'^-- +(\d+)  "([^"]+)": \w+', "\n".join(lines), re.MULTILINE)
    assert len(entries) == 7 and len(lines) <= 750
    for line, name in entries:
        assert lines[int(line) - 1].startswith(f'-- Step "{name}"')
        assert name not in titles("\n".join(lines[: int(line) - 1]))


def test_a_step_has_the_definitions_that_it_uses_and_no_ladder_that_it_doesnt(audit):
    text = cli("sql", audit, "--step", "heating").stdout
    assert titles(text) == {"heating"}
    assert "view step_dealt" in text and "widths" not in text and "sqlimpute_draw" not in text
    assert "widths" in cli("sql", audit, "--step", "income").stdout
    script = (audit / "run.sql").read_text().split("\n")
    for line, first in re.findall(r"^-- \[line (\d+)\]\n(.*)", text, re.MULTILINE):
        assert script[int(line) - 1] == first


def test_a_column_has_its_steps_and_its_universe(audit):
    text = cli("sql", audit, "--column", "RENT").stdout
    assert titles(text) == {"rent", "tenure"} and '"tenure" = given' not in text
    assert "It names tenure and income, which other steps set" in text
    assert titles(cli("sql", audit, "--column", "age").stdout) == {"impossible ages", "age"}
    assert titles(cli("sql", audit.parent / "plan.toml", "--column", "tax").stdout) == {"value and tax", "tenure"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--step", "heatin"], 'Did you mean "heating"'),
        (["--column", "incme"], 'Did you mean "income"'),
        (["--column", "region"], "it is as it came in"),
        (["--step", "age", "--column", "rent"], "doesn't set"),
        (["--seed", 1], "are for a plan"),
        (["--part", "a"], "has none"),
    ],
)
def test_refusals(audit, flags, words):
    outcome = cli("sql", audit, *flags)
    assert (outcome.exit_code, outcome.stdout) == (2, "") and words in outcome.stderr


def test_format_1_prints_its_steps_too():
    folder = ROOT / "tests" / "stored" / "format-1"
    name = sorted(
        titles((folder / "run.sql").read_text()) or re.findall(r'step "([^"]+)",', (folder / "run.sql").read_text())
    )[0]
    text = cli("sql", folder, "--step", name).stdout
    assert set(re.findall(r'[Ss]tep "([^"]+)",', text)) == {name} and "update work_rows" in text
    assert "format 1" in cli("sql", folder, "--workings").stderr


def test_the_workings_are_those_of_the_step():
    data = {"x": list(range(40)), "y": [None, *range(39)], "z": [*range(39), None]}
    steps = [weighted("y", name="a", tree={"predictors": "x"}), step("residual")("z", name='a", b', predictors="x")]
    impute(data, *steps).write("out.csv", audit="audit")
    tree, model = (cli("sql", "audit", "--step", keys["name"], "--workings").stdout for keys in steps)
    assert "Grow the trees" in tree and "sums of squares" not in tree
    assert "sums of squares" in model and "Grow the trees" not in model
    assert "--workings adds" in cli("sql", "audit", "--column", "y").stdout
    assert "Grow the trees" not in cli("sql", "audit").stdout


def plans():
    yield from (generate(seed) for seed in range(1, 5))
    for name in ("business/plan", "households/fractional", "households/plan", "incomes/plan"):
        yield None, ROOT / "data" / f"{name}.toml"
    yield from (thorough(*generate(seed)) for seed in range(5, 9))
    yield thorough(None, ROOT / "data" / "households" / "cyclical.toml")


@pytest.mark.parametrize(("data", "plan"), list(plans()), ids=range(13))
@pytest.mark.sampled(3)
def test_comments_tell_each_statements_step(data, plan):
    with sqlimpute.impute(data, plan) as result:
        run = result._run
        recorded = Recorded.of(run)
        truth = {}
        for step_run in run.workspace.step_runs:
            for sql in (sql for sql in step_run.outcome.statements if not isinstance(sql, Definition)):
                for statement in split_script(f"{sql};"):
                    truth.setdefault(statement.text, set()).add(step_run.step)
        for statement, steps in recorded.owned(recorded.script):
            if statement.text in truth:
                assert steps and steps <= truth[statement.text], statement.text
            else:
                assert not steps or "temp view" in statement.text or "temp macro" in statement.text, statement.text


@pytest.mark.parametrize("other", [DATA.iloc[::-1], DATA.iloc[:3], DATA.assign(x=[1, 2, 3, 5]), DATA.assign(z=1)])
def test_the_script_stops_on_any_other_input(other):
    with impute(DATA, deck("y"), id="n") as result:
        script = result.sql
    assert replay(script, data=DATA)["y"] == [5, 7, 7, 5]
    with pytest.raises(duckdb.Error, match="The input is not the one that this script was made for"):
        replay(script, data=other)


def test_a_program_that_goes_on_after_the_error_gets_no_result():
    with impute(DATA, deck("y"), id="n") as result, duckdb.connect() as connection:
        connection.register("sqlimpute_data", DATA.iloc[::-1])
        for statement in split_script(result.sql):
            with suppress(duckdb.Error):
                connection.execute(statement.text)
        assert ("sqlimpute_result",) not in connection.sql("show tables").fetchall()


def test_the_script_stops_on_another_donor_file():
    DATA.to_csv("in.csv", index=False)
    DATA.to_csv("last.csv", index=False)
    script = impute("in.csv", deck("y", donor_input="last.csv")).sql
    Path("last.csv").write_text(Path("last.csv").read_text().replace("7.0", "8.0"))
    with pytest.raises(duckdb.Error, match=r"The donor file .last\.csv. is not the one"):
        replay(script)


@pytest.mark.parametrize(("ids", "known", "unknown"), [("n", [3], [5]), (["n", "x"], [3, 1], [3, 2]), (None, [1], [5])])
def test_explain_tells_a_wrong_id_from_an_unchanged_row(ids, known, unknown):
    impute(DATA, weighted("y"), id=ids, implicates=2).write("out.csv", audit="audit")
    right, wrong = (cli("explain", "audit", *(f"--id={part}" for part in one)) for one in (known, unknown))
    assert right.exit_code == 0 and right.stdout.startswith("No value was changed") and "Either" not in right.stdout
    assert wrong.exit_code == 2 and "The input has no" in wrong.stderr


def test_scripts_run_again_and_after_each_other_on_one_connection():
    DATA.to_csv("in.csv", index=False)
    DATA.dropna().to_parquet("last.parquet")
    duckdb.connect("raw.duckdb").execute("create view t as select *, 1 as one from 'in.csv'").close()
    plans = [
        ("in.csv", {"donor_suffix": "_from", "step": [deck("y", donor_input="last.parquet")]}),
        (DATA, {"implicates": 2, "step": [step("nearest")("y", match="x", donor_input="given")]}),
        ("raw.t", {"attach": {"raw": "raw.duckdb"}, "partition": "one", "step": [deck("y")]}),
    ]
    scripts = []
    for number, (data, plan) in enumerate(plans):
        with sqlimpute.impute(data, plan, tables={"given": DATA} if data is DATA else None) as result:
            result.write(f"{number}.parquet", audit=f"audit{number}")
            scripts.append((next(Path(f"audit{number}").rglob("run.sql")).read_text(), result.to_arrow().to_pydict()))
    with duckdb.connect() as connection:
        for script, expected in [*scripts, *reversed(scripts)]:
            assert connection.execute(script).table("sqlimpute_result").to_arrow_table().to_pydict() == expected


@pytest.mark.thorough
def test_the_scripts_of_all_kinds_of_plan_share_a_connection():
    with duckdb.connect() as connection:
        for seed in range(1000, 1020):
            data, plan, tables = combined.generate(seed)
            with suppress(sqlimpute.SqlimputeError):
                sqlimpute.impute(data, plan, tables=tables).write(f"{seed}.parquet", audit=f"audit{seed}")
            for script in map(Path.read_text, Path(f"audit{seed}").rglob("run.sql")):
                first, second = (connection.execute(f"{script} from sqlimpute_result").fetchall() for _ in range(2))
                assert first == second != []


def test_an_earlier_result_doesnt_pass_for_that_of_a_changed_input():
    Path("in.csv").write_text("x,y\n1,5\n2,\n")
    script = impute("in.csv", deck("y")).sql
    with duckdb.connect() as connection:
        connection.execute(script)
        Path("in.csv").write_text("x,y\n1,66\n2,\n")
        for statement in split_script(script):
            with suppress(duckdb.Error):
                connection.execute(statement.text)
        with pytest.raises(duckdb.CatalogException):
            connection.execute("from temp.sqlimpute_result")
