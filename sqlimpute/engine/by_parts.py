"""Takes the steps part by part in one database, for `estimate` and `evaluate`, which need all the rows together.

Each part gets the row numbers, the seed and the levels that it has as a run of its own, and so the same values.
"""

from collections.abc import Callable
from dataclasses import astuple, replace

from sqlimpute.engine import rule_checks
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.steps import allow_fractions
from sqlimpute.errors import PlanError, SqlimputeError
from sqlimpute.files.parts import parts_with
from sqlimpute.frames.imputations import seed_of_part
from sqlimpute.frames.step_run import StepInfo, StepRun, Tally
from sqlimpute.plan.limits import MAX_PARTS


def take_by_parts(start: StepRun, plan: PlanContent, take: Callable[[StepRun], list[str]]) -> list[str]:
    """`take` has a part's rows as the work table. Returns its warnings."""
    workspace, warnings = start.workspace, []
    types = {column.name: column.type for column in start.scope.found(plan.settings.partition)}
    keys = start.rows("parts/keys", types=types, most=MAX_PARTS)
    if len(keys) > MAX_PARTS:
        raise PlanError(f"The partition has more than {MAX_PARTS:,} parts. For small groups, use strict_classes.")
    if plan.adds_rows:
        allow_fractions(start)
    whole_rows = workspace.rows
    start.execute("engine/by_parts/begin", names=list(types))
    for number, part in enumerate(parts_with([dict(zip(types, key, strict=True)) for key in keys]), 1):
        workspace.rows = start.row("engine/by_parts/next", number=number)[0]
        workspace.amended_answers.clear()
        members = (
            replace(imputation, seed=seed_of_part(imputation.seed, [*part.key.values()]))
            for imputation in start.imputations.members
        )
        of_part = StepRun.new(workspace, StepInfo(), replace(start.imputations, members=tuple(members)))
        try:
            rule_checks.prepare(start.scope, plan)
            warnings += take(of_part)
        except SqlimputeError as error:
            error.add_note(f"That is in the part {part}.")
            raise
        added = [column.is_answer_amended for column in workspace.amended_answers]
        of_part.execute("engine/by_parts/keep", number=number, added=added)
    start.execute("engine/by_parts/end")
    workspace.rows = whole_rows
    _add_up(workspace.step_runs[start.number :])
    return warnings


def _add_up(step_runs: list[StepRun]) -> None:
    """A step's run in the last part gets the counts of all, since that one stands for the step."""
    last = {(run.step, run.info.cycle, run.imputations.first.number): run.outcome for run in step_runs}
    for run in step_runs:
        own, total = run.outcome, last[run.step, run.info.cycle, run.imputations.first.number]
        if own is not total and own.tally and total.tally:
            total.tally = Tally(*map(sum, zip(astuple(own.tally), astuple(total.tally), strict=True)))
            total.dropped += own.dropped
