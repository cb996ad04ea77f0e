import decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles.compositional import largest_remainder, literal_completions
from tests.support import columns, impute, no_donor, refusal, replay, step, trying

N = None
compositional = step("compositional")
SUM = compositional(["t", "a", "b", "c"], total="t")


def table(*rows, names="tabc"):
    return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))


def rows_of(result, names="tabc"):
    return list(zip(*(result[name] for name in names), strict=True))


@trying(10)
@given(
    seed=st.integers(0, 10**6),
    scale=st.sampled_from([3, 10**6]),
    kind=st.sampled_from(["int", "float", "cents", "signed"]),
)
def test_follows_the_literal_algorithm_and_meets_the_total(seed, scale, kind):
    rng = np.random.default_rng(seed)
    parts = rng.integers(-scale if kind == "signed" else 0, scale, (25, 3))
    parts[0] = -1 if kind == "signed" else 1
    whole = np.column_stack([parts.sum(axis=1), parts]).tolist()
    rows = [whole[0], *([N if rng.random() < 0.35 else value for value in row] for row in whole[1:])]
    convert = {"float": float, "cents": lambda value: value / 100}.get(kind, int)
    data = table(*([N if value is None else convert(value) for value in row] for row in rows))
    result = impute(data, SUM)
    done = [
        [round(Fraction(value) * (100 if kind == "cents" else 1)) for value in row]
        for row in rows_of(result.to_arrow().to_pydict())
    ]
    assert all(row[0] == sum(row[1:]) for row in done)
    pairs = result.donors.dropna(subset="donor")
    donors = dict(zip(pairs["recipient"] - 1, pairs["donor"] - 1, strict=True))
    assert done == literal_completions(rows, donors, has_negatives=kind == "signed")
    assert rows_of(result.to_arrow().to_pydict()) == [tuple(map(convert, row)) for row in done]


def test_amounts_with_all_their_digits_add_up_to_rounding():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.lognormal(5, 2, (200, 3)), columns=list("abc"))
    data = data.assign(t=data.sum(axis=1)).mask(rng.random((200, 4)) < 0.25)
    result = impute(data, SUM)
    done = result.to_pandas()
    assert result.warnings == []
    assert np.allclose(done["t"], done[list("abc")].sum(axis=1), rtol=0, atol=1e-7)
    assert done[data.columns].where(data.notna()).equals(data)


def test_deductions_are_exact_and_flagged_as_rules():
    result = impute(table((0.3, 0.1, 0.0, N), (N, 0.1, 0.2, 0.0), (2.0, 2.0, N, N)), SUM)
    assert rows_of(result.to_arrow().to_pydict()) == [(0.3, 0.1, 0, 0.2), (0.3, 0.1, 0.2, 0), (2, 2, 0, 0)]
    assert set(result.donors["how"]) == {"deduction"}
    assert result.to_arrow()["c_imp"].to_pylist() == [2, 0, 2]


def test_shares_by_largest_remainder_from_a_donor_that_doesnt_sum_to_0():
    result = impute(table((9, 9, 0, 0), (8, 5, 1, 2), (11, 1, N, N), (10, N, N, N)), {**SUM, "donors": "t < 10"})
    assert rows_of(result.to_arrow().to_pydict())[2] == (11, 1, 3, 7)
    assert set(result.donors["how"]) == {"shared"}
    assert largest_remainder(10, [1, 1, 1]) == [4, 3, 3]


def test_decimals_keep_their_type():
    cents = pa.decimal128(9, 2)
    data = {
        name: pa.array([v and decimal.Decimal(v) for v in values], cents)
        for name, values in table(("3.03", "1.01", "1.01", "1.01"), ("1.00", N, N, N)).items()
    }
    assert [str(value) for value in rows_of(columns(data, SUM))[1]] == ["1.00", "0.34", "0.33", "0.33"]


def test_completed_rows_join_the_donors():
    result = impute(table((3, 1, 1, 1), (7, 1, N, N), (7, N, N, N)), SUM)
    assert result.donors.query("recipient == 3")[["donor", "how"]].values.tolist() == [[2, "donor"]] * 3


def test_contradictions_are_listed_kept_and_never_given():
    result = impute(table((5, 1, 1, 1), (4, 2, 2, 0), (5, N, N, N)), SUM)
    assert rows_of(result.to_arrow().to_pydict()) == [(5, 1, 1, 1), (4, 2, 2, 0), (5, 3, 2, 0)]
    assert result.reports["contradictions"][["id", "members"]].values.tolist() == [[1, "t = 5, a = 1, b = 1, c = 1"]]
    assert "contradict the rule in 1 row (row 1)" in result.warnings[0]


