"""The keys that every donor method shares."""

import pytest

from tests.methods.registry import DONOR_METHODS
from tests.support import columns, deck, edit, impute, no_donor, step

N = None


@pytest.fixture(params=DONOR_METHODS)
def method(request):
    return DONOR_METHODS[request.param]


def test_no_reported_value_is_one_error(method):
    message = no_donor({"y": [N, N]}, method("y", name="first"))
    assert message.startswith('Step "first": 2 rows have no donor (rows 1, 2).')


def test_donors_can_empty_a_strict_class(method):
    data = {"id": [7, 8, 9], "g": [1, 2, 2], "y": [1, 100, N]}
    message = no_donor(data, method("y", name="y", strict_classes="g", donors="y < 10"), id="id")
    assert 'Step "y": 1 row has no donor in class g = 2 (id 9).' in message
    assert "loosen donors" in message


def test_donors_narrows_who_gives(method):
    assert columns({"y": [1, 100] + [N] * 20}, method("y", donors="y < 10"))["y"] == [1, 100] + [1] * 20


def test_missing_codes_and_nan_are_never_donated(method):
    data = {"y": [5, 99, 99, float("nan"), 7] * 5}
    result = columns(data, method("y"), columns={"Y": {"missing": [99]}})
    assert set(result["y"]) == {5, 7}
    assert result["y_imp"] == [0, 1, 1, 1, 0] * 5


def test_joint_items_come_from_one_donor(method):
    result = columns({"a": [10, 60, 33] + [N] * 30, "b": [90, 40, N] + [N] * 30}, method(["a", "b"]))
    assert set(zip(result["a"][3:], result["b"][3:], strict=True)) == {(10, 90), (60, 40)}
    assert (result["a"][2], result["a_imp"][2], result["b_imp"][2]) == (33, 0, 1)


@pytest.mark.parametrize(("overwrite", "expected"), [(False, [5, 2, 7]), (["a"], [1, 2, 7]), (True, [1, 2, 3])])
def test_overwrite(method, overwrite, expected):
    result = columns({"a": [1, 5], "b": [2, N], "c": [3, 7]}, method(["a", "b", "c"], overwrite=overwrite))
    assert [result[name][1] for name in "abc"] == expected


def test_a_recipient_is_never_a_donor(method):
    result = columns({"y": [1, 50, 60]}, method("y", recipients="y > 10", overwrite=True))
    assert result == {"y": [1, 1, 1], "y_imp": [0, 1, 1]}


def test_an_overwrite_without_a_donor_is_an_error(method):
    assert "2 rows have no donor" in no_donor({"y": [50, 60]}, method("y", recipients="y > 10", overwrite=True))


def test_rows_that_recipients_leaves_out_stay_missing_with_a_warning(method):
    result = impute({"x": [1, 2, 3], "y": [5, N, N]}, method("y", recipients="x = 2"))
    assert result.to_arrow()["y_imp"].to_pylist() == [0, 1, 3]
    assert "1 row that recipients leaves out (row 3)" in result.warnings[0]


def test_a_step_without_impute_records_pairs(method):
    result = impute({"id": ["a", "b", "c"], "x": [1, 2, 3]}, method(recipients="x = 2", donors="x = 3"), id="id")
    assert result.to_arrow().column_names == ["id", "x"]
    assert result.donors[["recipient", "donor", "how"]].values.tolist() == [["b", "c", "pair"]]
    assert result.reports["pairs"][["recipient", "donor"]].values.tolist() == [["b", "c"]]
    assert "1 row has no donor" in no_donor({"x": [2]}, method(recipients="x = 2"))


def test_imputed_values_dont_donate(method):
    steps = method("y", recipients="x = 2"), method("y", donors="x = 2")
    assert "no donor" in no_donor({"x": [1, 2, 3], "y": [5, N, N]}, *steps)


