"""The weighted mean or median of a class's donors, zeros included.

All of a class's recipients get the same value, which shrinks the spread. Each column has its own donors: all that
report it.
"""

from dataclasses import replace

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.fractions import decimals_advice
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import any_of
from sqlimpute.donors.roles import Roles, WriteBack, column_by_column, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import counted
from sqlimpute.frames.fitting import require_computed_fit
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.traits import Traits

AVERAGE = Traits(
    "", by_weight=True, keeps_spread=False, resamples=False, yields_to_edits=True, takes_imputations_together=True
)
COMPUTED = WriteBack(has_values=True, is_computed=True)


def warn_of_infinite(run: StepRun, expression: Expression) -> None:
    may_be = types.is_float(expression.type) and not run.is_superseded
    if may_be and (found := rows_where(run, f"isinf({expression.sql})")):
        run.warn(f'"{expression.text}" is infinite in {found.words}, which is left out of the sums.', found.imputation)


def check_computed(run: StepRun, column: Column, what: str) -> None:
    """Of step_matches, whose column `computed` has each value before rounding."""
    require_computed_fit(run, what, "step_matches", "value_1", column)
    if types.is_integer(column.type) and (count := run.row("methods/averages/much_rounded")[0]):
        run.warn(
            f'"{column.name}" holds whole numbers, and rounding moved {counted(count, "value")} by more than 1%.'
            + decimals_advice(column)
        )


def with_amounts(run: StepRun, roles: Roles, **others: Expression) -> Roles:
    """The roles with the column as `amount`. A donor needs a finite value of it, and of the others."""
    expressions = {"amount": roles.columns[0].as_expression(), **others}
    for expression in expressions.values():
        warn_of_infinite(run, expression)
    extras = {name: expression.as_double for name, expression in expressions.items()}
    roles = roles.weighted().with_eligibility(is_unfit=any_of(f"{value} is null" for value in extras.values()))
    return replace(roles, extras=extras, write_back=COMPUTED)


def report_averages(run: StepRun, roles: Roles) -> None:
    """From step_averages."""
    run.audit.report("averages", "methods/averages/report", classes=roles.classes, column=roles.columns[0])


def require_numbers(scope: Scope, step: DonorMethod) -> None:
    _require_columns(scope, step)
    for column in scope.found(step.impute):
        if not (column.is_number and types.is_number(column.type)):
            scope.problem(f'{step.method} imputes numbers, and "{column.name}" isn\'t one.')


def _require_columns(scope: Scope, step: DonorMethod) -> None:
    if not step.impute and step.recipients is not None:
        scope.problem(f"{step.method} needs impute: it has no pairs to record.")


def _give_averages(run: StepRun, roles: Roles, is_amount: bool) -> None:
    """An amount gets all the digits that its column holds, and must fit it."""
    column = roles.columns[0]
    run.sql("methods/averages/matches", column=column, how=run.traits.label, value="average")
    if is_amount:
        if types.is_exact(column.type) and run.row("methods/averages/any_long", column=column)[0]:
            run.sql(f"methods/averages/exact_{run.method}", column=column)
        check_computed(run, column, f"the {run.method}")
    if roles.is_constrained:
        run.execute("donors/draws/refusals", constraint="recipient")
    report_averages(run, roles)


class Mean(DonorMethod):
    TRAITS = replace(AVERAGE, label="class mean")

    def bind(self, scope: Scope) -> None:
        require_numbers(scope, self)

    def describe(self) -> str:
        return "with the donors' mean"

    def propose(self, run: StepRun) -> Proposals:
        for roles in column_by_column(run, roles_of(run)):
            yield Matching(with_amounts(run, roles), self._match)

    def _match(self, run: StepRun, roles: Roles) -> None:
        run.sql("methods/averages/ratios", denominator="weight", what="each pool's weighted mean")
        _give_averages(run, roles, is_amount=True)


class Median(DonorMethod):
    TRAITS = replace(AVERAGE, label="class median")

    def bind(self, scope: Scope) -> None:
        _require_columns(scope, self)
        for column in (found for found in scope.found(self.impute) if not found.as_expression().ranked.is_number):
            scope.problem(
                f'median imputes numbers, dates and ordered categories, and "{column.name}" is none of those.'
            )

    def describe(self) -> str:
        return "with the donors' median"

    def propose(self, run: StepRun) -> Proposals:
        for roles in column_by_column(run, roles_of(run)):
            roles = roles.weighted().carrying(amount=roles.columns[0].as_expression().ranked.sql)
            yield Matching(replace(roles, write_back=COMPUTED), self._match)

    def _match(self, run: StepRun, roles: Roles) -> None:
        column = roles.columns[0]
        is_amount = column.is_number and types.is_number(column.type)
        run.sql("methods/averages/medians", column=column, is_amount=is_amount)
        _give_averages(run, roles, is_amount)
