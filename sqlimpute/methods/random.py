"""Random hot decks: each recipient draws a donor of its class, independently unless the donors' uses are limited.

The default draws by weight, with replacement, because that keeps weighted estimates unbiased.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.matching.donor_step import ConstrainedStep, OnePassStep
from sqlimpute.matching.draws import draw_independently
from sqlimpute.matching.imputing_step import VarianceRoute
from sqlimpute.matching.limits import propose_within_limit
from sqlimpute.matching.roles import Roles
from sqlimpute.matching.rounds import Matcher
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class Random(ConstrainedStep, OnePassStep):
    label = "random hot deck"

    selection: Literal["weighted", "with_replacement", "without_replacement", "abb"] = "weighted"
    max_uses: Annotated[int, Field(ge=1, le=2**31)] | None = None

    def manner(self) -> str:
        return "from a donor drawn at random" + (" by weight" if self.uses_weights else "")

    @property
    def takes_copies_together(self) -> bool:
        """Under a limit, each copy has its own number of rounds."""
        return self._limit is None

    @property
    def _limit(self) -> int | None:
        return 1 if self.selection == "without_replacement" else self.max_uses

    @property
    def against_implicates(self) -> str | None:
        return None if self._limit is None else "a limit on a donor's uses"

    @property
    def uses_weights(self) -> bool:
        return self.selection == "weighted" or super().uses_weights

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if self.selection == "without_replacement" and self.max_uses not in (None, 1):
            scope.problem('without replacement a donor is used once. For a higher max_uses, take "with_replacement".')

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        return {"rubin", "rao-shao"} if self.selection == "weighted" and self.max_uses is None else {"rubin"}

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        roles = replace(roles, has_limits=self._limit is not None)
        return roles.weighted() if self.selection == "weighted" else roles, self._draw

    def _draw(self, turn: Turn, roles: Roles) -> None:
        # An implicate has resampled the donors already.
        if self.selection == "abb" and not turn.resamples:
            turn.run("random/bootstrap")
            roles = roles.weighted()
        key = "without_replacement" if self.selection == "without_replacement" else "max_uses"
        propose_within_limit(turn, roles, draw_independently, self._limit, key)
