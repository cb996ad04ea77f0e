"""Takes the steps, cycle after cycle.

A column returns to its reported values just before its first step in each cycle. So donors are always the original
respondents, and every step sees the current values of all other columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain

from sqlimpute.database import types
from sqlimpute.engine import rule_checks
from sqlimpute.engine.blaming import blaming
from sqlimpute.engine.drift import watch_drift
from sqlimpute.engine.lanes import Lanes, Task
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.schedule import by_missing_rate
from sqlimpute.engine.waves import in_waves, reaches_of
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.copies import MOST_ROWS
from sqlimpute.work.history import History
from sqlimpute.work.outside import Outside
from sqlimpute.work.reach import Reach
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, Step
from sqlimpute.work.turn import Place, Turn

Announce = Callable[[Turn], None]
_FEWEST_ROWS = 2000
"""What a copy counts as, however small: each adds to the length of the statements that a wave shares."""
_ROWS_OF_A_SHARE = 10_000
"""With fewer, dividing a step's copies adds more statements than it saves time."""


def take_steps(start: Turn, plan: PlanContent, announce: Announce) -> None:
    """For the batch of copies that `start` has."""
    scope, lanes = start.scope, start.workspace.shared(Lanes)
    with blaming("A column's universe"):
        universes.apply_first(start)
    rule_checks.count(start, "before")
    schedule = plan.cycles
    if plan.settings.step_order == "missing_rate":
        with blaming("step_order"):
            schedule = [by_missing_rate(scope, steps) for steps in schedule]
    all_reaches = [reaches_of(scope, steps) for steps in schedule]
    cycles = zip(schedule, all_reaches, _places(scope, schedule, all_reaches), strict=True)
    for cycle, (steps, reaches, places) in enumerate(cycles, 1):
        _warn_of_undone_edits(start, schedule[cycle - 2] if cycle > 1 else [], steps, cycle)
        waves = in_waves(reaches)
        shares = {number: _shares(start, steps[number], len(wave)) for wave in waves for number in wave}
        turns = [
            [Turn.new(start.workspace, place, copies) for copies in start.copies.in_shares(shares[number])]
            for number, place in enumerate(places)
        ]
        for wave in waves:
            tasks = [Task(steps[number], turn) for number in wave for turn in turns[number]]
            lanes.take(tasks, partial(_take, announce=announce))
        scope.database.script += [line for turn in chain(*turns) for line in turn.outcome.statements]
        if len(schedule) > 1:
            _report_settling(start, cycle)
            watch_drift(start, schedule, cycle)
    lanes.drain()
    universes.clear_summaries(start)


def _shares(start: Turn, step: Step, steps_in_wave: int) -> int:
    """How many turns a step takes for the batch. Trees with no step beside them are divided, so as to fill the lanes.

    The number of cores has no say, since run.sql is the same on every machine.
    """
    copies = len(start.copies.members)
    if not step.takes_copies_together:
        return copies
    if not step.shares_work or steps_in_wave > 1:
        return 1
    return max(count for count in (1, 2, 4) if count == 1 or start.workspace.rows * copies >= count * _ROWS_OF_A_SHARE)


def _places(scope: Scope, schedule: list[list[Step]], reaches: list[list[Reach]]) -> list[list[Place]]:
    last_cycle: dict[Column | str, int] = {}
    for cycle, steps in enumerate(schedule, 1):
        for step in steps:
            last_cycle |= dict.fromkeys([step.name, *map(scope.column, step.targets)], cycle)
    history = History()
    places: list[list[Place]] = [[] for _ in schedule]
    for cycle, steps in enumerate(schedule, 1):
        history = history.next_cycle()
        for step, reach in zip(steps, reaches[cycle - 1], strict=True):
            words = f'Step "{step.name}"' if len(schedule) == 1 else f'Cycle {cycle}, step "{step.name}"'
            targets = [scope.column(name) for name in step.targets]
            is_superseded = min([last_cycle[column] for column in targets] or [last_cycle[step.name]]) > cycle
            place = Place(words, step.name, step.method, step.label, cycle, targets, history, is_superseded)
            places[cycle - 1].append(replace(place, reach=reach, may_resample=step.resamples))
            history = step.leaves_behind(scope, history)
    return places


def _take(tasks: list[Task], announce: Announce) -> None:
    """The turns that share work all begin before any goes on, as many at a time as memory allows."""
    begun: list[tuple[Turn, list[Rest]]] = []
    rows = 0
    for task in sorted(tasks, key=lambda task: task.step.shares_work):
        turn = task.turn
        size = max(turn.workspace.rows, _FEWEST_ROWS) * len(turn.copies.members)
        if rows + size > MOST_ROWS:
            _finish(begun)
            rows = 0
        rows += size if task.step.shares_work else MOST_ROWS
        announce(turn)
        with _in_turn(turn):
            if stale := turn.history.left_by_earlier_cycles(turn.targets):
                turn.run("cycles/reset", columns=stale)
                universes.refresh(turn, stale)
            outside = Outside.before(turn)
            begun.append((turn, [task.step.begin(turn), outside.warn]))
    _finish(begun)


def _finish(begun: list[tuple[Turn, list[Rest]]]) -> None:
    while begun:
        turn, rests = begun.pop(0)
        with _in_turn(turn):
            for rest in rests:
                rest()


@contextmanager
def _in_turn(turn: Turn) -> Iterator[None]:
    with blaming(turn.where()), turn.workspace.database.recording(turn.outcome.statements):
        yield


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
