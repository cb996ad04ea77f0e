"""The columns that a donor step imputes, and in which of them a recipient takes its donor's value."""

from dataclasses import dataclass

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.frames import universes
from sqlimpute.frames.step_run import StepRun


@dataclass(frozen=True)
class Target:
    column: Column
    is_overwritten: bool
    has_gate_here: bool
    """Its own universe depends on a column that this step imputes."""
    has_overwritten_gate: bool

    @property
    def settled_universe(self) -> Expression | None:
        """Its own universe, if this step can't move a row into or out of it."""
        return None if self.has_gate_here else self.column.universe

    @property
    def is_taken(self) -> str:
        """SQL: a recipient takes this column from its donor."""
        column = self.column
        lacks = None if self.is_overwritten else column.when.lacking
        if column.universe is None:
            return all_of([lacks])
        if self.has_overwritten_gate:
            return any_of([lacks, f"{column.state} = 'skipped'"]) if lacks else "true"
        may_be_asked = f"{column.universe.sql} is {'not false' if self.has_gate_here else 'true'}"
        return f"({all_of([lacks, may_be_asked])})"


def targets_of(run: StepRun) -> list[Target]:
    scope, keys = run.scope, run.keys
    overwritten = run.targets if keys.overwrite is True else scope.found(keys.overwrite or [])
    gated, reopened = universes.follow_ups(scope, run.targets), universes.follow_ups(scope, overwritten)
    return [Target(column, column in overwritten, column in gated, column in reopened) for column in run.targets]


def shared_universe(targets: list[Target]) -> Expression | None:
    """If all targets have one settled universe, only rows inside it can be of use as donors."""
    found = {target.settled_universe for target in targets}
    return found.pop() if len(found) == 1 else None
