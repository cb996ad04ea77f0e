"""Finds the rows that a message is about."""

from dataclasses import dataclass

from sqlimpute.errors import EXAMPLES, counted, examples
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Found:
    copy: int
    words: str
    """For instance "3 rows (ids 4, 8, 15)"."""


def rows_where(turn: Turn, condition: str) -> Found | None:
    """In the first of the turn's copies that has any."""
    scope = turn.scope
    for copy, count, ids in turn.rows("checks/rows_where", condition=condition, ids=scope.ids, examples=EXAMPLES):
        return Found(copy, f"{counted(count, 'row')} ({examples(scope.id_noun, ids, count)})")
    return None
