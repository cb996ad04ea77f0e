"""mean, median, and ratio within one period."""

import datetime
from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlimpute
from tests.oracles import panel as oracle
from tests.support import columns, impute, no_donor, refusal, step, trying

N = None
mean, median, ratio = map(step, ("mean", "median", "ratio"))


@trying(15)
@given(st.integers(0, 10**6), st.sampled_from(["mean", "median", "ratio"]))
def test_equals_the_oracle(seed, method):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 60))
    rows = [
        {"c": int(rng.integers(0, 4)), "w": float(rng.integers(0, 4)), "x": rng.random() + 0.1}
        | {"y": N if rng.random() < 0.4 else float(rng.choice([0, rng.normal(5, 9)]))}
        for _ in range(size)
    ] + [{"c": 0, "w": 1.0, "x": 1.0, "y": 1.0}]
    keys = step(method)("y", classes="c") | ({"auxiliary": "x"} if method == "ratio" else {})
    done = columns({name: [row[name] for row in rows] for name in rows[0]}, keys, weight="w")
    donors = [row for row in rows if row["y"] is not None and row["w"]]
    for row, value in zip(rows, done["y"], strict=True):
        pool = [donor for donor in donors if donor["c"] == row["c"]] or donors
        expected = {
            "mean": oracle.ratio([(d["w"] * d["y"], d["w"]) for d in pool]),
            "median": oracle.median([(d["y"], d["w"]) for d in pool]),
            "ratio": row["x"] * oracle.ratio([(d["w"] * d["y"], d["w"] * d["x"]) for d in pool]),
        }
        assert value == (expected[method] if row["y"] is None else row["y"])


def test_sums_are_exact():
    assert columns({"y": [1e20, 3.0, -1e20, N]}, mean("y"))["y"][3] == 1


def test_each_column_has_its_own_donors():
    result = impute({"a": [1.0, 3.0, N], "b": [N, 10.0, 30.0]}, mean(["a", "b"]))
    assert result.to_pandas()[["a", "b"]].values.tolist() == [[1, 20], [3, 10], [2, 30]]
    assert result.reports["averages"][["column", "donors", "value"]].values.tolist() == [["a", 2, 2], ["b", 2, 20]]


def test_a_skip_is_no_zero():
    data = {"works": [1, 1, 0, 1], "pay": [10, 30, N, N]}
    assert columns(data, mean("pay"), columns={"pay": {"universe": "works = 1", "outside": 0}})["pay"] == [
        10,
        30,
        0,
        20,
    ]


def test_whole_numbers_are_rounded_with_a_warning_where_that_matters():
    result = impute({"y": [0, 1, 1, N]}, mean("y"))
    assert result.to_arrow()["y"][3].as_py() == 1
    assert "rounding moved 1 value by more than 1%" in result.warnings[0]
    assert not impute({"y": [1000, 1001, N]}, mean("y")).warnings


def test_the_median_of_dates_and_levels_is_one_of_them():
    days = [datetime.date(2020, 1, day) for day in (1, 2, 8, 9)]
    data = {"day": [*days, N], "health": ["poor", "poor", "fair", "good", N]}
    done = columns(data, median(["day", "health"]), columns={"health": {"levels": ["poor", "fair", "good"]}})
    assert (done["day"][4], done["health"][4]) == (days[1], "poor")


def test_an_infinite_value_is_left_out_with_a_warning():
    result = impute({"y": [1.0, float("inf"), N]}, mean("y"))
    assert result.to_arrow()["y"][2].as_py() == 1
    assert "infinite in 1 row (row 2)" in result.warnings[0]


@pytest.mark.parametrize("residual", [False, True])
def test_a_ratio_needs_the_auxiliary_and_widens_past_a_total_of_zero(residual):
    data = {"c": [1, 1, 2, 2], "x": [0, 2, 5, N], "y": [0.0, N, 50.0, N]}
    keys = ratio("y", auxiliary="x", residual=residual)
    assert columns(data, keys | {"classes": "c"}, unimputed="keep")["y"] == [0, 20, 50, N]
    message = no_donor(data, keys | {"strict_classes": "c"})
    assert "no value of auxiliary in class c = 2 (row 4)" in message
    assert "adds up to 0 in class c = 1 (row 2)" in message


def test_residuals_are_scaled_centred_and_drawn_by_weight():
    data = {"x": [1, 4] + [9] * 3000, "w": [3, 1] + [1] * 3000, "y": [4.0, 2.0] + [N] * 3000}
    # The ratio is 2. The scaled residuals are 2 and -3, and their weighted mean is 0.75.
    drawn = columns(data, ratio("y", auxiliary="x", residual=True), weight="w")["y"][2:]
    assert set(drawn) == {18 + 3 * 1.25, 18 - 3 * 3.75}
    assert np.mean(drawn) == pytest.approx(18, abs=0.4)
    bounded = columns(data, ratio("y", auxiliary="x", residual=True, require="y > 10"), weight="w")
    assert set(bounded["y"][2:]) == {21.75}


def test_implicates_of_a_ratio_differ():
    data = {"x": [*range(1, 31)], "y": [N if row % 5 == 0 else row * (1.0 + row % 3) for row in range(30)]}
    done = columns(data, ratio("y", auxiliary="x", residual=True), implicates=3)
    assert len({tuple(done["y"][start : start + 30]) for start in (0, 30, 60)}) == 3


