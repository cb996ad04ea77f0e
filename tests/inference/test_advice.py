"""Each message of `estimate`, `evaluate` and `[design]` that gives advice: provoked, and then followed."""

import numpy as np
import pandas as pd
import pytest

import sqlimpute
from tests.inference.surveys import DESIGN, REIMPUTE, sample, with_warnings
from tests.support import deck, edit, step, thorough, weighted

random, nearest, fractional = step("random"), step("nearest"), step("fractional")
ROW = np.arange(120)
DATA = sample().assign(
    n=ROW, v=ROW * 7 % 120 + 1.5, c=np.where(ROW % 5 < 2, "a", "b"), se=ROW % 5 < 2, size=4, pair=ROW // 2
)
DATA = DATA.assign(
    r1=DATA["w"] * (ROW % 2) * 2, r2=DATA["w"] * (1 - ROW % 2) * 2, r_flag=0, lone=DATA["p"] * (ROW % 3 > 0)
)
DATA = DATA.assign(heavy=DATA["y"] + 3 * DATA["w"], asked=DATA["y"].isna())
LARGE = pd.concat([DATA[["w", "y", "x"]]] * 17).assign(size=10_000)
GIVEN = {"replicate_weights": ["r1", "r2"], "fay": 0}
AGAIN, POOLED = DESIGN | REIMPUTE, {"implicates": 2}
CENSUS = DESIGN | {"population": "size"}
CALIBRATE = edit(z="v * 1000 / sum(w * v)") | {"by": []}


def case(steps=(), design=DESIGN, plan=None, data=DATA, **request):
    asked = request if request.keys() - {"by"} else {"mean": "y" if steps else "v", **request}
    return data, steps, {"design": design, **(plan or {})}, asked


def outcome(data, steps, plan, request):
    try:
        return with_warnings(data, *steps, plan=plan, **request)
    except sqlimpute.PlanError as error:
        return None, str(error)


def designs(faulty, *mended):
    return [case(design=keys) for keys in (faulty, *mended)]


def formulas(faulty, *mended):
    return [case(regress=text) for text in (faulty, *mended)]


