"""Turns a condition on a recipient and one donor into one on a recipient and many donors, by interval arithmetic.

A measure is a largest part of the condition that reads only the donor. Donors are grouped, and a group has each
measure's lowest and highest value. Wherever the condition rises or falls with a measure, the loosened one reads the
more favourable of those. Any other measure is one that the group's donors must share. So the loosened condition holds
for every group that has a fitting donor.
"""

import copy
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial

from sqlimpute.database import types
from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node

_Bound = Callable[[Node, bool], Node]
"""Gives what a node is at most in a group, or else at least. Among truths, NULL lies between false and true."""

_SIDES = {
    "COMPARE_GREATERTHAN": True,
    "COMPARE_GREATERTHANOREQUALTO": True,
    "COMPARE_LESSTHAN": False,
    "COMPARE_LESSTHANOREQUALTO": False,
}
"""Whether a comparison rises with its left side."""
_RISING = ("+", "coalesce", "greatest", "least", "sign", "floor", "ceil")
_NUMBER_TYPES = ("tinyint", "smallint", "integer", "bigint", "hugeint", "decimal", "float", "double")


@dataclass
class Measure:
    sql: str
    """Over the row `donor`. A group has it as low_n and high_n."""
    is_shared: bool


class Loosener:
    """`macros` has the parameters and the body of those that conditions call. `type_of` is for SQL over both rows."""

    def __init__(
        self, database: Database, macros: Mapping[str, tuple[list[str], str]], type_of: Callable[[str], str]
    ) -> None:
        self._database, self._macros, self._type_of = database, macros, type_of
        self._parsed = cache(partial(expression_tree, database))
        self._texts: dict[str, str] = {}
        self._numbers: dict[str, int] = {}
        self.measures: list[Measure] = []

    def loosened(self, condition: str) -> str:
        """As SQL in which `donor` is a group."""
        return self._sql(self._truth(self._expanded(self._parsed(condition)), True))

    def _sql(self, node: Node) -> str:
        key = json.dumps(node)
        if key not in self._texts:
            self._texts[key] = expression_sql(self._database, node)
        return self._texts[key]

    def _built(self, form: str, **parts: Node) -> Node:
        return _filled(self._parsed(form), parts)

    def _expanded(self, node: Node) -> Node:
        node = _mapped(node, self._expanded)
        if (name := syntax.function(node)) not in self._macros:
            return node
        parameters, body = self._macros[str(name)]
        # A lambda could hide a parameter, and a struct's field would have to be told from a table's column.
        if any(
            part["class"] == "LAMBDA" or part.get("column_names", ())[1:] for part in syntax.nodes(self._parsed(body))
        ):
            return node
        names = [fold(self._parsed(parameter)["column_names"][0]) for parameter in parameters]
        return _filled(self._parsed(body), dict(zip(names, syntax.children(node), strict=True)))

    def _measured(self, node: Node, is_high: bool, is_shared: bool) -> Node:
        sql = self._sql(node)
        if sql not in self._numbers:
            kind = self._type_of(sql)
            self.measures.append(Measure(sql, not types.is_number(kind) and kind != "DATE"))
            self._numbers[sql] = len(self.measures)
        self.measures[self._numbers[sql] - 1].is_shared |= is_shared
        return self._parsed(f"donor.{'high' if is_high else 'low'}_{self._numbers[sql]}")

    def _is_number(self, node: Node) -> bool:
        """A lambda's variable has a type only inside it."""
        has_type = all(names[0] in ("recipient", "donor") for names in _names(node))
        return has_type and types.is_number(self._type_of(self._sql(node)))

    def _steady(self, node: Node) -> Node:
        """For a node that must have one value in a group. Its donors agree on what is NULL and what is infinite."""
        if _readers(node) == {True}:
            return self._measured(node, is_high=False, is_shared=True)
        if syntax.function(node) == "isinf" or node["type"] in ("OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL"):
            return _mapped(node, lambda part: self._amount(part, False))
        return _mapped(node, self._steady)

    def _chosen(self, node: Node, bound: _Bound, is_high: bool) -> Node:
        if syntax.function(node) != "if":
            return self._steady(node)
        condition, *branches = syntax.children(node)
        return _with(node, [self._steady(condition), *(bound(branch, is_high) for branch in branches)])

    def _truth(self, node: Node, is_high: bool) -> Node:
        kind, name, parts = node["type"], syntax.function(node), list(syntax.children(node))
        if _readers(node) != {True, False}:
            return self._steady(node)
        if node["class"] == "CONJUNCTION" or name == "coalesce":
            return _mapped(node, lambda part: self._truth(part, is_high))
        if kind == "OPERATOR_NOT":
            return _with(node, [self._truth(parts[0], not is_high)])
        if kind in _SIDES:
            left = is_high == _SIDES[kind]
            return _with(node, [self._amount(parts[0], left), self._amount(parts[1], not left)])
        if kind == "COMPARE_BETWEEN" or (kind == "COMPARE_EQUAL" and all(map(self._is_number, parts))):
            return self._truth(self._built("x >= a and x <= b", x=parts[0], a=parts[1], b=parts[-1]), is_high)
        if kind.endswith("DISTINCT_FROM") and _cast_type(parts[0]) == "boolean" and _truth_of(parts[1]) is not None:
            rises = ("NOT" in kind) == _truth_of(parts[1])
            return _with(node, [parts[0] | {"child": self._truth(parts[0]["child"], is_high == rises)}, parts[1]])
        if name == "if" and [_truth_of(part) for part in parts[1:]] == [True, False]:
            return _with(node, [self._truth(parts[0], is_high), *parts[1:]])
        if name == "list_bool_and" and syntax.function(parts[0]) == "list_transform":
            members, test = syntax.children(parts[0])
            test = test | {"expr": self._truth(test["expr"], is_high)}
            return _with(node, [_with(parts[0], [self._steady(members), test])])
        return self._chosen(node, self._truth, is_high)

    def _amount(self, node: Node, is_high: bool) -> Node:
        name, parts, readers = syntax.function(node), list(syntax.children(node)), _readers(node)
        if readers != {True, False}:
            return self._measured(node, is_high, is_shared=False) if True in readers else node
        if name in _RISING:
            return _mapped(node, lambda part: self._amount(part, is_high))
        if name == "-":
            first = [self._amount(part, is_high) for part in parts[:-1]]
            return _with(node, [*first, self._amount(parts[-1], not is_high)])
        if _cast_type(node) in _NUMBER_TYPES and not node.get("try_cast"):
            return node | {"child": self._amount(node["child"], is_high)}
        if name == "round" or (name == "/" and _is_positive(parts[1])):
            return _with(node, [self._amount(parts[0], is_high), *map(self._steady, parts[1:])])
        if name == "*" and any(map(_is_positive, parts)):
            return _mapped(node, lambda part: self._amount(part, is_high))
        if name == "*" and not all(True in _readers(part) for part in parts):
            ends = {end: _with(node, [self._amount(part, end == "b") for part in parts]) for end in "ab"}
            return self._built("greatest(a, b)" if is_high else "least(a, b)", **ends)
        if name == "abs":
            form = "greatest(abs(a), abs(b))" if is_high else "if(a < 0 and b > 0, 0, least(abs(a), abs(b)))"
            return self._built(form, a=self._amount(parts[0], False), b=self._amount(parts[0], True))
        return self._chosen(node, self._amount, is_high)


