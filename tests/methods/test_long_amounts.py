"""A method keeps the last digit of a whole number or a decimal, or says that it can't."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

from tests.support import LONG_AMOUNTS, columns, deck, edit, impute, refusal, replay, step, typed, written

N = None
BIG = 2**53 + 1
long_amounts = pytest.mark.parametrize(("kind", "big", "unit"), LONG_AMOUNTS)


def rounded(value, unit):
    return int(abs(value) / unit + Fraction(1, 2)) * unit * (1 if value > 0 else -1)


@long_amounts
@pytest.mark.parametrize("method", ["mean", "median"])
def test_averages(method, kind, big, unit):
    pools = [[big], [big, big + unit], [-big, -big - unit], [big, 4 * unit - big], [1, 3]]
    x = [amount for pool in pools for amount in (*pool, N)]
    data = typed(kind, x=written(x), k=[k for k, pool in enumerate(pools) for _ in range(len(pool) + 1)])
    with impute(data, step(method)("x", strict_classes="k")) as result:
        found = [value for value, given in zip(result.to_arrow()["x"].to_pylist(), x, strict=True) if given is N]
        assert found == [big, big + unit, -big - unit, 2 * unit, 2] and not result.warnings


def test_a_weighted_mean_of_long_amounts_equals_that_of_fractions_and_replays():
    rng = np.random.default_rng(1)
    x, w = rng.integers(-(2**62), 2**62, 200).tolist(), rng.integers(1, 99999, 200).tolist()
    data = {"x": [N] * 20 + x[20:], "w": [weight / 100 for weight in w], "k": list(range(20)) * 10}
    means = [
        Fraction(np.dot(np.array(x[20 + k :: 20], object), w[20 + k :: 20]), sum(w[20 + k :: 20])) for k in range(20)
    ]
    with impute(data, step("mean")("x", strict_classes="k"), weight="w") as result:
        assert result.to_arrow()["x"].to_pylist()[:20] == [rounded(mean, 1) for mean in means]
        assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


@long_amounts
def test_prorate(kind, big, unit):
    data = typed(kind, a=written([big, big]), b=written([unit, unit]), t=written([big + 2 * unit, big + unit]))
    decimals = len(str(1 / Fraction(unit))) - 1
    keys = {"method": "prorate", "parts": ["a", "b"], "total": "t", "decimals": decimals}
    with impute(data, keys) as result:
        done = result.to_arrow().to_pydict()
        if kind == "hugeint":
            assert done["a"] == [big, big] and "too many digits" in result.warnings[0]
        else:
            assert (done["a"], done["b"], result.warnings) == ([big + unit, big], [unit, unit], [])


@pytest.mark.parametrize(("kind", "big", "unit"), [("double", 5 * 10**12, 1), ("float", 5 * 10**6, 1)])
def test_prorate_closes_a_gap_of_1_in_floating_point(kind, big, unit):
    data = typed(kind, a=[big], b=[unit], t=[big + 2 * unit])
    assert columns(data, {"method": "prorate", "parts": ["a", "b"], "total": "t"})["a"] == [big + unit]


def test_prorate_doesnt_take_long_parts_to_meet_a_total_in_floating_point():
    result = impute({"a": [2**60], "b": [1], "t": [2.0**60]}, {"method": "prorate", "parts": ["a", "b"], "total": "t"})
    assert result.reports["unsettled"]["reason"].tolist() == ["too many digits"]


@pytest.mark.parametrize(("kind", "big", "unit"), [("bigint", 2**58 + 1, 1), *LONG_AMOUNTS[1:3]])
def test_compositional(kind, big, unit):
    a, b, t = [big, N, N], [unit, 2 * unit, N], [big + unit, big, big + 2 * unit]
    done = columns(typed(kind, a=written(a), b=written(b), t=written(t)), step("compositional")([*"abt"], total="t"))
    assert done["a"][1] == big - 2 * unit
    assert Fraction(done["a"][2]) + Fraction(done["b"][2]) == t[2]


@pytest.mark.parametrize(("kind", "big", "unit"), LONG_AMOUNTS[:3])
def test_brackets_take_only_donors_inside_the_bounds_and_their_median(kind, big, unit):
    x = written([big - unit, big, big + 2 * unit, big + 3 * unit, N])
    data = typed(kind, x=x, low=written([N] * 4 + [big]), high=written([N] * 4 + [big + 2 * unit]))
    done = columns(data, step("brackets")("x", lower="low", upper="high", procedure="median"))
    assert done["x"][4] == big + unit


def test_fractional_bins_tell_long_amounts_apart():
    def fractions(start):
        data = {"x": [start + k for k in (0, 1, 2, 3)] + [N], "y": [0, 0, 1, 1, 1], "z": [N, 0, 0, 1, 1]}
        done = columns(data, step("fractional")(["x", "z"], bins={"x": 2}))
        return [x - start for x in done["x"]], done["FracWgt"]

    assert fractions(2**60) == fractions(0)


@pytest.mark.parametrize(
    "keys",
    [
        step("ratio")("x", auxiliary="z"),
        step("ratio")("x", auxiliary="z", residual=True),
        step("ratio")("x", unit="u", period="p"),
        step("residual")("x", predictors="z"),
        step("brackets")("x", lower="low", upper="high"),
        edit(x="x / 1"),
        {"method": "edit", "set": {"y": "median(x)"}, "by": []},
        {"method": "edit", "set": {"y": "quantile_cont(x, 0.2)"}, "by": []},
        {"method": "edit", "set": {"y": "avg(x)"}, "by": []},
    ],
)
def test_what_is_computed_in_floating_point_is_refused_past_its_digits(keys):
    data = {"x": [2 * BIG, 2 * BIG + 8, 2 * BIG, N], "z": [1, 2, 1, 2], "u": [1, 1, 2, 2], "p": [1, 2, 1, 2]}
    data |= {"low": [N, N, N, 3 * BIG], "high": [N, N, N, 4 * BIG]}
    assert "floating point, which lacks the last digits" in refusal(data, keys)


def test_a_ratio_warns_of_far_decimals_only_where_the_data_has_them():
    def warnings(amount):
        return impute(typed("decimal(38, 10)", x=[amount, N], z=[1, 1]), step("ratio")("x", auxiliary="z")).warnings

    assert not warnings("1234567.89") and "lacks the last digits" in warnings("12345678.0123456789")[0]


@long_amounts
def test_an_edit_adds_and_picks_exactly(kind, big, unit):
    keys = {"method": "edit", "by": [], "set": {"y": "quantile_disc(x, 0.9)", "z": "max(x) - x"}}
    done = columns(typed(kind, x=written([big, big + unit]), y=[N, N], z=[N, N]), keys)
    assert (done["y"], done["z"]) == ([big + unit] * 2, [unit, 0])


def test_a_long_fraction_isnt_rounded_into_a_whole_column():
    assert "can't hold, such as 9007199254740993.5" in refusal({"x": [BIG]}, edit(x="x + 0.5"))


def test_the_plans_numbers_are_stored_as_they_are_written():
    data = typed("decimal(38, 10)", a=[N, N], b=["-1234567.89", -10], c=[N, N], d=[N, N], gate=[0, 0])
    keys = {"b": {"missing": [-1234567.89, -9.99999999999]}, "c": {"universe": "gate = 1", "outside": 1234567.89}}
    done = columns(data, deck("a", cold=1234567.89), deck(["b"], cold=0), edit(d=1234567.89), deck("c"), columns=keys)
    assert done["a"] == done["c"] == done["d"] == [Decimal("1234567.89")] * 2 and done["b"][1] == -10
    assert done["b_imp"] == [1, 0]
    assert "can't hold 9007199254740993" in refusal({"x": [0.5, N]}, deck("x", cold=BIG))
    assert "can't hold 99999999" in refusal(typed("float", x=[1], g=[0]), deck("x", universe="g = 1", outside=99999999))
