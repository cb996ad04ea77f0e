"""Notices an input that is itself the result of an imputation, whose rows and values aren't what they seem."""

from collections.abc import Iterable

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.database import types
from sqlimpute.engine.run import Run
from sqlimpute.errors import PlanError, counted

_INSTEAD = "Run estimate with the plan that imputed it, on that plan's own input."


def of_earlier_result(run: Run, expressions: Iterable[Expression]) -> list[str]:
    """The warnings. Without a step of its own the plan can mean nothing else, so stacked rows are refused."""
    scope, warnings = run.scope, []

    def given(name: str) -> Column | None:
        column = scope.lookup(name)
        return column if column and not column.is_derived and types.is_number(column.type) else None

    implicate, index, weight = given("implicate"), given("ImpIndex"), given("ImpWt")
    read = {column for expression in expressions for column in expression.mentioned}
    if implicate and implicate not in read and (count := _counts(run, implicate)[0]) > 1:
        warnings.append(
            f'The input has {count:,} values of "{implicate.name}", so it seems to stack implicates. Each row '
            f"would count as a unit of its own, in every total and standard error. {_INSTEAD}"
        )
    if index and weight and not (scope.weight and scope.weight.reads([weight])) and _counts(run, index)[0] > 1:
        warnings.append(
            f'The input has "{index.name}", so it seems to come from fractional imputation, where a unit has several '
            f'rows. Set weight = "{weight.name}", and give the file\'s own replicate weights under [design].'
        )
    if warnings and not run.plan.steps and not run.plan.rules:
        raise PlanError(*warnings)
    for column in (column for column in scope.columns if column in read and not index):
        flag = given(column.name + run.plan.settings.flag_suffix)
        if flag and (count := _counts(run, flag)[1]):
            warnings.append(
                f'Column "{column.name}": "{flag.name}" marks {counted(count, "value")} as imputed. They count as '
                f"reported here, so the standard errors are too small. {_INSTEAD}"
            )
    return warnings


def _counts(run: Run, column: Column) -> tuple[int, int]:
    """Of its different values, and of the rows in which it is 1."""
    distinct, ones = run.database.row("inference/sums/marks", column=column)
    return distinct, ones
