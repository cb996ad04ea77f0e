import math
from fractions import Fraction

import numpy as np
import pytest

from tests.support import columns, deck, edit, impute, refusal

N = None


def prorate(**keys):
    return {"method": "prorate", "parts": ["a", "b", "c"], "total": "t", **keys}


def literally(parts, total):
    """By largest remainder, the first part winning a tie."""
    if not sum(parts) or total * sum(parts) < 0:
        return parts
    exact = [Fraction(part * total, sum(parts)) for part in parts]
    floors = [math.floor(share) for share in exact]
    winners = sorted(range(len(parts)), key=lambda place: floors[place] - exact[place])[: total - sum(floors)]
    return [floor + (place in winners) for place, floor in enumerate(floors)]


@pytest.mark.parametrize("unit", [1, 100])
def test_equals_the_oracle(unit):
    rng = np.random.default_rng(unit)
    parts, totals = rng.choice([0, 0, -3, *range(1, 400, 7)], (300, 3)), rng.integers(-20, 900, 300)
    data = {"abc"[k]: parts[:, k] / unit if unit > 1 else parts[:, k] for k in range(3)} | {"t": totals / unit}
    done = impute(data, prorate()).to_pandas()[["a", "b", "c"]].to_numpy()
    expected = np.array([literally(row, total) for row, total in zip(parts.tolist(), totals.tolist(), strict=True)])
    assert (np.round(done.sum(axis=1) * unit) == expected.sum(axis=1)).all()
    # Cents aren't exact in binary, so a tie between remainders may fall the other way.
    assert np.abs(np.round(done * unit) - expected).max() <= (unit > 1)
    assert (np.round(done * unit) / unit == done).all() and (done[parts == 0] == 0).all() and (done * parts >= 0).all()


@pytest.mark.parametrize(("count", "size", "kind"), [(5, 4, float), (5, 10**9, float), (4, 10**9, int), (14, 4, float)])
def test_ties_and_near_ties_fall_as_in_exact_arithmetic(count, size, kind):
    rng = np.random.default_rng(count)
    parts = size * rng.integers(1, 4, (200, count)) + rng.integers(0, 2, (200, count))
    totals = parts.sum(axis=1) + rng.integers(1, 9, 200)
    names = [f"p{k}" for k in range(count)]
    data = dict(zip(names, parts.T.astype(kind), strict=True)) | {"t": totals.astype(kind)}
    done = impute(data, prorate(parts=names)).to_pandas()[names].to_numpy()
    assert done.tolist() == [literally(row, total) for row, total in zip(parts.tolist(), totals.tolist(), strict=True)]


def test_only_imputed_parts_change_and_keep_their_donor():
    data = {"a": [10, 10], "b": [10, N], "c": [30, N], "t": [50, 30]}
    result = impute(data, deck(["b", "c"]), prorate(only="imputed"))
    assert result.to_pandas().loc[1, ["a", "b", "c", "a_imp", "b_imp"]].tolist() == [10, 5, 15, 0, 2]
    assert result.donors[["how", "donor", "imputed_by"]].values.tolist() == [["prorated", 1, "sequential(b, c)"]] * 2


def test_a_total_with_more_decimals_is_still_met():
    steps = edit(t="t / 3"), prorate()
    done = columns({"a": [1.0], "b": [2.0], "c": [0.0], "t": [100.0]}, *steps, rules={"sum": "t = a + b + c"})
    assert (done["a"], done["b"]) == ([11], [pytest.approx(22 + 1 / 3)])
    assert columns({"a": [1.0], "b": [2.0], "c": [0.0], "t": [10]}, prorate(decimals=2))["a"] == [3.33]


def test_a_skipped_part_stays_skipped():
    data = {"a": [1], "b": [1], "c": [7], "t": [10]}
    done = columns(data, prorate(), columns={"c": {"universe": "t > 10"}})
    assert (done["a"], done["b"], done["c"]) == ([5], [5], [N])


def test_a_missing_part_can_count_as_0_and_stays_missing():
    data = {"a": [60, 10, N, 1], "b": [N, 10, N, 1], "c": [20.0, 20, N, 1], "t": [100, 80, 5, N]}
    assert 'missing_parts = "zero"' in impute(data, prorate()).warnings[0]
    result = impute(data, prorate(missing_parts="zero"))
    done = result.to_arrow().to_pydict()
    assert [done[name] for name in ("a", "b", "c", "b_imp")] == [
        [75, 20, N, 1],
        [N, 20, N, 1],
        [25, 40, N, 1],
        [0, 2, 0, 0],
    ]
    assert result.reports["unsettled"]["reason"].tolist() == ["nothing to scale", "a value is missing"]
    assert "missing_parts" not in "".join(result.warnings)


def test_no_row_is_passed_over_silently():
    data = {"a": [N, 0, 1, 1, 1, 10], "b": [1, 0, 1, 1, 1, 10], "c": [0] * 6, "t": [5, 5, -5, 2.5, 9, 22]}
    result = impute(data, prorate(max_change=0.5))
    assert result.to_arrow()["a"].to_pylist() == [N, 0, 1, 1, 1, 11]
    reasons = ["a value is missing", "nothing to scale", "signs would flip", "not whole", "past max_change"]
    assert result.reports["unsettled"]["reason"].tolist() == reasons
    assert len(result.warnings) == 5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (prorate(total=N), "needs parts and total"),
        (prorate(total="a"), "can't be one of its parts"),
        (prorate(parts=["a", "k"]), '"k" isn\'t a number'),
        (prorate(decimals=2), "can't hold 2 decimals"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal({"a": [1], "b": [1], "c": [1], "t": [3], "k": ["x"]}, keys)
