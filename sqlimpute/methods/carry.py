"""Carries a unit's own reported value from the nearest period that has one.

Nearness is counted in the periods that occur in the data, those in which the unit is absent too. With `max_gap` it is
measured in the period's own units. Where both directions are open and equally near, the earlier period gives.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of
from sqlimpute.donors.constraints import Ranked
from sqlimpute.donors.roles import Roles, column_by_column, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import listed
from sqlimpute.frames.panel import Panel, bind_panel, number_periods, warn_of_own_dates
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.steps import Count, PanelKeys
from sqlimpute.plan.traits import Traits, applying

_SIDES = {"forward": ["earlier"], "backward": ["later"], "both": ["earlier", "later"]}


class Carry(DonorMethod, PanelKeys):
    TRAITS = Traits("carrying", resamples=False, yields_to_edits=True, takes_imputations_together=True)

    direction: Literal["forward", "backward", "both"] = "forward"
    limit: Count | None = None
    max_gap: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    each: bool = False

    def describe(self) -> str:
        source = f"with the value of the same {listed(self.unit)} in another {self.period} ({self.direction})"
        return f"{source}, each column from its own nearest" if self.each else source

    @property
    def _takes_together(self) -> bool:
        return len(self.impute) > 1 and not self.each

    def bind(self, scope: Scope) -> None:
        bind_panel(scope, self)
        period = next(iter(scope.bound.under("period")), None)
        if self.max_gap and period and not types.is_quantity(period.ranked.type):
            scope.problem(
                f'max_gap needs a period that is a number, a date or an ordered category, and "{period.text}" is none '
                "of those. Give the column levels, or use limit."
            )
        if self.each and not self.impute:
            scope.problem("each needs impute.")

    @property
    def traits(self) -> Traits:
        remedies = {
            "impute the rest in a later step": True,
            'set direction = "both"': self.direction != "both",
            "raise limit": self.limit,
            "raise max_gap": self.max_gap,
            "set each = true": self._takes_together,
        }
        return replace(self.TRAITS, remedies={"recipient": applying(remedies)})

    def propose(self, run: StepRun) -> Proposals:
        panel = number_periods(run, self)
        if not self.max_gap and (self.limit or self.direction == "both"):
            counting = "limit" if self.limit else "the choice of the nearer period"
            remedy = "max_gap in its place" if self.limit else "max_gap"
            warn_of_own_dates(run, panel, f"So {counting} counts other units' periods. To go by time, give {remedy}.")
        roles = roles_of(run)
        roles = roles.with_classes(strict_classes=[*panel.unit, *roles.classes.strict_classes])
        roles = roles.carrying(**self._extras(panel, roles))
        for carried in column_by_column(run, roles) if self.each else [roles]:
            yield Matching(carried, self._match, may_wait=False)

    def _extras(self, panel: Panel, roles: Roles) -> dict[str, str]:
        period = panel.period.ranked
        extras = {"period": period.sql}
        if self.max_gap:
            extras["moment"] = replace(period, column=None, levels=()).measured
        may_give = [roles.eligibility.donors.sql] if roles.eligibility.donors else []
        for number, column in enumerate(roles.columns if self._takes_together else (), 1):
            extras[f"has_{number}"] = all_of([column.when.answered, *may_give])
        return extras

    @property
    def _reach(self) -> dict[str, object]:
        """Distances are measured in the column `place`. One such as 0.3 - 0.1 may be off in its last digit."""
        return {
            "sides": _SIDES[self.direction],
            "place": "moment" if self.max_gap else "period_number",
            "limit": self.limit,
            "farthest": self.max_gap * (1 + 1e-10) if self.max_gap else self.limit,
        }

    def _match(self, run: StepRun, roles: Roles) -> None:
        """Where the nearest period may not do, all those within reach are candidates."""
        if roles.requirement:
            Ranked("methods/carry/candidates", "carried", "donor_period")(
                run, roles, max_gap=self.max_gap, **self._reach
            )
        else:
            run.sql("methods/carry/matches", max_gap=self.max_gap, **self._reach)
        if self._takes_together and not run.is_superseded and not roles.classes.is_retry:
            self._warn_of_nearer_values(run, roles)

    def _warn_of_nearer_values(self, run: StepRun, roles: Roles) -> None:
        scope, units = run.scope, [key.name for key in roles.classes.strict]
        context = {"columns": run.targets, "units": units, **self._reach}
        for imputation, count, ids in run.rows("methods/carry/passed_over", **context):
            run.warn(
                f"a reported value was passed over in {scope.rows_in_words(count, ids)}, because a period gives "
                f"only if it has all of {listed(self.impute)}. To take each column from its own nearest period, set "
                "each = true.",
                imputation,
            )
