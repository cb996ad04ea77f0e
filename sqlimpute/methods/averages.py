"""The weighted mean or median of a class's donors, zeros included.

All of a class's recipients get the same value, which shrinks the spread. Each column has its own donors: all that
report it.
"""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import counted
from sqlimpute.matching.donor_step import OnePassStep
from sqlimpute.matching.roles import Roles, WriteBack, column_by_column
from sqlimpute.matching.rounds import Matcher
from sqlimpute.matching.targets import condition
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.fitting import require_computed_fit
from sqlimpute.work.fractions import decimals_advice
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, nothing_left
from sqlimpute.work.turn import Turn


def finite(expression: Expression) -> str:
    return fragment("macros", "as_number", expression)


def warn_of_infinite(turn: Turn, expression: Expression) -> None:
    may_be = types.is_float(expression.type) and not turn.is_superseded
    if may_be and (found := rows_where(turn, condition("is_infinite", expression.sql))):
        turn.warn(f'"{expression.text}" is infinite in {found.words}, which is left out of the sums.', found.copy)


def check_computed(turn: Turn, column: Column, what: str) -> None:
    """Of step_matches, whose column `computed` has each value before rounding."""
    require_computed_fit(turn, what, "step_matches", "value_1", column)
    if types.is_integer(column.type) and (count := turn.row("averages/much_rounded")[0]):
        turn.warn(
            f'"{column.name}" holds whole numbers, and rounding moved {counted(count, "value")} by more than 1%.'
            + decimals_advice(column)
        )


class AverageStep(OnePassStep):
    """Computes a value from all of a pool's donors, for one column after another."""

    imputes_gates = False
    statistic: ClassVar[str]

    def manner(self) -> str:
        return f"with the donors' {self.method}"

    @abstractmethod
    def check_column(self, scope: Scope, column: Column) -> None:
        """Reports a column that has no such average."""

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def uses_weights(self) -> bool:
        return True

    @property
    def keeps_spread(self) -> bool:
        return False

    @property
    def against_implicates(self) -> str | None:
        return f"the {self.statistic}, which leaves out the spread that they measure"

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if not self.impute and self.recipients is not None:
            scope.problem(f"{self.method} needs impute: it has no pairs to record.")
        if self.tree and len(self.impute) > 1:
            scope.problem(f"with a tree, {self.method} takes one column. Give each its own step.")
        self.refuse_gates(scope, columns)
        for column in columns:
            self.check_column(scope, column)

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        if len(roles.targets) == 1:
            return super().fill(turn, roles)
        for of_column in column_by_column(turn, roles):
            super().fill(turn, of_column)()
        return nothing_left

    def settle_amounts(self, turn: Turn, column: Column) -> None:
        """Gives the values of step_matches all the digits that the column holds, and checks that they fit it."""
        if types.is_exact(column.type) and turn.row("averages/any_long", column=column)[0]:
            turn.run("averages/exact", column=column, statistic=self.statistic)
        check_computed(turn, column, f"the {self.statistic}")

    def report(self, turn: Turn, roles: Roles) -> None:
        """From step_averages."""
        context = {"classes": roles.classes, "column": roles.columns[0], "statistic": self.statistic}
        turn.audit.report("averages", "averages/report", **context)


class Mean(AverageStep):
    label = "class mean"
    statistic: ClassVar[str] = "mean"

    def check_column(self, scope: Scope, column: Column) -> None:
        if not (column.is_number and types.is_number(column.type)):
            scope.problem(f'{self.method} imputes numbers, and "{column.name}" isn\'t one.')

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        return self.with_amounts(turn, roles, {}), self._match

    def with_amounts(self, turn: Turn, roles: Roles, others: dict[str, Expression]) -> Roles:
        """The roles with the column as `amount`. A donor needs a finite value of it, and of the others."""
        expressions = {"amount": roles.columns[0].as_expression(), **others}
        for expression in expressions.values():
            warn_of_infinite(turn, expression)
        extras = {name: finite(expression) for name, expression in expressions.items()}
        is_unfit = condition("any_of", [condition("has_truth", value, "null") for value in extras.values()])
        roles = roles.weighted().with_eligibility(is_unfit=condition("grouped", is_unfit))
        return replace(roles, extras=extras, write_back=WriteBack(has_values=True))

    def _match(self, turn: Turn, roles: Roles) -> None:
        turn.run("averages/ratios", has_auxiliary=False)
        turn.run("averages/matches", column=roles.columns[0], how="class mean", value="average")
        self.settle_amounts(turn, roles.columns[0])
        self.report(turn, roles)


class Median(AverageStep):
    label = "class median"
    statistic = "median"

    def check_column(self, scope: Scope, column: Column) -> None:
        if not column.as_expression().ranked.is_number:
            scope.problem(
                f'median imputes numbers, dates and ordered categories, and "{column.name}" is none of those.'
            )

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        extras = {"amount": roles.columns[0].as_expression().ranked.sql}
        return replace(roles.weighted(), extras=extras, write_back=WriteBack(has_values=True)), self._match

    def _match(self, turn: Turn, roles: Roles) -> None:
        column = roles.columns[0]
        is_amount = column.is_number and types.is_number(column.type)
        turn.run("averages/medians", column=column, is_amount=is_amount)
        turn.run("averages/matches", column=column, how="class median", value="average")
        if is_amount:
            self.settle_amounts(turn, column)
        self.report(turn, roles)
