"""Random hot decks: each recipient draws a donor of its class, independently unless the donors' uses are limited.

The default draws by weight, with replacement, because that keeps weighted estimates unbiased.
"""

from dataclasses import replace
from typing import Literal

from sqlimpute.compile.scope import Scope
from sqlimpute.donors.draws import draw_independently
from sqlimpute.donors.gap_patterns import agree_on_gaps
from sqlimpute.donors.limits import LIMIT_WITH_IMPLICATES, within_limit
from sqlimpute.donors.roles import Roles, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.steps import Count
from sqlimpute.plan.traits import Feature, Refusal, Traits, VarianceMethod


class Random(DonorMethod):
    TRAITS = Traits(
        "random hot deck",
        [
            Refusal(Feature.IMPLICATES, LIMIT_WITH_IMPLICATES, "max_uses"),
            Refusal(Feature.IMPLICATES, LIMIT_WITH_IMPLICATES, "selection", "without_replacement"),
        ],
        takes_imputations_together=True,
    )

    selection: Literal["weighted", "with_replacement", "without_replacement", "abb"] = "weighted"
    max_uses: Count | None = None

    @property
    def _limit(self) -> int | None:
        return 1 if self.selection == "without_replacement" else self.max_uses

    @property
    def traits(self) -> Traits:
        by_weight, is_free = self.selection == "weighted", self._limit is None
        variance: list[VarianceMethod] = ["rubin", "rao-shao"] if by_weight and is_free else ["rubin"]
        return replace(self.TRAITS, by_weight=by_weight, variance=variance)

    def bind(self, scope: Scope) -> None:
        if self.selection == "without_replacement" and self.max_uses not in (None, 1):
            scope.problem('without replacement a donor is used once. For a higher max_uses, take "with_replacement".')

    def describe(self) -> str:
        return "from a donor drawn at random" + (" by weight" if self.selection == "weighted" else "")

    def propose(self, run: StepRun) -> Proposals:
        roles = replace(roles_of(run), has_limits=self._limit is not None)
        if roles.has_limits:
            agree_on_gaps(run, roles)
        yield Matching(roles.weighted() if self.selection == "weighted" else roles, self._draw)

    def _draw(self, run: StepRun, roles: Roles) -> None:
        # An implicate has resampled the donors already.
        if self.selection == "abb" and not run.resamples:
            run.sql("methods/random/bootstrap")
            roles = roles.weighted()
        key = "without_replacement" if self.selection == "without_replacement" else "max_uses"
        within_limit(draw_independently, self._limit, key)(run, roles)
