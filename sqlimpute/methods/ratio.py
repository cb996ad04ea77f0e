"""Ratio imputation: an auxiliary times the class's ratio of weighted totals.

The ratio is the best fit where an amount's variance grows with the auxiliary. So a donor's residual is divided by the
root of its own auxiliary and multiplied by that of the recipient's. The residuals are centred first, which keeps the
expected value at the ratio's.
"""

from dataclasses import replace
from typing import Annotated

from sqlimpute.compile.columns import Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of
from sqlimpute.database.templates import fragment
from sqlimpute.donors.draws import draw_independently, with_formulas
from sqlimpute.donors.roles import Roles, WriteBack, column_by_column, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.methods.averages import AVERAGE, check_computed, report_averages, require_numbers, with_amounts
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.keys import Text
from sqlimpute.plan.steps import PanelKeys, Role
from sqlimpute.plan.traits import Traits

_AVERAGES = {
    "denominator": "weight * auxiliary",
    "what": "each pool's weighted total of the amount over that of the auxiliary",
}


class Ratio(DonorMethod, PanelKeys):
    """With unit and period, the step is one of `Links`."""

    TRAITS = replace(AVERAGE, label="ratio")

    auxiliary: Annotated[Text | None, Role.PREDICTOR] = None
    residual: bool = False

    @property
    def traits(self) -> Traits:
        drawing = replace(self.TRAITS, keeps_spread=True, resamples=True, variance=["rubin"], yields_to_edits=False)
        return drawing if self.residual else self.TRAITS

    def bind(self, scope: Scope) -> None:
        require_numbers(scope, self)
        for found in scope.bound.under("auxiliary"):
            if not (found.is_number and types.is_number(found.type)):
                scope.problem(f'auxiliary "{found.text}" isn\'t a number.')
        if not self.given("auxiliary", "unit", "period"):
            scope.problem("ratio needs auxiliary, or unit and period.")

    def describe(self) -> str:
        return f"as {self.auxiliary} times the donors' ratio" + (" plus a donor's residual" if self.residual else "")

    def propose(self, run: StepRun) -> Proposals:
        (auxiliary,) = run.bound.under("auxiliary")
        for roles in column_by_column(run, roles_of(run)):
            _warn_of_idle_donors(run, roles, auxiliary)
            roles = replace(with_amounts(run, roles, auxiliary=auxiliary), has_limits=True)
            if self.residual:
                formulas = {roles.columns[0]: fragment("methods/averages/macros", "with_residual", roles.columns[0])}
                roles = roles.carrying(ratio="cast(null as double)", mean_residual="cast(null as double)")
                yield Matching(replace(roles, write_back=WriteBack(True, formulas)), _with_residuals)
            else:
                yield Matching(roles, _by_ratio)


def _warn_of_idle_donors(run: StepRun, roles: Roles, auxiliary: Expression) -> None:
    may_give = roles.eligibility.donors.sql if roles.eligibility.donors else None
    is_idle = all_of([run.inside, may_give, roles.columns[0].when.answered, auxiliary.is_null])
    if not run.is_superseded and (found := rows_where(run, is_idle)):
        run.warn(f'"{auxiliary.text}" is missing in {found.words}, which is left out of the ratio.', found.imputation)


def _by_ratio(run: StepRun, roles: Roles) -> None:
    run.sql("methods/averages/ratios", **_AVERAGES)
    run.sql("methods/averages/matches", column=roles.columns[0], how="ratio", value="auxiliary * average")
    check_computed(run, roles.columns[0], "the ratio")
    run.execute("methods/ratio/refusals", members="step_members", constraint="recipient")
    report_averages(run, roles)


def _with_residuals(run: StepRun, roles: Roles) -> None:
    run.sql("methods/averages/ratios", **_AVERAGES)
    run.sql("methods/ratio/residuals")
    what = "the ratio's value plus the donor's scaled residual"
    with_formulas(draw_independently, "ratio residual", what)(run, roles)
    run.execute("methods/ratio/refusals", members="step_pooled", constraint=roles.constraint)
    report_averages(run, roles)
