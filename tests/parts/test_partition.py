"""What a part's values depend on, and where they are written."""

import csv
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest

import sqlimpute
from sqlimpute.frames.imputations import keys_of
from tests.parts.census import (
    STATES,
    STEPS,
    census,
    findings,
    is_verified,
    listing,
    run,
    values,
    write_folders,
    write_plan,
)
from tests.support import cli, columns, edit, example, impute, refusal, replay, step, thorough, weighted

KEYS = {"id": "n", "weight": "w", "partition": "state"}
PAY = weighted("pay", strict_classes="kind")


@pytest.fixture
def expected(state_by_state):
    census().to_parquet("in.parquet")
    write_plan()
    return state_by_state


@pytest.fixture(scope="module")
def state_by_state():
    """From a plain run on each state's rows, with the seed that the manual defines."""
    data, found = census(), {}
    for state, rows in data.groupby("state"):
        high, low = keys_of(0, "part", [state])
        result = columns(rows, PAY, id="n", weight="w", seed=high << 16 | low >> 16)
        found |= {
            n: rest for n, *rest in zip(*(result[name] for name in ("n", "state", "pay", "pay_imp")), strict=True)
        }
    return {n: tuple(rest) for n, rest in found.items()}


def test_a_folder_has_a_file_for_each_part_and_any_reader_opens_it(expected):
    said = run()
    assert listing("out") == ["_SUCCESS", *(f"state={name}/part.parquet" for name in ("New%20York", "OR", "WA"))]
    assert values() == expected
    assert "Part state=OR is done (2 of 3)." in said
    for frame in (pd.read_parquet("out"), pl.read_parquet("out").to_pandas()):
        assert sorted(frame["state"]) == sorted(STATES * 30)
    assert len(columns("out", edit(z="1"))["z"]) == 90


def test_a_part_alone_has_the_same_values(expected):
    census().query("state == 'WA'").iloc[::-1].to_csv("wa.csv", index=False)
    run("--input", "wa.csv")
    assert values() == {n: row for n, row in expected.items() if row[0] == "WA"}


@pytest.mark.parametrize("keeps_key", [False, True])
def test_an_input_in_folders_is_pruned(expected, keeps_key):
    write_folders(census(), keeps_key=keeps_key)
    run("--input", "in", "--audit", "audit")
    assert values() == expected
    script = Path("audit/parts/state=OR/run.sql").read_text()
    assert "state=OR" in script and "state=WA" not in script
    Path("in").rename("moved")
    assert is_verified("--input", "moved")


def test_a_folder_whose_rows_are_of_another_part_fails():
    write_folders(census(), keeps_key=True)
    census().to_parquet(next(Path("in/state=WA").iterdir()), index=False)
    write_plan(input="in")
    assert "Part state=WA: " in (said := run(status=2)) and ("another part" in said or "disagree" in said)


def test_one_file_keeps_the_inputs_order_and_spelling(expected):
    census().assign(note="1.50").to_csv("in.csv", index=False)
    run("--input", "in.csv", "--output", "out.csv", "--audit", "audit")
    lines = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [int(line["n"]) for line in lines] == census()["n"].tolist()
    assert {line["note"] for line in lines} == {"1.50"}
    assert values("out.csv") == expected
    assert is_verified()
    assert not list(Path().glob("_*"))


def test_from_table_to_table(expected):
    with duckdb.connect("w.duckdb") as connection:
        connection.execute(
            "create table raw as select *, 2::hugeint ** 100 as big, 'a'::enum('b', 'a') as e from 'in.parquet'"
        )
    write_plan(database="w.duckdb", input="raw", output="clean")
    run("--audit", "audit")
    assert is_verified()
    with duckdb.connect("w.duckdb") as connection:
        assert not connection.sql("select n, big, e from raw except select n, big, e from clean").fetchall()
        assert connection.table("clean").types[:7] == connection.table("raw").types
        connection.table("clean").write_parquet("out.parquet")
    assert values("out.parquet") == expected


def test_a_frame_comes_back_in_its_own_order_with_its_index(expected):
    data = census().set_index("n")
    with ThreadPoolExecutor(2) as executor:
        result = sqlimpute.impute(data, {**KEYS, "step": [PAY]}, executor=executor)
    with result:
        found = result.to_pandas()
        assert found.index.equals(data.index)
        assert (
            dict(zip(found.index, found[["state", "pay", "pay_imp"]].itertuples(False, None), strict=True)) == expected
        )
        assert result.donors["part"].value_counts().sum() == data["pay"].isna().sum()
        assert result.reports["columns"]["part"].tolist() == [f"state={name}" for name in sorted(STATES)]
        assert result.sql.count("-- ===== Part") == 3
        result.write("out", audit="audit")
    assert values() == expected
    assert is_verified()
    assert len(replay(Path("audit/parts/state=OR/run.sql").read_text())["pay"]) == 30


