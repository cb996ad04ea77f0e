import datetime

import pytest

from tests.support import columns, deck, edit, impute, no_donor, refusal

N = None


def test_sets_and_flags_only_what_changes():
    result = impute({"x": [1, 50, 200, N]}, edit(x="least(x, 100)", where="x > 10"))
    assert result.to_arrow().to_pydict() == {"x": [1, 50, 100, N], "x_imp": [0, 0, 2, 0]}
    assert result.donors[["recipient", "original", "value", "how"]].values.tolist() == [[3, "200", "100", "edit"]]


def test_expressions_see_the_row_before_the_step():
    assert columns({"a": [1], "b": [2]}, edit(a="b", b="a")) == {
        "a": [2],
        "b": [1],
        "a_imp": [2],
        "b_imp": [2],
    }


def test_derived_columns_come_before_the_flags_and_have_none():
    day = datetime.date(2020, 2, 29)
    result = columns({"y": [1, N]}, deck("y"), edit(half="y * 0.5", day=day, filled="imputed(y)", raw="reported(y)"))
    assert result == {
        "y": [1, 1],
        "half": [0.5, 0.5],
        "day": [day, day],
        "filled": [False, True],
        "raw": [1, N],
        "y_imp": [0, 1],
    }


def test_a_blanked_value_becomes_a_recipient():
    result = impute({"y": [5, 999]}, edit(y="null", where="y > 100"), deck("y"))
    assert result.to_arrow().to_pydict() == {"y": [5, 5], "y_imp": [0, 1]}
    assert result.donors["original"].tolist() == ["999"]


def test_a_deduced_value_may_donate():
    assert columns({"x": [7, N], "y": [N, N]}, edit(y="x"), deck("y")) == {
        "x": [7, N],
        "y": [7, 7],
        "y_imp": [2, 1],
    }


def test_blanking_after_the_last_imputation_is_not_silent():
    assert 'Column "y" is still missing in 1 row' in no_donor({"y": [5, 999]}, deck("y"), edit(y="null", where="y > 9"))


def test_an_edit_leaves_other_rows_missing_codes_alone():
    codes = {"x": {"missing": [7, 9]}}
    result = columns({"x": [1, 7, 9]}, edit(x="null", where="reported(x) = 9"), columns=codes)
    assert result == {"x": [1, 7, N], "x_imp": [0, 0, 2]}


def test_nan_from_an_expression_is_missing():
    assert columns({"x": [0.0, 2.0]}, edit(r="x / x"))["r"] == [N, 1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"x": "x / 2"}, "such as 0.5 (row 1). To let it hold fractions"),
        ({"x": "'1.7'"}, "such as 1.7"),
        ({"x": "'abc'"}, "such as abc"),
        ({"x": "1e30"}, "can't hold"),
        ({"r": "1 / (x - 1)"}, "such as inf (row 1)"),
        ({"r": "x // (x - 1)"}, "an expression fails on the data"),
        ({"r": "1", "R": "2"}, "names a column twice"),
    ],
)
def test_nothing_is_rounded_or_lost_silently(values, message):
    assert message in refusal({"x": [1, 2]}, edit(**values))


def test_an_imputed_value_that_an_edit_amends_keeps_its_donor_and_never_donates():
    steps = deck("y", name="first", recipients="k = 2"), edit(y="round(y, -1)"), edit(filled="imputed(y)")
    result = impute({"k": [1, 2], "y": [104, N]}, *steps)
    assert result.to_arrow().select(["y", "filled", "y_imp"]).to_pylist()[1] == {"y": 100, "filled": True, "y_imp": 2}
    assert result.donors.loc[1, ["how", "donor", "imputed_by"]].tolist() == ["edit", 1, "first"]
    assert "no donor" in no_donor({"k": [1, 2, 3], "y": [104, N, N]}, *steps, deck("y", donors="k = 2"))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("case k when 1 then a * 2 else b end", [True, False, False]),
        ("1 + if(k = 1, a, b)", [True, False, False]),
        ("coalesce(nullif(b, 5), a)", [False, True, False]),
        ("if(a > 0, b, 0)", [True, True, False]),
        ("list_sum(list_transform([1], lambda v: if(v > 0, a, b)))", [True, True, False]),
    ],
)
def test_only_what_a_row_used_makes_its_value_count_as_imputed(value, expected):
    data = {"k": [1, 2, 2], "a": [None, None, 3], "b": [4, 5, 6]}
    assert columns(data, deck("a"), edit(z=value), edit(found="imputed(z)"))["found"] == expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("case when age < 18 then null else c end", [None, 9]),
        ("case when reported(c) = 8 then null else c end", [None, 9]),
        ("case when c = 2 then 5 when age < 18 then null else c end", [None, 9]),
        ("case c when 1 then 1 when 2 then 5 end", [8, 9]),
    ],
)
def test_only_the_rows_that_ask_for_null_lose_their_code(value, expected):
    assert columns({"age": [12, 60], "c": [8, 9]}, edit(c=value), columns={"c": {"missing": [8, 9]}})["c"] == expected


def test_only_the_implicates_where_an_edit_amended_a_value_say_so():
    steps = {"method": "random", "impute": "x"}, edit(x="least(x, 100)")
    donors = impute({"x": [10, None, 200, None]}, *steps, implicates=8).donors
    assert set(donors[donors["imputed_by"].notna()]["how"]) == {"edit"}


def test_an_edit_tells_the_type_of_a_column_without_values(tmp_path):
    (tmp_path / "in.csv").write_text("age,adult,note\n12,,\n35,,\n")
    steps = edit("note = 'void'", age=0), edit(adult="if(age < 18, 'no', 'yes')")
    done = columns(tmp_path / "in.csv", *steps)
    assert (done["age"], done["adult"]) == ([12, 35], ["no", "yes"])
