"""Each piece of advice about steps, columns and groups works when it is followed."""

import re
import tomllib

import pandas as pd
import pytest

import sqlimpute
from tests.support import columns, deck, edit, impute, step

N = None
random, nearest, carry, fractional = map(step, ("random", "nearest", "carry", "fractional"))
DATA = {
    "hh": [1, 1, 2, 2, 3, 3],
    "line": [1, 2, 1, 3, 1, 2],
    "g": [1, 1, 1, 1, 2, 2],
    "x": [1, 2, 3, 4, 50, 60],
    "gate": [1, 1, 0, N, 1, 1],
    "y": [5, N, 7, N, N, N],
    "z": [5, 6, N, 8, 9, 9],
    "word": ["poor", "good", "fair", "poor", "good", "fair"],
}
LEVELS = {"columns": {"word": {"levels": ["poor", "fair", "good"]}}}
VISITS = {"unit": "hh", "period": "line"}


def plan(*steps, **keys):
    return {"step": list(steps), **keys}


def by(groups, order=N, **values):
    return edit(**values) | {"by": groups, "order": order}


def said(keys, data=DATA):
    """The error, or else the warnings."""
    try:
        with impute(data, *keys["step"], **{key: value for key, value in keys.items() if key != "step"}) as result:
            return "\n".join(result.warnings)
    except sqlimpute.SqlimputeError as error:
        return str(error)


def changed(words, keys, **change):
    """Advice about one step's keys."""
    return words, plan(keys), plan(keys | change)


