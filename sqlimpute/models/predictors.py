"""The predictors of a model: checking those that the plan names, and choosing them where it doesn't."""

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.frames.step_run import StepRun


def bind_predictors(scope: Scope, key: str, texts: list[str], targets: list[Column]) -> None:
    for text in texts:
        expression = scope.find_expression(key, text)
        scope.refuse_targets(key, expression, targets, "A recipient has no value there.")
        if expression is not None and not types.is_simple(expression.type):
            scope.problem(f'{key} "{text}" is {expression.type}, which is neither a number nor a category.')


def dependents(scope: Scope, targets: list[Column]) -> list[Column]:
    """The columns that follow from the targets through a universe or an edit. They'd lock a first value in."""
    children = [column for column in scope.columns if column.universe or column.sources or column.step_gates]

    def following(known: Column) -> list[Column]:
        return [column for column in children if known in column.parents and known not in column.loose_sources]

    found = reached_from(targets, following)
    return [column for column in found if column not in targets]


def _is_known_category(column: Column) -> bool:
    return column.keys.type == "category" or column.has_levels or bool(column.levels)


def _eligible(scope: Scope) -> list[Column]:
    """Strata are, since estimates by stratum would else be drawn toward each other."""
    structural = set(scope.structural).difference(scope.design.strata if scope.design else ()).union(scope.ids)
    return [
        column
        for column in scope.columns
        if column.keys.predictor and column not in structural and types.is_simple(column.type)
    ]


def reserve_default_predictors(scope: Scope) -> None:
    """Has the work table hold every column that could turn out to be one."""
    scope.bound.reads_all = True
    for column in _eligible(scope):
        column.is_used = True


def default_predictors(run: StepRun, roles: str, excluded: list[Column]) -> dict[Expression, list[int]]:
    """The columns that are complete in the rows of the table `roles`, or were imputed already, and aren't free text.

    Each comes with the imputations in which that is so.
    """
    scope = run.scope
    barred = {*excluded, *dependents(scope, excluded)}
    candidates = [column for column in _eligible(scope) if column not in barred]
    if not candidates:
        return {}
    texts = [column for column in candidates if column.type == "VARCHAR" and not _is_known_category(column)]
    lines = run.rows("models/covariates/completeness", columns=candidates, texts=texts, roles=roles)
    unfit = set(run.frame.unfit_predictors)
    for imputation, rows, gaps, levels in lines:
        unfit |= {(column, imputation) for column, count in zip(texts, levels, strict=True) if 2 * count > rows}
        gappy = {column for column, missing in zip(candidates, gaps, strict=True) if missing}
        unfit |= {(column, imputation) for column in gappy - run.history.imputed}
    users = {
        column: [imputation for imputation in run.imputations.numbers if (column, imputation) not in unfit]
        for column in candidates
    }
    return {column.as_expression(): imputations for column, imputations in users.items() if imputations}
