"""Tells, row by row, where an expression's value comes from. A branch of a CASE that isn't taken has no part in it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.database.conditions import any_of
from sqlimpute.database.parser import expression_sql, expression_tree
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database
from sqlimpute.database.templates import fragment
from sqlimpute.plan import syntax
from sqlimpute.plan.syntax import Node

_CHOOSES = re.compile(r"\b(case|if|ifnull|coalesce|least|greatest)\b", re.IGNORECASE)


@dataclass(frozen=True)
class _Test:
    sql: str
    reads: "_Part"
    then: "_Part"


@dataclass(frozen=True)
class _Part:
    """It takes the first of `tests` that holds. If none does, it reads `names` and all its `parts`."""

    names: frozenset[str] = frozenset()
    parts: tuple["_Part", ...] = ()
    tests: tuple[_Test, ...] = ()


def _choice(tests: tuple[_Test, ...], outcomes: list[str]) -> str:
    """`outcomes` has one for each test, and one for the rest."""
    if len(set(outcomes)) == 1:
        return outcomes[0]
    return fragment(
        "methods/edit/macros", "choice", list(zip((test.sql for test in tests), outcomes, strict=False)), outcomes[-1]
    )


class Branches:
    def __init__(self, database: Database, expression: Expression) -> None:
        self._database, self._expression = database, expression

    @property
    def chooses(self) -> bool:
        return bool(_CHOOSES.search(self._expression.sql))

    @cached_property
    def _tree(self) -> Node | None:
        return expression_tree(self._database, self._expression.sql) if self.chooses else None

    @cached_property
    def _root(self) -> _Part:
        names = frozenset(fold(column.name) for column in self._expression.columns)
        return _Part(names) if self._tree is None else self._part(self._tree)

    def _part(self, node: Node) -> _Part:
        operands = list(syntax.children(node))
        if node["class"] == "CASE":
            pairs = [(check["when_expr"], check["then_expr"]) for check in node["case_checks"]]
            return _Part(parts=(self._part(node["else_expr"]),), tests=tuple(self._test(*pair) for pair in pairs))
        if syntax.function(node) == "if" and len(operands) == 3:
            return _Part(parts=(self._part(operands[2]),), tests=(self._test(operands[0], operands[1]),))
        if syntax.function(node) in ("coalesce", "ifnull"):
            tests = tuple(self._test(operand, operand, " is not null") for operand in operands[:-1])
            return _Part(parts=(self._part(operands[-1]),), tests=tests)
        if node["class"] in ("COLUMN_REF", "LAMBDA"):
            return _Part(
                frozenset(fold(name) for part in syntax.nodes(node) for name in part.get("column_names", ())[:1])
            )
        return _Part(parts=tuple(map(self._part, operands)))

    def _test(self, condition: Node, then: Node, suffix: str = "") -> _Test:
        return _Test(f"({expression_sql(self._database, condition)}){suffix}", self._part(condition), self._part(then))

    def reads_filled(self, columns: list[Column]) -> str:
        """SQL: whether the value, or a condition on the way to it, read an imputed value of one of these."""
        return self.reads_marked({column: column.when.filled for column in columns})

    def reads_marked(self, marks: Mapping[Column, str]) -> str:
        """The same for the values of each column that meet a condition."""
        is_marked = {fold(column.name): mark for column, mark in marks.items()}

        def reads(part: _Part) -> str:
            asked: list[str] = []
            outcomes = []
            for test in part.tests:
                asked.append(reads(test.reads))
                outcomes.append(any_of([*asked, reads(test.then)]))
            rest = [*(is_marked.get(name, "false") for name in sorted(part.names)), *map(reads, part.parts)]
            return _choice(part.tests, [*outcomes, any_of([*asked, *rest])])

        return reads(self._root)

    def passes_on(self, column: Column) -> str:
        """SQL: whether a NULL that it gives is only the column's own, passing through or failing every test."""

        def passes(part: _Part) -> str:
            rest = ["true" if fold(column.name) in part.names else "false", *map(passes, part.parts)]
            asked = [passes(test.reads) for test in part.tests]
            return _choice(part.tests, [*(passes(test.then) for test in part.tests), any_of([*asked, *rest])])

        return passes(self._root)

    @property
    def capped(self) -> list[Column]:
        """The columns that it bounds by a constant with least() or greatest(), which give that constant for NULL."""
        names, pending = set(), [self._tree] if self._tree else []
        for node in pending:
            operands = list(syntax.children(node))
            if syntax.function(node) in ("least", "greatest") and any(part["class"] == "CONSTANT" for part in operands):
                names |= {fold(part["column_names"][0]) for part in operands if part["class"] == "COLUMN_REF"}
                pending += operands
        return [column for column in self._expression.columns if fold(column.name) in names]
