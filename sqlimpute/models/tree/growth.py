"""Grows many trees at once, a level at a time, and only the branches that hold a recipient.

Numbers are judged by squared error and categories by multinomial deviance; several responses add their deviances,
each as a share of its own at the root. Every sum is over integers, so no split depends on the order of rows, on
threads, or on which other trees are grown with it.
"""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Any

from sqlimpute.database.exact import power_of_two
from sqlimpute.database.session import Database
from sqlimpute.models.tree.nodes import Split
from sqlimpute.models.tree.request import Input, Profile, TreeRequest

MAX_LEVELS_SEARCHED = 10
"""With more levels than this in a node, a category's levels are put in order instead of trying every subset."""
_NO_GAIN = 1e-12
"""Less than this is rounding, not a gain."""
_ENTROPY_UNITS = 2.0**44


@dataclass(frozen=True)
class Variable:
    """A predictor as the split search sees it. The first of a part's is the column x_1 of tree_rows, and so on."""

    input: Input
    levels: float = 0
    """0 for a number."""
    null_code: str | None = None
    """A number with NULLs is searched twice, with NULL as -inf and as inf."""


@dataclass(frozen=True)
class Part:
    """Those of a request's imputations whose trees have the same responses."""

    request: TreeRequest
    imputations: list[int]
    variables: list[Variable]
    numbers: list[Input]
    categories: list[Input]


@dataclass
class _Grown:
    """One tree, with the constants that the statements read for it."""

    number: int
    part: Part
    imputation: int
    scales: list[float] = field(default_factory=list)
    """For each response, numbers first: what turns its deviance into a share of all the root's."""

    @property
    def donors(self) -> Profile:
        return self.part.request.donors[self.imputation]

    @property
    def units(self) -> float:
        """Weights and responses become integers this large, so that their sums just fit in 64 bits."""
        return float(2 ** (61 - self.donors.rows.bit_length()))

    def row_settings(self, place: int) -> dict[str, Any]:
        settings = {"part": place, "imputation_id": self.imputation, "tree": self.number, "units": self.units}
        settings |= {
            "heaviest": power_of_two(self.donors.heaviest),
            "is_whole": self.imputation in self.part.request.whole,
        }
        for number, found in enumerate(self.part.numbers, 1):
            spread = self.donors.spreads[found]
            assert spread.low is not None and spread.high is not None
            settings |= {f"low_{number}": spread.low, f"span_{number}": power_of_two(spread.high - spread.low)}
        return settings

    def weigh_responses(self, weight: int, moments: list[list[int]], entropies: list[int]) -> None:
        units = int(self.units)
        deviances = [float((square - Fraction(total**2, weight)) / units) for total, square in moments]
        deviances += [entropy / _ENTROPY_UNITS * weight / units for entropy in entropies]
        impure = sum(deviance > 0 for deviance in deviances)
        self.scales = [1 / deviance / impure if deviance > 0 else 0.0 for deviance in deviances]

    def split_settings(self, is_weighted: bool) -> dict[str, Any]:
        """Without weights, rows are counted instead of weighed, and `unit` is what each weighs."""
        keys, count = self.part.request.keys, len(self.part.numbers)
        numbers, categories = self.scales[:count], self.scales[count:]
        return {
            "tree": self.number,
            "is_whole": self.imputation in self.part.request.whole,
            "unit": 1 if is_weighted else int(self.units / power_of_two(1)),
            "min_cut": keys.min_cut,
            "min_size": keys.smallest_split_node,
            "min_gain": max(keys.min_gain, _NO_GAIN),
            "last_parent": 2 ** (keys.max_depth - 1) - 1,
            **{f"number_scale_{k}": scale / self.units for k, scale in enumerate(numbers, 1)},
            **{f"level_scale_{k}": scale / self.units * _ENTROPY_UNITS for k, scale in enumerate(categories, 1)},
            "entropy_scale": sum(categories) / self.units,
        }


