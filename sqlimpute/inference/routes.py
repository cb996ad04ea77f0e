"""Which variance method is valid for an estimate. Each step declares the routes that suit its draw."""

from dataclasses import dataclass
from typing import Literal

from sqlimpute.engine.run import Run
from sqlimpute.matching.donor_step import ConstrainedStep, DonorStep
from sqlimpute.matching.imputing_step import ImputingStep
from sqlimpute.work.columns import Column, Expression, reached_from

_ANY_ROUTE = "weighted_sequential"
"""The method that messages suggest."""
_IMPLICATES = "set implicates = 20"


@dataclass(frozen=True)
class Route:
    kind: Literal["design", "fractional", "rubin", "rao-shao", "none"]
    note: str | None = None
    step: str | None = None
    """For Rao and Shao's method, the step whose pools it needs."""


def _imputed_behind(run: Run, expressions: list[Expression]) -> list[Column]:
    """The columns with imputed values that the expressions depend on, through edits and universes too."""
    read = [column for expression in expressions for column in (*expression.columns, *expression.watched)]
    filled = {name for name, count in run.summary.filled.items() if count}
    return [column for column in reached_from(read, lambda column: column.parents) if column.name in filled]


def choose_route(run: Run, measure: Expression, by: list[Expression]) -> Route:
    scope = run.scope
    imputed = _imputed_behind(run, [measure, *by])
    steps = [
        step
        for step in run.plan.variants
        if isinstance(step, ImputingStep) and any(scope.column(name) in imputed for name in step.targets)
    ]
    if not steps:
        return Route("design")
    if all("fractional" in step.variance_routes(scope) for step in steps):
        return Route("fractional") if scope.design else Route("none", "add a [design], so that there are replicates.")
    if run.plan.settings.implicates > 1:
        for step in steps:
            if "rubin" not in step.variance_routes(scope):
                return Route("none", f"{step.method} has no valid one. Impute it by {_ANY_ROUTE} or random.")
        return Route("rubin", _cluster_note(run, steps))
    obstacle = _rao_shao_obstacle(run, measure, by, steps)
    if obstacle:
        can_pool = all("rubin" in step.variance_routes(scope) for step in steps) and not run.workspace.is_fractional
        remedy = _IMPLICATES if can_pool else f"impute it by {_ANY_ROUTE}, and {_IMPLICATES}"
        if run.workspace.is_fractional:
            remedy = "impute all that it depends on by fractional"
        return Route("none", f"{obstacle}, so replicates can't be adjusted for the imputation. To get one, {remedy}.")
    if scope.design is None:
        return Route("none", f"add a [design], or {_IMPLICATES}.")
    step = steps[0]
    outside = [group.text for group in by if group.sql not in _classes(run, step)]
    note = f"its donors weren't matched on {', '.join(outside)}, which biases the groups toward each other."
    return Route("rao-shao", note if outside else None, step.name)


def _classes(run: Run, step: ImputingStep) -> set[str]:
    texts = (*step.classes, *step.strict_classes) if isinstance(step, DonorStep) else ()
    return {run.scope.expression(text).sql for text in texts}


def _cluster_note(run: Run, steps: list[ImputingStep]) -> str | None:
    """Donors from other clusters thin out what a cluster's members share, and Rubin's rules can't see that."""
    design = run.scope.design
    if design is None:
        return None
    clusters = {column.sql for column in design.clusters}
    if design.keys.replicate_weights or not all(clusters <= _classes(run, step) for step in steps):
        return (
            "its donors come from any cluster, so the standard error is too small if a cluster's members are much "
            "alike. That isn't so after fractional imputation, or one weighted draw without implicates."
        )
    return None


def _rao_shao_obstacle(run: Run, measure: Expression, by: list[Expression], steps: list[ImputingStep]) -> str | None:
    scope, step, imputed = run.scope, steps[0], _imputed_behind(run, [measure])
    if _imputed_behind(run, by):
        return "its groups depend on imputed values"
    if measure.column is None:
        return "it is an expression of imputed values, not a column"
    if imputed != [measure.column] or len(steps) > 1 or imputed[0] in imputed[0].sources:
        return "it depends on more than one imputation, or on one through an edit"
    if run.plan.settings.cycles > 1:
        return "the plan has cycles"
    if not isinstance(step, DonorStep) or "rao-shao" not in step.variance_routes(scope):
        return f'step "{step.name}" isn\'t a plain weighted draw within classes'
    if step.per or step.donor_input:
        return f'step "{step.name}" has {"per" if step.per else "donor_input"}'
    if step.tree or (isinstance(step, ConstrainedStep) and step.require):
        return f'step "{step.name}" has {"a tree" if step.tree else "require"}'
    if _imputed_behind(run, [scope.expression(text) for text in (*step.classes, *step.strict_classes)]):
        return f'the classes of step "{step.name}" were imputed'
    return None