@pytest.mark.parametrize(
    ("keys", "plan", "words"),
    [
        (mean("t"), {}, "imputes numbers"),
        (median("t"), {}, "none of those"),
        (ratio("y"), {}, "needs auxiliary"),
        (ratio("y", auxiliary="t"), {}, "isn't a number"),
    ],
)
def test_refusals(keys, plan, words):
    assert words in refusal({"x": [1, 2], "y": [1, N], "t": ["a", N]}, keys, **plan)


@pytest.mark.parametrize("order", [["x", "y"], ["y", "x"]])
def test_filling_one_column_doesnt_change_who_takes_or_gives_the_next(order):
    done = columns({"x": [10, 30, 9999], "y": [1, 3, 500]}, mean(order, recipients="x > 1000", overwrite=True))
    assert (done["x"][2], done["y"][2]) == (20, 2)
    assert columns({"x": [1, 3, N, N], "y": [10, 20, N, 90]}, mean(order, donors="x > 0"))["y"][2] == 15


def test_sums_and_halves_are_those_of_the_decimals():
    assert "adds up to 0" in no_donor({"x": [0.1, 0.2, -0.3, 1], "y": [1, 1, 1, N]}, ratio("y", auxiliary="x"))
    assert columns({"y": [1.0, 2, 3, N], "w": [0.1, 0.2, 0.3, 1]}, median("y"), weight="w")["y"][3] == 2.5


def test_a_value_that_falls_on_a_missing_code_is_warned_of():
    result = impute({"y": [98, 100, 99]}, median("y"), columns={"y": {"missing": 99}})
    assert 'is a missing code of "y", and is the computed value in 1 row' in result.warnings[0]


def test_a_value_that_would_break_a_rule_is_left_for_the_next_step():
    data = {"vat": [100, 200, 100], "last": [100, 200, 130], "y": [100, 200, N], "domestic": [90, 150, 120]}
    steps, rules = [step("ratio")("y", auxiliary=name) for name in ("vat", "last")], {"part": "domestic <= y"}
    assert columns(data, *steps, rules=rules)["y"] == [100, 200, 130]
    assert "a value that would break a rule" in no_donor(data, steps[0], rules=rules)
    assert columns(data, steps[0], rules=rules, broken_rules="keep")["y"] == [100, 200, 100]


def test_such_a_value_isnt_replaced_by_a_wider_classs():
    data = {"g": [1, 1, 2], "y": [50, N, 0], "cap": [99, 30, 99]}
    assert columns(data, step("mean")("y", classes="g", require="y <= cap"), unimputed="keep")["y"] == [50, N, 0]


def test_a_ratio_before_prorating_may_break_the_total():
    data = {"x": [1, 1], "a": [10, N], "b": [10, 30], "total": [20, 80]}
    steps = step("ratio")("a", auxiliary="x"), {"method": "prorate", "parts": ["a", "b"], "total": "total"}
    assert columns(data, *steps, rules={"sum": "a + b = total"})["a"] == [10, 20]


@pytest.mark.parametrize("method", [step("mean"), step("median"), partial(step("ratio"), auxiliary="1")])
def test_several_columns_each_have_their_own_tree(method):
    rows = range(24)
    data = {"p": [row % 2 for row in rows], "q": [row // 12 for row in rows]}
    data |= {
        "a": [N if row == 5 else 10 * (row % 2) for row in rows],
        "b": [N if row in (5, 20) else row // 12 for row in rows],
    }
    done = columns(data, method(["a", "b"], tree={"predictors": ["p", "q"], "min_cut": 3}))
    assert (done["a"][5], done["b"][5], done["b"][20]) == (10, 0, 1)


def test_require_waits_for_the_last_of_its_columns():
    data = {"a": [2, N, N], "b": [4, N, N], "cap": [9, 9, 5]}
    done = columns(data, step("mean")(["a", "b"], require="a + b <= cap"), unimputed="keep")
    assert (done["a"], done["b"]) == ([2, 2, 2], [4, 4, N])


def test_a_gate_is_imputed_before_its_follow_up():
    data, gated = {"n": [2, 2, 0, N], "y": [10, 20, N, N]}, {"y": {"universe": "n > 0"}}
    assert columns(data, step("median")(["y", "n"]), columns=gated)["y"] == [10, 20, N, 15]


def test_with_implicates_only_its_own_column_has_no_standard_error():
    data = pa.table({"a": [1.0, 2, 4, 8, N, N], "b": [N, 3.0, 1, 4, 1, 5]})
    plan = {"implicates": 4, "step": [step("mean")("a"), step("random")("b")]}
    with pytest.warns(sqlimpute.SqlimputeWarning) as warned:
        found = sqlimpute.estimate(data, plan, mean=["a", "b"])
    assert found["estimate"][0] == 3.75 and found["se"].isna().tolist() == [True, False]
    assert "mean has no valid one from implicates" in " ".join(str(one.message) for one in warned)
    assert "draws nothing" in impute(data, *plan["step"], implicates=2).warnings[0]