@dataclass(frozen=True)
class Shape:
    """What the statements must provide for, in all the parts that are grown together."""

    width: int
    numbers: int
    categories: int
    is_weighted: bool
    has_numeric_variables: bool
    has_category_variables: bool
    has_many_levels: bool

    @classmethod
    def of(cls, parts: list[Part]) -> "Shape":
        levels = [variable.levels for part in parts for variable in part.variables]
        width = max(len(part.variables) for part in parts)
        counts = len(parts[0].numbers), len(parts[0].categories)
        is_weighted = any(part.request.keys.use_weights for part in parts)
        return cls(width, *counts, is_weighted, min(levels) == 0, max(levels) > 0, max(levels) > MAX_LEVELS_SEARCHED)

    @property
    def variables(self) -> list[str]:
        return [f"x_{number}" for number in range(1, self.width + 1)]

    @property
    def sums(self) -> list[str]:
        """Those that a split divides between the children: rows, weight, and each weighted number."""
        return ["n", *(["w"] if self.is_weighted else []), *(f"s_{k}" for k in range(1, self.numbers + 1))]

    @property
    def squares(self) -> list[str]:
        return [f"square_{k}" for k in range(1, self.numbers + 1)]

    @property
    def counted(self) -> list[str]:
        return [*self.sums, *(["level_size"] if self.categories else [])]

    @property
    def row_columns(self) -> list[str]:
        return [*self.counted, *self.squares, *(["response", "level"] if self.categories else [])]

    @property
    def has_cuts(self) -> bool:
        return self.has_numeric_variables or self.has_many_levels


def grow(database: Database, parts: list[Part]) -> None:
    """Adds the splits to the requests' trees. The parts have as many numbers and categories to judge by."""
    pairs = [(place, imputation) for place, part in enumerate(parts) for imputation in part.imputations]
    trees = [_Grown(number, parts[place], imputation) for number, (place, imputation) in enumerate(pairs)]
    shape = Shape.of(parts)
    context = {"shape": shape, "entropy_units": _ENTROPY_UNITS, "max_levels": MAX_LEVELS_SEARCHED}
    settings = [tree.row_settings(place) for tree, (place, _) in zip(trees, pairs, strict=True)]
    database.execute("models/tree/growth/rows", parts=parts, settings=settings, **context)
    for number, *root in database.rows("models/tree/growth/root", **context):
        trees[number].weigh_responses(*root)
    impure = [tree for tree in trees if any(tree.scales)]
    if not impure:
        return
    settings = [tree.split_settings(shape.is_weighted) for tree in impure]
    categories = [
        {"tree": tree.number, "variable": place}
        for tree in trees
        for place, variable in enumerate(tree.part.variables, 1)
        if variable.levels
    ]
    database.execute("models/tree/growth/settings", settings=settings, categories=categories, **context)

    @cache
    def ranked_levels(request: TreeRequest, found: Input) -> dict[float, str | None]:
        return dict(database.rows("models/tree/growth/level_names", request=request, input=found))

    for number, node, place, gain, left_size, size, below, above, left_codes, codes in database.rows(
        "models/tree/splits/level", **context
    ):
        tree = trees[number]
        request, variable = tree.part.request, tree.part.variables[place - 1]
        found = variable.input
        split = Split(node, found.expression, gain, (left_size, size - left_size))
        request.trees[tree.imputation].splits[node] = split
        if variable.levels:
            names = ranked_levels(request, found) if request.is_ranked(found) else _whole_levels(found, codes)
            left = set(left_codes)
            split.levels = (
                [names[code] for code in codes if code in left],
                [names[code] for code in codes if code not in left],
            )
        else:
            split.cut_between(below, above, variable.null_code if tree.donors.has_nulls(found) else None)


def _whole_levels(found: Input, codes: list[float]) -> dict[float, str | None]:
    if found.expression.type == "BOOLEAN":
        return {0: "false", 1: "true", math.inf: None}
    return {code: None if math.isinf(code) else str(int(code)) for code in codes}
