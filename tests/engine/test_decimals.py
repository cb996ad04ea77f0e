"""A column of whole numbers takes fractions by the key decimals, or by itself where its file has no types."""

import re
import tomllib
from decimal import Decimal

import pyarrow as pa
import pytest

import sqlimpute
from tests.support import cli, columns, deck, edit, impute, refusal, replay, step, typed

N = None
FIRMS = {"firm": [1, 2, 3], "k": [1, 2, 2], "a": [482300, 915, N], "b": [1, 2, 2], "t": [482301, 917, 5]}
THOUSANDS = edit("a > 9999", a="a / 1000")
NEEDING = {
    "edit": ([THOUSANDS], {}, [482.3, 915, N]),
    "cold": ([deck("a", strict_classes="firm", cold=0.5)], {}, [482300, 915, 0.5]),
    "cold sql": ([deck("a", strict_classes="firm", cold={"a": {"sql": "t / 2"}})], {}, [482300, 915, 2.5]),
    "outside": ([deck("a", universe="firm < 3", outside=0.5)], {}, [482300, 915, 0.5]),
    "prorate": ([{"method": "prorate", "parts": ["a"], "total": "t / 2", "decimals": 1}], {}, [241150.5, 458.5, N]),
    "deduce": ([{"method": "deduce"}], {"rules": {"r": "firm < 3 or 2 * a = t"}}, [482300, 915, 2.5]),
    "donor file": ([step("random")("a", donor_input="donors.csv")], {}, [482300, 915, 7.25]),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [FIRMS, *zip(*FIRMS.values(), strict=True)]
    (tmp_path / "in.csv").write_text("".join(",".join(str(x or "") for x in line) + "\n" for line in lines))
    (tmp_path / "donors.csv").write_text("a\n7.25\n")


def advised(message):
    """The [columns] that a message asks for."""
    key, heading = re.search(r"(decimals = \d+) under (\[columns\..*?\])", message).groups()
    return tomllib.loads(f"{heading}\n{key}")["columns"]


def test_deduce_leaves_a_fraction_missing_in_a_csv_column_too():
    steps, plan, _ = NEEDING["deduce"]
    result = impute("in.csv", *steps, **plan)
    assert result.to_arrow()["a"].to_pylist() == [482300, 915, N]
    assert advised(result.warnings[0]) == {"a": {"decimals": 2}}


@pytest.mark.parametrize("case", [case for case in NEEDING if case != "deduce"])
def test_a_csv_column_widens_by_itself_and_replays(case):
    steps, plan, expected = NEEDING[case]
    with impute("in.csv", *steps, **plan) as result:
        done = result.to_arrow()
        assert (done["a"].to_pylist(), done["b"].type) == (expected, pa.int64())
        assert replay(result.sql) == done.to_pydict()


@pytest.mark.parametrize(("steps", "plan", "expected"), NEEDING.values(), ids=NEEDING)
def test_a_typed_column_doesnt_and_the_advice_works(steps, plan, expected):
    try:
        message = impute(FIRMS, *steps, **plan).warnings[-1]
    except sqlimpute.PlanError as error:
        message = str(error)
    done = columns(FIRMS, *steps, columns=advised(message), **plan)
    assert done["a"] == [value and Decimal(str(value)) for value in expected]


def test_a_frame_gets_the_decimals_back():
    done = impute(pa.table(FIRMS).to_pandas(), edit(b="b / 4"), columns={"b": {"decimals": 2}}).to_pandas()
    assert done["b"].tolist() == [Decimal("0.25"), Decimal("0.5"), Decimal("0.5")]


def test_a_step_that_rounds_does_so_until_the_column_has_decimals():
    mean = step("mean")("b", overwrite=True, recipients="firm = 3")
    result = impute("in.csv", mean)
    assert result.to_arrow()["b"].to_pylist() == [1, 2, 2]
    assert columns("in.csv", mean, columns=advised(result.warnings[0]))["b"] == [1, 2, Decimal("1.5")]


def test_codes_and_a_column_with_no_decimals_stay_whole():
    assert "can't hold, such as 482.3" in refusal("in.csv", THOUSANDS, columns={"a": {"type": "category"}})
    assert "can't hold, such as 482.3" in refusal("in.csv", THOUSANDS, columns={"a": {"decimals": 0}})


def test_a_workbook_widens_too(tmp_path):
    impute("in.csv", edit(b="b")).write("in.xlsx")
    assert columns("in.xlsx", THOUSANDS)["a"] == [482.3, 915, N]


def test_all_parts_end_with_one_type_and_the_audit_verifies(tmp_path):
    (tmp_path / "plan.toml").write_text(
        'input = "in.csv"\noutput = "out.csv"\npartition = "k"\n'
        '[[step]]\nmethod = "edit"\nwhere = "a > 9999"\nset = { a = "a / 1000", b = "b / 2" }\n'
    )
    assert cli("run", "plan.toml", "--audit", "audit").exit_code == 0
    assert (tmp_path / "out.csv").read_text().splitlines()[1:3] == ["1,1,482.3,0.5,482301,2,2", "2,2,915.0,2.0,917,0,0"]
    assert cli("verify", "audit").exit_code == 0


def test_estimates_evaluations_and_streams_of_donors_survive_a_new_attempt():
    plan = {"step": [THOUSANDS, step("random")("a", donor_input="d")]}
    stream = pa.table({"a": [2.7]}).to_reader()
    assert sqlimpute.estimate("in.csv", plan, total="a", tables={"d": stream})["estimate"][0] == pytest.approx(1400)
    plan = {"step": [THOUSANDS, step("mean")("b")]}
    assert sqlimpute.evaluate("in.csv", plan, where="firm = 3", repeats=1)["bias"][0] == 0


def test_the_key_gives_one_type_whatever_the_input_has():
    keys = {name: {"decimals": 3} for name in ("x", "new", "unchanged")}
    for kind in ("integer", "float", "double", "decimal(9, 1)"):
        done = impute(typed(kind, x=[1], unchanged=[2]), edit(x="x / 3", new="x / 8"), columns=keys).to_arrow()
        assert [done[name][0].as_py() for name in keys] == [Decimal("0.333"), Decimal("0.125"), 2]
        assert done["unchanged"].type != done["x"].type == pa.decimal128(38, 3)


def test_no_reported_value_is_changed_on_the_way(tmp_path):
    keys = {"x": {"decimals": 2}}
    assert "has the value 1.234. Raise decimals" in refusal({"x": [1.5, 1.234]}, edit(x="x"), columns=keys)
    assert "decimals is for amounts" in refusal({"x": ["a"]}, edit(x="x"), columns=keys)
    (tmp_path / "long.csv").write_text("x\n9007199254740993\n1\n")
    halve = edit("x = 1", x="x / 2")
    message = refusal("long.csv", halve)
    assert columns("long.csv", halve, columns=advised(message))["x"] == [9007199254740993, 0.5]


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        (("double", [0.5, N]), step("random")("x", donor_input="long"), 9007199254740993),
        (("float", [0.5, N]), step("random")("x", donor_input="long"), 9007199254740993),
        (("double", [0.5, N]), edit("x is null", x=9007199254740993), 9007199254740993),
    ],
)
def test_long_amounts_are_refused_by_floating_point_and_the_advice_works(data, keys, expected):
    def run(**plan):
        tables = {"long": pa.table({"x": [9007199254740993]})} if "donor_input" in keys else {}
        return sqlimpute.impute(typed(data[0], x=data[1]), {"step": [keys], **plan}, tables=tables).to_arrow()

    with pytest.raises(sqlimpute.PlanError, match="can't hold") as raised:
        run()
    done = run(columns=advised(str(raised.value)))
    assert done[done.column_names[-1].removesuffix("_imp")][1].as_py() == expected


def test_a_new_column_that_rounds_a_long_amount_warns_and_the_advice_works():
    data, amount = typed("decimal(18, 2)", x=["90071992547409.93"]), Decimal("90071992547409.93")
    (warning,) = impute(data, edit(y="x")).warnings
    assert columns(data, edit(y="x"), columns=advised(warning))["y"] == [amount]


def test_a_choice_between_a_double_and_a_long_whole_number_warns():
    data = pa.table({"x": [0.5, N], "long": [1, 2**53 + 1]})
    (warning,) = impute(data, edit(y="coalesce(x, long)")).warnings
    assert 'lacks the last digits of "long" in 1 row (row 2)' in warning
    assert not impute(data.slice(0, 1), edit(y="coalesce(x, long)")).warnings


@pytest.mark.parametrize(("amount", "is_rounded"), [("90071992547409.93", True), ("90071992547409.5", False)])
def test_a_csv_amount_whose_cents_a_double_lacks_is_warned_of(tmp_path, amount, is_rounded):
    (tmp_path / "long.csv").write_text(f"x\n{amount}\n0.25\n")
    assert ("rounded to about 16 digits" in " ".join(impute("long.csv", edit(x="x")).warnings)) == is_rounded
