"""The columns that a donor step imputes, and in which of them a recipient takes its donor's value."""

from dataclasses import dataclass

from sqlimpute.database.quoting import Scalar
from sqlimpute.database.templates import fragment
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope


def condition(name: str, *arguments: object) -> str:
    return fragment("matching/conditions", name, *arguments)


@dataclass(frozen=True)
class Target:
    column: Column
    is_overwritten: bool
    outside: Scalar | None
    """Its value outside the step's universe."""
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
        if column.universe is None:
            return "true" if self.is_overwritten else condition("lacks", column)
        if self.has_overwritten_gate:
            return "true" if self.is_overwritten else condition("lacks_or_skipped", column)
        may_be_asked = condition("has_truth", column.universe.sql, "not false" if self.has_gate_here else "true")
        is_open = [] if self.is_overwritten else [condition("lacks", column)]
        return condition("grouped", condition("all_of", [*is_open, may_be_asked]))


def targets_of(scope: Scope, columns: list[Column], overwritten: list[Column], outside: Scalar | None) -> list[Target]:
    gated = universes.follow_ups(scope, columns)
    reopened = universes.follow_ups(scope, overwritten)
    return [Target(column, column in overwritten, outside, column in gated, column in reopened) for column in columns]


def shared_universe(targets: list[Target]) -> Expression | None:
    """If all targets have one settled universe, only rows inside it can be of use as donors."""
    found = {target.settled_universe for target in targets}
    return found.pop() if len(found) == 1 else None
