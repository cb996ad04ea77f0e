"""Seeded plans whose imputations differ in what a later step finds: its patterns, rounds, signs, owners and trees."""

import pyarrow as pa

from tests.engine.generated import Dice

_ODD = {"method": "random", "impute": "odd", "per": "home"}
"""It imputes one value, which an edit then turns into a negative part, a fraction or an unknown owner."""


def _household(dice, number):
    z, p, q = dice.below(6), dice.below(4), dice.below(4)
    gate = 1 if dice.chance(0.8) else 2
    r = dice.below(3) if gate == 1 else None
    row = {"home": number, "w": 1 + dice.below(4), "z": z, "k": z // 3, "rare": int(dice.chance(0.08)), "gate": gate}
    row |= {"follow": None if row["rare"] else dice.below(9), "cap": 2 + dice.below(6), "y": dice.below(9)}
    row |= {"p": float(p), "q": float(q), "r": r, "total": float(p + q + (r or 0))}
    row |= {name: int(dice.chance(0.4)) for name in "uv"} | {"odd": dice.one([0, 0, 0, 1, 1, 0.5, -1])}
    for person in ("", "_2"):
        money = 40 + 20 * z + dice.below(70) if dice.chance(0.8) else None
        row |= {f"owns{person}": 1 if money else 5, f"money{person}": money, f"over{person}": None}
        if money and dice.chance(0.35):
            row |= {f"money{person}": None, f"over{person}": dice.one([1, 5, 3, None])}
            row[f"owns{person}"] = 8 if dice.chance(0.15) else 1
    for names, share in (("pqr", 0.2), (["total", "u", "v", "y", "k"], 0.15), (["gate", "rare", "cap"], 0.1)):
        row |= {name: None for name in names if number > 1 and dice.chance(share)}
    return row | ({"odd": None, "owns": 8, "money": None, "over": None} if number == 2 else {})


def table(dice, is_paired):
    """If it `is_paired`, most households have two rows."""
    homes = [_household(dice, number) for number in range(dice.one([16, 40]))]
    rows = [
        home | {"first": first, "own": 1 + dice.below(7)}
        for home in homes
        for first in ((1, 0) if is_paired and dice.chance(0.7) else (1,))
    ]
    numbers = {
        name: pa.float64() if name in ("p", "q", "r", "total", "odd") else pa.int64() for name in ["id", *rows[0]]
    }
    return pa.Table.from_pylist([{"id": place, **row} for place, row in enumerate(rows)], pa.schema(numbers))


def _compositional(dice):
    if dice.chance(0.25):
        return [], {"impute": ["u", "v"], "require": dice.one(["u + v > 0", "u + v = 1", "u + v + y > 3"])}, []
    before = [_ODD, {"method": "edit", "where": "home = 2", "set": {"p": "odd"}}]
    keys = {"impute": ["p", "q", "r", "total"], "total": "total"} | (
        {"require": "q <= cap"} if dice.chance(0.3) else {}
    )
    rules = dice.some(["p <= y", "y <= cap", "q <= own", "total <= cap + 4", "q <= follow"], 1, 3)
    return before if dice.chance(0.5) else [], keys, rules


def _brackets(dice, has_spouse):
    keys = {"impute": "money", "control": "owns", "points": [110], "answers": ["over"]}
    scored = {"predictors": dice.some(["z", "follow", "y"], 1, 2)}
    logistic = scored | {"ownership": "logistic", "procedure": "score"}
    keys |= dice.one([{}, {"procedure": "median"}, {"score": "y"}, scored, scored, logistic])
    if has_spouse:
        spouse = {"impute": "money_2", "control": "owns_2", "answers": ["over_2"]}
        keys["spouse"] = spouse | {"household": "home", "respondent": "first"}
    keys |= {"require": "money <= 90 + 15 * cap"} if dice.chance(0.4) else {}
    rules = dice.some(["money <= 80 + 20 * y", "y <= cap", "money <= 100 + 15 * own", "10 * follow <= money"], 1, 2)
    owners = {name: f"if({name} = 8, 1, {name})" for name in ("owns", "owns_2")}
    before = [_ODD, {"method": "edit", "where": "home <> 2 or odd = 0", "set": owners}]
    return before if dice.chance(0.3) else [], keys, rules


def _limited(dice):
    keys = dice.one(
        [
            {"method": "random", "selection": "without_replacement"},
            {"method": "random", "max_uses": 1, "selection": dice.one(["weighted", "abb"])},
            {"method": "sequential", "max_uses": 1, "order": "z"} | ({"cold": 3} if dice.chance(0.4) else {}),
        ]
    )
    return [], keys | {"impute": "y"} | ({"require": "y <= cap + 1"} if dice.chance(0.5) else {}), ["y <= own + 2"]


def generate(method, seed):
    """The data, the plan and the donor tables. `method` is "compositional", "brackets" or "limit"."""
    dice = Dice(seed)
    frame = dice.one(["rows", "rows", "per", "donor_input", *["spouse"] * 2 * (method == "brackets")])
    data, tables = table(dice, frame in ("per", "spouse")), {}
    if method == "brackets":
        before, keys, rules = _brackets(dice, frame == "spouse")
    else:
        before, keys, rules = _compositional(dice) if method == "compositional" else _limited(dice)
    tree = {"predictors": ["z", "k"], "min_cut": dice.one([2, 4, 6]), "min_gain": dice.one([0.01, 0.2, 0.4])}
    for key, share, value in (
        ("tree", 0.45, tree),
        ("classes", 0.4, dice.one(["k", ["k", "z"]])),
        ("strict_classes", 0.25, "k"),
        ("min_donors", 0.15, 3),
        ("universe", 0.2, "cap > 2"),
        ("where", 0.1, "gate = 1"),
    ):
        keys |= {key: value} if dice.chance(share) else {}
    if frame == "donor_input":
        keys["donor_input"], tables["other"] = "other", table(dice, False)
    keys |= {"per": "home"} if frame == "per" else {}
    earlier = [{"method": "random", "impute": ["gate", "rare", "k", "cap"], "per": "home"}]
    plan = {
        "id": "id",
        "weight": "w",
        "seed": seed,
        "implicates": 1 if method == "limit" else 4,
        "cycles": dice.one([1, 1, 1, 2]),
        "unimputed": "keep",
        "broken_rules": "keep",
        "columns": {"r": {"universe": "gate = 1"}, "follow": {"universe": "rare = 0"}},
        "step": [*earlier, *before, {"method": method, "name": "last", **keys}],
    }
    has_rules = dice.chance(0.4)
    return data, plan | ({"rules": {f"rule_{n}": rule for n, rule in enumerate(rules)}} if has_rules else {}), tables
