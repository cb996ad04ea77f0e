import datetime
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sqlimpute.donors.nearest import search
from tests.oracles.nearest import SKIPPED, can_give, candidates, distance
from tests.support import (
    CASES,
    SURVEYS,
    columns,
    impute,
    needs_surveys,
    no_donor,
    refusal,
    replay,
    step,
    thorough,
    trying,
)

N = None
nearest = step("nearest")


@pytest.fixture(params=["all pairs", "grid and boxes", "mixed zones"])
def searching(request, monkeypatch):
    """Small tables are searched as large ones are, too."""
    if request.param != "all pairs":
        monkeypatch.setattr(search, "FEW_PAIRS", 0)
    if request.param == "mixed zones":
        monkeypatch.setattr(search, "_OWN_SPACE", 1)


def column(rng, kind, size):
    return {
        "uniform": lambda: rng.random(size),
        "tied": lambda: rng.integers(0, 4, size) / 10,
        "outliers": lambda: np.where(rng.random(size) < 0.03, 1e6, rng.normal(size=size)),
        "constant": lambda: np.full(size, 7.0),
        "category": lambda: rng.choice(["a", "b", "c"], size),
    }[kind]().tolist()


@trying(9)
@given(
    seed=st.integers(0, 10**6),
    kinds=st.lists(
        st.sampled_from(["uniform", "uniform", "tied", "outliers", "constant", "category"]), min_size=1, max_size=8
    ),
    metric=st.sampled_from(["minimax", "mean"]),
    rule=st.sampled_from(
        [
            {},
            {},
            {"k": 3},
            {"within": 0.05},
            {"within_percent": 30},
            {"within": 0.1, "within_percent": 20},
            {"radius": 0.2},
            {"radius": 0.1, "within_percent": 50},
        ]
    ),
    null_share=st.sampled_from([0, 0.01, 0.1]),
    has_require=st.booleans(),
    has_skips=st.booleans(),
)
def test_equals_a_brute_force_search(searching, seed, kinds, metric, rule, null_share, has_require, has_skips):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(5, 700))
    data = {f"x{k}": column(rng, kind, size) for k, kind in enumerate(kinds)}
    data = {
        name: [v if k < 2 or rng.random() >= null_share else N for k, v in enumerate(values)]
        for name, values in data.items()
    }
    is_asked = [k < 2 or not has_skips or rng.random() < 0.7 for k in range(size)]
    data["x0"] = [value if asked else N for value, asked in zip(data["x0"], is_asked, strict=True)]
    ranges = {
        name: N if kind == "category" else np.ptp([value for value in data[name] if value is not None])
        for name, kind in zip(data, kinds, strict=True)
    }
    data |= {"g": rng.integers(0, 2, size).tolist(), "low": rng.integers(0, size, size).tolist()}
    data["y"] = [k if k == 0 or rng.random() > 0.1 else N for k in range(size)]
    rows = [dict(zip(data, values, strict=True)) for values in zip(*data.values(), strict=True)]
    rows = [row if asked else row | {"x0": SKIPPED} for row, asked in zip(rows, is_asked, strict=True)]
    keys = {"match": list(ranges), "distance": metric, "require": "y >= low" if has_require else N, **rule}
    result = impute(
        data | {"asked": is_asked},
        nearest("y", strict_classes="g", **keys),
        unimputed="keep",
        columns={"x0": {"universe": "asked"}},
    )
    found = {line.recipient - 1: line for line in result.donors.itertuples()}
    donors = [row for row in rows if row["y"] is not None]
    if not any(donor["x0"] is SKIPPED for donor in donors):
        rows = [row | {"x0": N} if row["x0"] is SKIPPED else row for row in rows]
    for number, row in enumerate(rows):
        if row["y"] is None:
            fitting = [d for d in donors if d["g"] == row["g"] and (not has_require or d["y"] >= row["low"])]
            distances = {
                donor["y"]: distance(row, donor, ranges, metric) for donor in fitting if can_give(donor, row, ranges)
            }
            allowed = candidates(distances, **rule)
            assert (number in found) == bool(allowed)
            if allowed:
                assert found[number].donor - 1 in allowed
                assert found[number].distance == pytest.approx(distances[found[number].donor - 1])


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ({}, [{16}, {24}, {29}]),
        ({"within": 20}, [{12, 13, 14, 15, 16, 18}, {24, 25}, {28, 29, 31, 32}]),
        ({"radius": 20}, [{13, 14, 15, 16, 18}, {24, 25}, {28, 29, 31, 32}]),
    ],
)
def test_the_candidates_of_the_oats_example(searching, rule, expected):
    oats = pd.read_csv(CASES / "nearest-oats" / "input.csv")
    data = pd.concat([oats, *[oats[oats["oats"].isna()]] * 150])
    pairs = impute(data, nearest("oats", match="crops", ranges={"crops": 1}, **rule)).reports["pairs"]
    pairs["farm"] = data["farm"].to_numpy()[pairs["recipient"] - 1]
    assert pairs.groupby("farm")["donor"].agg(set).tolist() == expected
    assert pairs.groupby("farm")["distance"].min().tolist() == [4, 8, 8]


