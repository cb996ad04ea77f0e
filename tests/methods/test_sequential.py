import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles.deck import literal_deck, serpentine
from tests.support import columns, deck, impute, no_donor, refusal

N = None
level = st.sampled_from([0, 1, 2, None])


@given(
    cells=st.lists(st.tuples(level, level, level, level, st.booleans()), min_size=1, max_size=60),
    depth=st.integers(1, 6),
    start=st.sampled_from(["warm", "warm and cold", "cold"]),
    is_serpentine=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_equals_a_literal_deck(cells, depth, start, is_serpentine, random):
    ids = random.sample(range(1, 500), len(cells) + 1)
    rows = [
        {"id": id_, "g": g, "a": a, "b": b, "c": c, "y": None if is_missing else id_}
        for id_, (g, a, b, c, is_missing) in zip(ids, [(0, 0, 0, 0, False), *cells], strict=True)
    ]
    warm, cold = "warm" in start, "cold" in start
    step = deck(
        "y",
        classes="g",
        order=["a", "b", "c"],
        serpentine=is_serpentine,
        depth=depth,
        warm=warm,
        cold=-1 if cold else N,
    )
    result = impute({name: [row[name] for row in rows] for name in rows[0]}, step, id="id")

    def in_order(members):
        if is_serpentine:
            return serpentine(members, "abc")
        return sorted(members, key=lambda row: [*((row[key] is None, row[key]) for key in "abc"), row["id"]])

    served = {row["g"] for row in rows if cold or row["y"] is not None}
    pools = {f"g = {'NULL' if g is None else g}": [row for row in rows if row["g"] == g] for g in served}
    if any(row["g"] not in served for row in rows):
        pools["all rows"] = [row for row in rows if row["y"] is not None or row["g"] not in served]
    expected = {row["id"]: row["y"] for row in rows}
    report = result.reports["deck"].set_index("class")
    assert set(report.index) == set(pools)
    for label, members in pools.items():
        taken, final = literal_deck([(row["id"], row["y"] is None) for row in in_order(members)], depth, warm, cold)
        expected |= {id_: -1 if donor == "cold" else donor for id_, donor in taken.items()}
        line = report.loc[label]
        assert [line[f"depth_{k + 1}"] for k in range(depth)] == [str(-1 if d == "cold" else d) for d in final]
        assert (line["gets"], line["puts"]) == (len(taken), len(members) - len(taken))
    assert result.to_arrow()["y"].to_pylist() == list(expected.values())


def test_leading_recipients_trace_to_the_only_donor():
    result = impute({"y": [N, N, N, 229305]}, deck("y"))
    assert result.to_arrow()["y"].to_pylist() == [229305] * 4
    assert result.donors["donor"].tolist() == [4, 4, 4]


def test_descending_order():
    data = {"x": [1, 2, 3], "y": [10, N, 30]}
    assert columns(data, deck("y", order="x"))["y"] == [10, 10, 30]
    assert columns(data, deck("y", order="x DESC"))["y"] == [10, 30, 30]


def test_a_column_whose_name_ends_in_desc_is_that_column():
    assert columns({"x desc": [1, 2, 3], "y": [10, N, 30]}, deck("y", order="x desc"))["y"] == [10, 10, 30]


def test_serpentine_starts_from_a_descending_key():
    data = {"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "y": [11, 12, N, 22]}
    assert columns(data, deck("y", order=["a", "b desc"], depth=1))["y"][2] == 22
    assert columns(data, deck("y", order=["a", "b desc"], depth=1, serpentine=True))["y"][2] == 11


def test_cold_per_class_and_per_column():
    data = {"g": [1, 2, 3], "x": [N, N, 5], "y": [N, N, "e"]}
    result = impute(data, deck(["x", "y"], classes="g", cold={"x": {"sql": "g * 100"}, "y": "it's"}))
    assert result.to_arrow().select(["x", "y"]).to_pydict() == {
        "x": [100, 200, 5],
        "y": ["it's", "it's", "e"],
    }
    assert result.donors["how"].eq("cold").all()
    assert result.donors["donor"].isna().all()


def test_cold_turns_widening_off_unless_min_donors_is_given():
    data = {"g": [1, 2], "y": [N, 5]}
    assert columns(data, deck("y", classes="g", cold=0))["y"] == [0, 5]
    assert columns(data, deck("y", classes="g", cold=0, min_donors=1))["y"] == [5, 5]
    assert columns(data, deck("y", classes="g", cold=0, min_donors=2))["y"] == [0, 5]


def test_a_null_cold_value_leaves_the_row_without_a_donor():
    assert "no donor in class g = 1" in no_donor(
        {"g": [1, 2], "y": [N, 5]}, deck("y", classes="g", cold={"sql": "nullif(g, 1)"})
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"warm": False}, "warm = false needs cold"),
        ({"cold": 2.5}, "can't hold 2.5"),
        ({"cold": {"sql": "g / 4"}, "classes": "g"}, "can't hold, such as 0.25 (row 1)"),
        ({"cold": {"z": 1}}, 'cold has no value for "y"'),
        ({"cold": [1]}, "cold should be a value"),
        ({"serpentine": True, "order": "g"}, "at least two entries"),
        ({"order": "y"}, 'order uses "y", which this step imputes'),
        ({"depth": 0}, "depth should be greater than or equal to 1"),
    ],
)
def test_refusals(options, message):
    assert message in refusal({"g": [1, 2], "y": [N, 5]}, deck("y", **options))


def test_the_rates_of_the_papers_table_2():
    cells = {1: (8, 89), 2: (0, 15), 3: (101, 1307), 4: (7, 37)}
    rows = [(cell, value) for cell, (gets, puts) in cells.items() for value in [N] * gets + [2] * puts]
    report = impute(pd.DataFrame(rows, columns=["cell", "h6"]), deck("h6", classes="cell", cold=2)).reports["deck"]
    assert report["percent"].tolist() == [9.0, 0.0, 7.7, 18.9]


def test_the_papers_table_3():
    data = {
        "asked": [False, True, True, True, True],
        "h6": [N, 1, N, 2, N],
        "w": [193984, 367, 29, 11126, 807],
    }
    labels = {"h6": {"labels": {1: "Yes", 2: "No"}}}
    report = impute(data, deck("h6", universe="asked"), weight="w", columns=labels).reports["values"]
    assert report["line"].tolist() == ["total", "not in universe", "in universe", "value", "value"]
    assert report["label"].tolist()[3:] == ["Yes", "No"]
    assert report["weighted"].tolist() == [206313, 193984, 12329, 396, 11933]
    assert report["percent"].tolist() == [100, 94, 6, 3.2, 96.8]
    assert report["cumulative_percent"].tolist()[3:] == [3.2, 100]
    assert report["reported"].tolist() == [205477, 193984, 11493, 367, 11126]
    assert report["reported_percent"].tolist() == [100, 94.4, 5.6, 3.2, 96.8]
    assert report["imputed_percent"].tolist() == [100, 0, 100, 3.5, 96.5]
    assert report["imputation_rate"].tolist() == [0.4, 0, 6.8, 7.3, 6.8]
