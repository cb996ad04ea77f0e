"""Chains of two or three random steps keep every promise that each step makes alone.

SQLIMPUTE_EXAMPLES sets how many chains are tried.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.oracles.brackets import classify
from tests.support import edit, impute, replay

EXAMPLES = int(os.environ.get("SQLIMPUTE_EXAMPLES", "12"))
CODE = -9
CODED = ("gate", "wage", "y", "c", "a1", "a2", "p")
POINTS = [20, 60]
MEMBERS = ["t", "p", "q"]
THEMES = [["y", "c"], ["y"], ["gate", "wage"], ["gate", "y"], ["wage", "x", "health"], MEMBERS]
"""A chain's steps work on a few related columns, so that they meet."""


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def pick(self, *values):
        return values[self.rng.integers(len(values))]

    def maybe(self, chance, **keys):
        return keys if self.rng.random() < chance else {}


def survey(dice):
    size, has_losses = int(dice.rng.integers(8, 50)), dice.pick(False, True)
    rows = []
    for number in range(size):
        y, p, q = (int(value) for value in dice.rng.integers([1, 0, -90 if has_losses else 0], 100))
        row = {"gate": dice.pick(1, 1, 2), "wage": dice.pick(0, 10, 25, 40), "x": float(dice.rng.normal())}
        row |= {"health": dice.pick("poor", "fair", "good"), "t": p + q, "p": p, "q": q}
        row |= {"y": y, "c": 1} if number < 2 else dice.pick({"y": y, "c": 1}, {"y": None, "c": dice.pick(1, 1, 5)})
        row |= {f"a{k}": 3 if y == point else 1 if y < point else 5 for k, point in enumerate(POINTS, 1)}
        for name in row if number > 1 else ():
            if dice.rng.random() < (0.5 if name in ("a1", "a2") else 0.25):
                row[name] = dice.pick(None, CODE) if name in CODED else None
        rows.append(row | {"id": number + 1, "w": dice.pick(1, 2, 5), "g": dice.pick(1, 2, 3), "low": dice.pick(0, 15)})
    table = pa.Table.from_pylist(rows)
    levels = pd.Categorical(table["health"].to_pylist(), ["poor", "fair", "good"], ordered=True)
    return table.set_column(table.column_names.index("health"), "health", pa.array(levels))


def an_edit(dice, name):
    return dice.pick(
        edit(**{name: name}),
        edit(**{name: "null"}, where="id % 5 = 0"),
        edit(**{f"copy_{name}": name}),
        {
            "c": edit(c="if(c = 7, 8, c)"),
            "y": edit(y=90, where="y > 90"),
            "gate": edit(gate="3 - gate", where="id % 3 = 0"),
            "wage": edit(wage="wage + 1"),
        }.get(name, edit(**{f"copy_{name}": name})),
    )


def a_donor_step(dice, theme, name):
    origin = name.removeprefix("copy_")
    is_amount = origin in ("wage", "x", "y", *MEMBERS)
    methods = ["sequential", "weighted_sequential", "random", "nearest", "nearest", "fractional"]
    methods += ["residual"] * is_amount + ["brackets"] * 9 * ("y" in theme) + ["compositional"] * 9 * ("t" in theme)
    method = dice.pick(*methods)
    names = {"brackets": ["y"], "compositional": MEMBERS}.get(method, [name])
    if method in ("sequential", "weighted_sequential", "random", "nearest", "fractional") and dice.pick(0, 0, 1):
        names = list(dict.fromkeys([name, dice.pick(*theme)]))
    others = [text for text in ("x", "wage", "ln(wage)", "health", "gate") if not any(n in text for n in names)]
    covariates = list(dict.fromkeys([dice.pick(*others), dice.pick(*others)]))
    keys = {"method": method, "impute": names}
    keys |= dice.maybe(0.3, classes="g") | dice.maybe(0.1, strict_classes="low") | dice.maybe(0.1, min_donors=3)
    keys |= dice.maybe(0.1, tree={"min_cut": 2}) | dice.maybe(0.1, donors="id % 4 > 0")
    keys |= dice.maybe(0.2, universe="g < 3" if "gate" in names else dice.pick("g < 3", "gate = 1"))
    if method not in ("brackets", "compositional"):
        keys |= dice.maybe(0.25, recipients=f"{name} is null and id % 2 = 0")
    if method not in ("sequential", "brackets", "fractional") and is_amount:
        keys |= dice.maybe(0.3, require=f"{names[0]} >= low")
    if method == "nearest":
        distance = dice.pick("minimax", "mean", "regression")
        keys |= {"match": covariates, "distance": distance, **({"response": "w"} if distance == "regression" else {})}
        keys |= dice.pick({}, {}, {"k": 3}, {"radius": 0.6, "within": 0.1})
    elif method == "residual":
        keys |= {"predictors": covariates} | dice.maybe(0.3, match=dice.pick(*others))
    elif method == "brackets":
        keys |= {"control": "c", "points": POINTS, "answers": ["a1", "a2"]}
        keys |= dice.pick({}, {"procedure": "median"}, {"predictors": covariates})
    elif method == "compositional":
        keys |= {"total": "t"}
    return keys