def test_ties_are_drawn_uniformly_and_independently(searching):
    data = {"x": [1] * 500 + [3] * 100 + [2] * 400, "y": [*range(600), *[N] * 400]}
    taken = columns(data, nearest("y", match="x"))["y"][600:]
    assert 270 < len(set(taken)) < 315
    assert 45 < sum(value >= 500 for value in taken) < 90


@pytest.mark.parametrize(
    ("rule", "expected"),
    [({"k": 3}, [1 / 3, 1 / 3, 1 / 9, 1 / 9, 1 / 9]), ({"k": 9}, [1 / 6] * 6), ({"radius": 0.5}, [1 / 5] * 5)],
)
def test_candidates_have_equal_chances_and_ties_share_the_last_place(searching, rule, expected):
    data = {"x": [0.1, 0.2, 0.3, 0.3, -0.3, 9] + [0] * 3000, "y": [*range(6), *[N] * 3000]}
    counts = Counter(columns(data, nearest("y", match="x", ranges={"x": 1}, **rule))["y"][6:])
    assert [counts[donor] / 3000 for donor in sorted(counts)] == pytest.approx(expected, abs=0.03)


def test_decimal_fractions_tie(searching):
    assert set(columns({"x": [0.1, 0.3] + [0.2] * 30, "y": [1, 2] + [N] * 30}, nearest("y", match="x"))["y"][2:]) == {
        1,
        2,
    }


def test_the_metric_and_the_ranges_choose_the_donor():
    data = {"a": [0, 4, 5, 10], "b": [0, 4, 0, 10], "y": [N, 1, 2, 3]}
    assert columns(data, nearest("y", match=["a", "b"]))["y"][0] == 1
    assert columns(data, nearest("y", match=["a", "b"], distance="mean"))["y"][0] == 2
    assert columns(data, nearest("y", match=["a", "b"], ranges={"A": 100}))["y"][0] == 2


def test_dates_are_measured_in_days():
    days = [datetime.date(2020, 1, day) for day in (1, 4, 30)]
    result = impute({"day": days, "y": [N, 1, 2]}, nearest("y", match="day", ranges={"day": 1}))
    assert result.donors[["donor", "distance"]].values.tolist() == [[2, 3]]


def test_the_regression_distance_is_the_difference_of_predictions(searching):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.normal(size=300), "b": rng.normal(size=300), "c": rng.choice(["p", "q"], 300)})
    terms = np.column_stack([data["a"], data["b"], data["c"] == "q"])
    data["y"] = terms @ [3, -1, 2] + rng.normal(size=300)
    data.loc[:39, "y"] = data.loc[:9, "a"] = np.nan
    slopes = np.linalg.lstsq(np.column_stack([terms[40:], np.ones(260)]), data["y"][40:])[0][:3]
    result = impute(data, nearest("y", match=["a", "b", "c"], distance="regression"))
    for line in result.donors.itertuples():
        gaps = np.abs((terms[40:] - terms[line.recipient - 1]) @ (slopes * [line.recipient > 10, 1, 1]))
        assert (line.donor - 41, line.distance) == (gaps.argmin(), pytest.approx(gaps.min()))
    assert 'recipients that lack it: "a" in 10 rows' in result.warnings[0]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_a_response_lets_the_regression_distance_impute_a_category():
    data = {"x": [1, 2, 9, 8], "z": [1, 2, 9, N], "y": ["a", "b", "c", N]}
    assert columns(data, nearest("y", match="x", distance="regression", response="z"))["y"][3] == "c"