def test_implicates_follow_each_other_as_without_parts():
    found = impute(census(), PAY, **KEYS, implicates=2, original=True).to_pandas()
    assert found["implicate"].tolist() == [0] * 90 + [1] * 90 + [2] * 90
    assert found["n"].tolist() == census()["n"].tolist() * 3
    assert found["pay"].isna().sum() == census()["pay"].isna().sum()


def test_fractional_rows_stay_with_their_unit():
    found = impute(census().assign(pay=lambda rows: rows["pay"] % 2), step("fractional")("pay"), **KEYS).to_pandas()
    assert found["n"].drop_duplicates().tolist() == census()["n"].tolist()
    assert found.groupby("n")["FracWgt"].sum().round(9).eq(1).all()


def test_every_part_draws_on_the_whole_donor_file():
    donors = pd.DataFrame({"n": [901, 902], "w": 1, "kind": [0, 1], "pay": [-1.0, -2.0]})
    plan = {**KEYS, "step": [{**PAY, "donor_input": "last"}]}
    with sqlimpute.impute(census(), plan, tables={"last": donors}) as result:
        found = result.to_pandas().query("pay_imp == 1")
        result.write("out.parquet", audit="audit")
    assert (found["pay"] == -1 - found["kind"]).all()
    assert is_verified()


def test_a_callers_table_and_connection(expected):
    with duckdb.connect() as connection:
        connection.execute("create temp table raw as from 'in.parquet'")
        with sqlimpute.impute("raw", {**KEYS, "step": [PAY]}, connection) as result:
            result.write_table("clean")
        connection.table("clean").write_parquet("out.parquet")
        assert connection.sql("select count(*) from duckdb_databases() where not internal").fetchall() == [(1,)]
    assert values("out.parquet") == expected


def test_a_keys_seed_doesnt_depend_on_its_type():
    data = census().assign(state=lambda rows: rows["state"].map(STATES.index))
    found = [columns(data.astype({"state": kind}), PAY, **KEYS)["pay"] for kind in (int, float, str)]
    assert found[0] == found[1] == found[2]


def test_odd_keys_have_folders_of_their_own_and_read_back():
    keys = [None, "NULL", "a/b", "..", "or", "OR", "it's\n--", "é=%20"]
    data = pd.DataFrame(
        {"n": range(16), "state": keys * 2, "_YEAR": 2020, "w": 1, "kind": 0, "pay": [*range(8), *[None] * 8]}
    )
    data.to_parquet("in.parquet")
    write_plan(partition=["_YEAR", "state"])
    run("--audit", "audit")
    assert len({name.lower() for name in listing("out")}) == 9
    back = columns("out", edit(z="1"))
    assert sorted(zip(back["n"], back["state"], back["pay"], strict=True)) == [
        (n, keys[n % 8], n % 8) for n in range(16)
    ]
    assert is_verified()


def test_the_audit_has_shares_only_if_every_part_has():
    data = {"g": [1] * 3 + [2] * 81, "y": ["k0", "k0", None, *(f"k{n}" for n in range(80)), None]}
    impute(data | {"z": ["a", None] * 42}, weighted("y"), weighted("z"), partition="g").write("out", audit="audit")
    lines = pd.read_csv("audit/reports/totals.csv").fillna({"value": ""})
    assert lines[["column", "value", "rows_after"]].to_numpy().tolist() == [
        ["y", "", 84],
        ["z", "", 84],
        ["z", "a", 84],
    ]


def test_a_condition_on_the_key_is_no_slip_and_its_lost_label_is_named():
    census().to_stata("in.dta", write_index=False, variable_labels={"state": "State"})
    write_plan(f"{STEPS}donors = \"state <> 'WA' or pay > 20\"", input="in.dta")
    assert re.findall("Warning: (.*)", run()) == ["The output's format has no place for the label of column state."]


