"""Takes the steps, cycle after cycle, for a batch of imputations at a time.

A column returns to its reported values just before its first step in each cycle. So donors are always the original
respondents, and every step sees the current values of all other columns.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from sqlimpute.compile.columns import Column
from sqlimpute.compile.dependencies import Dependencies, History
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.session import error_context
from sqlimpute.engine import rule_checks
from sqlimpute.engine.by_parts import take_by_parts
from sqlimpute.engine.drift import watch_drift
from sqlimpute.engine.gaps import settle_gaps
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.schedule import by_missing_rate, dependencies_of_steps, in_stages
from sqlimpute.engine.steps import take_step
from sqlimpute.engine.summary import stale_universes
from sqlimpute.engine.workers import Task, Workers, is_costly
from sqlimpute.frames import universes
from sqlimpute.frames.imputations import MOST_ROWS, Imputation, Imputations, batch_size, in_batches
from sqlimpute.frames.step_run import StepInfo, StepRun, Workspace
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import DonorKeys

Announce = Callable[[StepRun], None]
_FEWEST_ROWS = 2000
"""What an imputation counts as, however small: each adds to the length of the statements that a stage shares."""
_ROWS_OF_A_SHARE = 10_000
"""With fewer, dividing a step's imputations adds more statements than it saves time."""


def take_steps(start: StepRun, plan: PlanContent, announce: Announce) -> None:
    """For the batch of imputations that `start` has."""
    scope, workers = start.scope, start.workspace.shared(Workers)
    with error_context("A column's universe"):
        universes.apply_first(start)
    rule_checks.count(start, "before")
    schedule = plan.cycles
    if plan.settings.step_order == "missing_rate":
        with error_context("step_order"):
            schedule = [by_missing_rate(scope, steps) for steps in schedule]
    all_dependencies = [dependencies_of_steps(scope, steps) for steps in schedule]
    cycles = zip(schedule, all_dependencies, _places(scope, plan, schedule, all_dependencies), strict=True)
    for cycle, (steps, reaches, infos) in enumerate(cycles, 1):
        _warn_of_undone_edits(start, schedule[cycle - 2] if cycle > 1 else [], steps, cycle)
        stages = in_stages(reaches)
        shares = {number: _shares(start, steps[number], len(stage)) for stage in stages for number in stage}
        step_runs = [
            [
                StepRun.new(start.workspace, info, imputations)
                for imputations in start.imputations.in_shares(shares[number])
            ]
            for number, info in enumerate(infos)
        ]
        tasks = [[Task(steps[number], run) for number in stage for run in step_runs[number]] for stage in stages]
        workers.take(tasks, partial(_take, announce=announce))
        scope.database.script += [line for run in chain(*step_runs) for line in run.outcome.statements]
        if len(schedule) > 1:
            _report_settling(start, cycle)
            watch_drift(start, schedule, cycle)
    workers.drain()
    universes.clear_summaries(start)


def _shares(start: StepRun, step: Method, steps_in_stage: int) -> int:
    """How many runs a step takes for the batch. A costly one with no other beside it is divided among workers.

    The number of cores has no say, since run.sql is the same on every machine.
    """
    imputations = len(start.imputations.members)
    if not step.traits.takes_imputations_together:
        return imputations
    if not is_costly(step) or steps_in_stage > 1:
        return 1
    return max(
        count for count in (1, 2, 4) if count == 1 or start.workspace.rows * imputations >= count * _ROWS_OF_A_SHARE
    )


def _places(
    scope: Scope, plan: PlanContent, schedule: list[list[Method]], reaches: list[list[Dependencies]]
) -> list[list[StepInfo]]:
    last_cycle: dict[Column | str, int] = {}
    for cycle, steps in enumerate(schedule, 1):
        for step in steps:
            last_cycle |= dict.fromkeys([step.name, *scope.found(step.targets)], cycle)
    history = History()
    infos: list[list[StepInfo]] = [[] for _ in schedule]
    for cycle, steps in enumerate(schedule, 1):
        history = history.next_cycle()
        for step, dependencies in zip(steps, reaches[cycle - 1], strict=True):
            words = f'Step "{step.name}"' if len(schedule) == 1 else f'Cycle {cycle}, step "{step.name}"'
            targets = scope.found(step.targets)
            is_superseded = min([last_cycle[column] for column in targets] or [last_cycle[step.name]]) > cycle
            infos[cycle - 1].append(
                StepInfo(words, step, step.traits, cycle, targets, history, is_superseded, dependencies)
            )
            if isinstance(step, DonorKeys):
                history = history.after_imputing(targets).after_narrowing(targets if step.universe else [], step.name)
            else:
                history = history.after_editing(dict.fromkeys(targets, ()) | scope.of_step(step).origins)
    return _looking_ahead(infos, plan) if plan.rules else infos


