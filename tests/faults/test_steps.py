"""Steps in combination: what one step knew about a value still holds in the next."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from tests.support import columns, deck, edit, impute, no_donor, refusal, replay, step

N = None
nearest, residual, brackets = step("nearest"), step("residual"), step("brackets")
compositional, fractional = step("compositional"), step("fractional")
HEALTH = ["poor", "fair", "good", "excellent"]
CODED = {"c": {"missing": [-9]}}


def labels(result, name="y"):
    return list(zip(*(result[f"{name}_{suffix}"] for suffix in "sdet"), strict=True))


def ordered(values):
    return pd.Categorical(values, HEALTH, ordered=True)


def in_parquet(data):
    """There health is an ordered category that is read as text, which unlike an ENUM sorts by the alphabet."""
    pd.DataFrame(data | {"health": ordered(data["health"])}).to_parquet("in.parquet")
    return "in.parquet"


# Match columns


@pytest.mark.parametrize("distance", ["minimax", "mean", "regression"])
def test_a_donor_may_lack_what_its_recipient_lacks(distance):
    data = {"a": [1, 50, 50, 2, 49, 4, 50], "b": [1, N, N, 2, N, 3, 3], "y": [10, 500, N, 20, 490, 40, N]}
    result = impute(data, nearest("y", match=["a", "b"], distance=distance))
    assert result.to_arrow()["y"].to_pylist() == [10, 500, 500, 20, 490, 40, 40]
    assert 'go without it too: "b" in 2 rows' in result.warnings[1]
    assert replay(result.sql, data=pa.table(data)) == result.to_arrow().to_pydict()


def test_a_residual_comes_from_a_donor_that_lacks_the_same_match_column():
    data = {"x": [1, 2, 3, 4, 5], "a": [1, 2, 3, 9, 9], "b": [1, 2, 3, N, N], "y": [10, 20, 30, 47, N]}
    assert columns(data, residual("y", predictors="x", match=["a", "b"]))["y"][4] == 57


def test_only_the_donors_that_can_serve_a_recipient_count_toward_min_donors():
    data = {"g": [1, 1, 2, 1, 1], "a": [1, 2, 3, 3, 3], "b": [1, N, 3, 3, N], "y": [10, 20, 30, N, N]}
    result = impute(data, nearest("y", match=["a", "b"], classes="g", min_donors=2))
    assert result.donors[["donor", "widening"]].values.tolist() == [[3, 1], [2, 0]]


def test_the_warnings_name_the_columns_that_rows_lack():
    data = {"a": [1, N, 3], "b": [1, 2, N], "y": [1, 2, N]}
    recipients, donors = impute(data, nearest("y", match=["a", "b"])).warnings
    assert recipients.endswith('recipients that lack it: "b" in 1 row.')
    assert donors.endswith('for lack of a column to match or predict by: "a" in 1 row.')


SKIPS = {"works": [1, 1, 1, 0, 0, 0, 1], "wage": [10, 20, 30, N, N, N, 29], "y": [110, 120, 130, 7, 7, N, N]}
GATED = {
    "by its own universe": ([], {"columns": {"wage": {"universe": "works = 1"}}}, "wage"),
    "by a step's": ([deck("wage", universe="works = 1")], {}, "wage * 2"),
    "and copied": ([deck("wage", universe="works = 1"), edit(pay="wage + 0")], {}, "pay"),
}


@pytest.mark.parametrize("skipped", GATED)
@pytest.mark.parametrize(
    ("method", "key", "keys", "expected"),
    [
        (nearest, "match", {}, [7, 130]),
        (nearest, "match", {"distance": "regression"}, [7, 130]),
        (residual, "predictors", {}, [7, 129]),
        (brackets, "predictors", {"procedure": "score"}, [7, 120]),
    ],
)
def test_a_skip_is_no_gap(skipped, method, key, keys, expected):
    before, plan, name = GATED[skipped]
    result = impute(SKIPS, *before, method("y", **{key: name}, **keys), **plan)
    assert result.to_arrow()["y"].to_pylist()[5:] == expected
    assert result.warnings == []


def test_a_skip_is_as_far_as_the_farthest_value_whatever_the_range():
    data = {"works": [1, 1, 0, 1], "wage": [0, 100, N, 60], "y": [1, 2, 3, N]}
    keys = nearest("y", match="wage", ranges={"wage": 1})
    assert columns(data, keys, columns={"wage": {"universe": "works = 1"}})["y"][3] == 2


def test_a_skip_that_no_donor_shares_is_left_out_without_a_warning():
    data = {"works": [1, 1, 0], "wage": [0, 100, N], "age": [20, 60, 59], "y": [1, 2, N]}
    result = impute(data, nearest("y", match=["wage", "age"]), columns={"wage": {"universe": "works = 1"}})
    assert (result.donors["donor"].tolist(), result.donors["distance"].tolist()) == ([2], [1 / 40])
    assert result.warnings == []


def test_a_skipped_category_beside_its_gate_enters_the_regression_quietly():
    data = {"works": [1, 1, 0, 0, 1], "job": ["a", "b", N, N, "b"], "y": [10, 20, 3, N, N]}
    result = impute(data, residual("y", predictors=["works", "job"]), columns={"job": {"universe": "works = 1"}})
    assert (result.to_arrow()["y"].to_pylist()[3:], result.warnings) == ([3, 20], [])


def test_a_skipped_column_is_a_default_predictor_of_a_tree():
    data = {"works": [1, 1, 0, 1], "wage": [10, 90, N, 90], "y": [1, 2, 1, N]}
    keys = {"wage": {"universe": "works = 1"}, "works": {"predictor": False}}
    result = impute(data, deck("y", tree={"min_cut": 1}), columns=keys)
    assert (result.to_arrow()["y"][3].as_py(), result.warnings) == (2, [])


@pytest.mark.parametrize(
    "keys",
    [
        nearest("y", match="ln(inc)"),
        nearest("y", match="ln(inc)", distance="regression"),
        residual("y", predictors="ln(inc)"),
        brackets("y", predictors="ln(inc)"),
    ],
    ids=["nearest", "regression", "residual", "brackets"],
)
def test_infinite_values_agree_and_are_named(keys):
    result = impute({"inc": [0, 10, 20, 40, 80, 160, 0], "y": [1, 2, 3, 4, 5, 6, N]}, keys)
    assert result.to_arrow()["y"][6].as_py() == 1
    assert ['infinite: "ln(inc)" in 2 rows' in warning for warning in result.warnings] == [True]


def test_an_infinite_score_is_at_the_end_of_the_line():
    data = {"s": [-math.inf, 1, 2, math.inf, -math.inf], "y": [1, 2, 3, N, N]}
    result = impute(data, brackets("y", score="s"))
    assert (result.donors[["donor", "distance"]].values.tolist(), result.warnings) == ([[3, math.inf], [1, 0]], [])


def test_an_infinite_response_is_named():
    data = {"x": [1, 2, 3, 3], "y": [0, 2, 3, N]}
    result = impute(data, nearest("y", match="x", distance="regression", response="ln(y)"))
    assert 'response is infinite: "ln(y)" in 1 row' in result.warnings[0]


def test_minus_infinity_is_in_the_lowest_bin():
    data = {"g": [1, 1, 2, 2, 1], "x": [-math.inf, 1, 8, 9, N], "h": [1, 1, 2, 2, N]}
    result = impute(data | {"x": [-math.inf, 1, 8, 9, -math.inf]}, fractional(["x", "h"], bins={"x": 3}))
    assert result.to_arrow()["h"].to_pylist()[4:] == [1]


def test_the_brackets_warning_names_the_missing_predictor():
    data = {"a": [1, 2, 4, 3], "b": [1, 5, 2, N], "y": [5, 6, 7, N]}
    assert '"b" is missing for 1 person' in impute(data, brackets("y", predictors=["a", "b"])).warnings[0]


def test_radius_goes_with_a_margin():
    data = {"x": [1, 2, 9] + [3] * 20, "y": [10, 20, 30] + [N] * 20}
    keys = nearest("y", match="x", ranges={"x": 1}, radius=5)
    assert set(columns(data, keys)["y"][3:]) == {10, 20}
    assert set(columns(data, keys | {"within_percent": 10})["y"][3:]) == {20}
    assert set(columns(data, keys | {"within": 9})["y"][3:]) == {10, 20}
    assert "no donor inside radius" in no_donor(data, keys | {"within_percent": 10, "radius": 0.5})


# Ordered categories


@pytest.mark.parametrize(("keys", "distance"), [({}, 1 / 3), ({"distance": "mean", "ranges": {"health": 1}}, 1)])
def test_ordered_categories_are_as_far_apart_as_their_ranks(keys, distance):
    data = pd.DataFrame({"health": ordered(["poor", "good"] + ["excellent"] * 20), "km": [1, 30] + [N] * 20})
    result = impute(data, nearest("km", match="health", **keys))
    assert (set(result.donors["donor"]), set(result.donors["distance"])) == ({2}, {distance})


def test_a_regression_takes_an_ordered_category_as_dummies():
    data = pd.DataFrame({"health": ordered(["poor", "fair", "good", "fair"]), "y": [1, 50, 3, N]})
    assert columns(data, residual("y", predictors="health"))["y"][3] == 50


def test_fractional_rows_and_bins_follow_the_levels():
    data = {"health": [*sorted(HEALTH), N], "x": [4, 2, 3, 1, N]}
    assert columns(in_parquet(data), fractional("health"))["health"][4:] == HEALTH
    data = {"health": [*HEALTH, "poor"], "x": [1, 2, 3, 4, N]}
    assert columns(in_parquet(data), fractional(["health", "x"], bins={"health": 2}))["x"][5:] == [2]


def test_compositional_donors_are_sorted_by_level():
    data = {"health": [*sorted(HEALTH), N, N, N, N], "x": [1] * 8}
    keys = compositional(["health", "x"], require="x > 0")
    assert columns(in_parquet(data), keys) == columns(pd.DataFrame(data | {"health": ordered(data["health"])}), keys)


def test_a_copy_keeps_the_levels():
    data = {"health": ["poor", "good"] + ["excellent"] * 20, "km": [1, 30] + [N] * 20}
    assert set(columns(in_parquet(data), edit(copy="health"), nearest("km", match="copy"))["km"][2:]) == {30}


def test_a_value_that_is_no_level_is_named():
    (warning,) = impute(in_parquet({"health": [N, "poor"]}), deck("health", cold="god", warm=False)).warnings
    assert '1 value outside the levels of "health", such as god (row 1)' in warning


# What was known about a value

UNKNOWN = {"y": [100, N, N, 200, N, N], "c": [1, 2, -9, 1, -9, N]}


@pytest.mark.parametrize("name", ["c", "recoded"])
def test_a_recode_keeps_dont_know(name):
    result = columns(UNKNOWN, edit(**{name: "if(c = 2, 5, c)"}), brackets("y", control=name), columns=CODED)
    assert (result["y_t"], result["c"][2]) == ([2, 2, 7, 2, 7, 1], -9)


@pytest.mark.parametrize("blank", ["null", "if(reported(c) = -9, null, c)"])
def test_an_edit_can_still_blank_a_code(blank):
    steps = edit(c=blank, where="c is null"), brackets("y", control="c", control_codes={"no": 2})
    result = columns(UNKNOWN, *steps, columns=CODED)
    assert (result["y_t"][2], result["c"][2], result["c_imp"][2]) == (1, N, 2)


@pytest.mark.parametrize(
    ("before", "control", "expected"),
    [([], "c", 7), ([edit(c="c + 0")], "c", 7), ([edit(k="c")], "k", 7), ([edit(c="null", where="c is null")], "c", 1)],
)
def test_a_tagged_control_or_answer_is_unknown(before, control, expected):
    frame = pd.DataFrame({"y": [100, N, N, N, N], "c": [1, 5, "d", "r", 1], "a": [N, N, N, N, "d"]})
    frame["a"] = pd.Series([1, np.nan, np.nan, np.nan, "d"], dtype=object)
    pyreadstat.write_dta(frame, "in.dta", missing_user_values={"c": ["d", "r"], "a": ["d"]})
    result = columns("in.dta", *before, brackets("y", control=control, points=[500], answers="a"))
    assert (result["y_t"], result["y_s"][4]) == ([2, 2, expected, expected, 6], 8)


BRACKETED = {"y": [100, 900, N, N, N, N, N], "c": [1, 1, 1, 1, -9, N, 5], "a": [N, N, 5, 3, N, N, N]}
FULL = brackets("y", control="c", points=[500], answers="a")
LABELS = [(5, 500, N, 5), (3, 500, 500, 3), (0, N, N, 7), (-2, N, N, 1), (-1, 0, 0, 2)]


@pytest.mark.parametrize("cycles", [1, 2])
@pytest.mark.parametrize("second", [FULL, brackets("y")], ids=["the same", "plain"])
def test_a_second_brackets_step_keeps_the_labels(second, cycles):
    assert labels(columns(BRACKETED, FULL, second | {"name": "again"}, columns=CODED, cycles=cycles))[2:] == LABELS


def test_an_amount_that_another_method_imputed_isnt_called_valid():
    result = columns(BRACKETED, deck("y"), FULL, columns=CODED)
    assert result["y_t"] == [2, 2, 5, 3, 7, 6, 6]


def test_an_imputed_control_is_imputed_ownership():
    data = {"g": [1, 2, 1, 2], "y": [100, N, N, N], "c": [1, 5, -9, -9]}
    result = impute(data, deck("c", classes="g"), brackets("y", control="c"), columns=CODED)
    found = result.to_arrow().to_pydict()
    assert (found["y"], found["y_t"], found["y_imp"]) == ([100, 0, 100, 0], [2, 2, 7, 7], [0, 2, 1, 1])
    assert result.donors.query("column == 'y'")["how"].tolist() == ["control", "donor", "imputed answer"]


def test_an_imputed_control_doesnt_give_ownership():
    data = {"k": [1, 2, 3], "y": [0, N, N], "c": [5, -9, -9]}
    steps = deck("c", recipients="k = 2"), brackets("y", control="c", donors="k = 2")
    assert columns(data, *steps, columns=CODED, unimputed="keep")["y"] == [0, 0, N]


@pytest.mark.parametrize("plan", [{}, {"cycles": 2}])
def test_a_row_that_ends_outside_the_universe_has_no_labels(plan):
    data = {"gate": [1, 1, 1], "k": [1, 2, 3], "y": [100, 200, N]}
    steps = brackets("y"), edit(gate=0, where="k > 1")
    result = columns(data, *steps, columns={"y": {"universe": "gate = 1"}}, **plan)
    assert (result["y"], result["y_t"]) == ([100, N, N], [2, N, N])


def test_a_skipped_bound_is_no_bound():
    data = {"gate": [0, 0], "y": [100, N], "hi": [N, 5]}
    result = columns(data, brackets("y", upper="hi"), columns={"hi": {"universe": "gate = 1", "outside": 0}})
    assert (result["y"][1], result["y_t"][1]) == (100, 6)


@pytest.mark.parametrize(
    ("edits", "name"),
    [
        ([edit(z="y")], "z"),
        ([edit(half="y // 2"), edit(z="half")], "z"),
        ([edit(x="coalesce(x, y)")], "x"),
        ([edit(y=100, where="y > 100")], "y"),
        ([edit(y="y + 1"), edit(gate=0), edit(gate=1)], "y"),
    ],
    ids=["copied", "copied twice", "merged", "capped", "skipped and back"],
)
def test_an_imputed_value_never_gives_through_an_edit(edits, name):
    data = {"k": [1, 2, 3], "gate": [1, 1, 1], "x": [5, N, N], "y": [104, N, N]}
    steps = deck("y", name="first", recipients="k = 2"), *edits, edit(filled=f"imputed({name})")
    plan = {"columns": {"y": {"universe": "gate = 1"}}, "unimputed": "keep"}
    result = columns(data, *steps, deck(name, donors="k = 2"), **plan)
    assert (result["filled"], result[name][2]) == ([False, True, False], N)
    assert result[name][1] is not None


def test_a_total_of_imputed_parts_doesnt_give():
    data = {"k": [1, 2, 3], "t": [3, N, N], "a": [1, N, N], "b": [2, 2, N]}
    steps = compositional(["t", "a", "b"], total="t", universe="nullif(k, 3) > 0"), deck("t", donors="k = 2")
    assert columns(data, *steps, unimputed="keep")["t"] == [3, 3, N]


def test_an_amended_strict_class_makes_a_donor_a_last_resort():
    data = {"g": [1, N, 1], "y": [10, 20, N]}
    assert columns(data, deck("g"), edit(g="g + 1"), deck("y", strict_classes="g"))["y"][2] == 10


@pytest.mark.parametrize("keys", [{"classes": "k"}, {"tree": {"predictors": "k", "min_cut": 1}}])
def test_a_spouse_without_a_row_draws_on_the_joint_pool(keys):
    data = {"hh": range(30), "finr": [1] * 30, "k": [0, 1] * 15, "y": [1000 + k % 2 * 900 + k for k in range(30)]}
    data |= {"c": [1] * 30, "sy": [5] + [N] * 29, "sc": [1] * 30}
    spouse = {"impute": "sy", "control": "sc", "household": "hh", "respondent": "finr"}
    result = columns(data, brackets("y", control="c", spouse=spouse, **keys))
    assert result["sy"] == columns(data, brackets("y", control="c", spouse=spouse))["sy"]
    assert len(set(result["sy"])) > 5


@pytest.mark.parametrize(
    ("donor", "keys", "said", "expected"),
    [
        (700, {"points": [1], "answers": "a"}, 1, 0),
        (700, {"points": [-1], "answers": "a", "bottom": -2}, 1, -2),
        (700, {"points": [0], "answers": "a", "bottom": -1}, 1, -1),
        (1, {"points": [2.5], "answers": "a", "top": 3.7}, 5, 3),
        (700, {"upper": "a", "bottom": -0.9}, -0.0, 0),
        (1, {"lower": "a", "top": 3.6}, 2.9, 3),
        (Decimal("7.00"), {"points": [0.01], "answers": "a"}, 1, 0),
        (700.5, {"points": [1], "answers": "a"}, 1, 0.5),
    ],
)
def test_a_bracket_without_donors_gives_a_value_inside_it(donor, keys, said, expected):
    assert columns({"y": [donor, N], "a": [N, said]}, brackets("y", **keys))["y"][1] == expected


def test_a_bracket_that_holds_no_whole_number_is_named():
    result = impute({"y": [700, N], "a": [N, 5], "b": [N, 1]}, brackets("y", points=[1, 2], answers=["a", "b"]))
    assert ["holds no value inside the bracket for 1 person" in warning for warning in result.warnings] == [True]


# Shares

SHARES = compositional(["t", "a", "b"], total="t")


@pytest.mark.parametrize(
    ("donor", "total", "expected"),
    [
        ((30000, -29900), 50000, (79900, -29900)),
        ((20000, -25000), 50000, (75000, -25000)),
        ((20000, -5000), -1000, (20000, -21000)),
        ((30000, -5000), 50000, (60000, -10000)),
        ((30000, -29900), 50, (15000, -14950)),
    ],
)
def test_shares_keep_their_signs_and_their_size(donor, total, expected):
    result = columns({"t": [sum(donor), total], "a": [donor[0], N], "b": [donor[1], N]}, SHARES)
    assert (result["a"][1], result["b"][1]) == expected


def test_a_loss_is_shared_by_a_donor_that_has_one():
    data = {"g": [1, 2, 1], "t": [30, -10, -20], "a": [10, 0, N], "b": [20, -10, N]}
    assert columns(data, SHARES | {"classes": "g"})["b"][2] == -20
    message = no_donor(data, SHARES | {"strict_classes": "g"})
    assert "no donor with a part of the same sign" in message
    assert "Move a column from strict_classes to classes, set the parts with an earlier edit" in message


# Remedies


@pytest.mark.parametrize(
    ("data", "steps", "said", "unsaid"),
    [
        ({"y": pa.array([N], pa.int8())}, [step("random")("y")], "some row reports", "weight"),
        ({"g": [1, 2]}, [deck(recipients="g = 2", strict_classes="g")], "strict_classes", "cold"),
        ({"a": [1, 2], "b": [1, N]}, [fractional(["a", "b"])], "fewer columns", "bins"),
        ({"g": [1, N], "y": [1, N]}, [brackets("y", universe="g = 1")], "is true", "edit"),
        ({"y": [5, 99]}, [deck("y"), edit(y="null", where="y > 9")], "the edit before", "universe"),
        ({"t": [3, N], "a": [1, 5], "b": [2, 5]}, [SHARES | {"require": "t < 9"}], "parts fails require", "universe"),
        ({"x": [N, 1], "y": [1, N]}, [nearest("y", match="x")], "out of match", "weight"),
    ],
)
def test_the_remedy_for_a_gap_fits_the_plan(data, steps, said, unsaid):
    message = no_donor(data, *steps)
    assert said in message
    assert unsaid not in message


@pytest.mark.parametrize(
    ("steps", "said", "unsaid"),
    [
        ([deck("a", universe="a > 0")], "use donors", "earlier step"),
        ([SHARES], "set decimals = 2", "round()"),
        ([edit(k="b + 1"), brackets("t", control="k")], "Recode it with an edit.", "missing."),
        ([edit(z="a"), step("random")("z", require="z > 0 and imputed(z)")], "Leave that out", "reported()"),
    ],
)
def test_the_remedy_for_a_refusal_fits_the_plan(steps, said, unsaid):
    message = refusal({"t": [3.0, 2.5], "a": [1, N], "b": [2, 1]}, *steps)
    assert said in message
    assert unsaid not in message