@pytest.mark.parametrize("name", ["business", thorough("incomes")])
def test_the_examples_run_by_part_and_verify(name, monkeypatch):
    monkeypatch.chdir(example(name, Path.cwd()))
    plan, data = Path("plan.toml"), Path(f"{name}.csv")
    header, *lines = data.read_text().splitlines()
    data.write_text("\n".join([f"{header},copy", *(f"{line},{copy}" for copy in "ab" for line in lines)]) + "\n")
    plan.write_text(f'partition = "copy"\n{plan.read_text()}')
    run("--audit", "audit", "--output", "out")
    assert is_verified("--part", "b")


def test_the_audit_adds_up_the_parts_and_finds_an_id(expected):
    run("--audit", "audit")
    missing = census()[census()["pay"].isna()]
    assert pd.read_csv("audit/reports/columns.csv")["imputed"].tolist() == [len(missing)]
    parts = pd.read_csv("audit/reports/parts.csv")
    assert parts["imputed"].tolist() == missing.groupby("state").size().tolist()
    n, state = missing.iloc[-1][["n", "state"]]
    told = cli("explain", "audit", "--id", n).stdout
    assert f"of the part state={state}" in told and f"missing -> {expected[n][1]}" in told
    [line] = json.loads(cli("explain", "audit", "--id", n, "--format", "json").stdout)
    assert expected[line["donor"]] == (state, expected[n][1], 0)
    wrong = cli("explain", "audit", "--id", 1000)
    assert (wrong.exit_code, wrong.stderr) == (2, "Error: The input has no id 1000.\n")


def test_verify_names_the_part_that_changed(expected):
    run("--audit", "audit")
    data = census()
    data.loc[data["state"] == "WA", "w"] += 1
    data.to_parquet("in.parquet")
    assert [what for what, finding in findings().items() if finding != "same"] == ["part state=WA"]
    assert is_verified("--part", "state=New York")
    pd.concat([census(), census().assign(state="ID")]).to_parquet("in.parquet", index=False)
    assert not is_verified()
    census().to_parquet("in.parquet")
    Path("out/state=OR/part.parquet").write_bytes(b"")
    assert findings()["output"] == "differs"
    assert is_verified("--part", "WA")
    assert 'Did you mean "state=WA"' in cli("verify", "audit", "--part", "state=WI").stderr


def test_check_and_sql_write_nothing_and_touch_nothing(expected):
    run()
    before = listing()
    assert "runs on 90 rows" in cli("check", "plan.toml").stderr
    script = cli("sql", "plan.toml", "--part", "OR").stdout
    found = replay(script)
    assert dict(zip(found["n"], found["pay"], strict=True)) == {n: r[1] for n, r in expected.items() if r[0] == "OR"}
    assert listing() == before


@pytest.mark.parametrize(
    ("steps", "plan", "words"),
    [
        ([PAY], {"partition": "stat"}, 'Did you mean "state"'),
        ([PAY], {"partition": "pay"}, 'the plan changes "pay"'),
        ([PAY, edit(z="1")], {"partition": "z"}, 'the plan changes "z"'),
    ],
)
def test_refusals(steps, plan, words):
    assert words in refusal(census(), *steps, **plan)


@pytest.mark.parametrize(
    ("partition", "command"),
    [("state", ["run"]), (None, ["run"]), (None, ["estimate", "--mean", "pay"]), (None, ["evaluate"])],
)
def test_a_refusal_comes_with_the_warning_that_names_its_cause(partition, command):
    census().assign(w=["about 2", *[1] * 89]).to_csv("in.csv", index=False)
    write_plan(input="in.csv", output="out.csv", partition=partition)
    said = cli(*command, "plan.toml").stderr
    assert said.count("'about 2'") == 1 and said.endswith('"w" is VARCHAR, not a number.\n')


def test_too_many_parts_or_none_are_refused():
    assert "more than 10,000 parts" in refusal(census(10_001), PAY, partition="n")
    assert "no rows" in refusal(census().iloc[:0], PAY, **KEYS)


def test_what_needs_a_partition_says_so(expected):
    with pytest.raises(sqlimpute.PlanError, match="should be a concurrent"):
        sqlimpute.impute(None, "plan.toml", executor=2)
    write_plan(partition=None, output="out.csv")
    with pytest.raises(sqlimpute.PlanError, match="the plan has none"):
        sqlimpute.impute(None, "plan.toml", executor=ThreadPoolExecutor())
    for flags in (["--workers", 2], ["--resume"], ["--cluster", "tcp://127.0.0.1:1"]):
        assert "is for a plan with a partition" in run(*flags, status=2)


