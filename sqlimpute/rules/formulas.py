"""Reads a condition as linear comparisons and tests of one category, joined by `and` and `or`, without `not`."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Literal

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.parser import expression_sql
from sqlimpute.database.quoting import Scalar
from sqlimpute.database.session import StatementError
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node

Relation = Literal["=", ">=", ">"]
_Sum = dict[Column | None, Fraction]
"""Each column's factor, and under None the constant."""

_OPPOSITES = {"=": "<>", "<>": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_SIGNS = {
    "COMPARE_EQUAL": "=",
    "COMPARE_NOTEQUAL": "<>",
    "COMPARE_LESSTHAN": "<",
    "COMPARE_GREATERTHAN": ">",
    "COMPARE_LESSTHANOREQUALTO": "<=",
    "COMPARE_GREATERTHANOREQUALTO": ">=",
}
_ASKS_FOR_NULL = ("OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL", "COMPARE_DISTINCT_FROM", "COMPARE_NOT_DISTINCT_FROM")


@dataclass(frozen=True)
class Linear:
    """The terms plus the constant stand in a relation to 0."""

    terms: tuple[tuple[Column, Fraction], ...]
    constant: Fraction
    relation: Relation
    alone: tuple[Column, ...]
    """The columns that make up a side by themselves. Where one is skipped, the comparison doesn't apply."""
    coalesced: tuple[Column, ...]
    """Those written as coalesce(x, 0)."""


@dataclass(frozen=True)
class OfCategory:
    column: Column
    sql: str
    named: tuple[Scalar, ...]
    """The levels that it mentions."""


@dataclass(frozen=True)
class Opaque:
    """It can be checked, but not reasoned about."""

    text: str
    sql: str
    sides: tuple[Expression, Expression] | None = None
    """Set for an equality of amounts, which is checked with a tolerance."""
    is_negated: bool = False
    mistyped: Column | None = None
    """A column of numbers that it compares with a text."""


@dataclass(frozen=True)
class Junction:
    is_or: bool
    parts: tuple["Formula", ...]


Formula = Linear | OfCategory | Opaque | Junction
Leaf = Linear | OfCategory | Opaque


def leaves(formula: Formula) -> list[Leaf]:
    return [leaf for part in formula.parts for leaf in leaves(part)] if isinstance(formula, Junction) else [formula]


def is_amount(column: Column) -> bool:
    """A date counts in days."""
    return column.is_number and (types.is_number(column.type) or column.type == "DATE")


class Reader:
    """For a condition that the scope has accepted."""

    def __init__(self, scope: Scope, key: str, text: str) -> None:
        self._scope, self._key, self._place = scope, key, scope.place(key, text)
        self._root = scope.parser.parse(scope.column(text).sql if text in scope else text).root

    def formula(self, is_negated: bool = False) -> Formula:
        return self._read(self._root, is_negated)

    def _bind(self, node: Node) -> Expression:
        return self._scope.bind_with(self._key, expression_sql(self._scope.database, node), self._place, [])

    def _read(self, node: Node, is_negated: bool) -> Formula:
        operands = list(syntax.children(node))
        if node["class"] == "CONJUNCTION":
            is_or = (node["type"] == "CONJUNCTION_OR") != is_negated
            return Junction(is_or, tuple(self._read(operand, is_negated) for operand in operands))
        if node["type"] == "OPERATOR_NOT":
            return self._read(operands[0], not is_negated)
        return self._linear(node, operands, is_negated) or self._other(node, operands, is_negated)

    def _other(self, node: Node, operands: list[Node], is_negated: bool) -> Formula:
        bound, parts = self._bind(node), syntax.nodes(node)
        sql = f"(not {bound.sql})" if is_negated else bound.sql
        is_plain = not bound.watched and not any(
            part["type"] in _ASKS_FOR_NULL or syntax.outcomes(part) for part in parts
        )
        if (
            is_plain
            and len(bound.columns) == 1
            and not bound.columns[0].is_number
            and types.is_simple(bound.columns[0].type)
        ):
            is_direct = syntax.is_equality(node) and any(map(syntax.column_name, operands))
            named = [value for operand in operands if is_direct and (value := syntax.constant(operand)) is not None]
            return OfCategory(bound.columns[0], sql, tuple(named))
        if _SIGNS.get(node["type"]) in ("=", "<>"):
            left, right = map(self._bind, operands)
            kinds = (left.type, right.type)
            if all(map(types.is_number, kinds)) and any(map(types.is_float, kinds)):
                return Opaque(bound.text, sql, (left, right), is_negated != (node["type"] == "COMPARE_NOTEQUAL"))
        has_text = any(isinstance(syntax.constant(operand), str) for operand in operands)
        is_mistyped = has_text and len(bound.columns) == 1 and types.is_float(bound.columns[0].type)
        return Opaque(bound.text, sql, mistyped=bound.columns[0] if is_mistyped else None)

    def _linear(self, node: Node, operands: list[Node], is_negated: bool) -> Formula | None:
        if node["type"] not in (*_SIGNS, "COMPARE_BETWEEN", "COMPARE_IN"):
            return None
        columns = [self._scope.lookup(name) for part in syntax.nodes(node) for name in part.get("column_names", ())[:1]]
        if not columns or not all(column and is_amount(column) for column in columns):
            return None
        has_dates = any(column and column.type == "DATE" for column in columns)
        coalesced: list[Column] = []
        sums = [found for operand in operands if (found := self._sum(operand, has_dates, coalesced)) is not None]
        if len(sums) < len(operands):
            return None

        def compare(sign: str, other: _Sum) -> Formula:
            return _comparison(sums[0], _OPPOSITES[sign] if is_negated else sign, other, tuple(coalesced))

        if node["type"] in _SIGNS:
            return compare(_SIGNS[node["type"]], sums[1])
        if node["type"] == "COMPARE_BETWEEN":
            return Junction(is_negated, (compare(">=", sums[1]), compare("<=", sums[2])))
        if is_negated or any(len(found) > 1 for found in sums[1:]):
            return Junction(not is_negated, tuple(compare("=", found) for found in sums[1:]))
        # As its ends and its gaps, a list of n values makes n + 1 clauses rather than 2^n.
        values: list[_Sum] = [{None: value} for value in sorted({found[None] for found in sums[1:]})]
        gaps = (Junction(True, (compare("<=", low), compare(">=", high))) for low, high in pairwise(values))
        return Junction(False, (compare(">=", values[0]), compare("<=", values[-1]), *gaps))

    def _sum(self, node: Node, has_dates: bool, coalesced: list[Column]) -> _Sum | None:
        """None unless the node is linear."""
        operands, function = list(syntax.children(node)), syntax.function(node)
        if node["class"] == "COLUMN_REF":
            return {None: Fraction(0), self._scope.column(node["column_names"][0]): Fraction(1)}
        if not any(part["class"] == "COLUMN_REF" for part in syntax.nodes(node)):
            return self._constant(node, has_dates)
        if function in ("coalesce", "ifnull") and operands[0]["class"] == "COLUMN_REF":
            coalesced.append(self._scope.column(operands[0]["column_names"][0]))
            is_zero = [syntax.constant(operand) for operand in operands[1:]] == [0]
            return self._sum(operands[0], has_dates, coalesced) if is_zero else None
        if function not in ("+", "-", "*", "/"):
            return None
        sums = [found for operand in operands if (found := self._sum(operand, has_dates, coalesced)) is not None]
        if len(sums) < len(operands):
            return None
        if function in ("+", "-"):
            return _added(sums[0] if sums[1:] else {}, sums[-1], 1 if function == "+" else -1)
        if len(sums[1]) == 1 and (function == "*" or sums[1][None]):
            return _added({}, sums[0], sums[1][None] if function == "*" else 1 / sums[1][None])
        return _added({}, sums[1], sums[0][None]) if function == "*" and len(sums[0]) == 1 else None

    def _constant(self, node: Node, has_dates: bool) -> _Sum | None:
        if isinstance(syntax.constant(node), int | float):
            return {None: Fraction(node["literal"]["text"])}
        bound = self._bind(node)
        is_day = has_dates and bound.type in ("DATE", "VARCHAR")
        if not is_day and not types.is_number(bound.type):
            return None
        try:
            return {
                None: Fraction(str(self._scope.database.row("rules/checks/constant", value=bound, is_day=is_day)[0]))
            }
        except (StatementError, ValueError):
            return None


def _added(first: _Sum, second: _Sum, factor: Fraction | int) -> _Sum:
    return first | {key: first.get(key, 0) + factor * value for key, value in second.items()}


def _comparison(left: _Sum, sign: str, right: _Sum, coalesced: tuple[Column, ...]) -> Formula:
    if sign == "<>":
        return Junction(True, tuple(_comparison(left, strict, right, coalesced) for strict in "<>"))
    if sign in ("<", "<="):
        return _comparison(right, sign.replace("<", ">"), left, coalesced)
    difference = _added(left, right, -1)
    terms = tuple((column, factor) for column, factor in difference.items() if column and factor)
    alone = [
        column for side in (left, right) if len(side) == 2 for column in side if column and column not in coalesced
    ]
    relation: Relation = "=" if sign == "=" else ">=" if sign == ">=" else ">"
    return Linear(terms, difference[None], relation, tuple(alone), coalesced)