def test_a_later_step_may_fill_what_an_earlier_one_couldnt(method):
    result = impute({"g": [1, 2], "y": [5, N]}, method("y", strict_classes="g"), method("y", name="fallback"))
    assert result.donors["step"].tolist() == ["fallback"]
    assert result.warnings == []


def test_keep_flags_what_is_still_missing(method):
    data = {"g": [1, 2], "y": [5, 99]}
    result = impute(data, method("y", strict_classes="g"), unimputed="keep", columns={"y": {"missing": 99}})
    assert result.to_arrow().select(["y", "y_imp"]).to_pydict() == {"y": [5, N], "y_imp": [0, 3]}
    assert "no donor in class g = 2" in result.warnings[0]


def test_null_is_a_class_of_its_own(method):
    assert columns({"g": [N, 1, N, 1], "y": [5, 6, N, N]}, method("y", strict_classes="g"))["y"] == [
        5,
        6,
        5,
        6,
    ]


def test_widening_drops_classes_from_the_last_for_short_classes_only(method):
    data = {
        "a": [1, 1, 1, 2, 2, 2, 3],
        "b": [1, 1, 2, 1, 2, 2, 1],
        "y": [11, N, N, 21, 22, N, N],
    }
    donors = impute(data, method("y", classes=["a", "b"])).donors
    assert donors["value"].tolist()[:3] == ["11", "11", "22"]
    assert donors["class"].tolist() == ["a = 1, b = 1", "a = 1, b = 2", "a = 2, b = 2", "a = 3, b = 1"]
    assert donors["widening"].tolist() == [0, 1, 0, 2]
    assert donors["widened_to"].dropna().tolist() == ["a = 1", "all rows"]


def test_min_donors(method):
    data = {"s": [1, 1, 1, 1], "g": [1, 1, 2, 2], "y": [1, N, 2, 3]}
    assert impute(data, method("y", classes="g", min_donors=2)).donors["widening"].tolist() == [1]
    message = no_donor(data, method("y", strict_classes="s", classes="g", min_donors=4))
    assert "only 3 donors, fewer than min_donors = 4" in message


def test_a_donor_with_an_imputed_strict_class_is_a_last_resort(method):
    data = {"g": [1, N, 1, 2, N], "h": [1, 1, 1, 2, 2], "y": [10, 20, N, N, 30]}
    result = impute(data, deck("g", strict_classes="h"), edit(k="g * 2"), method("y", strict_classes="k"))
    assert result.to_arrow()["y"].to_pylist() == [10, 20, 10, 30, 30]
    assert result.donors.query("column == 'y'")["how"].tolist() == ["donor", "last resort"]
    assert "1 recipient had only donors whose own strict class was imputed" in result.warnings[0]


def test_many_empty_classes_make_a_short_message(method):
    message = no_donor({"g": list(range(100)), "y": [1] + [N] * 99}, method("y", strict_classes="g"))
    assert "94 more classes" in message
    assert len(message.splitlines()) == 7


@pytest.mark.parametrize("implicates", [1, 2])
@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("sequential", {"order": "s::int", "classes": "s::int", "donors": "s::int > 0"}),
        ("random", {"strict_classes": "s::int > 0", "require": "y > s::int"}),
        ("nearest", {"match": "s::int"}),
        ("nearest", {"match": "s::double", "distance": "regression"}),
        ("residual", {"predictors": "s::int"}),
        ("brackets", {"predictors": "s::int", "classes": "s::int > 0"}),
    ],
)
def test_an_expression_may_fail_outside_the_universe(name, keys, implicates):
    data = {"y": [10, 20, 35] * 3 + [N, N], "s": [*"123123123", "2", "n/a"], "asked": [True] * 10 + [False]}
    count = 1 if name == "sequential" else implicates
    done = columns(data, step(name)("y", universe="asked", **keys), implicates=count)
    assert done["y_imp"] == ([0] * 9 + [1, 0]) * count