def test_only_an_earlier_output_is_replaced(expected):
    Path("out").mkdir()
    Path("out/notes.txt").write_text("mine")
    assert "holds notes.txt" in run("--overwrite", status=2)
    write_folders(census())
    assert "input's folder" in run("--input", "in", "--output", "in", "--overwrite", status=2)
    assert "would contain the audit" in run("--output", "new", "--audit", "new/audit", status=2)
    write_plan(STEPS.replace('"pay"', '"wage"'))
    run("--output", "new", status=2)
    assert sorted(path.name for path in Path().iterdir()) == ["in", "in.parquet", "out", "plan.toml"]


@pytest.mark.parametrize(
    ("design", "id_"),
    [
        ({"strata": "kind", "cluster": "w"}, "n"),
        ({"strata": "w", "cluster": "kind", "replicates": "brr"}, "n"),
        ({"replicates": "bootstrap", "count": 3}, "n"),
        ({"strata": "kind", "replicates": "bootstrap", "count": 3}, None),
    ],
)
@pytest.mark.sampled(4)
def test_the_parts_fractional_replicates_are_those_of_the_whole_file(design, id_):
    data, keys = census(60).assign(pay=lambda rows: rows["pay"] // 4000), {"method": "fractional", "impute": "pay"}
    plan = {"id": id_, "weight": "w", "design": design}
    whole = sqlimpute.impute(data, plan | {"step": [keys | {"strict_classes": "state"}]}).to_pandas()
    parts = sqlimpute.impute(data, plan | {"step": [keys], "partition": "state"})
    pd.testing.assert_frame_equal(parts.to_pandas(), whole, rtol=5e-3, atol=1e-3)  # Each part's EM stops on its own.
    parts.write("out.parquet", audit="audit")
    assert cli("verify", "audit").exit_code == 0


@pytest.mark.parametrize("method", ["fractional", "mean"])
@pytest.mark.sampled(2)
def test_estimate_and_evaluate_by_parts_equal_those_by_strict_classes_where_nothing_is_drawn(method):
    data, keys = census(60).assign(pay=lambda rows: rows["pay"] // 4000 / 3), {"method": method, "impute": "pay"}
    plan = {"id": "n", "weight": "w", "design": {"cluster": "w"}}
    plans = plan | {"step": [keys], "partition": "state"}, plan | {"step": [keys | {"strict_classes": "state"}]}
    pd.testing.assert_frame_equal(*(sqlimpute.estimate(data, one, mean="pay", by="state") for one in plans), rtol=5e-3)
    pd.testing.assert_frame_equal(*(sqlimpute.evaluate(data, one, repeats=2) for one in plans))


def test_estimate_by_parts_takes_brackets_before_a_fractional_step():
    data = census(30).assign(kind=lambda rows: rows["kind"].mask(rows["n"] < 4))
    steps = [{"method": "brackets", "impute": "pay"}, {"method": "fractional", "impute": "kind"}]
    plan = {"id": "n", "partition": "state", "step": steps}
    rows = sqlimpute.impute(data, plan).to_pandas()
    assert sqlimpute.estimate(data, plan, total="pay")["estimate"][0] == pytest.approx(rows["pay"] @ rows["ImpWt"])


def test_rao_and_shaos_standard_error_takes_each_parts_own_pools():
    data = census(60).assign(pay=lambda rows: rows["pay"] * 0 + rows["state"].str.len() ** 3 + rows["kind"])
    keys, plan = {"method": "random", "impute": "pay", "classes": "kind"}, {"weight": "w", "design": {"cluster": "n"}}
    plans = plan | {"step": [keys], "partition": "state"}, plan | {"step": [keys | {"strict_classes": "state"}]}
    parts, whole = (sqlimpute.estimate(data, one, mean="pay") for one in plans)
    assert parts["se"][0] == pytest.approx(whole["se"][0]) and parts["se"][0] > 0


def test_without_an_id_donor_suffix_gives_the_row_of_the_part():
    plan = {"partition": "state", "donor_suffix": "_from", "step": [{"method": "random", "impute": "pay"}]}
    result = sqlimpute.impute(census(30), plan)
    for _, rows in result.to_pandas().groupby("state"):
        taken = rows.dropna(subset="pay_from")
        assert taken["pay"].tolist() == rows["pay"].iloc[taken["pay_from"].astype(int) - 1].tolist() != []
    assert "row number within its part" in result.warnings[0]
