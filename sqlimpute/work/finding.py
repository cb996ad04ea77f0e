"""Finds the rows that a message is about."""

from dataclasses import dataclass

from sqlimpute.errors import EXAMPLES
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Found:
    copy: int
    words: str


def rows_where(turn: Turn, condition: str) -> Found | None:
    """In the first of the turn's copies that has any."""
    scope = turn.scope
    for copy, count, ids in turn.rows("checks/rows_where", condition=condition, ids=scope.ids, examples=EXAMPLES):
        return Found(copy, scope.rows_in_words(count, ids))
    return None