LONELY, BOOTSTRAP = {"strata": "h", "cluster": "lone"}, {"replicates": "bootstrap", "count": 4}
ADVICE = {
    "Use the jackknife": designs(DESIGN | {"replicates": "brr"}, DESIGN | {"replicates": "jackknife"}),
    'and "centre" if not': designs(LONELY, *(LONELY | {"single_cluster": how} for how in ("certain", "centre"))),
    '"centre" with replicates = "jackknife"': designs(
        LONELY | {"replicates": "bootstrap"}, LONELY | {"replicates": "jackknife", "single_cluster": "centre"}
    ),
    "Take 4": designs(*({"strata": "h", "cluster": "g", "replicates": "brr", "count": count} for count in (3, 4))),
    'set cluster = "p"': designs(DESIGN | {"cluster": ["p", "g"]}, DESIGN),
    "takes in a flag": designs(GIVEN | {"replicate_weights": "r*"}, GIVEN),
    "Leave out strata, cluster": designs(GIVEN | DESIGN, GIVEN),
    "Leave out population": designs(GIVEN | {"population": "size"}, GIVEN),
    "need either fay": designs(GIVEN | {"fay": None}, GIVEN, GIVEN | {"fay": None, "coefficient": 0.5}),
    "in place of replicate_weights": designs(GIVEN | {"reimpute": True}, AGAIN),
    'needs replicates = "jackknife", or none': designs(
        CENSUS | BOOTSTRAP, CENSUS, CENSUS | {"replicates": "jackknife"}
    ),
    "with a smaller count, and without population": [
        case(design=keys, data=LARGE, mean="x")
        for keys in ({"replicates": "jackknife", "population": "size"}, BOOTSTRAP)
    ],
    'Write it as "(se)"': [case(by="se"), case(by="(se)")],
    "Ask for its share": [case(mean="c"), case(share="c")],
    "further division in parentheses": [case(ratio="v + x / w"), case(ratio="(v + x) / w")],
    "Compare it with a value": formulas("c ~ v", "(c = 'a') ~ v"),
    "put arithmetic in parentheses": formulas("v ~ w / 100", "v ~ w + (w * w) + (x / 100)"),
    "write x * g without parentheses": formulas("v ~ w + c + (w * c)", "v ~ w * c", "v ~ (w * (c = 'b')::int)"),
    "write I(w + x) for the arithmetic": formulas("v ~ (w + x) * c", "v ~ w * c + x * c", "v ~ I(w + x) * c"),
    "Write ln()": formulas("log(v) ~ w", "ln(v) ~ w", "log10(v) ~ w"),
    "Group the levels": formulas("w ~ factor(n)", "w ~ factor(n // 60)"),
    "Take fewer terms": formulas("v ~ factor(n % 10)", "v ~ factor(n % 3)"),
    "(v = 1) ~": [case(regress=text, logistic=True) for text in ("v ~ w", "(x = 1) ~ w")],
    "Take wider groups": [case(by=["h", "p"]), case(by="h")],
    "add a [design], or set implicates = 20": [
        case([weighted("y")], None),
        case([weighted("y")], {}),
        case([weighted("y")], None, POOLED),
    ],
    'or with replicates = "bootstrap"': [case([weighted("y")], keys, data=LARGE) for keys in (None, BOOTSTRAP)],
    "so that there are replicates": [case([fractional("y")], None), case([fractional("y")])],
    "add a [design] with reimpute = true": [case([deck("y")], None), case([deck("y")], REIMPUTE)],
    'impute by weighted_sequential in step "sequential(y)", and set implicates = 20': [
        case([deck("y")], GIVEN),
        case([weighted("y")], GIVEN, POOLED),
    ],
    "Impute by one weighted draw": [case([weighted("y")], GIVEN, POOLED), case([weighted("y")], GIVEN)],
    "impute all that it depends on by fractional": [
        case([deck("y"), fractional("heavy")], mean="y + heavy"),
        case([fractional(["y", "heavy"])], mean="y + heavy"),
    ],
    "replicates miss their error. To get one, set reimpute": [
        case([weighted("y")], CENSUS),
        case([weighted("y")], CENSUS | REIMPUTE),
        case([weighted("y")], CENSUS, POOLED),
    ],
    "replicates miss their error. To get one, impute by weighted_sequential": [
        case([fractional("y")], CENSUS),
        case([weighted("y")], CENSUS, POOLED),
    ],
    "no reported one there to hide": [
        case([weighted("y")], CENSUS | REIMPUTE, by="asked"),
        case([weighted("y")], CENSUS, POOLED, by="asked"),
    ],
    "Leave out recipients": [case([deck("y", recipients=text)], CENSUS | REIMPUTE) for text in ("asked", None)],
    "more of its rows without a donor": [
        case(
            [deck("y", **{key: "p"})],
            {"cluster": "n"} | REIMPUTE,
            data=DATA[:30].assign(p=ROW[:30] // 3),
            plan={"unimputed": "keep"},
        )
        for key in ("strict_classes", "classes")
    ],
    "takes them as fixed": [case([CALIBRATE], keys, total="z") for keys in (DESIGN, AGAIN)],
    "without distinct": [
        case([edit(z=f"1000 * v / {count}") | {"by": []}], AGAIN, total="z")
        for count in ("count(distinct n)", "count(n)")
    ],
    "give a cluster that holds each whole": [
        case([deck("y"), edit(z="sum(y)") | {"by": "pair"}], REIMPUTE | keys, mean="z")
        for keys in ({}, {"cluster": "pair"})
    ],
    'classes in step "random(y)", in bands if it has many values': [
        case([random("y", classes=classes)], regress="y ~ v") for classes in ([], ["floor(v / 61)"])
    ],
    "put it first, in bands": [case([random("y", classes=text)], regress="y ~ v") for text in ("v", "floor(v / 61)")],
    'The step that makes "z" must come before it': [
        case([random("y"), edit(z="v > 60")], by="z"),
        case([edit(z="v > 60"), random("y", classes="z")], by="z"),
    ],
    "varies with the weight": [
        case([deck("heavy", classes=classes)], AGAIN, mean="heavy") for classes in ([], ["floor(w)"])
    ],
    "Set k = 5": [
        case([nearest("y", match="w", k=k)], GIVEN, POOLED, data=DATA.assign(y=sample(0.6)["y"])) for k in (1, 5)
    ],
}


def is_slow(words):
    """It imputes, or has many rows."""
    return any(steps or data is LARGE for data, steps, _, _ in ADVICE[words])


@pytest.mark.parametrize("words", [thorough(words) if is_slow(words) else words for words in ADVICE])
def test_advice_works_when_it_is_followed(words):
    faulty, *mended = ADVICE[words]
    assert words in outcome(*faulty)[1]
    for followed in mended:
        found, warnings = outcome(*followed)
        assert words not in warnings
        assert found is not None, warnings
        assert found[["se", "lower"]].notna().all(axis=None), warnings


@pytest.mark.thorough
def test_the_advice_on_a_donor_file():
    keys, tables = weighted("y", donor_input="donors"), {"donors": sample(0)}
    assert (
        "use implicates without reimpute"
        in with_warnings(DATA, keys, plan={"design": AGAIN}, tables=tables, mean="y")[1]
    )
    assert with_warnings(DATA, keys, plan=POOLED, tables=tables, mean="y")[0]["se"][0] > 0


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("words", "plans", "columns"),
    [
        ("Put this one first", [[deck("y")], [deck("y", per="n")]], ()),
        ("Choose the columns that all plans do", [[deck("y"), deck("heavy")], [deck("y")]], "y"),
    ],
)
def test_the_advice_of_evaluate(words, plans, columns):
    plans = [{"step": steps} for steps in plans]
    with pytest.raises(sqlimpute.PlanError, match=words):
        sqlimpute.evaluate(DATA, plans, repeats=1)
    assert sqlimpute.evaluate(DATA, plans[::-1], columns=columns, repeats=1)["rmse"].notna().tolist() == [True, True]
