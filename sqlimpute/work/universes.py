"""Keeps the columns that have a universe of their own in line with their gates."""

from collections.abc import Iterable
from graphlib import TopologicalSorter

from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


def gates_first(scope: Scope) -> list[Column]:
    """The columns with a universe, each after those that it reads. Raises CycleError if there is no such order."""
    gates = {column: column.universe.columns for column in scope.columns if column.universe}
    return [column for column in TopologicalSorter(gates).static_order() if column in gates]


def follow_ups(scope: Scope, gates: Iterable[Column]) -> list[Column]:
    """The columns whose universe depends on `gates`, at any remove."""
    reached = list(gates)
    found = []
    for column in gates_first(scope):
        if column.universe and column.universe.reads(reached):
            reached.append(column)
            found.append(column)
    return found


def refresh(turn: Turn, changed: Iterable[Column]) -> None:
    """Applies the universes of the changed columns and of their follow-ups."""
    due = set(changed)
    due.update(follow_ups(turn.scope, due))
    for column in gates_first(turn.scope):
        if column in due:
            # Logged even on a turn that is redone, since a skip can outlast it.
            if turn.workspace.is_audited:
                turn.aside("work/log_skipped", column=column)
            turn.run("work/column_universe", column=column)
