"""The entries of an `order` key."""

import re
from dataclasses import dataclass

from sqlimpute.compile.columns import Expression
from sqlimpute.compile.scope import Scope

_DIRECTION = re.compile(r"(.*\S)\s+(asc|desc)\s*", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class SortKey:
    name: str
    """Its column in step_roles."""
    expression: Expression
    is_descending: bool


def find_order(scope: Scope, entries: list[str]) -> list[SortKey]:
    keys = []
    for number, entry in enumerate(entries, 1):
        match = None if entry in scope else _DIRECTION.fullmatch(entry)
        expression = scope.find_expression("order", match[1] if match else entry)
        if expression is not None:
            keys.append(SortKey(f"order_{number}", expression, bool(match and match[2].lower() == "desc")))
    return keys


def order_columns(keys: list[SortKey]) -> dict[str, str]:
    return {key.name: key.expression.ranked.sql for key in keys}