def chain(dice):
    theme = dice.pick(*THEMES)
    names, steps = list(theme), []
    for number in range(dice.pick(2, 3, 3)):
        keys = an_edit(dice, dice.pick(*theme)) if dice.pick(0, 0, 1) else a_donor_step(dice, theme, dice.pick(*names))
        if keys["method"] not in ("edit", "fractional") and any(step["method"] == "fractional" for step in steps):
            keys = an_edit(dice, dice.pick(*theme))
        names += [name for name in keys.get("set", ()) if name not in names] * 3
        steps.append(keys | {"name": str(number)})
    described = {name: {"missing": [CODE]} for name in CODED}
    for name in ("wage", "y"):
        described[name] |= dice.maybe(0.6 if "gate" in theme or name == "wage" else 0.1, universe="gate = 1")
    plan = {"id": "id", "columns": described, "unimputed": "keep"} | dice.maybe(0.5, weight="w")
    if all(step["method"] != "fractional" for step in steps):
        plan |= dice.maybe(0.2, cycles=2)
        if all(step.get("procedure") != "median" for step in steps):
            plan |= dice.maybe(0.1, implicates=2)
    return steps, plan


@dataclass
class Outcome:
    steps: list[dict]
    plan: dict
    given: dict[int, dict]
    rows: list[dict]
    changes: list[dict]

    def changing(self, name):
        return [step for step in self.steps if name in step.get("impute", step.get("set"))]

    def reported(self, row_id, name):
        value = self.given[row_id][name.removeprefix("copy_")]
        return None if value == CODE and name.removeprefix("copy_") in CODED else value

    def is_ruled(self, name):
        """An edit or a universe may change what was reported."""
        gated = "universe" in self.plan["columns"].get(name, ())
        return gated or any(step["method"] == "edit" or "universe" in step for step in self.changing(name))

    def final_changes(self, row):
        """By column, the line of the audit that explains its value."""
        key = (row["id"], row.get("implicate", 1), row.get("ImpIndex"))
        return {
            line["column"]: line
            for line in self.changes
            if (line["recipient"], line["implicate"], line["imp_index"] if "ImpIndex" in row else None) == key
        }


def check_values_and_flags(outcome, row):
    changes = outcome.final_changes(row)
    for name, given in outcome.given[row["id"]].items():
        flag, reported = row.get(f"{name}_imp", 0), outcome.reported(row["id"], name)
        assert flag != 0 or row[name] == given, name
        assert flag != 1 or row[name] not in (None, CODE) or name in ("t", "q") or "residual" in str(changes), name
        assert flag != 3 or row[name] is None, name
        assert flag not in (1, 2) or name in changes, name
        if reported is not None and not outcome.is_ruled(name):
            assert (row[name], flag) == (given, 0), name
        if flag == 1:
            assert reported is None or outcome.is_ruled(name), name


def check_skips(outcome, row):
    for name, keys in outcome.plan["columns"].items():
        if "universe" in keys and outcome.changing(name) and row["gate"] == 2:
            assert (row[name], row.get(f"{name}_t")) == (None, None), name


