"""The proposals that a method can make about its frame's rows, and the one place that writes them and logs them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.frames import universes
from sqlimpute.frames.frame import Frame
from sqlimpute.frames.step_run import StepRun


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


def write(run: StepRun, table: str, values: Mapping[str, str], what: str = "write the values") -> None:
    """Gives the frame's rows that a table lists these values, by the names of their columns."""
    run.sql("frames/commit/write", table=table, values=values, what=what)


def commit_changes(run: StepRun, changes: Changes) -> None:
    columns = changes.columns
    states = {column: f"state_{columns.index(column) + 1}" for column in changes.with_state}
    if changes.how or changes.logged:
        log = run.audit.log_donors if "donor_id" in changes.logged else run.audit.log
        log("frames/commit/log", changes=changes, states=states)
    universes.keep_answer_states(run, changes.with_state)
    values: dict[str, str] = {}
    for number, column in enumerate(columns, 1):
        state = f"{changes.table}.{states[column]}" if column in states else "'edited'"
        values |= _changed(run, column, f"{changes.table}.changes_{number}", f"{changes.table}.value_{number}", state)
    write(run, changes.table, {**values, **changes.notes})
    if changes.is_counted:
        run.outcome.edited = (run.outcome.edited or 0) + run.row("frames/commit/count")[0]
    universes.refresh(run, columns)


def _changed(run: StepRun, column: Column, changes: str, value: str, state: str) -> dict[str, str]:
    # A double in one branch of if() would round the exact values of the other.
    value = fragment("exact", "stored", value, column.type) if types.is_exact(column.type) else value
    values = {column.sql: f"if({changes}, {value}, {run.frame.table}.{column.sql})"}
    if column.has_answer:
        values[column.answer] = f"if({changes} and {state} <> 'imputed', {value}, {column.answer})"
    if column in run.workspace.amended_answers:
        values[column.is_answer_amended] = f"if({changes}, {state} = 'amended', {column.is_answer_amended})"
    return values | {column.state: f"if({changes}, {state}, {column.state})"}


def commit_imputed(run: StepRun, columns: Sequence[Column]) -> None:
    """From step_values, whose value_n is NULL where a recipient keeps its own."""
    values = {}
    for number, column in enumerate(columns, 1):
        values[column.sql] = f"coalesce(step_values.value_{number}, {run.frame.table}.{column.sql})"
        values[column.state] = f"if(step_values.value_{number} is null, {column.state}, 'imputed')"
    write(run, "step_values", values)


def commit_summaries(run: StepRun, summaries: Summaries) -> None:
    """Rewriting a column is faster than updating most of its rows, but can't take every expression."""
    may_rewrite = summaries.is_plain and not run.imputations.are_some
    run.sql(
        "frames/commit/rewrite" if may_rewrite else "frames/commit/assign",
        values=summaries.values,
        where=summaries.where,
    )


def list_new_rows(run: StepRun) -> None:
    """While the frame that the method saw is still open. Each member of a group becomes the group's rows."""
    run.sql("frames/commit/new_rows")


def add_new_rows(run: StepRun, rows: NewRows) -> None:
    """Once the frames are closed."""
    replicates = run.workspace.replicates
    has_lists = replicates is not None and replicates.count > 0
    if has_lists:
        run.sql("frames/commit/lists")
    run.execute("frames/commit/log_new_rows", columns=rows.columns)
    run.sql("frames/commit/add_rows", columns=rows.columns, has_lists=has_lists, may_add=rows.may_add)


def held_columns(run: StepRun) -> list[Column]:
    wanted = {*run.info.dependencies.reads, *run.scope.ids}
    return [column for column in run.scope.columns if column in wanted and column.is_used]


def held_names(run: StepRun) -> list[str]:
    """Those that a frame takes from the one that it wraps, but for the weight. Nothing can add a column to it later."""
    universes.keep_answer_states(run, run.targets)
    own = run.scope.own
    names = [name for column in held_columns(run) for name in (*column.stored_names, *_written_names(run, column))]
    return [
        *dict.fromkeys(names),
        own.row,
        own.position,
        *([own.imputation] if len(run.workspace.imputations) > 1 else []),
    ]


def _written_names(run: StepRun, column: Column) -> list[str]:
    names = [column.sql, *([column.state] if column.has_state else []), *([column.answer] if column.has_answer else [])]
    return [*names, *([column.is_answer_amended] if column in run.workspace.amended_answers else [])]


def hand_back(run: StepRun, inner: Frame, what: str) -> None:
    """Writes what was committed to a frame to the one that it wraps, which the step run has."""
    summaries = [column for column in run.info.dependencies.changes if column.describes in run.targets]
    written = [_written_names(run, column) for column in (*run.targets, *summaries)]
    if written:
        run.sql("frames/commit/changed", inner=inner, written=written, what=what)
        values = {
            name: f"if(step_changed.changes_{number}, step_changed.new_{number}_{place}, {run.frame.table}.{name})"
            for number, names in enumerate(written, 1)
            for place, name in enumerate(names, 1)
        }
        write(run, "step_changed", values, "write those values")
    run.sql("frames/commit/close", inner=inner)