def test_an_empty_radius_widens_and_then_is_named():
    data = {"g": [1, 2, 1, 1], "x": [0, 5, 6, 20], "y": [1, 2, N, N]}
    keys = nearest("y", match="x", ranges={"x": 1}, radius=1, classes="g")
    assert "1 row has no donor inside radius" in no_donor(data, keys)
    assert impute(data, keys, unimputed="keep").donors[["donor", "widening"]].values.tolist() == [[2, 1]]


@pytest.mark.parametrize("max_uses", [1, 2])
def test_with_max_uses_every_nearer_donor_is_used_up(searching, max_uses):
    rng = np.random.default_rng(0)
    x = rng.random(100)
    result = impute({"x": x, "y": [*[N] * 40, *range(40, 100)]}, nearest("y", match="x", max_uses=max_uses))
    taken = result.to_arrow()["y"].to_pylist()[:40]
    uses = Counter(taken)
    assert max(uses.values()) == max_uses
    for recipient, donor in enumerate(taken):
        nearer = [other for other in range(40, 100) if abs(x[other] - x[recipient]) < abs(x[donor] - x[recipient])]
        assert all(uses[other] == max_uses for other in nearer)


def test_the_error_tells_max_uses_from_radius():
    data = {"x": [0, 1, 2, 50], "y": [7, N, N, N]}
    message = no_donor(data, nearest("y", match="x", ranges={"x": 1}, radius=5, max_uses=1))
    assert "1 row has only donors that have reached max_uses (row 3)" in message
    assert "1 row has no donor inside radius (row 4)" in message


@pytest.mark.parametrize("shape", ["spread", thorough("far from the donors")])
def test_100000_rows_in_one_class(shape):
    from scipy.spatial import cKDTree

    rng = np.random.default_rng(0)
    x = rng.normal(size=(100_000, 3))
    is_missing = rng.random(len(x)) < 0.1 if shape == "spread" else x[:, 0] > 1.3
    data = pa.table({"a": x[:, 0], "b": x[:, 1], "c": x[:, 2], "y": np.where(is_missing, np.nan, np.arange(len(x)))})
    result = impute(data, nearest("y", match=["a", "b", "c"]))
    scaled = x / np.ptp(x, axis=0)
    assert np.allclose(result.donors["distance"], cKDTree(scaled[~is_missing]).query(scaled[is_missing], p=np.inf)[0])
    assert replay(result.sql, data=data)["y"] == result.to_arrow()["y"].to_pylist()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"match": N}, "match is required"),
        ({"match": "y"}, 'match uses "y"'),
        ({"k": 2, "radius": 1}, "in one way"),
        ({"ranges": {"s": 1}, "match": "s"}, "isn't a number in match"),
        ({"ranges": {"x": 0}}, "greater than"),
        ({"response": "x"}, "response needs"),
        ({"distance": "regression", "ranges": {"x": 1}}, "doesn't apply"),
        ({"distance": "regression", "response": "s"}, "needs a number"),
        ({"within": -1}, "greater than or equal to 0"),
    ],
)
def test_refusals(keys, message):
    assert message in refusal({"x": [1], "s": ["a"], "y": [1]}, nearest("y", **{"match": "x", **keys}))


@needs_surveys
def test_nhanes():
    result = impute(
        SURVEYS / "nhanes2017_2018.parquet",
        nearest("BMXBMI", universe="RIDAGEYR >= 2", match=["RIDAGEYR", "RIAGENDR", "BMXWAIST"]),
        nearest(
            "LBXTC", universe="RIDAGEYR >= 6", match=["RIDAGEYR", "RIAGENDR", "BMXBMI"], distance="regression", k=5
        ),
        id="SEQN",
        columns={"RIAGENDR": {"type": "category"}},
    )
    done = result.to_pandas().set_index("SEQN")
    pairs = result.donors.query("column == 'BMXBMI'")
    assert len(pairs) == 658
    assert (
        done.loc[pairs["recipient"], "RIAGENDR"].to_numpy() == done.loc[pairs["donor"], "RIAGENDR"].to_numpy()
    ).all()
    assert done["LBXTC"].notna().equals(done["RIDAGEYR"] >= 6)
