"""Sets columns by rule. All expressions of a step see the row as it was before the step."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold, literal
from sqlimpute.plan.keys import Text, Value
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.fitting import require_written_fit
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Step
from sqlimpute.work.turn import Turn


def _as_text(value: Scalar) -> str:
    """Text is an expression already; any other value stands for itself."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | int | float):
        return f"({literal(value)})"
    return f"{'timestamp' if hasattr(value, 'hour') else 'date'} {literal(value)}"


def _derived_type(expression: Expression) -> str:
    # 0.5 is a DECIMAL(2,1) to DuckDB, which would round whatever a later step puts in the column.
    is_untyped = expression.type == '"NULL"'
    return "DOUBLE" if is_untyped or types.is_decimal(expression.type) else expression.type


@dataclass(frozen=True)
class Assignment:
    column: Column
    filled: list[Column]
    """Where one of these was imputed, the new value counts as imputed too."""
    keeps_codes: bool
    """It recodes the column, so a NULL for a "don't know" is only that value passing through, and changes nothing."""

    @classmethod
    def of(cls, turn: Turn, column: Column, value: Expression, where: Expression | None) -> "Assignment":
        # `where = "y > 100"` caps y as least(y, 100) does.
        read = [*value.columns, *(where.reads([column]) if where else ())]
        return cls(column, turn.may_be_filled(read), column in value.columns and column not in value.watched)


def write_by_rule(turn: Turn, columns: list[Column], amending: list[Column], how: str) -> None:
    """Writes step_values, which has a state for each column in `amending`, since it may follow from an imputation."""
    turn.log("edit/log_changes", columns=columns, amending=amending, how=how)
    universes.keep_answer_states(turn, amending)
    turn.run("edit/apply", columns=columns, amending=amending)


class Edit(Step):
    label = "edit"

    set: Annotated[dict[Text, Value], Field(min_length=1)]
    where: Text | None = None

    @staticmethod
    def target_key() -> str:
        return "set"

    def check(self, scope: Scope) -> None:
        scope.footprint.is_edit = True
        where = scope.find_condition("where", self.where)
        values = {name: scope.find_expression(f"set.{name}", _as_text(value)) for name, value in self.set.items()}
        if len({fold(name) for name in values}) < len(values):
            scope.problem("set names a column twice.")
        for name, value in values.items():
            if name not in scope:
                scope.derive(name, _derived_type(value) if value else "DOUBLE").levels = value.levels if value else ()
            column = scope.find_target("set", name)
            if column is not None:
                column.is_edited = True
                read = [
                    source
                    for expression in (value, where)
                    if expression
                    for source in (*expression.columns, *expression.watched)
                ]
                column.sources.extend(source for source in read if source not in column.sources)

    def run(self, turn: Turn) -> None:
        scope = turn.scope
        columns = turn.targets
        values = [scope.expression(_as_text(value)) for value in self.set.values()]
        universes.lift(turn, columns)
        where = None if self.where is None else scope.expression(self.where)
        turn.run("edit/values", values=values, where=where)
        assignments = []
        for number, (column, value) in enumerate(zip(columns, values, strict=True), 1):
            require_written_fit(turn, f"set.{column.name}", "step_edits", f"value_{number}", column)
            assignments.append(Assignment.of(turn, column, value, where))
            if column.is_derived:
                turn.workspace.origins[column] = [*turn.workspace.origins.get(column, ()), *value.columns]
        turn.run("edit/changes", assignments=assignments)
        amending = [assignment.column for assignment in assignments if assignment.filled]
        write_by_rule(turn, columns, amending, "edit")
        turn.edited = turn.row("database/count", table="step_values")[0]
        universes.refresh(turn, columns)
