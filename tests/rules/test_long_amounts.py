"""The rules' check, locate, deduce and donors see the last digit of whole numbers and decimals of any size."""

from decimal import Decimal
from fractions import Fraction

import pyarrow as pa
import pytest

from tests.support import LONG_AMOUNTS, columns, impute, refusal, replay, step, typed, written

N = None
LOCATE, DEDUCE = {"method": "locate"}, {"method": "deduce"}
BOOKS = {"adds": "a + b + c = t", "signs": "b >= 0 and c >= 0"}


@pytest.mark.parametrize(("kind", "big", "unit"), LONG_AMOUNTS)
def test_deduce_and_the_check(kind, big, unit):
    rows = [(big, N, N, big + unit), (big, N, N, big), (big, unit, N, big + 3 * unit), (N, 0, unit, big), (1, 2, N, 6)]
    rows += [(big, 0, 0, big + unit), (big + unit, N, 0, big)]
    data = typed(kind, **dict(zip("abct", map(written, zip(*rows, strict=True)), strict=True)))
    with impute(data, DEDUCE, rules=BOOKS) as result:
        done = result.to_arrow().to_pydict()
        assert done["a"][3] == big - unit
        assert (done["b"], done["c"]) == ([N, 0, unit, 0, 2, 0, N], [N, 0, 2 * unit, unit, 3, 0, 0])
        assert result.reports["unsettled"]["id"].tolist() == [7]
        assert any("broken by reported values alone in 1 row (row 6)" in warning for warning in result.warnings)


@pytest.mark.parametrize(("kind", "big", "unit"), LONG_AMOUNTS)
def test_locate_and_donors(kind, big, unit):
    data = typed(kind, a=written([big, big, big + unit, N]), t=written([big - unit, big, big + unit, big]))
    steps = LOCATE | {"columns": "a", "rules": "cap"}, step("random")("a", rules="cap")
    done = columns(data, steps[0], rules={"cap": "a <= t"})
    assert done["a"] == [N, big, big + unit, N]
    done = columns(data, *steps, rules={"cap": "a <= t"}, unimputed="keep", implicates=3)
    assert set(done["a"][::4]) == {N} and set(done["a"][3::4]) <= {big, N}


def test_a_long_row_stays_exact_beside_floating_point_and_categories_and_replays():
    big = 2**60
    data = {"a": [big] * 3, "b": [N, 1, 1], "c": [N, N, 0], "t": [big + 1, big + 5, big + 1]}
    data = pa.table(data | {"rate": [0.5, N, 0.0], "kind": ["x", "y", N]})
    rules = BOOKS | {"rate": "kind = 'x' or rate = c / 8", "kinds": "kind = 'y' or b <> 1"}
    with impute(data, DEDUCE, rules=rules, implicates=2) as result:
        done = result.to_arrow().to_pydict()
        assert (done["c"], done["kind"]) == ([1, 4, 0] * 2, ["x", "y", "y"] * 2)
        assert replay(result.sql, data=data) == done


@pytest.mark.parametrize(("a", "t"), [(1e11, 1e11 + 0.01), (10**13, 10**13 + 1), (2**60, 2**60 + 1)])
def test_a_small_remainder_isnt_taken_for_0_in_floating_point(a, t):
    done = columns({"a": [a, 1], "b": [N, 2.0], "c": [N, N], "t": [t, 3]}, DEDUCE, rules=BOOKS)
    assert (done["b"], done["c"]) == ([N, 2], [N, 0])


def test_a_constant_and_a_factor_keep_their_digits():
    data = typed("decimal(18, 2)", a=[N], b=[N], t=["90071992547400.00"])
    done = columns(data, DEDUCE, rules={"fixed": "a = 90071992547409.93", "share": "b = 0.19 * t"})
    assert (done["a"], done["b"]) == ([Decimal("90071992547409.93")], [Fraction(19 * 900719925474)])


def test_a_third_in_ten_decimals_has_a_tolerance():
    data = typed("decimal(38, 10)", a=["3333.3333333333", N], t=[10000, 10000])
    with impute(data, LOCATE, DEDUCE, rules={"third": "a = t / 3"}) as result:
        assert result.to_arrow()["a"].to_pylist() == [Decimal("3333.3333333333")] * 2 and not result.warnings


def test_amounts_past_exact_reasoning_are_refused_until_they_are_blanked():
    data = typed("hugeint", a=[10**35, 1], b=[N, N], c=[0, 0], t=[10**35, 3])
    assert "amounts reach 2e+35, which is too large" in refusal(data, DEDUCE, rules=BOOKS)
    blank = {"method": "edit", "where": "t > 1e30", "set": {"a": "null", "t": "null"}}
    assert columns(data, blank, DEDUCE, rules=BOOKS)["b"] == [N, 2]