def test_no_negative_count_is_deduced():
    assert "the reported parts exceed the total in 1 row" in no_donor(table((3, 1, 1, 1), (2, 2, 1, N)), SUM)


def test_at_least_one_foundation():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(np.eye(4)[rng.integers(0, 4, 300)], columns=list("abcd")).mask(rng.random((300, 4)) < 0.3)
    result = impute(data, compositional(list("abcd"), require="a + b + c + d > 0"))
    done = result.to_pandas()[list("abcd")]
    assert (done.sum(axis=1) == 1).all()
    assert done.where(data.notna()).equals(data)
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_a_rule_without_a_matching_donor_takes_any_that_meets_it():
    data = table((1, 0, 0), (1, 1, 0), (0, N, N), names="abc")
    assert rows_of(columns(data, compositional(list("abc"), require="a + b + c > 0")), "abc")[2] == (0, 1, 0)


def test_require_sees_computed_totals_and_shares():
    data = table((3, 1, 1, 1), (9, 1, 7, 1), *[(N, 1, N, N)] * 10, *[(21, 5, N, N)] * 10)
    data["most"] = [99, 99] + [5] * 10 + [99] * 10
    result = columns(data, {**SUM, "require": "t <= most and (t < 20 or b > 10)"})
    assert rows_of(result)[2:] == [(3, 1, 1, 1)] * 10 + [(21, 5, 14, 2)] * 10


def test_a_skipped_part_counts_as_0_and_a_tree_makes_classes():
    data = table((2, 1, 1, -2), (9, 1, 1, 7), (N, N, N, N), (N, N, N, N)) | {"x": [0, 1, 0, 1]}
    keys = {"c": {"universe": "x = 1", "outside": -2}}
    result = columns(data, {**SUM, "tree": {"min_cut": 1}}, columns=keys)
    assert rows_of(result)[2:] == [(2, 1, 1, -2), (9, 1, 1, 7)]


def test_no_donor_is_an_error():
    assert "1 row has no donor" in no_donor(table((5, 1, N, N), (3, 3, 0, 0)), SUM)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"total": None}, "needs total, require or both"),
        ({"impute": ["a", "b"]}, "should be one of the columns in impute"),
        ({"impute": ["t", "s"]}, "can't be added up"),
    ],
)
def test_refusals(keys, message):
    assert message in refusal(table((3, 1, 1, 1)) | {"s": ["x"]}, {**SUM, **keys})


def test_infinity_is_refused():
    assert "too large to add up" in refusal(table((float("inf"), 1.0, 1.0, N)), SUM)


def test_where_keeps_deductions_to_its_rows_too():
    data = {"a": [1, N, N], "b": [3, 2, 2], "total": [4, 9, 9], "due": [0, 1, 0]}
    assert columns(data, step("compositional")(["a", "b", "total"], total="total", where="due = 1"))["a"] == [1, 7, N]


def test_overwrite_shares_the_total_afresh():
    data = {"a": [1, 9], "b": [3, 9], "total": [4, 8]}
    keys = step("compositional")(["a", "b", "total"], total="total", recipients="a + b <> total", overwrite=["a", "b"])
    done = columns(data, keys)
    assert (done["a"], done["b"], done["a_imp"]) == ([1, 2], [3, 6], [0, 1])


@pytest.mark.parametrize(("gate", "opens"), [("total", 0), ("total", 3), ("a", 0), ("a", 2)])
def test_a_gate_among_the_members_ends_in_line_with_its_follow_up_and_the_total(gate, opens):
    rng, rows = np.random.default_rng(opens), []
    while len(rows) < 90:
        row = dict(zip("abc", rng.integers(0, 4, 3).tolist(), strict=True)) | {"b": int(rng.integers(0, 2) * 3)}
        row["total"] = sum(row.values())
        if row[gate] > opens or not row["b"]:
            rows.append({name: N if rng.random() < 0.25 else value for name, value in row.items()})
    keys, gated = (
        step("compositional")([*rows[0]], total="total"),
        {"b": {"universe": f"{gate} > {opens}", "outside": 0}},
    )
    data = {name: [row[name] for row in rows] for name in rows[0]}
    done = impute(data, keys, columns=gated, unimputed="keep").to_pandas()
    complete = done.dropna()
    assert len(complete) >= 85 and (complete["a"] + complete["b"] + complete["c"] == complete["total"]).all()
    assert (complete.loc[complete[gate] <= opens, "b"] == 0).all()
    assert all(given in (N, found) for name in data for given, found in zip(data[name], done[name], strict=True))
