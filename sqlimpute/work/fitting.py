"""Stops a run before a computed value is rounded or lost on its way into a column."""

from sqlimpute.database import types
from sqlimpute.errors import EXAMPLES, PlanError, counted
from sqlimpute.work.columns import Column
from sqlimpute.work.turn import Turn

_WIDER = " Let an edit copy it to a new column, cast to a type that can, and impute that."


def require_fit(turn: Turn, key: str, table: str, value: str, column: Column, advice: str = _WIDER) -> None:
    """`table` has row_id and the column `value`, whose values are about to be cast to `column`'s type."""
    context = {"table": table, "value": value, "column": column}
    if turn.row("checks/any_misfit", **context)[0]:
        copy, count, first, ids = turn.row("checks/misfits", ids=turn.scope.ids, examples=EXAMPLES, **context)
        raise PlanError(
            f'{turn.title(copy)}: {key} gives {counted(count, "value")} that "{column.name}" ({column.type}) '
            f"can't hold, such as {first} ({turn.scope.ids_in_words(count, ids)}).{advice}"
        )


def require_computed_fit(turn: Turn, key: str, table: str, value: str, column: Column) -> None:
    """The same for values that a formula gives, which may fall on one of the column's missing codes."""
    require_fit(turn, key, table, value, column)
    context = {"table": table, "value": value, "column": column, "ids": turn.scope.ids, "examples": EXAMPLES}
    for copy, count, first, ids in turn.rows("checks/on_codes", **context) if column.has_codes else ():
        turn.warn(
            f'{first} is a missing code of "{column.name}", and is the computed value in {counted(count, "row")} '
            f"({turn.scope.ids_in_words(count, ids)}). Only the flag tells it from a gap.",
            copy,
        )


def require_written_fit(turn: Turn, key: str, table: str, value: str, column: Column) -> None:
    """The same for values that the plan's own expression gives, which should also be levels of an ordered category."""
    advice = " If rounding is meant, use round()." if types.is_integer(column.type) else ""
    require_fit(turn, key, table, value, column, advice)
    if column.levels and not column.is_number:
        context = {"table": table, "value": value, "column": column, "ids": turn.scope.ids, "examples": EXAMPLES}
        for copy, count, first, ids in turn.rows("edit/strange_levels", **context):
            turn.warn(
                f'{key} gives {counted(count, "value")} outside the levels of "{column.name}", such as {first} '
                f"({turn.scope.ids_in_words(count, ids)}). Sorts, trees and distances take these as missing.",
                copy,
            )
