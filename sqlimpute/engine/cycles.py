"""Takes the steps, cycle after cycle, for a batch of copies at a time.

A column returns to its reported values just before its first step in each cycle. So donors are always the original
respondents, and every step sees the current values of all other columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from sqlimpute.compile.columns import Column
from sqlimpute.compile.dependencies import History, Reach
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.session import blaming
from sqlimpute.engine import rule_checks
from sqlimpute.engine.by_parts import take_by_parts
from sqlimpute.engine.drift import watch_drift
from sqlimpute.engine.gaps import settle_gaps
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.schedule import by_missing_rate, in_waves, reaches_of
from sqlimpute.engine.steps import take_step
from sqlimpute.engine.summary import stale_universes
from sqlimpute.engine.workers import Lanes, Task
from sqlimpute.frames import universes
from sqlimpute.frames.imputations import MOST_ROWS, Copies, Copy, batch_size, in_batches
from sqlimpute.frames.step_run import Place, Turn, Workspace
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import DonorKeys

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
    cycles = zip(schedule, all_reaches, _places(scope, plan, schedule, all_reaches), strict=True)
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


def _shares(start: Turn, step: Method, steps_in_wave: int) -> int:
    """How many turns a step takes for the batch. Trees with no step beside them are divided, so as to fill the lanes.

    The number of cores has no say, since run.sql is the same on every machine.
    """
    copies = len(start.copies.members)
    if not step.traits.takes_copies_together:
        return copies
    if not step.given("tree") or steps_in_wave > 1:
        return 1
    return max(count for count in (1, 2, 4) if count == 1 or start.workspace.rows * copies >= count * _ROWS_OF_A_SHARE)


def _places(
    scope: Scope, plan: PlanContent, schedule: list[list[Method]], reaches: list[list[Reach]]
) -> list[list[Place]]:
    last_cycle: dict[Column | str, int] = {}
    for cycle, steps in enumerate(schedule, 1):
        for step in steps:
            last_cycle |= dict.fromkeys([step.name, *scope.found(step.targets)], cycle)
    history = History()
    places: list[list[Place]] = [[] for _ in schedule]
    for cycle, steps in enumerate(schedule, 1):
        history = history.next_cycle()
        for step, reach in zip(steps, reaches[cycle - 1], strict=True):
            words = f'Step "{step.name}"' if len(schedule) == 1 else f'Cycle {cycle}, step "{step.name}"'
            targets = scope.found(step.targets)
            is_superseded = min([last_cycle[column] for column in targets] or [last_cycle[step.name]]) > cycle
            places[cycle - 1].append(Place(words, step, step.traits, cycle, targets, history, is_superseded, reach))
            if isinstance(step, DonorKeys):
                history = history.after_imputing(targets).after_narrowing(targets if step.universe else [], step.name)
            else:
                history = history.after_editing(dict.fromkeys(targets, ()) | scope.of_step(step).origins)
    return _looking_ahead(places, plan) if plan.rules else places


def _looking_ahead(places: list[list[Place]], plan: PlanContent) -> list[list[Place]]:
    """Tells each step what later ones may yet do about a rule that it breaks, or a gap that it leaves."""
    prefers_values = plan.settings.broken_rules == "keep" and plan.settings.unimputed == "error"
    mended, imputed = frozenset[Column](), set[Column]()
    for of_cycle in reversed(places):
        for number, place in reversed([*enumerate(of_cycle)]):
            may_break = prefers_values and not imputed.issuperset(place.targets)
            of_cycle[number] = replace(place, mended_later=mended, may_break_rules=may_break)
            assert place.keys
            if place.cycle > 1 or place.traits.replaces_values or place.keys.given("overwrite", "universe"):
                mended = mended.union(place.targets)
            imputed.update(place.targets if isinstance(place.keys, DonorKeys) else ())
    return places


def _take(tasks: list[Task], announce: Announce) -> None:
    """The turns that share work all ask for their trees before any goes on, as many at a time as memory allows."""
    waiting: list[tuple[Turn, Iterator[None]]] = []
    rows = 0
    for task in sorted(tasks, key=lambda task: task.shares_work):
        turn = task.turn
        size = max(turn.workspace.rows, _FEWEST_ROWS) * len(turn.copies.members)
        if rows + size > MOST_ROWS:
            _finish(waiting)
            rows = 0
        rows += size if task.shares_work else MOST_ROWS
        announce(turn)
        waiting.append((turn, take_step(task.step, turn)))
        with _in_turn(turn):
            next(waiting[-1][1], None)
    _finish(waiting)


def _finish(waiting: list[tuple[Turn, Iterator[None]]]) -> None:
    while waiting:
        turn, rest = waiting.pop(0)
        with _in_turn(turn):
            for _ in rest:
                pass


@contextmanager
def _in_turn(turn: Turn) -> Iterator[None]:
    with blaming(turn.where()), turn.workspace.database.recording(turn.outcome.statements):
        yield


def _warn_of_undone_edits(turn: Turn, before: list[Method], now: list[Method], cycle: int) -> None:
    scope = turn.scope
    reset = {scope.column(name) for step in now for name in step.targets}
    for step in before:
        is_undone = any(scope.column(name) in reset for name in step.targets)
        if is_undone and not isinstance(step, DonorKeys) and step.name not in (other.name for other in now):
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


@dataclass(frozen=True)
class Variation:
    """How a caller has the plan run several times on one input."""

    copies: list[Copy]
    prepare: Callable[[Turn], None]
    """Changes a batch's rows of the work table before its first step."""
    finish: Callable[[Turn], None] | None = None
    """Reads a batch after its last step. If set, the batches aren't kept, and what they left undone isn't explained."""


def take_batches(
    workspace: Workspace, plan: PlanContent, keep: bool, announce: Announce, variation: Variation | None, by_parts: bool
) -> list[str]:
    """Leaves all the copies in the work table, and returns the warnings about what the steps left undone.

    With `keep`, nothing of that is an error.
    """
    settings, database, finish = plan.settings, workspace.database, variation and variation.finish

    def take(start: Turn) -> list[str]:
        with database.threads_for(workspace.rows * start.copies.in_table):
            take_steps(start, plan, announce)
        if finish:
            return []
        gaps = [*settle_gaps(start, keep or settings.unimputed == "keep"), *stale_universes(start)]
        return [*gaps, *rule_checks.settle(start, keep or settings.broken_rules == "keep")]

    Turn.new(workspace, Place(), Copies((workspace.copies[0],)))
    batches = in_batches(workspace.copies, batch_size(workspace.rows, workspace.scope.work_width))
    has_key = len(workspace.copies) > 1
    if has_key:
        database.run("copies/start")
    warnings = []
    for batch in batches:
        if has_key:
            database.run("copies/batch", batch=batch, own=workspace.scope.own, is_last=batch is batches[-1])
        workspace.amended_answers.clear()
        start = Turn.new(workspace, Place(), batch)
        if variation:
            variation.prepare(start)
        warnings += take_by_parts(start, plan, take) if by_parts else take(start)
        if finish:
            finish(start)
        elif len(batches) > 1:
            database.run("copies/stack", is_first=batch is batches[0], is_last=batch is batches[-1])
        if finish or len(batches) > 1:
            database.execute("copies/forget_gaps")
    return warnings
