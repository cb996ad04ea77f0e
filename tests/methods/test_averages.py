"""mean, median, and ratio within one period."""

import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.oracles import panel as oracle
from tests.support import columns, impute, no_donor, refusal, step

N = None
mean, median, ratio = map(step, ("mean", "median", "ratio"))


@settings(max_examples=15)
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
        (mean("y"), {"implicates": 2}, "implicates can't go with the mean"),
        (ratio("y", auxiliary="x"), {"implicates": 2}, "without residual = true"),
        (ratio("y"), {}, "needs auxiliary"),
        (ratio("y", auxiliary="t"), {}, "isn't a number"),
        (ratio("y", auxiliary="x", require="y > 0"), {}, "require needs residual"),
        (mean(["x", "y"], tree=True), {}, "takes one column"),
        (mean(["x", "y"]), {"columns": {"y": {"universe": "x > 0"}}}, "Impute that gate"),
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
