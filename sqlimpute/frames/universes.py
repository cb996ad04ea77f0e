"""Keeps the columns that have a universe of their own in line with their gates."""

from collections import defaultdict
from collections.abc import Iterable
from graphlib import TopologicalSorter
from itertools import dropwhile

from sqlimpute.compile.columns import Column, reached_from
from sqlimpute.compile.scope import Scope
from sqlimpute.frames.step_run import StepRun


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


def apply_first(run: StepRun) -> None:
    """Before any step, when no row is skipped yet. Columns that have one universe share a statement."""
    alike: dict[str, list[Column]] = defaultdict(list)
    for column in gates_first(run.scope):
        alike[column.universe.sql if column.universe else ""].append(column)
    for columns in alike.values():
        for column in columns if run.workspace.is_audited else ():
            run.execute("frames/universes/log_skipped", column=column)
        run.sql("frames/universes/first_universe", columns=columns)


def apply_own(run: StepRun) -> None:
    """The step's own universe, if it has one: the rows outside it get its `outside` value."""
    if run.universe and run.targets:
        context = {"universe": run.universe, "columns": run.targets, "outside": run.keys.outside}
        run.audit.log("frames/universes/log_outside", **context)
        run.sql("frames/universes/step_universe", **context)


def refresh(run: StepRun, changed: Iterable[Column]) -> None:
    """Applies the universes of the changed columns and of their follow-ups."""
    due = set(changed)
    due.update(follow_ups(run.scope, due))
    for column in gates_first(run.scope):
        if column in due:
            # Logged even on a step run that is redone, since a skip can outlast it.
            if run.workspace.is_audited:
                run.execute("frames/universes/log_skipped", column=column)
            run.sql("frames/universes/column_universe", column=column)
            _restore_answer_state(run, column)


def clear_summaries(run: StepRun) -> None:
    """After the steps that `run` began: the columns that describe a value go, where a later step put it outside."""
    scope = run.scope
    step_runs = run.workspace.step_runs[run.number :]
    for amount in dict.fromkeys(column.describes for column in scope.columns if column.describes):
        since = list(dropwhile(lambda other: amount not in other.targets, step_runs))[1:]  # noqa: B023
        deciding = set(reached_from([amount], lambda column: column.gates))
        if amount.gates and any(deciding.intersection(other.targets) for other in since):
            summaries = [column for column in scope.columns if column.describes is amount]
            run.sql("frames/universes/clear_summaries", amount=amount, summaries=summaries)


def lift(run: StepRun, columns: list[Column]) -> None:
    """Uncovers the skipped answers, until the next refresh."""
    for column in columns:
        if column.universe:
            run.sql("frames/universes/lift_universe", column=column)
            _restore_answer_state(run, column)


def keep_answer_states(run: StepRun, amending: Iterable[Column]) -> None:
    """Before a rule writes values that may follow from imputed ones. A skip would otherwise make them look edited."""
    for column in amending:
        if column.has_answer and column not in run.workspace.amended_answers:
            run.workspace.amended_answers.add(column)
            run.sql("frames/universes/add_answer_state", column=column)


def _restore_answer_state(run: StepRun, column: Column) -> None:
    if column in run.workspace.amended_answers:
        run.sql("frames/universes/restore_answer_state", column=column)
