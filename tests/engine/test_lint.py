"""A plan with a likely slip still runs, and a warning says what to look at."""

import datetime
from pathlib import Path

import pandas as pd
import pytest

import sqlimpute
from tests.support import cli, columns, deck, edit, impute, refusal, step, weighted

N = None
DATA = {"sex": ["male", "female", "male"], "male": ["a", "b", "c"], "income": [1, 2, -9], "wage": [1, 2, 3]}


def warnings(*steps, **plan):
    return impute(DATA, *steps, **plan).warnings


@pytest.mark.parametrize("name", ["incme", "incoem", "incomme", "inkome", "INCOM"])
def test_a_new_column_one_letter_from_an_old_one(name):
    [warning] = warnings(edit(**{name: "least(income, 5)"} if "income" not in name else {name: 1}))
    assert 'If you meant "income"' in warning
    assert warnings(edit(**{name: 1}), columns={name: {}}) == []


@pytest.mark.parametrize("name", ["income2", "lincome", "page", "age", "other"])
def test_names_that_are_no_slips(name):
    assert warnings(edit(**{name: "income"})) == []


@pytest.mark.parametrize(
    "condition",
    ["wage = null", "null <> wage", "wage not in (1, null)", "case wage when null then true end", "wage > NULL"],
)
def test_a_comparison_with_null(condition):
    assert 'Write "is null"' in warnings(edit(condition, wage=0))[0]


@pytest.mark.parametrize(
    "condition", ["sex = 'Male'", "'Male' <> sex", "sex in ('female', 'Male')", "reported(sex) = 'Male'"]
)
def test_a_text_that_no_value_equals(condition):
    [warning] = warnings(edit(condition, wage=0))
    assert warning.endswith("no value of \"sex\" is 'Male'. It has 'female', 'male'.")


def test_a_text_that_a_step_makes_or_removes_is_no_slip():
    assert warnings(edit(sex="upper(sex)"), edit("sex = 'MALE'", wage=0)) == []
    assert warnings(edit("sex = 'male'", sex="'m'")) == []
    assert warnings(edit("wage > 9", sex="'other'"), edit("sex = 'other'", wage=0)) == []
    assert "no value of \"big\" is 'y'" in warnings(edit(big="if(wage > 1, 'yes', 'no')"), edit("big = 'y'", wage=0))[0]


def test_a_missing_code_is_never_equal():
    keys = {"columns": {"income": {"missing": -9}}}
    assert "Write reported(income)" in warnings(edit("income = -9", wage=0), **keys)[0]
    assert warnings(edit("reported(income) = -9", wage=0), **keys) == []


def test_words_compared_by_the_alphabet():
    assert "give the column levels" in warnings(edit("sex > 'female'", wage=0))[0]


def test_a_universe_that_holds_no_row():
    assert warnings(deck("income", universe="wage > 9"))[0].endswith('universe "wage > 9" holds no row.')
    assert "holds no row" in warnings(deck("wage"), columns={"income": {"universe": "wage > 9"}})[0]
    assert "holds no row" not in " ".join(warnings(edit(wage="wage * 9"), deck("income", universe="wage > 9")))
    assert warnings(edit("wage > 9", income=0)) == []


def test_a_text_in_double_quotes():
    assert "write 'male'" in warnings(edit('sex = "male"', wage=0))[0]
    assert "A text goes in single quotes, as in 'female'" in refusal(DATA, edit('sex = "female"', wage=0))
    assert "as in 'other'" in refusal(DATA, edit(sex="other"))
    Path("plan.toml").write_text('[[step]]\nuniverse = "sex = "male""')
    assert "single quotes" in cli("check", "plan.toml").stderr


def test_a_slip_is_shown_beside_the_error_that_it_causes():
    with pytest.raises(sqlimpute.ImputationError) as raised:
        impute(DATA, deck("income", donors="sex = 'Male'"), columns={"income": {"missing": -9}})
    assert "'Male'" in raised.value.__notes__[0]


@pytest.mark.parametrize("expression", ["day + n", "n + day", "day - (-n)", "day + n / 1", "day + (day - day) + n"])
def test_days_of_any_numeric_type_add_to_a_date(expression):
    assert columns({"day": [datetime.date(2020, 1, 1)], "n": [31]}, edit(x=expression))["x"] == [
        datetime.date(2020, 2, 1)
    ]


def test_part_of_a_day_is_not_rounded_away():
    assert "whole days" in refusal({"day": [datetime.date(2020, 1, 1)], "n": [1.5]}, edit(x="day + n"))


