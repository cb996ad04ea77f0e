"""Seeded plans of donor steps, and synthetic tables for them.

tests/stored/values.json has their digests, so nothing here may change what a seed gives. `Dice` draws only on
Random.random(), whose stream Python keeps from version to version.
"""

import datetime
import random

import pyarrow as pa

AMOUNTS, KINDS = ["a", "b", "n"], ["k", "t", "gate"]
COMPLETE = ["x", "z", "g", "h", "county", "flag", "day", "big"]


class Dice:
    def __init__(self, seed):
        self.random = random.Random(seed).random

    def chance(self, share):
        return self.random() < share

    def below(self, limit):
        return int(self.random() * limit)

    def one(self, options):
        return options[self.below(len(options))]

    def some(self, options, least, most):
        return sorted(options, key=lambda _: self.random())[: least + self.below(most - least + 1)]


def _row(dice, number):
    x, z, g = round(dice.random() * 10, 2), dice.below(12), dice.below(3)
    gate = 1 if dice.chance(0.3 + x / 20) else 2
    parts = [dice.below(9), dice.below(9) + g]
    return {
        "id": number * 7919 % 10007,
        "w": 1 + dice.below(8) / 2,
        "x": x,
        "z": z,
        "g": g,
        "h": dice.one("pqrs"),
        "county": dice.below(14),
        "flag": dice.chance(0.4),
        "day": datetime.date(2020, 1, 1) + datetime.timedelta(dice.below(40)),
        "big": 2**60 + dice.below(3),
        "a": round(x * 3 + z + dice.random() * 9, 1),
        "b": round(z * z + 20 * g + dice.random() * 30, 3),
        "n": int(x // 3) + dice.below(3),
        "k": (z // 4 + dice.below(2)) % 4,
        "t": "uvw"[(g + dice.chance(0.3)) % 3],
        "gate": gate,
        "follow": 10 + z + dice.below(5) if gate == 1 else None,
        "p": parts[0],
        "q": parts[1],
        "total": sum(parts),
        "owns": 1,
        "money": 50 + 10 * z + dice.below(60),
    }


def table(dice):
    rows = [_row(dice, number) for number in range(dice.one([25, 60, 150, 400]))]
    for name in [*AMOUNTS, *KINDS, "follow", "p", "q", "total", "money"]:
        share = dice.one([0.01, 0.05, 0.3])
        for row in rows[3:]:
            row[name] = None if dice.chance(share) else row[name]
    for row in rows:
        row["owns"] = 1 if row["money"] else dice.one([1, 1, 1, 5, 8])
        row["over"] = dice.one([1, 5, None]) if row["owns"] == 1 and not row["money"] else None
    return pa.Table.from_pylist(rows).cast(
        pa.Table.from_pylist([*rows, {**rows[0], "over": 1, "follow": 1}]).schema  # a column may be all NULL
    )


def _tree(dice, others):
    if dice.chance(0.1):
        return True
    tree = {"predictors": dice.some([*COMPLETE, *others], 1, 6), "min_cut": dice.one([2, 5, 10])}
    for key, value in (("max_depth", 3), ("min_gain", 0.02), ("use_weights", True), ("min_size", 30)):
        tree |= {key: value} if dice.chance(0.15) else {}
    return tree


def _method(dice, method, targets, others, has_implicates):
    if method == "sequential":
        cold = {"cold": 1} if "t" not in targets and dice.chance(0.2) else {}
        return {"order": dice.some(["x", "z desc", "h"], 0, 2), "depth": dice.one([1, 4]), **cold}
    if method == "weighted_sequential":
        return {"order": "z"} if not has_implicates and dice.chance(0.3) else {}
    if method == "random":
        limit = {"max_uses": 2} if not has_implicates and dice.chance(0.3) else {}
        return {"selection": dice.one(["weighted", "with_replacement", "abb"]), **limit}
    if method == "nearest":
        is_fitted = len(targets) == 1 and targets[0] in AMOUNTS and dice.chance(0.5)
        distance = "regression" if is_fitted else dice.one(["minimax", "mean"])
        choice = dice.one([{}, {"k": 3}, {"within": 0.1}, {"radius": 0.3}])
        return {"match": dice.some(["x", "z", "h", *others], 1, 3), "distance": distance, **choice}
    if method == "residual":
        return {"predictors": dice.some(["x", "z", "h"], 1, 2), **({"match": "x"} if dice.chance(0.3) else {})}
    if method == "brackets":
        scored = {"predictors": dice.some(["x", "z", "h"], 1, 2)} if dice.chance(0.5) else {}
        return {"control": "owns", "points": [120], "answers": ["over"], **scored}
    return {"total": "total"} if method == "compositional" else {}


def _step(dice, done, has_implicates):
    method = dice.one(
        [
            *["weighted_sequential"] * 5,
            *["sequential", "random", "nearest"] * 2,
            "residual",
            "brackets",
            "compositional",
        ]
    )
    targets = {"residual": [dice.one(["a", "b"])], "brackets": ["money"], "compositional": ["p", "q", "total"]}.get(
        method, dice.some([*AMOUNTS, *KINDS, "follow"], 1, dice.one([1, 1, 2]))
    )
    if done.intersection(targets):
        return None
    others = [name for name in [*AMOUNTS, *KINDS] if name not in targets]
    keys = _method(dice, method, targets, [name for name in others if name in done], has_implicates)
    for key, share, value in (
        ("tree", 0.6, _tree(dice, others)),
        ("classes", 0.35, dice.some(["h", "z // 4", *(name for name in KINDS if name in others)], 1, 2)),
        ("strict_classes", 0.2, dice.one(["g", "flag", *(name for name in others if name in done and name in KINDS)])),
        ("min_donors", 0.2, dice.one([3, 12])),
        ("universe", 0.15, "z > 1"),
        ("donors", 0.1, "county <> 3"),
    ):
        keys |= {key: value} if dice.chance(share) else {}
    if method not in ("sequential", "brackets", "compositional") and targets[0] in AMOUNTS and dice.chance(0.25):
        keys["require"] = f"{targets[0]} > {dice.one(['x', 'z * 3'])}"
    done.update(targets)
    return {"method": method, "impute": targets, **keys}


def plan(dice):
    implicates, done, steps = dice.one([1, 1, 2, 4]), set(), []
    for _ in range(2 + dice.below(5)):
        steps += filter(None, [_step(dice, done, implicates > 1)])
        if dice.chance(0.15):
            steps.append({"method": "edit", "set": {f"derived_{len(steps)}": "coalesce(a, 0) + z"}, "where": "g > 0"})
    columns = {name: {"type": "category"} for name in dice.some(["g", "county", "k", "big"], 0, 4)}
    return {
        "id": "id",
        **({"weight": "w"} if dice.chance(0.7) or "use_weights" in repr(steps) else {}),
        "seed": dice.below(1000),
        "implicates": implicates,
        "cycles": dice.one([1, 1, 2, 3]),
        "step_order": dice.one(["plan", "plan", "plan", "missing_rate"]),
        "unimputed": "keep",
        "columns": columns | ({"follow": {"universe": "gate = 1"}} if dice.chance(0.7) else {}),
        "step": steps,
    }


def generate(seed):
    dice = Dice(seed)
    return table(dice), plan(dice)
