"""Stops a run before a computed value is rounded or lost on its way into a column."""

from sqlimpute.database import types
from sqlimpute.errors import EXAMPLES, PlanError, counted, examples
from sqlimpute.work.columns import Column
from sqlimpute.work.turn import Turn


def require_fit(turn: Turn, key: str, table: str, value: str, column: Column) -> None:
    """`table` has row_id and the column `value`, whose values are about to be cast to `column`'s type."""
    context = {"table": table, "value": value, "type": column.type}
    if turn.row("checks/any_misfit", **context)[0]:
        count, first, ids = turn.row("checks/misfits", ids=turn.scope.ids, examples=EXAMPLES, **context)
        advice = " If rounding is meant, use round()." if types.is_integer(column.type) else ""
        raise PlanError(
            f'{turn.title}: {key} gives {counted(count, "value")} that "{column.name}" ({column.type}) '
            f"can't hold, such as {first} ({examples(turn.scope.id_noun, ids, count)}).{advice}"
        )
