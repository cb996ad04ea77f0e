import pytest

import sqlimpute
from tests.support import columns, deck, edit, impute, refusal, weighted

N = None
DATA = {"id": [1, 2, 3], "w": [1.0, 2.0, 3.0], "region": ["n", "s", "n"], "y": [1, N, 3]}


def test_all_problems_are_listed_at_once():
    data = {**DATA, "id": [1, 1, N], "w": [1, -1, N]}
    with pytest.raises(sqlimpute.PlanError) as raised:
        impute(
            data,
            deck("y", name="a", clases="region"),
            weighted("y", classes=["regoin", "y"]),
            id="id",
            weight="w",
        )
    assert raised.value.problems == [
        'Step "a": unknown key "clases". Did you mean "classes"?',
        'Step "weighted_sequential(y)": classes "regoin": There is no column "regoin". Did you mean "region"?',
        'Step "weighted_sequential(y)": classes uses "y", which this step imputes. '
        "A recipient has no value there to be classed by.",
        "The data: the id (id) is missing in 1 row (row 3).",
        "The data: the id (id) isn't unique: id 1 is repeated. "
        "Add a column to id, or leave id out to use the row's position.",
        'The data: the weight "w" is missing, negative or infinite in 2 rows (ids 1 and 1 more). '
        'To give such rows the weight 0, set weight = "if(w > 0 and isfinite(w), w, 0)".',
    ]


@pytest.mark.parametrize(
    ("step", "plan", "message"),
    [
        ({"method": "sequental"}, {}, 'Did you mean "sequential"?'),
        ({"impute": "y"}, {}, "method is required"),
        (deck(), {}, "impute is required"),
        (deck(["y", "Y"]), {}, "twice"),
        (deck("y", depth="4"), {}, 'depth should be a whole number, not "4"'),
        (weighted("y", depth=4), {}, 'unknown key "depth"'),
        (deck("y", outside=0), {}, "outside needs universe"),
        (deck("y", universe="id > 1", outside="x"), {}, "can't hold 'x'"),
        (deck("y", universe="y > 1"), {}, 'universe uses "y"'),
        (deck("y", universe="id"), {}, "not true or false"),
        (deck("y", universe="region = 1"), {}, "fails on the data"),
        (deck("y", overwrite=["w"]), {}, "isn't in impute"),
        (deck("id"), {"id": "id"}, "is the id"),
        (edit(w=1), {"weight": "w"}, "is the weight"),
        (deck("y"), {"weight": "region"}, "not a number"),
        (deck("y"), {"weights": "w"}, 'Did you mean "weight"?'),
        (deck("y"), {"unimputed": "skip"}, 'should be "error" or "keep"'),
        (deck("y"), {"columns": {"z": {}}}, 'There is no column "z"'),
        (deck("y"), {"columns": {"y": {"mising": [9]}}}, 'Did you mean "missing"?'),
        (deck("y"), {"columns": {"y": {}, "Y": {}}}, "two tables"),
        (deck("y"), {"columns": {"region": {"type": "number"}}}, "the column is VARCHAR"),
        (deck("y"), {"columns": ["y"]}, "should hold tables"),
        (deck("y"), {"defaults": {"sequential": {"dept": 1}}}, '[defaults.sequential]: unknown key "dept"'),
        (deck("y"), {"defaults": {"hotdeck": {}}}, "unknown method"),
        (deck("y"), {"read": {"delimiter": ";"}}, "delimiter doesn't apply to the data"),
        (deck("y"), {"read": {"delimeter": ";"}}, 'Did you mean "delimiter"?'),
        (deck("y", cold=9), {"columns": {"y": {"missing": [9]}}}, "is a missing code"),
        (edit(y_imp=1, y=2), {}, "Choose another flag_suffix"),
    ],
)
def test_bad_plans(step, plan, message):
    assert message in refusal(DATA, step, **plan)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("w +", "isn't valid SQL"),
        ("w, id", "one SQL expression"),
        ("w; drop table work_rows", "one SQL expression"),
        ("w from work_rows", "one SQL expression"),
        ("w) + (id", "isn't valid SQL"),
        ("my column", "SQL"),
        ("(select 1)", "subquery"),
        ("exists (from 'other.csv')", "subquery"),
        ("sum(w) over ()", "window"),
        ("sum(w)", "aggregate"),
        ("geomean(w)", "aggregate"),
        ("unnest([1, 2])", "unnest"),
        ("columns(*)", "columns()"),
        ("#1", "position"),
        ("$1", "parameter"),
        ("random()", "from run to run"),
        ("now()", "from run to run"),
        ("hash(w)", "from run to run"),
        ("current_date", "no column"),
        ("read_text('x')", "no scalar function"),
        ("sqr(w)", 'Did you mean "sqrt"?'),
        ("reported(w + 1)", "one column's name"),
        ("region + 1", "No function matches"),
        ("_row", "no column"),
        ("(" * 3000 + "w" + ")" * 3000, "nests more than 200 deep"),
        (" + ".join(["w"] * 900), "nests more than 200 deep"),
        ("w + " * 30_000, "longer than 100,000"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_expressions(expression, message):
    assert message.lower() in refusal(DATA, deck("y", classes=expression)).lower()


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("ID -- a comment", [1, 2, 3]),
        ("'é' || /* reported(w) */ REPORTED( \"y\" )", ["é1", N, "é3"]),
        ("'reported(y) -- {{ x }}'", ["reported(y) -- {{ x }}"] * 3),
        ("list_sum(list_transform([1, 2], lambda k: k * id))", [3, 6, 9]),
        ("case when region in ('n') then year(date '2020-01-01') end", [2020, N, 2020]),
        ("coalesce(y, 0) between 1 and 2", [True, False, False]),
    ],
)
def test_good_expressions(expression, expected):
    assert columns(DATA, edit(value=expression))["value"] == expected


def test_defaults_apply_to_their_method_and_yield_to_the_step():
    plan = sqlimpute.Plan({"defaults": {"sequential": {"depth": 2}}, "step": [deck("y"), deck("Y", depth=3)]})
    assert [(step["name"], step["depth"]) for step in plan.to_dict()["step"]] == [
        ("sequential(y)", 2),
        ("sequential(y) 2", 3),
    ]
    assert sqlimpute.Plan(plan.to_dict()).to_dict() == plan.to_dict()


def test_steps_need_distinct_names():
    assert 'two steps are named "a"' in refusal(DATA, deck("y", name="a"), deck("y", name="a"))


def test_a_missing_code_that_the_type_cant_hold_isnt_rounded():
    result = impute(DATA, deck("y"), columns={"y": {"missing": [2.6]}})
    assert result.to_arrow()["y_imp"].to_pylist() == [0, 1, 0]
    assert "2.6 matches nothing" in result.warnings[0]
