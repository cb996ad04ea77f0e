"""A column without any value has no type of its own. What the plan's conditions compare it with tells its type."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sqlimpute.database.quoting import Scalar, loosely
from sqlimpute.database.session import Database
from sqlimpute.engine.plan import PlanContent
from sqlimpute.files.source import Hints
from sqlimpute.plan import syntax
from sqlimpute.plan.expressions import ExpressionError, Parser
from sqlimpute.plan.syntax import Node

_LIKE = ("~~", "!~~", "~~*", "!~~*")


def with_implied_constants(database: Database, plan: PlanContent) -> Hints:
    """The plan's hints. A column that has no constant or type there gets one that a rule or a universe implies."""
    hints, parser = plan.hints(), Parser(database)
    constants = dict(hints.constants)
    for text in (*plan.rules.values(), *(keys.universe for keys in plan.columns.values() if keys.universe)):
        # The plan's check reports a condition that doesn't parse.
        with suppress(ExpressionError):
            for name, value in _implied(parser.parse(text).root):
                keys = hints.keys(name)
                if not constants.get(loosely(name)) and keys.type is None and not keys.levels:
                    constants[loosely(name)] = [value]
    return replace(hints, constants=constants)


def _implied(condition: Node) -> Iterator[tuple[str, Scalar]]:
    operands = list(syntax.children(condition))
    if name := syntax.column_name(condition):
        yield name, True
    elif condition["class"] == "CONJUNCTION" or condition["type"] == "OPERATOR_NOT":
        for operand in operands:
            yield from _implied(operand)
    elif syntax.is_equality(condition) or syntax.is_ordering(condition) or syntax.function(condition) in _LIKE:
        values = [value for value in map(_value, operands) if value is not None]
        yield from ((name, value) for name in map(syntax.column_name, operands) if name for value in values)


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
