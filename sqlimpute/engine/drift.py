"""Warns where the mean of a number's imputed values still moves over the last cycles, by more than the draws explain.

The first cycle is no baseline, since its steps lack the predictors that later ones impute. So the test needs three.
"""

import math

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import DonorKeys

_STANDARD_ERRORS = 4
"""High enough for a plan with hundreds of numbers."""
_FEWEST_DRAWS = 30


def watch_drift(run: StepRun, schedule: list[list[Method]], cycle: int) -> None:
    """To be called after each cycle. The first batch of imputations stands for all."""
    last = len(schedule)
    earlier = max(2, last - 2)
    if last < 3 or cycle not in (earlier, last) or run.imputations.first.number > 1:
        return
    columns = _redrawn(run, schedule[earlier - 1], schedule[-1])
    if not columns:
        return
    if cycle == earlier:
        run.execute("engine/cycles/earlier", columns=columns)
        return
    for place, draws, before, after, error in run.rows("engine/cycles/drift", columns=columns):
        # Recipients share their donors, whose own chance adds to that of the draws.
        share = min(0.9, draws / len(run.imputations.members) / run.workspace.rows)
        if draws >= _FEWEST_DRAWS and abs(after - before) > _STANDARD_ERRORS * error / math.sqrt(1 - share):
            run.outcome.warnings.append(
                f'The mean of the imputed values of "{[*columns][place].name}" went from {before:.4g} in cycle '
                f"{earlier} to {after:.4g} in cycle {last}, which is more than the draws explain. Raise cycles until "
                "it settles."
            )


def _redrawn(run: StepRun, earlier: list[Method], last: list[Method]) -> dict[Column, list[Column]]:
    """The numbers that a step imputes in the same way in both cycles, each with the columns of its `per`."""
    scope = run.scope
    return {
        column: [*map(scope.column, step.per)]
        for step in last
        if isinstance(step, DonorKeys) and step in earlier
        for column in map(scope.column, step.targets)
        if column.is_number and types.is_number(column.type)
    }
