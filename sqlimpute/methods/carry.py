"""Carries a unit's own reported value from the nearest period that has one.

A period in which the unit is absent counts toward `limit`, and doesn't stop the value. Where both directions are open
and equally near, the earlier period gives.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.errors import listed
from sqlimpute.matching.imputing_step import ImputingStep
from sqlimpute.matching.periods import check_panel, number_periods
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.roles import Roles, assign_roles
from sqlimpute.matching.rounds import serve
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, nothing_left
from sqlimpute.work.turn import Turn


class Carry(ImputingStep):
    label = "carrying"
    resamples = False

    unit: Texts = Field(default=[])
    period: Text | None = None
    direction: Literal["forward", "backward", "both"] = "forward"
    limit: Annotated[int, Field(ge=1, le=2**31)] | None = None

    def manner(self) -> str:
        return f"with the value of the same {listed(self.unit)} in another {self.period} ({self.direction})"

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def groups(self) -> list[str]:
        return self.unit

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        check_panel(scope, self.unit, self.period, columns)

    def remedies(self) -> dict[str, list[str]]:
        remedies = {
            "impute the rest in a later step": True,
            'set direction = "both"': self.direction != "both",
            "raise limit": self.limit,
        }
        own = [remedy for remedy, applies in remedies.items() if applies]
        return {"recipient": [*own, *super().remedies()["recipient"]]}

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        assert self.period
        panel = number_periods(turn, self.unit, self.period)
        classes = replace(roles.classes, strict_classes=panel.unit)
        roles = replace(roles, classes=classes, extras={"period": panel.period.ranked.sql})
        assign_roles(turn, roles)
        serve(turn, roles, Pooling(None), self._match)
        return nothing_left

    def _match(self, turn: Turn, roles: Roles) -> None:
        sides = {"forward": ["earlier"], "backward": ["later"], "both": ["earlier", "later"]}[self.direction]
        turn.run("carry/matches", sides=sides, limit=self.limit)
