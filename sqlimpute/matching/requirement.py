"""`require`: a condition that the completed row must meet."""

from dataclasses import dataclass

from sqlimpute.work.columns import Column, Expression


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
    condition: Expression

    @property
    def arguments(self) -> list[Argument]:
        columns = {column.sql: column for column in self.condition.columns}
        return [
            Argument(sql, f"require_{number}", columns.get(sql)) for number, sql in enumerate(self.condition.inputs, 1)
        ]