@pytest.mark.parametrize("keys", [weighted("y"), step("fractional")("y")], ids=["weighted", "fractional"])
def test_a_computed_weight_acts_as_a_stored_one(keys):
    data = pd.DataFrame({"w": [1, -9, 3, 4, 2, 5], "k": [1, 1, 2, 2, 3, 3], "y": [1, 2, 3, N, N, 1]})
    plan = {"design": {"cluster": "k"}, "step": [keys]}
    computed = plan | {"weight": "coalesce(w, 0) * 2", "columns": {"w": {"missing": -9}}}
    stored = data.assign(w=[2, 0, 6, 8, 4, 10]), plan | {"weight": "w"}
    found, expected = (sqlimpute.impute(*given).to_pandas().drop(columns="w") for given in ((data, computed), stored))
    pd.testing.assert_frame_equal(found, expected)
    pd.testing.assert_frame_equal(sqlimpute.estimate(data, computed, total="y"), sqlimpute.estimate(*stored, total="y"))
    assert "is the weight" in refusal(data, edit(w=1), weight="w * 2")


def test_a_bound_that_fills_gaps():
    [warning] = impute({"x": [1, N, 7]}, edit(x="least(greatest(x, 0), 5)")).warnings
    assert 'where = "x is not null"' in warning
    result = impute({"x": [1, N, 7]}, edit("x is not null", x="least(x, 5)"))
    assert (result.to_arrow()["x"].to_pylist(), result.warnings) == ([1, N, 5], [])


def test_a_code_that_stands_for_a_skip_can_be_compared():
    keys = {"x": {"missing": -2, "universe": "g = 1", "outside": -2}}
    assert impute({"g": [1, 2], "x": [1, -2]}, edit(skip="x = -2"), columns=keys).warnings == []


def test_values_that_an_edit_leaves_alike_are_warned_of():
    result = impute({"k": ["North", "NORTH ", "x"], "y": [1, N, 2]}, edit(k="trim(k)"), deck("y", classes="k"))
    assert "such as 'NORTH' and 'North'" in result.warnings[0]


@pytest.mark.parametrize("kind", ["float64", "float32", "Int64"])
def test_whole_division_gives_the_same_classes_whatever_stores_the_number(kind):
    pay = pd.Series([11000, 12000, 13000, 51000, 52000, -3000], dtype=kind)
    frame = pd.DataFrame({"pay": pay, "y": [1, N, N, 5, N, 9]})
    done = columns(frame, step("random")("y", classes="pay // 10000"), edit(band="divide(pay, 10000) + pay // 1e9"))
    assert (done["y"], list(map(str, map(float, done["band"])))[2:]) == (
        [1, 1, 1, 5, 5, 9],
        ["1.0", "5.0", "5.0", "0.0"],
    )


def test_an_amount_as_a_class_is_warned_of():
    data = {"pay": [row * 1.5 for row in range(24)], "y": [1, N] * 12}
    assert "widening gave up pay" in impute(data, deck("y", classes="pay")).warnings[0]
    assert not impute(data, deck("y", classes="pay // 10")).warnings


@pytest.mark.parametrize(
    ("rule", "count"),
    [
        ("tenure in ('owns', 'rents', 'free')", 0),
        ("tenure = 'owns' or tenure = 'rents' or tenure = 'free'", 0),
        ("tenure in ('owns', 'Rents')", 1),
        ("tenure in ('o', 'r')", 2),
    ],
)
def test_a_rule_may_list_a_code_that_nobody_chose_and_a_misspelled_one_is_named_once(rule, count):
    result = impute({"tenure": ["owns", "rents", "xx"]}, {"method": "locate"}, rules={"known": rule})
    assert sum("no value of" in warning for warning in result.warnings) == count


def test_case_is_no_slip_where_the_plan_sees_to_it_and_is_one_in_a_donor_file():
    data = {"r": ["north", "North", "North"], "y": [1.0, 3, N]}
    assert not impute(data, deck("y", classes="lower(r)")).warnings
    plan = {"step": [step("mean")("y", classes="r", donor_input="last")]}
    result = sqlimpute.impute(pd.DataFrame(data)[2:], plan, tables={"last": pd.DataFrame(data)})
    assert "such as 'North' and 'north'. That is in the donor file" in result.warnings[0]


def test_whole_division_by_a_fraction_is_not_off_by_its_last_digit():
    assert columns({"x": [0.3, 0.6, 0.7, 0.29999, -0.3]}, edit(band="x // 0.1"))["band"] == [3, 6, 7, 2, -3]
