"""Seeded plans that combine every method with every feature, on a synthetic panel of households.

tests/stored/values.json has the digests of these plans as a release ran them, so nothing here may change what a seed
gives. A key that came later belongs in tests/engine/test_combinations.py, which adds its own.
"""

from dataclasses import dataclass, field
from decimal import Decimal

import pyarrow as pa

from tests.engine.generated import Dice

CODE = -9
HOUSEHOLD = ["hh", "wave"]
LEVELS = ["low", "middle", "high"]
RULES = {
    "beds": "bedrooms <= rooms",
    "net": "net <= gross",
    "adds": "total = p + q",
    "signs": "p >= 0 and q >= 0",
    "earns": "works = 2 or pay > 0",
}
RULED = {
    "beds": ["bedrooms", "rooms"],
    "net": ["net", "gross"],
    "adds": ["total", "p", "q"],
    "signs": ["p", "q"],
    "earns": ["works", "pay"],
}
OF_HOUSEHOLD = ["tenure", "rent", "rooms", "bedrooms"]
OF_PERSON = ["works", "pay", "gross", "net", "school", "p", "q", "total", "sales", "cents", "money"]
CATEGORIES = ["tenure", "works", "school"]
SCHEMA = pa.schema(
    dict.fromkeys(["id", "state", "hh", "person", "line", "wave", "region", "area", "age"], pa.int64())
    | dict.fromkeys(["w", "x", "vat"], pa.float64())
    | dict.fromkeys(["sex", "tenure", "school"], pa.string())
    | dict.fromkeys(["rent", "rooms", "bedrooms", "works", "pay", "gross", "net", "p", "q", "total"], pa.int64())
    | {"sales": pa.float64(), "cents": pa.decimal128(12, 2)}
    | dict.fromkeys(["owns", "over", "money"], pa.int64())
)


def _dwelling(dice, area):
    rooms, tenure = 1 + area // 3 + dice.below(3), dice.one(["own", "rent"])
    rent = 300 + 50 * rooms + dice.below(9) * 10 if tenure == "rent" else None
    return {"tenure": tenure, "rent": rent, "rooms": rooms, "bedrooms": 1 + dice.below(rooms)}


