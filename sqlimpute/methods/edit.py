"""Sets columns by rule. All expressions of a step see the row as it was before the step."""

from typing import Annotated

from pydantic import Field

from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold, literal
from sqlimpute.plan.keys import Text, Value
from sqlimpute.work import universes
from sqlimpute.work.columns import Expression
from sqlimpute.work.fitting import require_fit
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
                scope.derive(name, _derived_type(value) if value else "DOUBLE")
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
        for column in columns:
            if column.universe:
                turn.run("edit/lift_universe", column=column)
        where = None if self.where is None else scope.expression(self.where)
        turn.run("edit/values", values=values, where=where)
        for number, column in enumerate(columns, 1):
            require_fit(turn, f"set.{column.name}", "step_edits", f"value_{number}", column)
        amending = [
            column
            for column, value in zip(columns, values, strict=True)
            if column.is_imputed and column in value.columns
        ]
        turn.run("edit/changes", columns=columns, amending=amending)
        turn.log("edit/log_changes", columns=columns, amending=amending, how="edit")
        turn.run("edit/apply", columns=columns, amending=amending)
        turn.edited = turn.row("database/count", table="step_values")[0]
        universes.refresh(turn, columns)
