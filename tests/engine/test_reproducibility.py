"""The same data, plan and seed give the same result, and plain DuckDB gets it from run.sql."""

import tomllib
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import sqlimpute
from tests.methods.registry import DONOR_METHODS
from tests.support import (
    ROOT,
    cli,
    columns,
    deck,
    edit,
    example,
    impute,
    match_golden,
    read,
    replay,
    thorough,
    weighted,
)

N = None
PLANS = sorted(
    str(path.relative_to(ROOT / "data")) for path in (ROOT / "data").glob("*/*.toml") if path.parent.name != "dbt"
)
SHORT_PLANS = [name for name in PLANS if not name.startswith(("panel", "business"))]
"""The manual's tests verify the others."""


def cases(names):
    return [thorough(name) if "cyclical" in name or "panel" in name else name for name in names]


@pytest.fixture(params=cases(PLANS))
def plan(request, tmp_path):
    folder, name = request.param.split("/")
    return example(folder, tmp_path) / name


@pytest.mark.parametrize("plan", cases(SHORT_PLANS), indirect=True)
@pytest.mark.sampled(3)
def test_run_sql_replays_in_plain_duckdb(plan):
    assert cli("run", plan, "--output", "out.parquet", "--audit", "audit").exit_code == 0
    script = Path("audit/run.sql").read_text()
    assert replay(script) == read("out.parquet")
    assert cli("sql", plan).stdout == script


@pytest.mark.sampled(2)
def test_row_order_threads_and_format_change_no_value(plan):
    settings = tomllib.loads(plan.read_text())
    cli("run", plan, "--output", "first.parquet", "--threads", 1)
    first = pd.read_parquet("first.parquet")
    with sqlimpute.impute(plan.parent / settings["input"], {"step": [edit(copied=1)]}) as typed:
        typed.to_pandas().drop(columns="copied").sample(frac=1, random_state=1).to_parquet("in.parquet", index=False)
    cli("run", plan, "--input", "in.parquet", "--output", "second.parquet", "--threads", 4)
    second = pd.read_parquet("second.parquet")
    pd.testing.assert_frame_equal(
        first.sort_values(settings["id"], kind="stable", ignore_index=True),
        second.sort_values(settings["id"], kind="stable", ignore_index=True),
        check_exact=True,
    )


@pytest.mark.parametrize("method", DONOR_METHODS.values(), ids=DONOR_METHODS)
@pytest.mark.sampled(3)
def test_row_order_and_threads_on_many_row_groups(method):
    rng = np.random.default_rng(0)
    rows = 270_000
    data = pd.DataFrame({"id": range(rows), "g": rng.integers(0, 9, rows), "w": rng.lognormal(size=rows)})
    data["y"] = np.where(rng.random(rows) < 0.1, np.nan, rng.normal(size=rows))
    results = []
    for threads, frame in ((1, data), (4, data.sample(frac=1, random_state=1))):
        frame.to_parquet("in.parquet", index=False, row_group_size=50_000)
        connection = duckdb.connect(config={"threads": threads, "preserve_insertion_order": False})
        plan = {"id": "id", "weight": "w", "step": [method("y", classes="g")]}
        result = sqlimpute.impute("in.parquet", plan, connection).to_pandas()
        assert np.array_equal(result["id"], frame["id"])
        results.append(result.sort_values("id", ignore_index=True))
    pd.testing.assert_frame_equal(*results, check_exact=True)


def test_an_unrelated_step_changes_no_value_and_the_seed_does():
    data = {"x": [1, N] * 50, "y": [*range(50), *[N] * 50]}
    alone = columns(data, weighted("y"))["y"]
    assert columns(data, weighted("x"), weighted("y"))["y"] == alone
    assert columns(data, weighted("y"), seed=1)["y"] != alone
    assert (
        sqlimpute.impute(pa.table(data), {"seed": 5, "step": [weighted("y")]}, seed=0).to_arrow()["y"].to_pylist()
        == alone
    )


ODD_NAMES = [
    "x",
    "1x",
    "order",
    'a"b',
    "row_id",
    "_row",
    "role",
    "value_1",
    "a\n-- b",
    "{{ x }}",
    "größe'",
    "rowid",
]


@pytest.mark.parametrize("method", DONOR_METHODS.values(), ids=DONOR_METHODS)
@pytest.mark.parametrize("start", range(0, len(ODD_NAMES), 2))
@pytest.mark.sampled(3)
def test_odd_names_work_in_every_role(method, start):
    id_, weight, group, gate, first, second = (ODD_NAMES * 2)[start : start + 6]
    data = {id_: [1, 2, 3], weight: [1, 1, 1], group: ["';--\n", "';--\n", N], gate: [1, 1, 2]}
    data |= {first: [7, N, 7], second: [8, N, N]}
    universe = '"{}" = 1'.format(gate.replace('"', '""'))
    steps = method([first, second], name="a\n*/ b", classes=group), {"method": "edit", "set": {first: gate}}
    result = impute(data, *steps, id=id_, weight=weight, columns={second: {"universe": universe}})
    found = result.to_arrow().to_pydict()
    assert found == {
        **data,
        first: [1, 1, 2],
        second: [8, 8, N],
        f"{first}_imp": [2, 2, 2],
        f"{second}_imp": [0, 1, 0],
    }
    assert replay(result.sql, data=pa.table(data)) == found
    assert len(result.donors) == 4
    assert not result.reports["values"].empty


INTERNAL_NAMES = "turn state how cell_id donor_id distance level flag position input outcome weight class_1 step"


def test_columns_named_like_ours_pass_through_reports_and_messages():
    names = [*INTERNAL_NAMES.split(), "column_name", "reason", "work_rows", "numbered", "donor", "units", "row_count"]
    data = {"g": [1, 1, 2]} | {name: [1, N, N] for name in names}
    result = impute(data, deck(names, strict_classes="g"), unimputed="keep")
    assert all(result.to_arrow()[name].to_pylist() == [1, 1, N] for name in names)
    assert set(result.donors["column"]) == set(result.reports["values"]["column"]) == set(names)
    assert "1 row has no donor in class g = 2" in result.warnings[0]


@pytest.mark.parametrize("name", [*SHORT_PLANS, "deck-cold-and-universe"])
def test_golden_sql(name, request):
    plan = ROOT / "data" / name if name in PLANS else ROOT / "tests" / "cases" / name / "plan.toml"
    script = cli("sql", plan).stdout.replace(f"{plan.parent}/", "")
    match_golden(name.removesuffix(".toml").replace("/", "-"), script, request)