def _answers(dice, age, wave):
    works, gross, p, q = dice.one([1, 1, 2]), 100 + age * 5 + dice.below(200), dice.below(9), dice.below(6)
    vat = round(20 + age + dice.random() * 60, 1)
    return {
        "works": works,
        "pay": 10 + age // 2 + dice.below(12) if works == 1 else None,
        "gross": gross,
        "net": gross - dice.below(90),
        "school": LEVELS[(age // 25 + dice.below(2)) % 3],
        "p": p,
        "q": q,
        "total": p + q,
        "vat": vat,
        "sales": round(vat * (1.5 + wave / 10 + dice.random()) * (40 if dice.chance(0.02) else 1), 2),
        "cents": Decimal(1000 + 37 * age + dice.below(5000)) / 100,
        "money": 50 + age + dice.below(60),
        "x": round(dice.random() * 10, 2),
    }


def _with_errors(dice, dwelling, members):
    if dice.chance(0.06):
        dwelling["bedrooms"] = dwelling["rooms"] + 2
    for row in members:
        row["net"] += 500 * dice.chance(0.03)
        row["total"] += 7 * dice.chance(0.03)


def _with_gaps(dice, dwelling, members, shares):
    lacking = {name for name in OF_HOUSEHOLD if dice.chance(shares[name])}
    for row in members:
        row |= {name: None if name in lacking or dice.chance(0.04) else dwelling[name] for name in OF_HOUSEHOLD}
        for name in OF_PERSON:
            if dice.chance(shares[name]):
                row[name] = CODE if name in ("works", "gross") and dice.chance(0.5) else None
        row["owns"] = 1 if row["money"] else dice.one([1, 1, 1, 5, 8])
        row["over"] = dice.one([1, 5, None]) if row["owns"] == 1 and not row["money"] else None


def survey(dice, households, gaps):
    """A row for each person in each of three waves, less the waves that some missed."""
    shares = {name: dice.one(gaps) for name in [*OF_HOUSEHOLD, *OF_PERSON]}
    rows = []
    for hh in range(households):
        home = {"hh": hh, "state": hh % 2, "region": dice.below(3), "area": dice.below(12), "w": 1 + dice.below(8) / 2}
        people = [
            {"person": hh * 10 + line, "line": line, "age": 18 + dice.below(60), "sex": dice.one("fm")}
            for line in range(1, 2 + dice.below(3))
        ]
        for wave in (1, 2, 3):
            present = [person for person in people if hh < 2 or dice.chance(0.85)]
            members = [home | person | {"wave": wave} | _answers(dice, person["age"], wave) for person in present]
            dwelling = _dwelling(dice, home["area"])
            if hh >= 2:  # each state keeps one household that can give everything
                _with_errors(dice, dwelling, members)
            _with_gaps(dice, dwelling, members, shares if hh >= 2 else dict.fromkeys(shares, 0))
            rows += members
    numbered = [row | {"id": number * 7919 % 10007} for number, row in enumerate(rows)]
    return pa.Table.from_pylist(numbered, SCHEMA)


@dataclass
class Draft:
    """A plan in the making."""

    dice: Dice
    implicates: int
    is_weighted: bool
    rules: list[str]
    steps: list[dict] = field(default_factory=list)
    imputed: set[str] = field(default_factory=set)

    def maybe(self, share, **keys):
        return keys if self.dice.chance(share) else {}

    def add(self, method, **keys):
        self.steps.append({"method": method, "name": f"{method} {len(self.steps)}", **keys})
        self.imputed.update(keys.get("impute", ()))

    def has(self, *methods):
        return any(step["method"] in methods for step in self.steps)


def _classes(draft, targets, is_grouped, has_file, takes_tree=True):
    dice = draft.dice
    complete = ["region", "area"] if is_grouped else ["region", "area", "age", "sex", "x"]
    earlier = [] if is_grouped or has_file else sorted(draft.imputed.intersection(OF_PERSON).difference(targets))
    tree = {"predictors": dice.some([*complete, *earlier], 1, 4), "min_cut": dice.one([2, 4])}
    tree |= draft.maybe(0.15, score=True)
    categories = ["region", "area // 6", *([] if is_grouped else ["sex"]), *(set(earlier) & {"school"})]
    return (
        draft.maybe(0.3 * takes_tree, tree=True if dice.chance(0.2) and not has_file else tree)
        | draft.maybe(0.4, classes=dice.some(categories, 1, 2))
        | draft.maybe(0.15, strict_classes="area > 5")
        | draft.maybe(0.15, min_donors=dice.one([2, 5]))
        | draft.maybe(0.1, donors="hh <> 5")
        | draft.maybe(0.1, universe="area > 1")
    )


def _manner(draft, method, targets, is_grouped):
    dice, is_single = draft.dice, draft.implicates == 1
    numbers = ["area", "region"] if is_grouped else ["age", "x", "area", "vat"]
    if method == "sequential":
        order = dice.some(["area", "region desc"], 0, 2)
        return {"order": order, "depth": dice.one([1, 4])} | draft.maybe(0.4 * (len(order) > 1), serpentine=True)
    if method == "weighted_sequential":
        return draft.maybe(0.3 * is_single, order="area")
    if method == "random":
        selection = dice.one(["weighted", "with_replacement", "abb", *["without_replacement"] * is_single])
        return {"selection": selection} | draft.maybe(0.3 * is_single * (selection == "weighted"), max_uses=2)
    if method == "nearest":
        is_amount = len(targets) == 1 and targets[0] not in CATEGORIES
        distance = dice.one(["minimax", "mean", "mahalanobis", *["regression"] * 2 * is_amount])
        return (
            {"match": dice.some(numbers, 1, 2), "distance": distance}
            | dice.one([{}, {"k": 3}, {"within": 0.1}, {"k": 2, "selection": "weighted"}])
            | draft.maybe(0.2 * (distance in ("minimax", "mean")), scale="rank")
            | draft.maybe(0.15 * is_single, max_uses=3)
        )
    if method == "residual":
        return {"predictors": dice.some(numbers, 1, 2)} | draft.maybe(0.3, match="area")
    if method == "ratio":
        return {"auxiliary": "area + 1" if is_grouped else "vat"} | draft.maybe(0.5 + (not is_single), residual=True)
    return {}


def _impute(draft, targets, method=None):
    """One donor step, by any method that suits the columns."""
    dice, is_grouped = draft.dice, targets[0] in OF_HOUSEHOLD and draft.dice.chance(0.85)
    methods = ["weighted_sequential", "random", "nearest"] * 2 + ["sequential"] * (draft.implicates == 1)
    if not set(targets).intersection(CATEGORIES):
        methods += ["residual"] + ["ratio", *["mean", "median"] * (draft.implicates == 1)] * (len(targets) == 1)
    method, has_file = method or dice.one(methods), dice.chance(0.2)
    keys = _manner(draft, method, targets, is_grouped) | _classes(draft, targets, is_grouped, has_file)
    keys |= {"per": HOUSEHOLD} if is_grouped else {}
    if has_file:
        uses_weights = method not in ("sequential", "nearest", "residual") and "selection" not in keys
        keys |= {"donor_input": "last"} | draft.maybe(0.3 * uses_weights * draft.is_weighted, donor_weight="w * 2")
    if method in ("weighted_sequential", "random", "nearest", "residual"):
        keys |= draft.maybe(0.2 * (targets[0] not in CATEGORIES), require=f"{targets[0]} > area / 4")
        keys |= draft.maybe(0.1 * bool(draft.rules), rules=False)
        keys |= draft.maybe(0.1 * (len(targets) > 1), overwrite=True)
    if method != "compositional":
        keys |= draft.maybe(0.07, recipients=f"{targets[0]} is null and hh % 4 > 0")
    draft.add(method, impute=targets, **keys)


def _related(draft, names):
    """Together, or one after the other."""
    if draft.dice.chance(0.4):
        _impute(draft, names)
        return
    for name in names:
        _impute(draft, [name])
        if draft.rules and draft.dice.chance(0.25):
            draft.add("deduce")


def _parts(draft):
    dice = draft.dice
    if dice.chance(0.5):
        has_file = dice.chance(0.2)
        keys = _classes(draft, ["p", "q", "total"], False, has_file) | ({"donor_input": "last"} if has_file else {})
        draft.add("compositional", impute=["p", "q", "total"], total="total", **keys)
        return
    _impute(draft, ["total"])
    loosened = {"rules": False} if draft.rules else {}
    draft.add(dice.one(["random", "weighted_sequential"]), impute=["p", "q"], **loosened)
    keys = draft.maybe(0.5, only="imputed") | draft.maybe(0.2, max_change=2) | draft.maybe(0.2, where="wave > 1")
    draft.add("prorate", parts=["p", "q"], total="total", **keys)


def _brackets(draft):
    scored = draft.maybe(0.5, predictors=draft.dice.some(["age", "x", "sex"], 1, 2))
    keys = scored or draft.maybe(0.3 * (draft.implicates == 1), procedure="median")
    keys |= _classes(draft, ["money"], False, False)
    draft.add("brackets", impute=["money"], control="owns", points=[120], answers=["over"], **keys)


def _carried(draft):
    dice = draft.dice
    names = dice.one([["school"], ["school"], ["cents"], ["school", "cents"], ["works", "pay"]])
    keys = {"direction": dice.one(["forward", "backward", "both"])} | draft.maybe(0.3, limit=1)
    draft.add("carry", impute=names, unit="person", period="wave", **keys | draft.maybe(0.15, donors="hh <> 5"))
    if dice.chance(0.6):
        _impute(draft, names)


def _sales(draft):
    dice = draft.dice
    if dice.chance(0.5):
        limits = dice.one([{"blank": 10}, {"exclude": 2}, {"blank": 20, "exclude": 3}])
        draft.add("outliers", column="sales", **limits | draft.maybe(0.5, over="vat") | draft.maybe(0.3, classes="sex"))
    if draft.implicates == 1 and dice.chance(0.6):
        keys = draft.maybe(0.5, auxiliary="vat") | draft.maybe(0.5, classes="region")
        draft.add("ratio", impute=["sales"], unit="person", period="wave", **keys)
    if not draft.has("ratio") or dice.chance(0.5):
        _impute(draft, ["sales"])


def _edit(draft):
    dice, new = draft.dice, f"made_{len(draft.steps)}"
    amount = dice.one(["gross", "pay", "p", "cents"])
    over_group = ["count(*)", f"sum({amount})", f"max({amount}) filter (line = 1)", f"median({amount})"]
    draft.add(
        "edit",
        **dice.one(
            [
                {"set": {new: dice.one(over_group)}, "by": HOUSEHOLD},
                {"set": {new: dice.one(over_group)}, "by": HOUSEHOLD},
                {"set": {new: f"avg({amount})"}, "by": dice.one([[], "sex", "school"])},
                {"set": {new: f"lag({amount})"}, "by": "person", "order": "wave"},
                {"set": {new: f"coalesce({amount}, 0) + age"}, "where": "wave > 1"},
                {"set": {"gross": "null"}, "where": "gross > 600"},
                {"set": {"pay": "if(pay > 45, 45, pay)"}},
            ]
        ),
    )


def _fractional(draft):
    dice = draft.dice
    names = dice.one([["school"], ["school", "works"], ["tenure", "school"], ["school", "cents"]])
    keys = {"bins": {"cents": 2}} if "cents" in names else {}
    keys |= draft.maybe(0.3, max_donors=2) | _classes(draft, names, False, True)
    draft.add("fractional", impute=names, **keys)


TOPICS = [
    lambda draft: _related(draft, ["tenure", "rent"]),
    lambda draft: _related(draft, draft.dice.some(["rooms", "bedrooms"], 2, 2)),
    lambda draft: _related(draft, ["works", "pay"]),
    lambda draft: _related(draft, draft.dice.some(["gross", "net"], 2, 2)),
    lambda draft: _impute(draft, [draft.dice.one(["school", "cents"])]),
    _parts,
    _brackets,
    _carried,
    _sales,
    _edit,
]


def plan(dice):
    is_fractional = dice.chance(0.12)
    rules = dice.some(list(RULES), 1, 4) if dice.chance(0.55) else []
    draft = Draft(dice, 1 if is_fractional else dice.one([1, 1, 1, 2, 3]), dice.chance(0.7), sorted(rules))
    if rules and dice.chance(0.6):
        draft.add("locate", **draft.maybe(0.3, weights={RULED[rules[0]][0]: 2}))
    if rules and dice.chance(0.5):
        draft.add("deduce")
    for topic in dice.some(TOPICS, 2 - is_fractional, 3):
        topic(draft)
    if is_fractional:
        _fractional(draft)
    if dice.chance(0.3) and not is_fractional:
        _edit(draft)

    columns = {"works": {"missing": [CODE], "type": "category"}, "gross": {"missing": [CODE]}}
    columns |= draft.maybe(0.5, school={"levels": LEVELS}) | draft.maybe(0.75, rent={"universe": "tenure = 'rent'"})
    columns |= draft.maybe(0.75, pay={"universe": "works = 1"} | draft.maybe(0.3, outside=0))
    keys = {"id": dice.one(["id", "id", ["person", "wave"]]), "seed": dice.below(1000), "columns": columns}
    keys |= {"unimputed": "keep", "implicates": draft.implicates, "step": draft.steps}
    keys |= {"weight": "w"} if draft.is_weighted else {}
    keys |= {"rules": {name: RULES[name] for name in draft.rules}, "broken_rules": "keep"} if rules else {}
    keys |= draft.maybe(0.5 * (draft.implicates > 1), original=True)
    if is_fractional:
        design = {"strata": "state", "cluster": "region", "replicates": dice.one(["jackknife", "bootstrap"])}
        design |= {"count": 4} if design["replicates"] == "bootstrap" else {}
        return keys | dice.one([{}, {"design": design}, {"design": design}, {"partition": "state"}])
    return (
        keys
        | draft.maybe(0.25, cycles=2)
        | draft.maybe(0.1, step_order="missing_rate")
        | draft.maybe(0.15, donor_suffix="_donor")
        | draft.maybe(0.15, partition="state")
    )


def generate(seed):
    """The input, the plan, and the tables that the plan names."""
    dice = Dice(seed)
    data, last = survey(dice, dice.one([8, 14, 30]), [0.03, 0.1, 0.25]), survey(dice, 10, [0, 0.05])
    keys = plan(dice)
    return data, keys, {"last": last} if any("donor_input" in step for step in keys["step"]) else {}
