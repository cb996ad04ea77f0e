"""Takes the steps, cycle after cycle.

A column returns to its reported values just before its first step in each cycle. So donors are always the original
respondents, and every step sees the current values of all other columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain

from sqlimpute.database import types
from sqlimpute.database.session import StatementError
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.schedule import by_missing_rate
from sqlimpute.engine.waves import in_waves
from sqlimpute.errors import ImputationError, PlanError
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.copies import MOST_ROWS
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step
from sqlimpute.work.turn import Place, Turn

Announce = Callable[[Turn], None]
_FEWEST_ROWS = 2000
"""What a copy counts as, however small: each adds to the length of the statements that a wave shares."""


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """An expression can bind and still fail on a value, such as text that it casts to a number."""
    try:
        yield
    except StatementError as error:
        if error.detail.startswith(("Conversion", "Invalid Input", "Out of Range")):
            raise PlanError(f"{where}: an expression fails on the data: {error}") from error
        raise ImputationError(f"{where}: {error}") from error


def take_steps(start: Turn, plan: PlanContent, announce: Announce) -> None:
    """For the batch of copies that `start` has."""
    scope = start.scope
    with blaming("A column's universe"):
        universes.refresh(start, scope.columns)
    schedule = plan.cycles
    if plan.settings.step_order == "missing_rate":
        with blaming("step_order"):
            schedule = [by_missing_rate(scope, steps) for steps in schedule]
    for cycle, (steps, places) in enumerate(zip(schedule, _places(scope, schedule), strict=True), 1):
        _warn_of_undone_edits(start, schedule[cycle - 2] if cycle > 1 else [], steps, cycle)
        turns = [
            [
                Turn.new(start.workspace, place, copies)
                for copies in ([start.copies] if step.takes_copies_together else start.copies.one_by_one())
            ]
            for step, place in zip(steps, places, strict=True)
        ]
        for wave in in_waves(scope, steps):
            for part in _bounded([(steps[number], turn) for number in wave for turn in turns[number]]):
                _take(part, announce)
        scope.database.script += [line for turn in chain(*turns) for line in turn.outcome.statements]
        if len(schedule) > 1:
            _report_settling(start, cycle)
    universes.clear_summaries(start)


def _places(scope: Scope, schedule: list[list[Step]]) -> list[list[Place]]:
    last_cycle: dict[Column | str, int] = {}
    for cycle, steps in enumerate(schedule, 1):
        for step in steps:
            last_cycle |= dict.fromkeys([step.name, *map(scope.column, step.targets)], cycle)
    history = History()
    places: list[list[Place]] = [[] for _ in schedule]
    for cycle, steps in enumerate(schedule, 1):
        history = history.next_cycle()
        for step in steps:
            words = f'Step "{step.name}"' if len(schedule) == 1 else f'Cycle {cycle}, step "{step.name}"'
            targets = [scope.column(name) for name in step.targets]
            is_superseded = all(last_cycle[key] > cycle for key in targets or [step.name])
            places[cycle - 1].append(
                Place(words, step.name, step.method, step.label, cycle, targets, history, is_superseded)
            )
            history = step.leaves_behind(scope, history)
    return places


def _bounded(wave: list[tuple[Step, Turn]]) -> list[list[tuple[Step, Turn]]]:
    """Parts of a wave that are small enough to be under way at once."""
    parts: list[list[tuple[Step, Turn]]] = []
    room = 0
    for step, turn in wave:
        rows = max(turn.workspace.rows, _FEWEST_ROWS) * len(turn.copies.members)
        if rows > room or not step.shares_work:
            parts.append([])
            room = MOST_ROWS
        parts[-1].append((step, turn))
        room -= rows
    return parts


def _take(wave: list[tuple[Step, Turn]], announce: Announce) -> None:
    rests = []
    for step, turn in wave:
        with blaming(turn.where()), turn.workspace.database.recording(turn.outcome.statements):
            announce(turn)
            if stale := turn.history.left_by_earlier_cycles(turn.targets):
                turn.run("cycles/reset", columns=stale)
                universes.refresh(turn, stale)
            rests.append((turn, step.begin(turn)))
    for turn, rest in rests:
        with blaming(turn.where()), turn.workspace.database.recording(turn.outcome.statements):
            rest()


def _warn_of_undone_edits(turn: Turn, before: list[Step], now: list[Step], cycle: int) -> None:
    scope = turn.scope
    reset = {scope.column(name) for step in now for name in step.targets}
    for step in before:
        is_undone = any(scope.column(name) in reset for name in step.targets)
        if is_undone and scope.footprints[step.name].is_edit and step.name not in (other.name for other in now):
            turn.outcome.warnings.append(
                f'Step "{step.name}" doesn\'t run in cycle {cycle}, but another step there returns its column to the '
                "reported values, which undoes the edit."
            )


def _report_settling(turn: Turn, cycle: int) -> None:
    columns = [column for column in turn.scope.columns if column.is_imputed]
    if columns and turn.audit.is_reported:
        numbers = [column for column in columns if column.is_number and types.is_number(column.type)]
        turn.audit.log("cycles/snapshot", columns=columns, cycle=cycle)
        turn.audit.report("cycles", "cycles/report", columns=columns, numbers=numbers, cycle=cycle)
