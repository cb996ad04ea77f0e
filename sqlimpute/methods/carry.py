"""Carries a unit's own reported value from the nearest period that has one.

Nearness is counted in the periods that occur in the data, those in which the unit is absent too. With `max_gap` it is
measured in the period's own units. Where both directions are open and equally near, the earlier period gives.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, listed
from sqlimpute.matching.imputing_step import ImputingStep
from sqlimpute.matching.periods import Panel, check_panel, number_periods, warn_of_own_dates
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.roles import Roles, assign_roles, column_by_column
from sqlimpute.matching.rounds import serve
from sqlimpute.matching.targets import condition
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, nothing_left
from sqlimpute.work.turn import Turn

_SIDES = {"forward": ["earlier"], "backward": ["later"], "both": ["earlier", "later"]}


class Carry(ImputingStep):
    label = "carrying"
    resamples = False

    unit: Texts = Field(default=[])
    period: Text | None = None
    direction: Literal["forward", "backward", "both"] = "forward"
    limit: Annotated[int, Field(ge=1, le=2**31)] | None = None
    max_gap: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    each: bool = False

    def manner(self) -> str:
        source = f"with the value of the same {listed(self.unit)} in another {self.period} ({self.direction})"
        return f"{source}, each column from its own nearest" if self.each else source

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def groups(self) -> list[str]:
        return self.unit

    @property
    def _takes_together(self) -> bool:
        return len(self.impute) > 1 and not self.each

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        period = check_panel(scope, self.unit, self.period, columns)
        if self.max_gap and period and not types.is_quantity(period.ranked.type):
            scope.problem(
                f'max_gap needs a period that is a number, a date or an ordered category, and "{period.text}" is none '
                "of those. Give the column levels, or use limit."
            )
        if self.each and not self.impute:
            scope.problem("each needs impute.")

    def remedies(self) -> dict[str, list[str]]:
        remedies = {
            "impute the rest in a later step": True,
            'set direction = "both"': self.direction != "both",
            "raise limit": self.limit,
            "raise max_gap": self.max_gap,
            "set each = true": self._takes_together,
        }
        own = [remedy for remedy, applies in remedies.items() if applies]
        return {"recipient": [*own, *super().remedies()["recipient"]]}

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        assert self.period
        panel = number_periods(turn, self.unit, self.period)
        if not self.max_gap and (self.limit or self.direction == "both"):
            counting = "limit" if self.limit else "the choice of the nearer period"
            remedy = "max_gap in its place" if self.limit else "max_gap"
            warn_of_own_dates(turn, panel, f"So {counting} counts other units' periods. To go by time, give {remedy}.")
        classes = replace(roles.classes, strict_classes=panel.unit)
        roles = replace(roles, classes=classes, extras=self._extras(panel, roles))
        for carried in column_by_column(turn, roles) if self.each else [roles]:
            assign_roles(turn, carried)
            serve(turn, carried, Pooling(None), self._match)
        if self._takes_together and not turn.is_superseded:
            self._warn_of_nearer_values(turn, roles)
        return nothing_left

    def _extras(self, panel: Panel, roles: Roles) -> dict[str, str]:
        period = panel.period.ranked
        extras = {"period": period.sql}
        if self.max_gap:
            extras["moment"] = fragment("macros", "measured", replace(period, column=None, levels=()))
        may_give = [roles.eligibility.donors.sql] if roles.eligibility.donors else []
        for number, column in enumerate(roles.columns if self._takes_together else (), 1):
            extras[f"has_{number}"] = condition("all_of", [condition("is_answered", column), *may_give])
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

    def _match(self, turn: Turn, roles: Roles) -> None:
        turn.run("carry/matches", max_gap=self.max_gap, **self._reach)

    def _warn_of_nearer_values(self, turn: Turn, roles: Roles) -> None:
        scope, units = turn.scope, [key.name for key in roles.classes.strict]
        context = {"columns": turn.targets, "units": units, "ids": scope.ids, "examples": EXAMPLES, **self._reach}
        for copy, count, ids in turn.rows("carry/passed_over", **context):
            turn.warn(
                f"a reported value was passed over in {scope.rows_in_words(count, ids)}, because a period gives "
                f"only if it has all of {listed(self.impute)}. To take each column from its own nearest period, set "
                "each = true.",
                copy,
            )
