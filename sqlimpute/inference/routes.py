"""Which variance method is valid for an estimate. Each step declares the routes that suit its draw."""

from dataclasses import dataclass
from typing import Literal

from sqlimpute.engine.run import Run
from sqlimpute.inference.layout import Layout
from sqlimpute.inference.lineage import lineage
from sqlimpute.matching.donor_step import ConstrainedStep, DonorStep
from sqlimpute.matching.imputing_step import ImputingStep
from sqlimpute.plan.limits import MAX_REPLICATES
from sqlimpute.work.columns import Expression

_IN_CENSUS = "it has imputed values in a stratum that is mostly or wholly sampled, and replicates miss their error"


@dataclass(frozen=True)
class Route:
    kind: Literal["design", "fractional", "reimpute", "rubin", "rao-shao", "none"]
    why_none: str | None = None
    turn: int | None = None
    """For Rao and Shao's method, the one whose pools it needs."""
    shifted: int = 0
    """And the place of the variable that it adjusts."""


def reimputing(run: Run) -> str | None:
    """How the plan would ask for `reimpute`, as advice. None if it would be refused."""
    design = run.scope.design
    if run.workspace.is_fractional or (design and design.replicate_weights):
        return None
    return "set reimpute = true under [design]" if design else "add a [design] with reimpute = true"


def _adding(run: Run) -> str:
    """A jackknife can't have a replicate for each of many rows."""
    is_large = run.workspace.rows > MAX_REPLICATES
    return "add a [design]" + (' with its cluster or with replicates = "bootstrap"' if is_large else "")


def _remedy(run: Run, steps: list[ImputingStep]) -> str:
    """What would give a standard error, and wouldn't be refused."""
    if run.workspace.is_fractional:
        return "impute all that it depends on by fractional"
    scope = run.scope
    unfit = [step.name for step in steps if "rubin" not in step.variance_routes(scope)]
    changes = [f'impute by weighted_sequential in step "{name}"' for name in dict.fromkeys(unfit)]
    changes += [
        f'do without {step.against_implicates.split(",")[0]} in step "{step.name}"'
        for step in run.plan.variants
        if step.against_implicates and step.name not in unfit
    ]
    changes += ['rename the column "implicate"'] if "implicate" in scope else []
    pooling = ["set implicates = 20"] if run.plan.settings.implicates == 1 else []
    if advice := reimputing(run):
        return advice if changes else ", or ".join([advice, *pooling])
    return ", and ".join(dict.fromkeys([*changes, *pooling]))


def choose_route(
    run: Run, layout: Layout, variables: list[Expression], shiftable: list[Expression], by: list[Expression]
) -> Route:
    """`shiftable` are the variables of which Rao and Shao's method could adjust one."""
    scope, behind = run.scope, lineage(run, [*variables, *by])
    steps = behind.imputing
    if layout.design.keys.reimpute and (steps or layout.sample_dependent(behind)):
        return Route("reimpute")
    if not steps:
        return Route("design")
    if all("fractional" in step.variance_routes(scope) for step in steps):
        if layout.has_gaps_in_census(behind.imputed):
            return Route("none", f"{_IN_CENSUS}. To get one, impute by weighted_sequential, and set implicates = 20.")
        return Route("fractional") if scope.design else Route("none", f"{_adding(run)}, so that there are replicates.")
    remedy = _remedy(run, steps)
    if run.plan.settings.implicates > 1:
        for step in steps:
            if "rubin" not in step.variance_routes(scope):
                return Route("none", f"{step.method} has no valid one from implicates. To get one, {remedy}.")
        return Route("rubin")
    imputed = [variable for variable in variables if lineage(run, [variable]).imputed]
    if obstacle := _rao_shao_obstacle(run, imputed, shiftable, by, steps):
        return Route("none", f"{obstacle}, so replicates can't be adjusted for the imputation. To get one, {remedy}.")
    if scope.design is None:
        return Route("none", f"{_adding(run)}{', or set implicates = 20' if 'implicates' in remedy else ''}.")
    turn = next(turn.number for turn in run.workspace.turns if turn.step == steps[0].name)
    if layout.has_gaps_in_census(behind.imputed, turn):
        return Route("none", f"{_IN_CENSUS}. To get one, {remedy}.")
    return Route("rao-shao", turn=turn, shifted=variables.index(imputed[0]))


def _rao_shao_obstacle(
    run: Run, variables: list[Expression], shiftable: list[Expression], by: list[Expression], steps: list[ImputingStep]
) -> str | None:
    """`variables` are those that depend on imputed values."""
    scope, step, imputed = run.scope, steps[0], lineage(run, variables).imputed
    if lineage(run, by).imputed:
        return "its groups depend on imputed values"
    if any(variable not in shiftable for variable in variables):
        return "its terms depend on imputed values"
    if variables[0].column is None:
        return "it is an expression of imputed values, not a column"
    if imputed != [variables[0].column] or steps[1:] or variables[1:] or imputed[0] in imputed[0].sources:
        return "it depends on more than one imputation, or on one through an edit"
    if run.plan.settings.cycles > 1:
        return "the plan has cycles"
    if not isinstance(step, DonorStep) or "rao-shao" not in step.variance_routes(scope):
        return f'step "{step.name}" isn\'t a plain weighted draw within classes'
    if step.per or step.donor_input:
        return f'step "{step.name}" has {"per" if step.per else "donor_input"}'
    if step.tree or (isinstance(step, ConstrainedStep) and step.require):
        return f'step "{step.name}" has {"a tree" if step.tree else "require"}'
    if isinstance(step, ConstrainedStep) and step.obeyed(scope):
        return f'step "{step.name}" obeys rules'
    if lineage(run, map(scope.expression, (*step.classes, *step.strict_classes))).imputed:
        return f'the classes of step "{step.name}" were imputed'
    return None
