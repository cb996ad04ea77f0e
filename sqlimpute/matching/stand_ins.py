"""What the tables that stand in for the work table have in common."""

from sqlimpute.database.templates import fragment
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.turn import Turn


def _written_names(turn: Turn, column: Column) -> list[str]:
    names = [column.sql, *([column.state] if column.has_state else []), *([column.answer] if column.has_answer else [])]
    is_amended = [fragment("macros", "answer_is_amended", column)] if column in turn.workspace.amended_answers else []
    return [*names, *is_amended]


def held_columns(turn: Turn) -> list[Column]:
    wanted = {*turn.place.reach.reads, *turn.scope.ids}
    return [column for column in turn.scope.columns if column in wanted and column.is_used]


def held_names(turn: Turn) -> list[str]:
    """Those that a stand-in takes from the work table, apart from the weight. Nothing can add a column to it later."""
    universes.keep_answer_states(turn, turn.targets)
    own = turn.scope.own
    names = [name for column in held_columns(turn) for name in (*column.stored_names, *_written_names(turn, column))]
    return [*dict.fromkeys(names), own.row, own.position, *([own.copy] if len(turn.workspace.copies) > 1 else [])]


def written_names(turn: Turn) -> list[list[str]]:
    """For each column that the method writes, the names that go back to the work table together."""
    summaries = [column for column in turn.place.reach.changes if column.describes in turn.targets]
    return [_written_names(turn, column) for column in (*turn.targets, *summaries)]
