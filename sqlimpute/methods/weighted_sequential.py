"""Cox's weighted sequential hot deck.

In each class the donors lie along a line, each as long as its weight. The recipients split the same line into
zones by their own weights, and each takes the donor at a uniform point of its zone. A donor's chance is thus
proportional to its overlap with the zone, which makes the imputed weighted mean equal the donors' in
expectation and bounds how often a donor is used.

By default donors are sorted by the imputed columns, as in RTI's report, so that every draw comes close to the
donors' weighted distribution.
"""

from pydantic import Field

from sqlimpute.errors import listed
from sqlimpute.matching.donor_step import ConstrainedStep, OnePassStep
from sqlimpute.matching.draws import in_zones
from sqlimpute.matching.imputing_step import VarianceRoute
from sqlimpute.matching.roles import Roles
from sqlimpute.matching.rounds import Matcher
from sqlimpute.plan.keys import Texts
from sqlimpute.work.columns import Column
from sqlimpute.work.order import SortKey, find_order
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class WeightedSequential(ConstrainedStep, OnePassStep):
    label = "weighted sequential hot deck"

    order: Texts = Field(default=[])

    def manner(self) -> str:
        return "from a donor drawn by weight" + (f" in order of {listed(self.order)}" if self.order else "")

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def uses_weights(self) -> bool:
        return True

    def sort_keys(self, scope: Scope) -> list[SortKey]:
        return find_order(scope, self.order or [name for name in self.impute if name in scope])

    @property
    def against_implicates(self) -> str | None:
        return "order, since each implicate draws independently" if self.order else None

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        self.sort_keys(scope)

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        targets = [scope.column(name) for name in self.impute]
        is_plain = all(key.expression.reads(targets) for key in self.sort_keys(scope))
        return {"rubin", "rao-shao"} if is_plain else {"rubin"}

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        return in_zones(turn, roles, self.sort_keys(turn.scope))
