"""Grows a tree on a step's donors, a level at a time.

Numbers are judged by squared error and categories by multinomial deviance; several responses add their deviances,
each as a share of its own at the root. Every sum is over integers, so no split depends on the order of rows or on
threads.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from sqlimpute.database.exact import power_of_two
from sqlimpute.matching.tree.keys import TreeKeys
from sqlimpute.matching.tree.nodes import Split, Tree
from sqlimpute.work.columns import Expression
from sqlimpute.work.turn import Turn

MAX_LEVELS_SEARCHED = 10
"""With more levels than this in a node, a category's levels are put in order instead of trying every subset."""
_NO_GAIN = 1e-12
"""Less than this is rounding, not a gain."""
_ENTROPY_UNITS = 2.0**44


@dataclass(frozen=True)
class Variable:
    """A predictor as the split search sees it: the column x_<number> of tree_rows."""

    number: int
    expression: Expression
    levels: int | None
    """None for a number."""
    null_code: str | None = None
    """A number with NULLs is searched twice, with NULL as -inf and as inf."""


@dataclass(frozen=True)
class _Number:
    """A numeric response, and what scales it to lie between 0 and 1."""

    expression: Expression
    low: float
    span: float


def _variables(predictors: list[Expression], profiles: list[dict[str, Any]]) -> list[Variable]:
    variables: list[Variable] = []
    for predictor, profile in zip(predictors, profiles, strict=True):
        if not profile["varies"]:
            continue
        if not predictor.is_number:
            variables.append(Variable(len(variables) + 1, predictor, profile["levels"]))
            continue
        for null_code in ("-inf", "inf") if profile["has_nulls"] else (None,):
            variables.append(Variable(len(variables) + 1, predictor, None, null_code))
    return variables


def grow(turn: Turn, roles: str, keys: TreeKeys, predictors: list[Expression], responses: list[Expression]) -> Tree:
    numeric = [response for response in responses if response.is_number]
    categories = [response for response in responses if not response.is_number]
    needed = dict.fromkeys(name for expression in (*predictors, *responses) for name in expression.inputs)
    donors, heaviest, profiles, ranges = turn.row(
        "tree/profile", roles=roles, needed=needed, predictors=predictors, numbers=numeric, use_weights=keys.use_weights
    )
    if infinite := [found.label for found, profile in zip(predictors, profiles, strict=True) if profile["infinite"]]:
        turn.warn(f"{', '.join(infinite)} is infinite for some donors, which the tree splits as if it were missing.")
    tree = Tree(donors)
    variables = _variables(predictors, profiles)
    numbers = [
        _Number(response, low, power_of_two(high - low))
        for response, (low, high) in zip(numeric, ranges, strict=True)
        if low is not None and high > low
    ]
    if donors < keys.smallest_split_node or not variables or not (numbers or categories):
        return tree
    # Weights and responses become integers this large, so that their sums just fit in 64 bits.
    units = 2 ** (61 - donors.bit_length())
    context = {"keys": keys, "variables": variables, "numbers": numbers, "categories": categories, "units": units}
    turn.aside("tree/levels", **context)
    turn.aside("tree/rows", heaviest=power_of_two(heaviest), **context)
    scales = _scales(turn, context, units)
    if scales is None:
        return tree
    sums = ["n", "w", *(f"s_{number}" for number, _ in enumerate(numbers, 1))]
    channels = ["response", "channel", "c"] if categories else []
    turn.aside("tree/subsets", max_levels=MAX_LEVELS_SEARCHED)
    found = turn.rows(
        "tree/splits",
        sums=sums,
        row_columns=[*(f"x_{variable.number}" for variable in variables), *sums, *channels],
        min_gain=max(keys.min_gain, _NO_GAIN),
        max_levels=MAX_LEVELS_SEARCHED,
        entropy_units=_ENTROPY_UNITS,
        **scales,
        **context,
    )
    levelled = sorted({row[1] for row in found if variables[row[1] - 1].levels})
    names = turn.rows("tree/level_names", numbers=levelled) if levelled else []
    levels = {(number, code): level for number, code, level in names}
    for node, number, gain, left_size, size, below, above, left_codes, codes in found:
        variable = variables[number - 1]
        split = tree.splits[node] = Split(node, variable.expression, gain, (left_size, size - left_size))
        if variable.levels:
            left = set(left_codes)
            split.levels = (
                [levels[number, code] for code in codes if code in left],
                [levels[number, code] for code in codes if code not in left],
            )
        else:
            split.cut_between(below, above, variable.null_code)
    return tree


def _scales(turn: Turn, context: dict[str, Any], units: int) -> dict[str, list[float]] | None:
    """For each response, what turns its deviance into a share of all the root's. None if the root is pure."""
    weight, moments, entropies = turn.row("tree/root", entropy_units=_ENTROPY_UNITS, **context)
    deviances = [float((square - Fraction(total**2, weight)) / units) for total, square in moments]
    deviances += [entropy / _ENTROPY_UNITS * weight / units for entropy in entropies]
    impure = sum(deviance > 0 for deviance in deviances)
    scales = [1 / deviance / impure if deviance > 0 else 0.0 for deviance in deviances]
    return {"number_scales": scales[: len(moments)], "category_scales": scales[len(moments) :]} if impure else None
