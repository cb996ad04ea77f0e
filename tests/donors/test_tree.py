import datetime

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from tests.methods.registry import DONOR_METHODS
from tests.oracles.tree import best_gain, gain
from tests.support import columns, deck, edit, impute, refusal, replay, weighted

N = None


def grown(data, impute_columns="y", plan=None, **tree):
    """The tree's report, and each row's leaf as run.sql assigns it."""
    table = pa.table(data)
    result = impute(table, deck(impute_columns, tree=tree), **plan or {})
    report = result.reports["tree"].set_index("node")
    if len(report) == 1:
        return report, [1] * len(table)
    with duckdb.connect() as connection:
        connection.register("sqlimpute_data", table)
        connection.execute(result.sql)
        return report, [
            leaf for (leaf,) in connection.execute("select leaf from step_leaves order by row_id").fetchall()
        ]


def is_below(leaf, node):
    return bin(leaf).startswith(bin(node))


@given(
    seed=st.integers(0, 10**6),
    size=st.integers(2, 70),
    names=st.lists(st.sampled_from(["x", "gappy", "kind", "flag"]), min_size=1, unique=True),
    responses=st.lists(st.sampled_from(["y", "z", "c", "d"]), min_size=1, max_size=3, unique=True),
    min_cut=st.integers(1, 6),
    min_gain=st.sampled_from([0, 0.02]),
    use_weights=st.booleans(),
)
def test_splits_equal_a_brute_force_search(seed, size, names, responses, min_cut, min_gain, use_weights):
    rng = np.random.default_rng(seed)
    choices = {
        "x": [*np.linspace(-1, 1, 9)],
        "gappy": [1, 2, 3, 4, N],
        "kind": ["a", "b", "c", "d", "e'", N],
        "flag": [True, False],
        "y": [0.1, 5.0, 7.25, 1e3],
        "z": [1, 2],
        "c": ["p", "q", "r", "s"],
        "d": ["u", "v"],
        "w": [0.5, 1.0, 9.0] if use_weights else [1.0],
    }
    rows = [
        {"id": k} | {name: values[rng.integers(len(values))] for name, values in choices.items()} for k in range(size)
    ]
    data = {name: [row[name] for row in rows] for name in rows[0]}
    keys = {"predictors": names, "min_cut": min_cut, "min_gain": min_gain, "use_weights": use_weights}
    report, leaves = grown(data, responses, {"weight": "w"}, **keys)
    predictors = {name: name in ("x", "gappy") for name in names}
    judged = {name: name in ("y", "z") for name in responses}
    for node, line in report.iterrows():
        inside = [row for row, leaf in zip(rows, leaves, strict=True) if is_below(leaf, node)]
        best = best_gain(inside, rows, predictors, judged, min_cut)
        assert line["donors"] == len(inside)
        if line["is_leaf"]:
            assert best < min_gain + 1e-9
        else:
            left = [row for row, leaf in zip(rows, leaves, strict=True) if is_below(leaf, 2 * node)]
            assert gain(inside, left, rows, judged) == pytest.approx(best, abs=1e-9)
            assert line["gain"] == pytest.approx(best, abs=1e-8)
            assert best >= min_gain - 1e-9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_number", [True, False])
def test_agrees_with_scikit_learn(seed, is_number):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(3000, 4)).astype("float32")
    y = x[:, 0] + x[:, 1] * x[:, 2] + rng.normal(size=3000)
    if is_number:
        model = DecisionTreeRegressor(min_samples_leaf=40, max_depth=5)
    else:
        y = np.digitize(y, [-1, 0, 1]).astype(str)
        model = DecisionTreeClassifier(criterion="entropy", min_samples_leaf=40, max_depth=5)
    theirs = model.fit(x, y).apply(x)
    _, ours = grown({f"x{k}": x[:, k] for k in range(4)} | {"y": y}, min_cut=40, max_depth=5, min_gain=0)
    assert len(set(ours)) == len(set(theirs)) == len(set(zip(ours, theirs, strict=True))) > 15


@pytest.mark.parametrize("y", [lambda level: level % 3 * 1.0, lambda level: "ab"[level % 2]])
def test_a_category_may_have_hundreds_of_levels(y):
    levels = list(range(300)) * 4
    report, leaves = grown({"county": [f"c{level}" for level in levels], "y": [y(level) for level in levels]})
    assert len(set(zip(leaves, map(y, levels), strict=True))) == report["is_leaf"].sum() == len(set(map(y, levels)))


def test_numbers_split_at_midpoints_and_rules_count_their_rows():
    report, _ = grown({"x": [1, 2, 6, 7, 3, 9, 9], "y": [0, 0, 5, 5, N, N, N]}, min_cut=2)
    assert report[["rule", "donors", "recipients"]].values.tolist() == [
        ["all rows", 4, 3],
        ["x < 4", 2, 1],
        ["x >= 4", 2, 2],
    ]


