"""Random hot decks: each recipient draws a donor of its class, independently unless the donors' uses are limited.

The default draws by weight, with replacement, because that keeps weighted estimates unbiased.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.matching.donor_step import ConstrainedStep
from sqlimpute.matching.draws import draw_independently
from sqlimpute.matching.limits import propose_within_limit
from sqlimpute.matching.roles import Roles
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class Random(ConstrainedStep):
    label = "random hot deck"

    selection: Literal["weighted", "with_replacement", "without_replacement", "abb"] = "weighted"
    max_uses: Annotated[int, Field(ge=1, le=2**31)] | None = None

    @property
    def is_weighted(self) -> bool:
        return self.selection == "weighted"

    @property
    def _limit(self) -> int | None:
        return 1 if self.selection == "without_replacement" else self.max_uses

    @property
    def against_implicates(self) -> str | None:
        return None if self._limit is None else "a limit on a donor's uses"

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if self.selection == "without_replacement" and self.max_uses not in (None, 1):
            scope.problem('without replacement a donor is used once. For a higher max_uses, take "with_replacement".')

    def roles(self, scope: Scope) -> Roles:
        return replace(super().roles(scope), has_limits=self._limit is not None)

    def propose(self, turn: Turn, roles: Roles) -> None:
        # An implicate has resampled the donors already.
        if self.selection == "abb" and turn.workspace.implicates == 1:
            turn.run("random/bootstrap")
            roles = replace(roles, is_weighted=True)
        key = "without_replacement" if self.selection == "without_replacement" else "max_uses"
        propose_within_limit(turn, roles, draw_independently, self._limit, key)
