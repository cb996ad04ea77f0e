"""`require`: a condition that the completed row must meet."""

from dataclasses import dataclass

from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Argument:
    """One input of the macro step_require."""

    parameter: str
    """Its name in the work table, which the condition uses."""
    name: str
    """Its name in step_roles."""
    column: Column | None
    """Set where it is a column's current value, which a donor may replace."""


@dataclass(frozen=True)
class Requirement:
    condition: Expression | None
    """The plan's `require`."""
    of_pair: str | None = None
    """The method's own condition, as SQL over the rows `recipient` and `donor`."""
    name: str = "require"
    """The reason that is logged for a recipient whom no donor fits."""

    @property
    def arguments(self) -> list[Argument]:
        if self.condition is None:
            return []
        columns = {column.sql: column for column in self.condition.columns}
        return [
            Argument(sql, f"require_{number}", columns.get(sql)) for number, sql in enumerate(self.condition.inputs, 1)
        ]

    def define(self, turn: Turn) -> None:
        """Makes the macro step_require."""
        turn.run("matching/require", requirement=self)