ADVICE = [
    changed(
        "ove a column from strict_classes to classes", deck("y", strict_classes="g"), strict_classes=N, classes="g"
    ),
    changed("give a cold value", deck("y", strict_classes="g"), cold=0),
    changed("ower min_donors", random("y", min_donors=3), min_donors=2),
    changed("oosen donors", random("y", donors="x > 9"), donors="x > 2"),
    changed("oosen require", random("y", require="y > x"), require="y > x - 60"),
    changed("aise max_uses", random("y", max_uses=1), max_uses=2),
    changed(
        'selection = "with_replacement"', random("y", selection="without_replacement"), selection="with_replacement"
    ),
    changed("iden radius", nearest("y", match="x", radius=0.1), radius=1),
    changed('as "(...) is true"', deck("z", universe="nullif(x, 3) > 0"), universe="(nullif(x, 3) > 0) is true"),
    changed("use donors", random("z", universe="z > 5"), universe=N, donors="z > 5"),
    changed("Use reported()", random("z", require="not imputed(z) or z > 5"), require="reported(z) is null and z > 5"),
    changed("Make it a class", nearest("z", match=["x", "word"], distance="mahalanobis"), match="x", classes="word"),
    changed("ive continuous columns bins", fractional("z", max_donor_cells=2), bins={"z": 2}),
    changed("raise max_donor_cells", fractional("z", max_donor_cells=2), max_donor_cells=4),
    changed('set direction = "both"', carry("z", **VISITS), direction="both", max_gap=2),
    changed("aise max_gap", carry("z", **VISITS, direction="both", max_gap=1), max_gap=2),
    changed("Add a column to unit", carry("z", unit="g", period="line"), unit=["g", "hh"], direction="both", max_gap=2),
    changed('where = "z is not null"', edit(z="least(z, 6)"), where="z is not null"),
    changed('Write "is null"', edit(v=1, where="z = null"), where="z is null"),
    changed("as in 'none'", edit(v="none"), set={"v": "'none'"}),
    changed("write by = []", edit(v="lag(x)") | {"order": "x"}, by=[]),
    changed("with filter (z is not null)", by("hh", v="sum(z)"), set={"v": "sum(z) filter (z is not null)"}),
    changed("give the edit an order", by("hh", v="first(z order by x)"), set={"v": "first(z)"}, order="x"),
    changed(
        "write list(x)[list_position(list(line), g)]",
        by("hh", "line", v="list(x)[g]"),
        set={"v": "list(x)[list_position(list(line), g)]"},
    ),
    ("give the column levels", plan(edit(v="word >= 'good'")), plan(edit(v="word >= 'good'"), **LEVELS)),
    ('[columns."gat"] confirms it', plan(edit(gat=1)), plan(edit(gat=1), columns={"gat": {}})),
    ("Add a column to id", plan(deck("y"), id="hh"), plan(deck("y"), id=["hh", "line"])),
    ('such as "coalesce(z, 0)"', plan(deck("z"), weight="z"), plan(deck("y"), weight="coalesce(z, 0)")),
    ("Choose another flag_suffix", plan(deck("y"), edit(y_imp=1)), plan(deck("y"), edit(y_imp=1), flag_suffix="_f")),
    (
        "ut the edit before that step",
        plan(deck("z"), edit(z="null", where="x = 4")),
        plan(edit(z="null", where="x = 4"), deck("z")),
    ),
    (
        "repeat the edit as a last step",
        plan(by("hh", v="max(z)"), deck("z")),
        plan(by("hh", v="max(z)"), deck("z"), by("hh", v="max(z)")),
    ),
    (
        "let an edit with by make a value for the group",
        plan(deck("y", per="hh", classes="x > 1")),
        plan(by("hh", v="max(x)"), deck("y", per="hh", classes="v > 1")),
    ),
    (
        'use per = ["hh"] in place of strict_classes',
        plan(deck("y", recipients="y is null and line = 1", donors="g = 1"), deck("y", strict_classes="hh")),
        plan(deck("y", recipients="y is null and line = 1", donors="g = 1"), deck("y", per=["hh"])),
    ),
    (
        "Give the follow-up a universe of its own",
        plan(deck(["gate", "z"], universe="gate = 1 or x = 3")),
        plan(deck(["gate", "z"]), columns={"z": {"universe": "gate = 1 or x = 3"}}),
    ),
    (
        "move the universe from the step to the column",
        plan(deck("z", universe="(gate = 0 or x <> 3) is true"), edit(gate=1)),
        plan(deck("z"), edit(gate=0), columns={"z": {"universe": "(gate = 0 or x <> 3) is true"}}),
    ),
    (
        "give the column that universe under [columns]",
        plan(deck("z", universe="x <> 3"), random("z")),
        plan(deck("z", universe="x <> 3"), random("z"), columns={"z": {"universe": "x <> 3"}}),
    ),
    (
        "use recipients and donors in its place",
        plan(deck("z", universe="x < 9"), random("z")),
        plan(deck("z", recipients="z is null and x < 9", donors="x < 9"), random("z")),
    ),
    (
        "give that edit by, and bool_or() in its where",
        plan(edit(g="null", where="x = 1"), deck("g", per="hh")),
        plan(edit(g="null", where="bool_or(x = 1)") | {"by": "hh"}, deck("g", per="hh")),
    ),
    (
        'write by = ["g"]',
        plan(by([], v="max(x)"), partition="g"),
        plan(by(["g"], v="max(x)"), partition="g"),
    ),
]


@pytest.mark.parametrize(("words", "before", "after"), ADVICE, ids=[words for words, *_ in ADVICE])
def test_following_the_advice_leaves_nothing_to_say(words, before, after):
    assert words in said(before)
    assert said(after) == ""


def pasted(message):
    """The line of TOML that ends a message."""
    return tomllib.loads(re.search(r"\w+ = .*(?=\.$)", message)[0])


@pytest.mark.parametrize("other", ["NORTH", "North ", "north\u00a0"])
@pytest.mark.parametrize("kind", [list, pd.Categorical])
def test_the_edit_that_merges_values_can_be_pasted(other, kind):
    data = {"my region": kind(["North", "South", other]), "y": [1, 9, N]}
    keys = deck("y", classes="my region")
    merging = {"method": "edit", **pasted(said(plan(keys), data))}
    assert said(plan(merging, keys), data) == ""
    assert columns(data, merging, keys)["y"] == [1, 9, 1]


def test_the_weight_that_passes_over_gaps_can_be_pasted():
    data = {"my w": [1, N, 1], "y": [1, 9, N]}
    assert columns(data, random("y"), **pasted(said(plan(random("y"), weight="my w"), data)))["y"] == [1, 9, 1]
