"""Random rules, and brute-force answers about them.

A rule is a list of alternatives. Each is a test of one category, or a linear comparison (factors, sign, constant). To
see whether some columns can be mended, every choice of levels and of one alternative for each rule is tried, and
SciPy's linear programming settles what is left.
"""

import operator
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

AMOUNTS, LEVELS = ["a", "b", "c", "d"], {"k": ["x", "y", "z"], "m": ["u", "v"]}
COLUMNS = [*AMOUNTS, *LEVELS]
_SIGNS = {"=": operator.eq, "<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_FAR = 1e5


def holds(alternative, row):
    if len(alternative) == 2:
        return row[alternative[0]] in alternative[1]
    factors, sign, constant = alternative
    return _SIGNS[sign](sum(factor * row[name] for name, factor in factors.items()), constant)


def random_row(rng):
    amounts = {name: float(rng.integers(-1, 5)) for name in AMOUNTS}
    return amounts | {name: str(rng.choice(levels)) for name, levels in LEVELS.items()}


def random_rules(rng, witness):
    """The row `witness` meets them all."""

    def alternative():
        if rng.random() < 0.3:
            name = str(rng.choice(list(LEVELS)))
            return name, rng.choice(LEVELS[name], rng.integers(1, len(LEVELS[name])), replace=False).tolist()
        names = rng.choice(AMOUNTS, rng.integers(1, 4), replace=False).tolist()
        factors = {name: int(rng.choice([-2, -1, 1, 1, 3])) for name in names}
        return factors, str(rng.choice([*_SIGNS, "="])), int(rng.integers(-3, 6))

    rules, count = [], rng.integers(3, 7)
    while len(rules) < count:
        rule = [alternative() for _ in range(rng.choice([1, 1, 2, 2, 3]))]
        rules += [rule] if any(holds(part, witness) for part in rule) else []
    return rules


def text(rule):
    def written(part):
        if len(part) == 2:
            return f"{part[0]} in ({', '.join(map(repr, part[1]))})"
        return f"{' + '.join(f'{factor} * {name}' for name, factor in part[0].items())} {part[1]} {part[2]}"

    return " or ".join(map(written, rule))


def _programs(rules, row, free):
    """For each way to meet the rules: the categories' levels, and the comparisons that the free amounts must meet."""
    categories = [name for name in free if name in LEVELS]
    for levels in product(*(LEVELS[name] for name in categories)):
        known = {name: value for name, value in row.items() if name not in free} | dict(
            zip(categories, levels, strict=True)
        )

        def is_settled(part, known=known):
            return len(part) == 2 or known.keys() >= part[0].keys()

        left = [rule for rule in rules if not any(is_settled(part) and holds(part, known) for part in rule)]
        for picked in product(*([part for part in rule if not is_settled(part)] for rule in left)):
            yield known, picked


def _solve(known, picked, aim=None, sign=1):
    """With no aim, whether strict comparisons leave any room. With one, its extreme. The last unknown is that room."""
    lines, limits = [], []
    for factors, relation, constant in picked:
        line = np.array([0 if name in known else factors.get(name, 0) for name in AMOUNTS])
        limit = constant - sum(factor * known[name] for name, factor in factors.items() if name in known)
        for side in {"=": [1, -1], "<=": [1], "<": [1]}.get(relation, [-1]):
            lines.append([*(side * line), relation in "<>"])
            limits.append(side * limit)
    goal = [sign * (name == aim) for name in AMOUNTS] + [-(aim is None)]
    found = linprog(goal, lines or None, limits or None, bounds=[(-_FAR, _FAR)] * len(AMOUNTS) + [(0, 1)])
    return found.status == 0 and found.x[-1] > 1e-7 if aim is None else found.x[AMOUNTS.index(aim)]


def can_mend(rules, row, changed=()):
    free = {*changed, *(name for name, value in row.items() if value is None)}
    return any(_solve(known, picked) for known, picked in _programs(rules, row, sorted(free)))


def least_weight(rules, row, weights):
    known = [name for name in weights if row[name] is not None]
    sets = [found for size in range(len(known) + 1) for found in combinations(known, size)]
    totals = sorted((sum(weights[name] for name in found), found) for found in sets)
    return next((total for total, found in totals if can_mend(rules, row, found)), None)


def only_value(rules, row, name):
    free, values = [other for other, value in row.items() if value is None], set()
    for known, picked in _programs(rules, row, free):
        if _solve(known, picked):
            values |= (
                {known[name]} if name in LEVELS else {round(_solve(known, picked, name, sign), 7) for sign in (1, -1)}
            )
    return values.pop() if len(values) == 1 else None
