"""Takes the steps, cycle after cycle.

A column returns to its reported values just before its first step in each cycle. So donors are always the original
respondents, and every step sees the current values of all other columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlimpute.database import types
from sqlimpute.database.session import StatementError
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.schedule import by_missing_rate
from sqlimpute.errors import ImputationError, PlanError
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.step import Step
from sqlimpute.work.turn import Turn, Workspace


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """An expression can bind and still fail on a value, such as text that it casts to a number."""
    try:
        yield
    except StatementError as error:
        if error.detail.startswith(("Conversion", "Invalid Input", "Out of Range")):
            raise PlanError(f"{where}: an expression fails on the data: {error}") from error
        raise ImputationError(f"{where}: {error}") from error


def take_steps(workspace: Workspace, plan: PlanContent, announce: Callable[[str], None]) -> None:
    scope = workspace.scope
    with blaming("A column's universe"):
        start = workspace.new_turn("Before the first step")
        universes.refresh(start, scope.columns)
    last_cycle: dict[Column | str, int] = {}
    for cycle, steps in enumerate(plan.cycles, 1):
        for step in steps:
            last_cycle |= dict.fromkeys([step.name, *map(scope.column, step.targets)], cycle)
    schedule = plan.cycles
    if plan.settings.step_order == "missing_rate":
        with blaming("step_order"):
            schedule = [by_missing_rate(scope, steps) for steps in schedule]
    touched: set[Column] = set()
    for cycle, steps in enumerate(schedule, 1):
        stale = set(touched)
        _warn_of_undone_edits(start, schedule[cycle - 2] if cycle > 1 else [], steps, cycle)
        for step in steps:
            where = f'Step "{step.name}"' if len(schedule) == 1 else f'Cycle {cycle}, step "{step.name}"'
            if workspace.implicates > 1:
                where = f"Implicate {workspace.implicate}, {where[0].lower()}{where[1:]}"
            announce(where)
            turn = workspace.new_turn(f"{where}, {step.label}", step.name, step.method)
            turn.cycle, turn.targets = cycle, [scope.column(name) for name in step.targets]
            turn.is_superseded = all(last_cycle[key] > cycle for key in turn.targets) and (
                bool(turn.targets) or last_cycle[step.name] > cycle
            )
            with blaming(where):
                _take(turn, step, [column for column in turn.targets if column in stale])
            stale.difference_update(turn.targets)
            touched.update(turn.targets)
        if len(schedule) > 1 and workspace.implicate == 1:
            _report_settling(start, cycle)
    universes.clear_summaries(start)


def _warn_of_undone_edits(turn: Turn, before: list[Step], now: list[Step], cycle: int) -> None:
    scope = turn.scope
    reset = {scope.column(name) for step in now for name in step.targets}
    for step in before:
        is_undone = any(scope.column(name) in reset for name in step.targets)
        if is_undone and scope.footprints[step.name].is_edit and step.name not in (other.name for other in now):
            turn.warnings.append(
                f'Step "{step.name}" doesn\'t run in cycle {cycle}, but another step there returns its column to the '
                "reported values, which undoes the edit."
            )


def _take(turn: Turn, step: Step, stale: list[Column]) -> None:
    script = turn.workspace.database.script
    start = len(script)
    if stale:
        turn.run("cycles/reset", columns=stale)
        universes.refresh(turn, stale)
    step.run(turn)
    turn.statements = slice(start, len(script))


def _report_settling(turn: Turn, cycle: int) -> None:
    columns = [column for column in turn.scope.columns if column.is_imputed]
    if columns:
        numbers = [column for column in columns if column.is_number and types.is_number(column.type)]
        turn.log("cycles/snapshot", columns=columns, cycle=cycle)
        turn.report("cycles", "cycles/report", columns=columns, numbers=numbers, cycle=cycle)
