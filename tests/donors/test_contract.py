"""What every donor method must do, but for carry, whose donors are the recipient's own rows."""

import pyarrow as pa
import pytest

import sqlimpute
from sqlimpute.methods import METHODS
from sqlimpute.methods.contract import DonorMethod
from tests.methods.registry import EVERY_METHOD
from tests.support import columns, edit, impute, match_golden, no_donor, replay, step, weighted

ROWS = range(48)
MISSING = [row for row in ROWS if row % 7 == 3]
TREE = {"predictors": "g", "min_cut": 3}
PANEL = {"unit": "g", "period": "id // 3"}


def survey(**others):
    """y is 10 in group 0, 20 in group 1 and 30 in group 2, whatever x is."""
    amounts = [None if row in MISSING else 10 + 10 * (row % 3) for row in ROWS]
    known = {"id": [*ROWS], "g": [row % 3 for row in ROWS], "x": [1] * len(ROWS), "total": [40] * len(ROWS)}
    return known | {"y": amounts, "rest": [amount and 40 - amount for amount in amounts]} | others


@pytest.fixture(params=EVERY_METHOD)
def name(request):
    return request.param


@pytest.fixture
def method(name):
    return EVERY_METHOD[name]


def test_every_donor_method_is_in_the_registry():
    assert {*EVERY_METHOD, "carry"} == {name for name, method in METHODS.items() if issubclass(method, DonorMethod)}


@pytest.mark.parametrize("keys", [{"classes": "g"}, {"strict_classes": "g"}, {"tree": TREE}], ids=str)
@pytest.mark.sampled(2)
def test_donors_come_from_the_class_and_only_gaps_are_flagged(method, keys):
    done = columns(survey(), method("y", **keys))
    assert done["y"] == [10 + 10 * (row % 3) for row in ROWS]
    assert done["y_imp"] == [int(row in MISSING) for row in ROWS]


def test_donors_narrows_who_gives(method):
    done = columns(survey(), method("y", donors="g = 1"))
    assert {done["y"][row] for row in MISSING} == {20}


def test_a_class_without_donors_is_widened_and_a_strict_one_is_an_error(method):
    data = survey(alone=[row == 3 for row in ROWS])
    donors = impute(data, method("y", classes=["g", "alone"]), id="id").donors.query("column == 'y'")
    assert donors[["recipient", "value", "widening"]].values.tolist()[0] == [3, "10", 1]
    assert donors["widened_to"].iloc[0].endswith("g = 0")
    assert "(id 3)" in no_donor(data, method("y", strict_classes="alone"), id="id")


def test_rows_outside_the_universe_neither_take_nor_give(method):
    done = columns(survey(), method("y", universe="g = 2"))
    assert done["y"] == [30 if row % 3 == 2 else None for row in ROWS]


def test_golden_sql_which_gives_the_result(name, method, request):
    table = pa.table(survey())
    with impute(table, method("y", classes="g"), id="id") as result:
        assert replay(result.sql, data=table) == result.to_arrow().to_pydict()
        match_golden(f"method-{name}", result.sql, request)


def test_golden_sql_of_implicates_and_trees(request):
    table = pa.table(survey())
    steps = EVERY_METHOD["random"]("y", tree=TREE), EVERY_METHOD["nearest"]("rest")
    with impute(table, *steps, id="id", implicates=2) as result:
        assert replay(result.sql, data=table) == result.to_arrow().to_pydict()
        match_golden("implicates", result.sql, request)


@pytest.mark.parametrize(
    ("golden", "steps", "rules"),
    [
        ("groups", [edit(n="count(*)") | {"by": "g"}, weighted("y", per="id", classes="n")], {}),
        ("panels", [step("carry")("y", limit=1, **PANEL), step("ratio")("rest", auxiliary="x", **PANEL)], {}),
        (
            "rules",
            [{"method": "locate"}, weighted("y"), {"method": "deduce"}],
            {"sum": "total = y + rest", "sign": "rest > 0"},
        ),
    ],
)
def test_golden_sql_of_what_isnt_a_donor_method(golden, steps, rules, request):
    table = pa.table(survey())
    with impute(table, *steps, id="id", rules=rules) as result:
        assert replay(result.sql, data=table) == result.to_arrow().to_pydict()
        match_golden(golden, result.sql, request)


def test_evaluate_takes_it(method):
    scores = sqlimpute.evaluate(pa.table(survey()), {"step": [method("y", classes="g")]}, columns="y", repeats=2)
    assert scores[["hidden", "unscored", "mean_error"]].values.tolist() == [[4, 0, 0]]