def check_donors_and_bounds(outcome, row):
    for name, line in outcome.final_changes(row).items():
        step = outcome.steps[int(line["step"])] if isinstance(line["step"], str) else {}
        if line["how"] not in (
            "donor",
            "score",
            "residual",
            "shared",
            "fraction",
            "median",
            "midpoint",
            "above bracket",
        ):
            continue
        if step.get("require", "").startswith(f"{name} "):
            assert row[name] >= row["low"], name
        if step["method"] == "brackets":
            assert row["y_d"] is None or row["y"] > row["y_d"]
            assert row["y_e"] is None or row["y"] < row["y_e"]
        if step["method"] != "compositional" and not pd.isna(line["donor"]):
            donor, origin = int(line["donor"]), name.removeprefix("copy_")
            assert outcome.reported(donor, name) is not None or follows_from_reports(outcome, donor, origin), name


def follows_from_reports(outcome, row_id, name):
    """Whether an earlier step could settle the value from the row's own answers."""
    methods = {step["method"] for step in outcome.changing(name)}
    if "compositional" in methods:
        known = [outcome.reported(row_id, member) for member in MEMBERS]
        return known.count(None) == 1 or known[0] == 0
    said = outcome.given[row_id]
    has_no_amount = said["c"] in (5, None) or (outcome.is_ruled("c") and said["c"] is not None)
    return "brackets" in methods and (has_no_amount or 3 in (said["a1"], said["a2"]))


def check_labels(outcome, row):
    if row.get("y_t") is None:
        return
    assert row["y_imp"] != 1 or row["y_t"] > 2 or outcome.is_ruled("y")
    said = outcome.given[row["id"]]
    if outcome.reported(row["id"], "y") is not None:
        assert row["y_t"] == 2 or outcome.is_ruled("y")
    elif said["c"] in (1, CODE) and not any(
        "universe" in step or "null" in step.get("set", {}).values() for step in outcome.changing("c")
    ):
        answers = [8 if said[name] == CODE else said[name] for name in ("a1", "a2")]
        expected = classify({"y": None, "c": said["c"], "answers": answers}, POINTS, 100)[1:]
        is_imputed_no = said["c"] == CODE and outcome.changing("c")
        assert tuple(row[f"y_{suffix}"] for suffix in "sdet") in [
            expected,
            *([(0, None, None, 7)] if is_imputed_no else []),
        ]


def check_totals(outcome, row):
    last = [step for step in outcome.steps if any(step in outcome.changing(name) for name in MEMBERS)][-1:]
    changes = {name: line for name, line in outcome.final_changes(row).items() if name in MEMBERS}
    filled = [line for line in changes.values() if last and line["step"] == last[0]["name"]]
    if filled and last[0]["method"] == "compositional" and None not in (row[name] for name in MEMBERS):
        assert row["t"] == row["p"] + row["q"]
        if {line["how"] for line in filled} == {"shared"} and len(outcome.changing("p")) == 1:
            assert max(abs(row["p"]), abs(row["q"])) <= 2 * abs(row["t"]) + 400


@pytest.mark.parametrize("seed", range(EXAMPLES))
@pytest.mark.sampled(2)
def test_a_chain_keeps_its_promises(seed):
    dice = Dice(seed)
    data = survey(dice)
    steps, plan = chain(dice)
    with impute(data, *steps, seed=seed, **plan) as result:
        table = result.to_arrow()
        given = {row["id"]: row for row in data.to_pylist()}
        outcome = Outcome(steps, plan, given, table.to_pylist(), result.donors.to_dict("records"))
        if seed % 10 == 0:
            assert replay(result.sql, data=data) == table.to_pydict()
    shares = dict.fromkeys(given, 0)
    for row in outcome.rows:
        shares[row["id"]] += row.get("FracWgt", 1) / plan.get("implicates", 1)
        for check in (check_values_and_flags, check_skips, check_donors_and_bounds, check_labels, check_totals):
            check(outcome, row)
    assert shares == pytest.approx(dict.fromkeys(given, 1))
