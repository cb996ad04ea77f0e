"""Which variance method is valid for an estimate. Each step declares the variance methods that suit its draw."""

from dataclasses import dataclass
from typing import Literal

from sqlimpute.compile.columns import Expression
from sqlimpute.donors.constraints import bearing
from sqlimpute.engine.refusals import refusals_of, refused_key
from sqlimpute.engine.run import Run
from sqlimpute.inference.layout import Layout
from sqlimpute.inference.lineage import lineage
from sqlimpute.methods.contract import DonorMethod
from sqlimpute.plan.limits import MAX_REPLICATES
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature

_IN_CENSUS = "it has imputed values in a stratum that is mostly or wholly sampled, and replicates miss their error"


@dataclass(frozen=True)
class VarianceMethod:
    kind: Literal["design", "fractional", "reimpute", "rubin", "rao-shao", "none"]
    why_none: str | None = None
    run: int | None = None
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


def _remedy(run: Run, steps: list[DonorMethod]) -> str:
    """What would give a standard error, and wouldn't be refused."""
    if run.workspace.is_fractional:
        has_file = any(step.donor_input for step in steps)
        return f"impute all that it depends on by fractional{', without donor_input' if has_file else ''}"
    scope = run.scope
    unfit = [step.name for step in steps if "rubin" not in step.traits.variance]
    changes = [f'impute by weighted_sequential in step "{name}"' for name in dict.fromkeys(unfit)]
    changes += [
        f'do without {refused_key(refusal)} in step "{step.name}"'
        for step in run.plan.variants
        for refusal in refusals_of(step, Feature.IMPLICATES)
        if step.name not in unfit
    ]
    changes += ['rename the column "implicate"'] if "implicate" in scope else []
    pooling = ["set implicates = 20"] if run.plan.settings.implicates == 1 else []
    if advice := reimputing(run):
        return advice if changes else ", or ".join([advice, *pooling])
    return ", and ".join(dict.fromkeys([*changes, *pooling]))


def choose_variance_method(
    run: Run, layout: Layout, variables: list[Expression], shiftable: list[Expression], by: list[Expression]
) -> VarianceMethod:
    """`shiftable` are the variables of which Rao and Shao's method could adjust one."""
    scope, behind = run.scope, lineage(run, [*variables, *by])
    steps = behind.imputing
    if layout.design.keys.reimpute and (steps or layout.sample_dependent(behind)):
        return VarianceMethod("reimpute")
    if not steps:
        return VarianceMethod("design")
    if all("fractional" in step.traits.variance for step in steps):
        if layout.has_gaps_in_census(behind.imputed):
            return VarianceMethod(
                "none", f"{_IN_CENSUS}. To get one, impute by weighted_sequential, and set implicates = 20."
            )
        return (
            VarianceMethod("fractional")
            if scope.design
            else VarianceMethod("none", f"{_adding(run)}, so that there are replicates.")
        )
    remedy = _remedy(run, steps)
    if run.plan.settings.implicates > 1:
        for step in steps:
            if "rubin" not in step.traits.variance:
                return VarianceMethod("none", f"{step.method} has no valid one from implicates. To get one, {remedy}.")
        return VarianceMethod("rubin")
    imputed = [variable for variable in variables if lineage(run, [variable]).imputed]
    if obstacle := _rao_shao_obstacle(run, imputed, shiftable, by, steps):
        return VarianceMethod(
            "none", f"{obstacle}, so replicates can't be adjusted for the imputation. To get one, {remedy}."
        )
    if scope.design is None:
        return VarianceMethod("none", f"{_adding(run)}{', or set implicates = 20' if 'implicates' in remedy else ''}.")
    step_run = next(step_run.number for step_run in run.workspace.step_runs if step_run.step == steps[0].name)
    if layout.has_gaps_in_census(behind.imputed, step_run):
        return VarianceMethod("none", f"{_IN_CENSUS}. To get one, {remedy}.")
    return VarianceMethod("rao-shao", run=step_run, shifted=variables.index(imputed[0]))


def _rao_shao_obstacle(
    run: Run, variables: list[Expression], shiftable: list[Expression], by: list[Expression], steps: list[DonorMethod]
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
    is_sorted = not all(key.reads(scope.found(step.impute)) for key in scope.of_step(step).named(Role.ORDER))
    if "rao-shao" not in step.traits.variance or is_sorted:
        return f'step "{step.name}" isn\'t a plain weighted draw within classes'
    for key in step.given("per", "donor_input", "tree", "require"):
        return f'step "{step.name}" has {"a tree" if key == "tree" else key}'
    if bearing(scope, step):
        return f'step "{step.name}" obeys rules'
    if lineage(run, map(scope.expression, (*step.classes, *step.strict_classes))).imputed:
        return f'the classes of step "{step.name}" were imputed'
    return None