def _looking_ahead(infos: list[list[StepInfo]], plan: PlanContent) -> list[list[StepInfo]]:
    """Tells each step what later ones may yet do about a rule that it breaks, or a gap that it leaves."""
    prefers_values = plan.settings.broken_rules == "keep" and plan.settings.unimputed == "error"
    mended, imputed = frozenset[Column](), set[Column]()
    for of_cycle in reversed(infos):
        for number, info in reversed([*enumerate(of_cycle)]):
            may_break = prefers_values and not imputed.issuperset(info.targets)
            of_cycle[number] = replace(info, mended_later=mended, may_break_rules=may_break)
            assert info.keys
            if info.cycle > 1 or info.traits.replaces_values or info.keys.given("overwrite", "universe"):
                mended = mended.union(info.targets)
            imputed.update(info.targets if isinstance(info.keys, DonorKeys) else ())
    return infos


def _take(tasks: list[Task], announce: Announce) -> None:
    """The step runs that share work all ask for their trees before any goes on, as many at a time as memory allows."""
    waiting: list[tuple[StepRun, Iterator[None]]] = []
    rows = 0
    for task in sorted(tasks, key=lambda task: task.shares_work):
        run = task.run
        size = max(run.workspace.rows, _FEWEST_ROWS) * len(run.imputations.members)
        if rows + size > MOST_ROWS:
            _finish(waiting)
            rows = 0
        rows += size if task.shares_work else MOST_ROWS
        announce(run)
        waiting.append((run, take_step(task.step, run)))
        with _in_turn(run):
            next(waiting[-1][1], None)
    _finish(waiting)


def _finish(waiting: list[tuple[StepRun, Iterator[None]]]) -> None:
    while waiting:
        run, rest = waiting.pop(0)
        with _in_turn(run):
            for _ in rest:
                pass


@contextmanager
def _in_turn(run: StepRun) -> Iterator[None]:
    with error_context(run.where()), run.workspace.database.recording(run.outcome.statements):
        yield


def _warn_of_undone_edits(run: StepRun, before: list[Method], now: list[Method], cycle: int) -> None:
    scope = run.scope
    reset = {scope.column(name) for step in now for name in step.targets}
    for step in before:
        is_undone = any(scope.column(name) in reset for name in step.targets)
        if is_undone and not isinstance(step, DonorKeys) and step.name not in (other.name for other in now):
            run.outcome.warnings.append(
                f'Step "{step.name}" doesn\'t run in cycle {cycle}, but another step there returns its column to the '
                "reported values, which undoes the edit."
            )


def _report_settling(run: StepRun, cycle: int) -> None:
    columns = [column for column in run.scope.columns if column.is_imputed]
    if columns and run.audit.is_reported:
        numbers = [column for column in columns if column.is_number and types.is_number(column.type)]
        run.audit.log("engine/cycles/snapshot", columns=columns, cycle=cycle)
        run.audit.report("cycles", "engine/cycles/report", columns=columns, numbers=numbers, cycle=cycle)


@dataclass(frozen=True)
class Variation:
    """How a caller has the plan run several times on one input."""

    imputations: list[Imputation]
    prepare: Callable[[StepRun], None]
    """Changes a batch's rows of the work table before its first step."""
    finish: Callable[[StepRun], None] | None = None
    """Reads a batch after its last step. If set, the batches aren't kept, and what they left undone isn't explained."""


def take_batches(
    workspace: Workspace, plan: PlanContent, keep: bool, announce: Announce, variation: Variation | None, by_parts: bool
) -> list[str]:
    """Leaves all the imputations in the work table, and returns the warnings about what the steps left undone.

    With `keep`, nothing of that is an error.
    """
    settings, database, finish = plan.settings, workspace.database, variation and variation.finish

    def take(start: StepRun) -> list[str]:
        with database.threads_for(workspace.rows * start.imputations.in_table):
            take_steps(start, plan, announce)
        if finish:
            return []
        gaps = [*settle_gaps(start, keep or settings.unimputed == "keep"), *stale_universes(start)]
        return [*gaps, *rule_checks.settle(start, keep or settings.broken_rules == "keep")]

    StepRun.new(workspace, StepInfo(), Imputations((workspace.imputations[0],)))
    batches = in_batches(workspace.imputations, batch_size(workspace.rows, workspace.scope.work_width))
    has_key = len(workspace.imputations) > 1
    if has_key:
        database.run("frames/imputations/start")
    warnings = []
    for batch in batches:
        if has_key:
            database.run("frames/imputations/batch", batch=batch, own=workspace.scope.own, is_last=batch is batches[-1])
        workspace.amended_answers.clear()
        start = StepRun.new(workspace, StepInfo(), batch)
        if variation:
            variation.prepare(start)
        warnings += take_by_parts(start, plan, take) if by_parts else take(start)
        if finish:
            finish(start)
        elif len(batches) > 1:
            database.run("frames/imputations/stack", is_first=batch is batches[0], is_last=batch is batches[-1])
        if finish or len(batches) > 1:
            database.execute("frames/imputations/forget_gaps")
    return warnings