def test_a_rule_keeps_only_its_tightest_bounds():
    report, _ = grown({"x": [1, 2, 3, 4, 4], "y": [0, 1, 10, 100, N]}, min_cut=1, min_gain=0)
    assert list(report["rule"][report["is_leaf"]]) == [
        "x < 1.5",
        "x < 2.5 and x >= 1.5",
        "x < 3.5 and x >= 2.5",
        "x >= 3.5",
    ]


def test_dates_and_neighbouring_floats_split_between_their_values():
    days = [datetime.date(2020, 1, day) for day in (1, 1, 2, 2)]
    report, leaves = grown({"day": days, "y": [0, 0, 1, 1]}, min_cut=1)
    assert (leaves, report["rule"][2]) == ([2, 2, 3, 3], "day < 2020-01-01 12:00:00")
    for kind in ("float32", "float64"):
        one = np.ones(1, kind)
        assert grown({"x": np.concatenate([one, np.nextafter(one, 2 * one)]), "y": [0, 1]}, min_cut=1)[1] == [2, 3]


@pytest.mark.parametrize("x", [[1, 2, 2, N], ["a", "b", "b", "new"], ["a", "b", "b", N]])
def test_null_and_unseen_levels_go_with_most_donors(x):
    assert grown({"x": x, "y": [0, 5, 5, N]}, predictors="x", min_cut=1)[1] == [2, 3, 3, 3]


def test_min_size_and_max_depth_stop_the_growth():
    data = {"x": list(range(16)), "y": list(range(16))}
    assert len(set(grown(data, min_cut=1, min_gain=0)[1])) == 16
    assert len(set(grown(data, min_cut=1, min_gain=0, min_size=5)[1])) == 4
    assert len(set(grown(data, min_cut=1, min_gain=0, max_depth=3)[1])) == 8


def test_a_response_other_than_the_target():
    data = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "y": [1, 1, 2, 2], "z": [1, 2, 1, 2]}
    assert grown(data, response="z", min_cut=2)[0]["rule"][2] == "b < 0.5"


@pytest.mark.parametrize("method", DONOR_METHODS.values(), ids=DONOR_METHODS)
def test_a_class_without_donors_climbs_the_tree_before_dropping_classes(method):
    data = {"x": [1, 2, 3, 4, 1, 1, 1], "g": [1, 2, 3, 3, 2, 3, 4], "y": [10, 20, 90, 90, N, N, N]}
    result = impute(data, method("y", classes="g", tree={"predictors": "x", "min_cut": 1}))
    assert result.donors["widened_to"].tolist() == ["g = 2, node 2", "g = 3", "all rows"]
    assert result.donors["widening"].tolist() == [1, 2, 3]
    assert result.donors["value"].tolist()[:2] == ["20", "90"]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


@pytest.mark.parametrize("leak", ["id", "w", "note", "secret", "follow", "derived", "gappy", "filled", "plain"])
def test_default_predictors(leak):
    truth = np.arange(40) // 20
    data = pd.DataFrame({"id": np.arange(40) * 7 % 40, "w": 1, "y": truth.astype(float)})
    data[leak] = {"id": range(40), "note": [f"{k:02}" for k in range(40)]}.get(leak, truth + 1)
    data.loc[0, "y"] = np.nan
    keys, steps = {}, [weighted("y", tree=True)]
    if leak == "secret":
        keys = {leak: {"predictor": False}}
    elif leak == "follow":
        keys = {leak: {"universe": "y < 5"}}
    elif leak == "derived":
        steps.insert(0, edit(derived="coalesce(reported(y), 0)"))
    elif leak in ("gappy", "filled"):
        data.loc[5, leak] = np.nan
        steps[:0] = [deck(leak)] if leak == "filled" else []
    result = impute(data, *steps, id="id", weight="w", columns=keys)
    assert (len(result.reports["tree"]) > 1) == (leak in ("filled", "plain"))
    assert any("no predictors" in warning for warning in result.warnings) == (leak not in ("filled", "plain"))


def test_a_constant_response_or_no_donor_gives_a_root():
    assert columns({"x": list(range(30)), "y": ["a"] * 29 + [N]}, weighted("y", tree=True))["y"] == ["a"] * 30
    assert columns({"x": [1], "y": [N]}, deck("y", tree=True, cold=1))["y"] == [1]


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ({"predictors": ["y"]}, 'tree.predictors uses "y"'),
        ({"mincut": 5}, 'Did you mean "min_cut"?'),
        ({"use_weights": True}, "needs the plan's weight"),
        ({"predictors": "[x]"}, "can't split"),
        ("yes", "true, false or a table"),
    ],
)
def test_refusals(tree, message):
    assert message in refusal({"x": [1], "y": [1]}, deck("y", tree=tree))


def test_an_infinite_predictor_is_named():
    result = impute({"x": [0, 1, 2], "y": [1, 2, None]}, weighted("y", tree={"predictors": "ln(x)"}))
    assert "(ln(x)) is infinite for some donors" in result.warnings[0]


def test_declared_text_that_is_free_text_is_no_default_predictor():
    data = {"note": [f"n{k}" for k in range(40)], "y": [*range(39), None]}
    assert "has no predictors" in impute(data, weighted("y", tree=True), columns={"note": {"type": "text"}}).warnings[0]
