"""The proposals that a method can make about its frame's rows, and the one place that writes them and logs them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.frames import universes
from sqlimpute.frames.frame import Frame
from sqlimpute.frames.step_run import Turn


@dataclass(frozen=True)
class Changes:
    """New values, in a table that has row_id, and changes_n and value_n for the nth column."""

    columns: Sequence[Column]
    how: str | None
    """For the log. None if the table has how_n, or if the change isn't logged."""
    with_state: Sequence[Column] = ()
    """The columns that have state_n too, since a value may be imputed or follow from one. The others are "edited"."""
    logged: Sequence[str] = ()
    """The further columns of the log that the table has for each column, such as rules_n."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """What else to write, by the name of a column that only describes a value."""
    table: str = "step_values"
    is_counted: bool = True


@dataclass(frozen=True)
class Summaries:
    """Values of columns that only describe another, as SQL over the frame, for most of its rows."""

    values: Mapping[Column, str]
    where: str
    is_plain: bool
    """`where` has no expression of the user's."""


@dataclass(frozen=True)
class NewRows:
    """step_copies lists the rows that each recipient becomes, with their values and fractions of its weight."""

    columns: Sequence[Column]
    may_add: bool


def write(turn: Turn, table: str, values: Mapping[str, str], what: str = "write the values") -> None:
    """Gives the frame's rows that a table lists these values, by the names of their columns."""
    turn.run("commit/write", table=table, values=values, what=what)


def commit_changes(turn: Turn, changes: Changes) -> None:
    columns = changes.columns
    states = {column: f"state_{columns.index(column) + 1}" for column in changes.with_state}
    if changes.how or changes.logged:
        log = turn.audit.log_donors if "donor_id" in changes.logged else turn.audit.log
        log("commit/log", changes=changes, states=states)
    universes.keep_answer_states(turn, changes.with_state)
    values: dict[str, str] = {}
    for number, column in enumerate(columns, 1):
        state = f"{changes.table}.{states[column]}" if column in states else "'edited'"
        values |= _changed(turn, column, f"{changes.table}.changes_{number}", f"{changes.table}.value_{number}", state)
    write(turn, changes.table, {**values, **changes.notes})
    if changes.is_counted:
        turn.outcome.edited = (turn.outcome.edited or 0) + turn.row("commit/count")[0]
    universes.refresh(turn, columns)


def _changed(turn: Turn, column: Column, changes: str, value: str, state: str) -> dict[str, str]:
    # A double in one branch of if() would round the exact values of the other.
    value = fragment("exact", "stored", value, column.type) if types.is_exact(column.type) else value
    values = {column.sql: f"if({changes}, {value}, {turn.frame.table}.{column.sql})"}
    if column.has_answer:
        values[column.answer] = f"if({changes} and {state} <> 'imputed', {value}, {column.answer})"
    if column in turn.workspace.amended_answers:
        values[column.is_answer_amended] = f"if({changes}, {state} = 'amended', {column.is_answer_amended})"
    return values | {column.state: f"if({changes}, {state}, {column.state})"}


def commit_imputed(turn: Turn, columns: Sequence[Column]) -> None:
    """From step_values, whose value_n is NULL where a recipient keeps its own."""
    values = {}
    for number, column in enumerate(columns, 1):
        values[column.sql] = f"coalesce(step_values.value_{number}, {turn.frame.table}.{column.sql})"
        values[column.state] = f"if(step_values.value_{number} is null, {column.state}, 'imputed')"
    write(turn, "step_values", values)


def commit_summaries(turn: Turn, summaries: Summaries) -> None:
    """Rewriting a column is faster than updating most of its rows, but can't take every expression."""
    may_rewrite = summaries.is_plain and not turn.copies.are_some
    turn.run("commit/rewrite" if may_rewrite else "commit/assign", values=summaries.values, where=summaries.where)


def list_new_rows(turn: Turn) -> None:
    """While the frame that the method saw is still open. Each member of a group becomes the group's rows."""
    turn.run("commit/new_rows")


def add_new_rows(turn: Turn, rows: NewRows) -> None:
    """Once the frames are closed."""
    has_lists = turn.workspace.replicates is not None
    if has_lists:
        turn.run("commit/lists")
    turn.execute("commit/log_new_rows", columns=rows.columns)
    turn.run("commit/add_rows", columns=rows.columns, has_lists=has_lists, may_add=rows.may_add)


def held_columns(turn: Turn) -> list[Column]:
    wanted = {*turn.place.reach.reads, *turn.scope.ids}
    return [column for column in turn.scope.columns if column in wanted and column.is_used]


def held_names(turn: Turn) -> list[str]:
    """Those that a frame takes from the one that it wraps, but for the weight. Nothing can add a column to it later."""
    universes.keep_answer_states(turn, turn.targets)
    own = turn.scope.own
    names = [name for column in held_columns(turn) for name in (*column.stored_names, *_written_names(turn, column))]
    return [*dict.fromkeys(names), own.row, own.position, *([own.copy] if len(turn.workspace.copies) > 1 else [])]


def _written_names(turn: Turn, column: Column) -> list[str]:
    names = [column.sql, *([column.state] if column.has_state else []), *([column.answer] if column.has_answer else [])]
    return [*names, *([column.is_answer_amended] if column in turn.workspace.amended_answers else [])]


def hand_back(turn: Turn, inner: Frame, what: str) -> None:
    """Writes what was committed to a frame to the one that it wraps, which the turn has."""
    summaries = [column for column in turn.place.reach.changes if column.describes in turn.targets]
    written = [_written_names(turn, column) for column in (*turn.targets, *summaries)]
    if written:
        turn.run("commit/changed", inner=inner, written=written, what=what)
        values = {
            name: f"if(step_changed.changes_{number}, step_changed.new_{number}_{place}, {turn.frame.table}.{name})"
            for number, names in enumerate(written, 1)
            for place, name in enumerate(names, 1)
        }
        write(turn, "step_changed", values, "write those values")
    turn.run("commit/close", inner=inner)
