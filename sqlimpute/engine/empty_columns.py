"""A column without any value has no type of its own. What the plan compares it with, or sets it to, tells its type."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

from sqlimpute.database.quoting import Scalar, loosely
from sqlimpute.database.session import Database
from sqlimpute.engine.plan import PlanContent
from sqlimpute.files.source import Hints
from sqlimpute.methods.edit import Edit
from sqlimpute.plan import syntax
from sqlimpute.plan.expressions import ExpressionError, Parser
from sqlimpute.plan.steps import Role
from sqlimpute.plan.syntax import Node

_ON_TEXT = ("~~", "!~~", "~~*", "!~~*", "lower", "upper", "trim", "length", "starts_with", "regexp_matches")
_Implied = Iterator[tuple[str, Scalar]]


def hints_of(database: Database, plan: PlanContent) -> Hints:
    """The plan's hints. Its expressions are parsed only if a reader meets an empty column."""

    @cache
    def implied() -> dict[str, Scalar]:
        return {loosely(name): value for name, value in _in_plan(Parser(database), plan)}

    return replace(plan.hints(), implied=implied)


def _in_plan(parser: Parser, plan: PlanContent) -> _Implied:
    """The plan's check reports an expression that doesn't parse."""
    of_steps = (text for step in plan.variants for (text,) in step.named(Role.CONDITION).values())
    for text in filter(None, (*of_steps, *(keys.universe for keys in plan.columns.values()), *plan.rules.values())):
        with suppress(ExpressionError):
            yield from _in_condition(parser.parse(text, is_grouped=True).root)
    for name, text in (pair for step in plan.variants if isinstance(step, Edit) for pair in step.set.items()):
        with suppress(ExpressionError):
            root = parser.parse(str(text), is_grouped=True).root
            values = map(_value, syntax.outcomes(root) or [root])
            yield from ((name, value) for value in values if value not in (None, True))


def _in_condition(condition: Node) -> _Implied:
    operands = list(syntax.children(condition))
    if name := syntax.column_name(condition):
        yield name, True
    elif condition["class"] == "CONJUNCTION" or condition["type"] == "OPERATOR_NOT":
        for operand in operands:
            yield from _in_condition(operand)
    elif syntax.is_equality(condition) or syntax.is_ordering(condition):
        values = [value for value in map(_value, operands) if value is not None]
        yield from ((name, value) for name in map(syntax.column_name, operands) if name for value in values)
    for node in syntax.nodes(condition):
        if syntax.function(node) in _ON_TEXT:
            yield from ((name, "") for name in map(syntax.column_name, syntax.children(node)) if name)


def _value(node: Node) -> Scalar | None:
    """A truth value, a date or a word. A number implies nothing, since that is what such a column holds by default."""
    if node["class"] == "CONSTANT" and node["literal"]["kind"] == "BOOLEAN":
        return True
    text = syntax.constant(next(syntax.children(node)) if node["class"] == "CAST" else node)
    if not isinstance(text, str):
        return None
    with suppress(ValueError):
        float(text)
        return None
    with suppress(ValueError):
        return datetime.date.fromisoformat(text)
    return text if node["class"] == "CONSTANT" else None
