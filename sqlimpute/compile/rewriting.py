"""Rewrites the parts of an expression that DuckDB would read otherwise than its author means them."""

import copy
from collections.abc import Callable

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import Scalar, fold
from sqlimpute.database.session import Database
from sqlimpute.database.templates import fragment
from sqlimpute.errors import as_sentence
from sqlimpute.plan import syntax
from sqlimpute.plan.expressions import ExpressionError
from sqlimpute.plan.syntax import Node

_OPERAND = "sqlimpute_operand"


class Rewriter:
    """Works on the tree in place. `find` gives the column of a name, if there is one."""

    def __init__(self, database: Database, root: Node, find: Callable[[str], Column | None]) -> None:
        self._database, self._root, self._find = database, root, find
        self._ordered: dict[int, Column] = {}
        """By a node's identity, the ordered category whose levels it gives."""
        self.is_changed = False
        self.doubts: list[str] = []

    @property
    def sql(self) -> str:
        return expression_sql(self._database, self._root)

    @property
    def ordered(self) -> Column | None:
        """The ordered category whose levels the whole expression gives."""
        return self._ordered.get(id(self._root))

    def gives_levels(self, column: Column) -> bool:
        """Whether the whole expression can give nothing but a column's levels, or NULL."""
        return self._is_level(self._root, column)

    def _wrap(self, node: Node, macro: str, *arguments: object) -> None:
        """Puts a node inside the SQL of a macro whose first argument is an operand."""
        outer = expression_tree(self._database, fragment("frames/universes/macros", macro, _OPERAND, *arguments))
        for place in syntax.nodes(outer):
            if place.get("column_names") == [_OPERAND]:
                place.clear()
                place.update(copy.deepcopy(node))
        node.clear()
        node.update(outer)
        self.is_changed = True

    def _column(self, node: Node) -> Column | None:
        name = syntax.column_name(node)
        return None if name is None else self._find(name)

    def follow_columns(self) -> None:
        """Spells accents in names as the input does, and compares values as their columns order and store them."""
        for node in syntax.nodes(self._root):
            column = self._column(node)
            if column is not None:
                if node["class"] == "COLUMN_REF" and not column.is_spelled(node["column_names"][0]):
                    node["column_names"], self.is_changed = [column.name], True
                if column.levels and not column.is_number:
                    self._ordered[id(node)] = column
                continue
            if syntax.is_ordering(node) or syntax.is_equality(node):
                self._in_single_precision(list(syntax.children(node)))
            shared = self._shared_order(syntax.outcomes(node) or [])
            if syntax.is_ordering(node):
                self._by_rank(node)
            if shared is not None:
                self._ordered[id(node)] = shared

    def _in_single_precision(self, operands: list[Node]) -> None:
        """Stata's float holds 1.1 as 1.10000002, which the 1.1 of a plan should equal."""
        if any(column and column.is_single for column in map(self._column, operands)):
            for operand in operands:
                if isinstance(value := syntax.constant(operand), float) and abs(value) < 1e38:
                    self._wrap(operand, "single")

    def _shared_order(self, operands: list[Node]) -> Column | None:
        """The ordered category that all the operands are levels of."""
        column = next((self._ordered[id(node)] for node in operands if id(node) in self._ordered), None)
        return column if column and all(self._is_level(node, column) for node in operands) else None

    def _is_level(self, node: Node, column: Column) -> bool:
        if id(node) in self._ordered:
            return self._ordered[id(node)].levels == column.levels
        if picked := syntax.outcomes(node):
            return all(self._is_level(outcome, column) for outcome in picked)
        value = syntax.constant(node)
        return syntax.is_null(node) or value in (*column.levels, *map(str, column.levels))

    def _by_rank(self, node: Node) -> None:
        operands = list(syntax.children(node))
        column = self._shared_order(operands)
        if column is None:
            self._doubt_order(operands)
        elif not _is_natural(column):
            picks = syntax.outcomes(node)
            for operand in operands:
                self._wrap(operand, "rank", column.type, column.levels)
            if picks:
                self._wrap(node, "level", column.type, column.levels)

    def _doubt_order(self, operands: list[Node]) -> None:
        parts = [part for operand in operands for part in _picked(operand)]
        column = next((self._ordered[id(part)] for part in parts if id(part) in self._ordered), None)
        if column is None:
            self._doubt_alphabet(operands)
        if column is None or _is_natural(column):
            return
        strangers = [syntax.constant(part) for part in parts if not self._is_level(part, column)]
        what = "something else than its levels" if strangers[0] is None else f"{strangers[0]!r}, which is no level"
        fault = f'the ordered category "{column.name}" is compared with {what}'
        levels = f"Its levels are {', '.join(map(repr, column.levels[:12]))}."
        if column.keys.levels:
            raise ExpressionError(f"{as_sentence(fault)} {levels}")
        self.doubts.append(f"{fault}, so the comparison ignores their order. {levels}")

    def _doubt_alphabet(self, operands: list[Node]) -> None:
        """As in trim(health) >= 'good'."""
        inner = [self._ordered.get(id(part)) for operand in operands for part in syntax.nodes(operand)]
        texts = [value for value in map(syntax.constant, operands) if isinstance(value, str)]
        for column in filter(None, dict.fromkeys(inner)):
            if any(fold(text) == fold(str(level)) for text in texts for level in column.levels):
                self.doubts.append(f'a function of "{column.name}" is plain text, and is compared by the alphabet.')

    def count_days(self, type_of: Callable[[str], str | None]) -> None:
        """DuckDB adds only a 32-bit integer to a date, though the difference of two dates has 64."""
        for node in syntax.nodes(self._root):
            operands = list(syntax.children(node))
            if syntax.function(node) in ("+", "-") and len(operands) == 2:
                kinds = [type_of(expression_sql(self._database, operand)) or "" for operand in operands]
                for operand, kind, other in zip(operands, kinds, reversed(kinds), strict=True):
                    if other == "DATE" and types.is_number(kind) and kind != "INTEGER":
                        self._wrap(operand, "days")

    def divide_wholly(self, type_of: Callable[[str], str | None]) -> None:
        """DuckDB's // drops the remainder only for whole types, and some formats store every number as a double."""
        for node in syntax.nodes(self._root):
            is_division = syntax.function(node) in ("//", "divide")
            if is_division and types.is_float(type_of(expression_sql(self._database, node)) or ""):
                self._wrap(node, "whole")


def _picked(node: Node) -> list[Node]:
    picked = syntax.outcomes(node)
    return [node] if picked is None else [part for outcome in picked for part in _picked(outcome)]


def _is_natural(column: Column) -> bool:
    """Whether its levels are numbers or dates in rising order, which compare rightly as they are."""
    levels: list[Scalar] = list(column.levels)
    return types.is_quantity(column.type) and levels == sorted(levels)
