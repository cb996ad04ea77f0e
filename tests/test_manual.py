"""The manual's examples run, and nothing that users can write or call is missing from it."""

import inspect
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import typer.main

import sqlimpute
from sqlimpute.audit.explaining import HOW
from sqlimpute.cli.app import app
from sqlimpute.engine.schema import plan_schema
from sqlimpute.methods import METHODS
from tests.support import ROOT, cli, example

PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
WALKS = {"docs/tutorial.md": "mine.toml", "docs/warehouse.md": "nightly.toml"}
SURVEY_OF = {"brackets": "incomes", "groups": "panel", "panels": "panel", "rules": "business"}


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def code_words(*pages):
    spans = re.findall(r"`([^`\n]+)`", "".join(PAGES[page] for page in pages))
    return {word for span in spans for word in re.findall(r"[\w-]+", span)}


@pytest.mark.filterwarnings("ignore::sqlimpute.SqlimputeWarning")
@pytest.mark.parametrize(
    ("page", "text"),
    [
        pytest.param(page, text, id=f"{page}-{number}")
        for page in PAGES
        if page not in (*WALKS, "docs/ideas.md")
        for number, text in enumerate(blocks(PAGES[page], "toml"))
    ],
)
def test_each_plan_runs_and_changes_something(page, text, monkeypatch):
    survey = SURVEY_OF.get(Path(page).stem, "households")
    monkeypatch.chdir(ROOT / "data" / survey)
    with sqlimpute.impute(f"{survey}.csv", tomllib.loads(text)) as result:
        assert len(result.donors) > 0


def test_the_panels_plan_runs_as_typed_and_keeps_households_and_waves_consistent(tmp_path, monkeypatch):
    monkeypatch.chdir(example("panel", tmp_path))
    for line in [*"".join(blocks(PAGES["docs/groups.md"], "sh")).splitlines(), "sqlimpute verify audit"]:
        outcome = cli(*shlex.split(line)[1:])
        assert outcome.exit_code == 0 and "Warning" not in outcome.stderr, f"{line}: {outcome.stderr}"
    done = pd.read_parquet("panel_imputed.parquet")
    homes = done.groupby(["household", "wave"])
    assert (homes[["tenure", "rent", "food"]].nunique(dropna=False) == 1).all(axis=None)
    assert (homes["pay"].transform("sum") == done["household_pay"]).all()
    pairs = done.merge(done.assign(wave=done["wave"] + 1), on=["person", "wave"])
    assert pairs["last_pay_x"].equals(pairs["pay_y"])


@pytest.mark.parametrize("page", WALKS)
def test_each_walk_through_runs_as_typed(page, tmp_path, monkeypatch):
    monkeypatch.chdir(example("households", tmp_path))
    with duckdb.connect("warehouse.duckdb") as warehouse:
        warehouse.execute(
            "create schema raw; create schema clean; create table raw.households as from 'households.csv'"
        )
    Path(WALKS[page]).write_text(*blocks(PAGES[page], "toml"))
    Path("by_region.toml").write_text(f'partition = "region"\n{Path(WALKS[page]).read_text()}')
    for line in "".join(blocks(PAGES[page], "sh")).splitlines():
        command, _, saved_as = line.partition(" > ")
        outcome = cli(*shlex.split(command)[1:])
        assert outcome.exit_code == 0, f"{line}: {outcome.stderr}"
        if saved_as:
            Path(saved_as).write_text(outcome.stdout, encoding="utf-8")


def test_the_business_plan_runs_as_typed_and_meets_every_rule(tmp_path, monkeypatch):
    monkeypatch.chdir(example("business", tmp_path))
    for line in [*"".join(blocks(PAGES["docs/rules.md"], "sh")).splitlines(), "sqlimpute verify audit"]:
        outcome = cli(*shlex.split(line)[1:])
        assert outcome.exit_code == 0 and "Warning" not in outcome.stderr, f"{line}: {outcome.stderr}"
        assert "explain" not in line or "blanked the original" in outcome.stdout
    done = pd.read_parquet("business_imputed.parquet")
    for rule in tomllib.loads(Path("plan.toml").read_text())["rules"].values():
        assert done.eval(rule.replace(" = ", " == ")).all(), rule


@pytest.mark.parametrize("section", PAGES["docs/ideas.md"].split("\n## ")[1:], ids=lambda text: text.split("\n")[0])
def test_each_idea_gives_its_table(section):
    names, _, *rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in re.findall(r"^\|.*", section, re.M)]
    table = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    shown = {name.strip("*"): table.pop(name) for name in names if name.startswith("**")}
    pd.DataFrame(table).to_csv("in.csv", index=False)
    with sqlimpute.impute("in.csv", {"id": "id", **tomllib.loads(*blocks(section, "toml"))}) as result:
        found = result.to_arrow().to_pydict()
    assert len(rows) == 5
    assert {name: ["" if value is None else str(value) for value in found[name]] for name in shown} == shown


def test_every_how_is_defined():
    defined = re.findall(r"`([^`]+)`", PAGES["docs/audit.md"].partition("### how")[2].partition("## Reports")[0])
    assert set(HOW) - set(defined) == set()


def test_the_dbt_project_builds_and_its_audit_verifies(tmp_path, monkeypatch):
    example("households", tmp_path)
    monkeypatch.chdir(example("dbt", tmp_path))
    assert blocks(PAGES["docs/warehouse.md"], "python") == [Path("models/households_imputed.py").read_text()]
    command = [sys.executable, "-c", "from dbt.cli.main import cli; cli()", "build"]
    offline = {"DO_NOT_TRACK": "1", "DBT_SEND_ANONYMOUS_USAGE_STATS": "false", "DBT_VERSION_CHECK": "false"}
    built = subprocess.run(command, env=os.environ | offline, capture_output=True, text=True, check=False)
    assert "PASS=4" in built.stdout, built.stdout + built.stderr
    with duckdb.connect("survey.duckdb") as connection:
        assert connection.sql("select count(*) from income_by_region where share_imputed > 0").fetchall() == [(4,)]
    assert cli("verify", "target/audit").exit_code == 0


def test_the_python_example_runs():
    names = {}
    exec(*blocks(PAGES["docs/python.md"], "python"), names)
    assert len(names["result"].donors) == 2


def test_every_key_is_documented():
    schema = plan_schema()
    pages = [
        page
        for page in PAGES
        if page.startswith(("docs/methods", "docs/plan", "docs/files", "docs/groups", "docs/rules"))
    ]
    keys = {key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())}
    assert (keys | set(METHODS)) - code_words(*pages) == set()


def test_every_command_and_option_is_documented():
    program = typer.main.get_command(app)
    names = program.list_commands(None)
    assert set(names) - code_words("docs/cli.md") == set()
    commands = [program, *(program.get_command(None, name) for name in names)]
    assert set(program.commands) == set(names)
    flags = {flag for command in commands for option in command.params for flag in option.opts if flag[0] == "-"}
    assert flags - code_words("docs/cli.md", "docs/audit.md", "docs/variance.md") == set()


def test_everything_exported_is_documented():
    names = {*sqlimpute.__all__, *(name for kind in (sqlimpute.Result, sqlimpute.Plan) for name in vars(kind))}
    for function in (sqlimpute.impute, sqlimpute.estimate, sqlimpute.evaluate):
        names |= set(inspect.signature(function).parameters)
    assert {name for name in names if name[0] != "_"} - code_words("docs/python.md") == set()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
