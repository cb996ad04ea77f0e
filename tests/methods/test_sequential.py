import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.oracles.deck import literal_deck, next_that_fits, serpentine, within_limit
from tests.support import columns, deck, edit, impute, no_donor, refusal, trying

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


@trying(12)
@given(
    cells=st.lists(st.tuples(st.booleans(), st.integers(0, 45)), min_size=2, max_size=40),
    start=st.sampled_from(["warm", "cold"]),
    by_rule=st.booleans(),
)
def test_a_recipient_whose_donor_fails_passes_to_the_next_that_fits(cells, start, by_rule):
    rows = [(number, is_missing) for number, (is_missing, _) in enumerate([(False, 0), *cells], 1)]
    amounts, caps = {row: row * 7 % 41 + 3 for row, _ in rows} | {"cold": 9}, [99, *(cap for _, cap in cells)]
    data = {"y": [N if is_missing else amounts[row] for row, is_missing in rows], "cap": caps}
    keys = {"warm": False, "cold": 9} if start == "cold" else {}
    rules = {"cap": "y <= cap"} if by_rule else {}
    done = columns(data, deck("y", require=N if by_rule else "y <= cap", **keys), rules=rules, unimputed="keep")
    for row, dealt in literal_deck(rows, 4, start == "warm", start == "cold")[0].items():

        def fits(donor, cap=caps[row - 1]):
            return amounts[donor] <= cap

        later = next_that_fits(rows, row, fits, start == "warm") or ("cold" if start == "cold" and fits("cold") else N)
        assert done["y"][row - 1] == amounts.get(dealt if fits(dealt) else later)


def test_the_deck_obeys_a_rule_and_widens_for_it():
    rules = {"cap": "y <= cap"}
    assert columns({"y": [5, 50, N], "cap": [99, 99, 10]}, deck("y"), rules=rules)["y"] == [5, 50, 5]
    data = {"y": [5, 50, N], "cap": [99, 99, 10], "g": [1, 2, 2]}
    assert columns(data, deck("y", classes="g"), rules=rules)["y"] == [5, 50, 5]
    assert "no donor that leaves the rules satisfiable" in no_donor(data, deck("y", strict_classes="g"), rules=rules)


def test_a_rule_that_a_later_step_mends_is_left_to_it_unless_it_is_named():
    data, rules, capping = {"y": [5, 50, N], "cap": [99, 99, 10]}, {"cap": "y <= cap"}, edit(y="least(y, cap)")
    assert columns(data, deck("y"), capping, rules=rules)["y"] == [5, 50, 10]
    assert columns(data, deck("y", rules=["cap"]), capping, rules=rules)["y"] == [5, 50, 5]


def test_a_plan_that_keeps_broken_rules_but_no_gaps_gets_a_value_where_no_donor_fits():
    data, rules = {"y": [5, 50, N, N], "cap": [99, 99, 10, 1]}, {"cap": "y <= cap"}
    assert columns(data, deck("y"), rules=rules, broken_rules="keep")["y"] == [5, 50, 5, 5]
    assert columns(data, deck("y"), rules=rules, broken_rules="keep", unimputed="keep")["y"] == [5, 50, 5, N]


@trying(10)
@given(st.lists(st.booleans(), min_size=2, max_size=30), st.integers(1, 3), st.integers(1, 4))
def test_max_uses_equals_a_literal_version(gaps, max_uses, depth):
    rows = list(enumerate([False, *gaps], 1))
    taken = within_limit(rows, depth, max_uses)
    data = {"y": [N if is_missing else row for row, is_missing in rows]}
    done = columns(data, deck("y", max_uses=max_uses, depth=depth), unimputed="keep")
    assert done["y"] == [taken.get(row) if is_missing else row for row, is_missing in rows]


def test_the_cold_value_serves_once_the_donors_are_used_up():
    assert columns({"y": [4, N, N, N]}, deck("y", max_uses=1, depth=1, cold=0))["y"] == [4, 4, 0, 0]
    assert "reached max_uses" in no_donor({"y": [4, N, N]}, deck("y", max_uses=1))
