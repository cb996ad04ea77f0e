"""nearest on many columns, by rank, by the Mahalanobis distance, by weight, and on dates."""

import datetime
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sqlimpute.donors.nearest import search
from tests.oracles import nearest as oracle
from tests.support import columns, impute, refusal, replay, step, trying

N = None
nearest, residual = step("nearest"), step("residual")


@pytest.fixture(params=["all pairs", "boxes"])
def searching(request, monkeypatch):
    if request.param == "boxes":
        monkeypatch.setattr(search, "FEW_PAIRS", 0)


@trying(8)
@given(
    seed=st.integers(0, 10**6),
    count=st.sampled_from([1, 3, 5, 8]),
    keys=st.sampled_from([{"distance": "mahalanobis"}, {"scale": "rank"}, {"scale": "rank", "distance": "mean"}, {}]),
    rule=st.sampled_from([{}, {"k": 3}, {"within_percent": 20}]),
    selection=st.sampled_from(["uniform", "weighted"]),
)
@pytest.mark.sampled(2)
def test_equals_a_brute_force_search(searching, seed, count, keys, rule, selection):
    rng = np.random.default_rng(seed)
    size, names = int(rng.integers(30, 250)), [f"x{k}" for k in range(count)]
    values = np.exp(rng.normal(size=(size, count)) + rng.normal(size=(size, 1))).round(1)
    data = {
        name: [N if k < 2 and row > 20 and rng.random() < 0.1 else x for row, x in enumerate(values[:, k].tolist())]
        for k, name in enumerate(names)
    }
    data |= {"y": [row if row <= 20 or rng.random() > 0.15 else N for row in range(size)], "w": 1 + rng.random(size)}
    result = impute(data, nearest("y", match=names, selection=selection, **keys, **rule), weight="w")
    needed = [name for name in names if all(x is not N for x, y in zip(data[name], data["y"], strict=True) if y is N)]
    rows = [dict(zip(data, line, strict=True)) for line in zip(*data.values(), strict=True)]
    spans = {name: np.ptp([x for x in data[name] if x is not N]) for name in names}
    in_step = [row for row in rows if row["y"] is N or all(row[name] is not N for name in needed)]
    for name in names if "scale" in keys else ():
        spans[name] = 1
        for row, rank in zip(in_step, oracle.ranks([row[name] for row in in_step]), strict=True):
            row[name] = rank
    donors = [row for row in in_step if row["y"] is not N]
    complete = [row for row in donors if N not in row.values()]

    def distance(row, donor):
        if keys.get("distance") == "mahalanobis":
            return oracle.mahalanobis(row, donor, names, complete)
        return oracle.distance(row, donor, spans, keys.get("distance", "minimax"))

    assert len(result.donors) == data["y"].count(N)
    for line in result.donors.itertuples():
        row = rows[line.recipient - 1]
        distances = {donor["y"]: distance(row, donor) for donor in donors if oracle.can_give(donor, row, names)}
        assert line.donor - 1 in oracle.candidates(distances, **rule)
        assert line.distance == pytest.approx(distances[line.donor - 1], abs=1e-12)


def test_the_screen_changes_no_donor_even_among_ties_categories_and_gaps(monkeypatch):
    rng = np.random.default_rng(0)
    data = {f"x{k}": pa.array(rng.integers(0, 12, 1500) + 1e9, mask=rng.random(1500) < 0.02) for k in range(7)}
    data |= {"kind": rng.choice(["a", "b"], 1500)}
    keys = nearest("y", match=list(data), k=2)
    data["y"] = pa.array(range(1500), mask=rng.random(1500) < 0.2)
    monkeypatch.setattr(search, "FEW_PAIRS", 0)
    with impute(data, keys) as screened:
        monkeypatch.setattr(search, "_MOST_CROWDING", 0)
        plain = impute(data, keys)
        assert "lows_3" in screened.sql and "lows_1" not in plain.sql
        assert screened.to_arrow() == plain.to_arrow()
        assert replay(screened.sql, data=pa.table(data))["y"] == plain.to_arrow()["y"].to_pylist()


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({}, [1, 3]),
        ({"k": 3}, [1, 3, 2 / 3, 4 / 3, 6 / 3]),
        ({"radius": 0.5}, [1, 3, 2, 4, 6]),
        ({"k": 3, "require": "y <> 1"}, [1, 2 * 2 / 3, 4 * 2 / 3, 6 * 2 / 3]),
    ],
)
def test_candidates_are_drawn_by_weight_and_ties_share_the_last_place(searching, rule, expected):
    data = {"x": [0.1, 0.1, 0.3, 0.3, -0.3, 9, 0] + [0] * 4000, "y": [*range(7), *[N] * 4000]}
    keys = nearest("y", match="x", ranges={"x": 1}, selection="weighted", **rule)
    counts = Counter(columns(data | {"w": [1, 3, 2, 4, 6, 5, 0] + [1] * 4000}, keys, weight="w")["y"][7:])
    shares = [weight / sum(expected) for weight in expected]
    assert [counts[donor] / 4000 for donor in sorted(counts)] == pytest.approx(shares, abs=0.025)


def test_a_residual_is_drawn_by_weight_too():
    data = {"x": [0, 0, 1, 1] + [0] * 1000, "y": [1.0, -1, 1, -1] + [N] * 1000, "w": [9, 1, 9, 1] + [1] * 1000}
    drawn = columns(data, residual("y", predictors="x", selection="weighted"), weight="w")["y"][4:]
    assert np.mean(drawn) == pytest.approx(0.8, abs=0.06)


def test_the_mahalanobis_distance_drops_a_collinear_column_and_pairs_skips():
    data = {"a": [1, 2, 4, 8, 3.9], "b": [2, 4, 8, 16, 0], "y": [1, 2, 3, 4, N]}
    result = impute(data, nearest("y", match=["a", "b"], distance="mahalanobis"))
    assert result.to_arrow()["y"][4].as_py() == 3
    assert 'collinear among the donors: "b"' in result.warnings[0]
    data = {"works": [1, 1, 1, 0, 0, 1], "pay": [1, 2, 3, N, N, 2], "y": [1, 2, 3, 4, N, N]}
    keys = nearest("y", match="pay", distance="mahalanobis")
    assert columns(data, keys, columns={"pay": {"universe": "works = 1"}})["y"][4:] == [4, 2]


@pytest.mark.parametrize("start", [datetime.date(2020, 1, 1), datetime.datetime(2020, 1, 1, 6, tzinfo=datetime.UTC)])
def test_a_date_is_a_regressions_response(start):
    days = [start + datetime.timedelta(days=10 * x) for x in (0, 1, 2, 3, 7)]
    data = {"x": [0, 1, 2, 3, 7], "day": [*days[:4], N]}
    assert columns(data, nearest("day", match="x", distance="regression"))["day"][4] == days[3]
    fitted = columns(data, residual("day", predictors="x", require="day > '2020-01-01'"))["day"][4]
    assert abs(fitted - days[4]) < datetime.timedelta(milliseconds=1)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (nearest("y", match="t", distance="mahalanobis"), "Make it a class"),
        (nearest("y", match="x", distance="mahalanobis", ranges={"x": 1}), "has no units"),
        (nearest("y", match="x", distance="mahalanobis", scale="rank"), "can't go with the mahalanobis"),
        (nearest("y", match="x", ranges={"x": 1}, scale="rank"), "can't go with ranges"),
        (residual("y", predictors="x", scale="rank"), "scale needs match"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal({"x": [1, 2], "t": ["a", "b"], "y": [1, N]}, keys)
