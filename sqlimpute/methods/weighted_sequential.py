"""Cox's weighted sequential hot deck.

In each class the donors lie along a line, each as long as its weight. The recipients split the same line into
zones by their own weights, and each takes the donor at a uniform point of its zone. A donor's chance is thus
proportional to its overlap with the zone, which makes the imputed weighted mean equal the donors' in
expectation and bounds how often a donor is used.

By default donors are sorted by the imputed columns, as in RTI's report, so that every draw comes close to the
donors' weighted distribution.
"""

from typing import Annotated

from pydantic import Field

from sqlimpute.compile.order import SortKey, find_order
from sqlimpute.compile.scope import Scope
from sqlimpute.donors.draws import in_zones
from sqlimpute.donors.roles import roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import listed
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.keys import Texts
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature, Refusal, Traits


class WeightedSequential(DonorMethod):
    TRAITS = Traits(
        "weighted sequential hot deck",
        [
            Refusal(
                Feature.IMPLICATES, "zones hide part of the variance, so each implicate draws independently", "order"
            )
        ],
        by_weight=True,
        variance=["rubin", "rao-shao"],
        takes_imputations_together=True,
    )

    order: Annotated[Texts, Role.ORDER] = Field(default=[])

    def _sort_keys(self, scope: Scope) -> list[SortKey]:
        return find_order(scope, self.order or [name for name in self.impute if name in scope])

    def bind(self, scope: Scope) -> None:
        self._sort_keys(scope)

    def describe(self) -> str:
        return "from a donor drawn by weight" + (f" in order of {listed(self.order)}" if self.order else "")

    def propose(self, run: StepRun) -> Proposals:
        yield Matching(*in_zones(run, roles_of(run), self._sort_keys(run.scope)))