def _names(node: Node) -> list[list[str]]:
    return [part["column_names"] for part in syntax.nodes(node) if part["class"] == "COLUMN_REF"]


def _readers(node: Node) -> set[bool]:
    """Whether each of the names below a node is the donor's."""
    return {len(names) > 1 and names[0] == "donor" for names in _names(node)}


def _with(node: Node, parts: list[Node]) -> Node:
    """A copy with these in place of its children."""
    places: dict[int, Node] = {id(child): {} for child in syntax.children(node)}
    copied = copy.deepcopy(node, dict(places))
    for place, part in zip(syntax.children(node), parts, strict=True):
        places[id(place)].update(part)
    return copied


def _mapped(node: Node, change: Callable[[Node], Node]) -> Node:
    return _with(node, [change(part) for part in syntax.children(node)])


def _filled(node: Node, values: Mapping[str, Node]) -> Node:
    if node["class"] == "COLUMN_REF":
        return values.get(fold(node["column_names"][0]), node)
    return _mapped(node, lambda part: _filled(part, values))


def _cast_type(node: Node) -> str | None:
    return fold(node["type_expr"].get("type_name", "")) if node["class"] == "CAST" else None


def _truth_of(node: Node) -> bool | None:
    is_truth = node["class"] == "CONSTANT" and node["literal"]["kind"] == "BOOLEAN"
    return fold(node["literal"]["text"]) == "true" if is_truth else None


def _is_positive(node: Node) -> bool:
    value = syntax.constant(node)
    return isinstance(value, int | float) and value > 0
