"""The manual's examples run, and nothing that users can write or call is missing from it."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import typer.main

import sqlimpute
from sqlimpute.cli.app import app
from sqlimpute.methods import METHODS
from sqlimpute.starting.schema import plan_schema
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
        if page not in WALKS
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
    assert set(program.commands) - code_words("docs/cli.md") == set()
    commands = [program, *program.commands.values()]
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


def test_packages_import_in_the_order_that_the_architecture_lists():
    table = PAGES["docs/architecture.md"].partition("## Packages")[2].partition("## A run")[0]
    order = [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"\w+", cell)]
    for file in (ROOT / "sqlimpute").rglob("*.py"):
        package = file.relative_to(ROOT / "sqlimpute").parts[0].removesuffix(".py")
        if not package.startswith("__"):
            used = set(re.findall(r"from sqlimpute\.(\w+)", file.read_text(encoding="utf-8")))
            assert used <= set(order[: order.index(package) + 1]), file
