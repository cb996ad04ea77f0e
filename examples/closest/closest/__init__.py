"""Each recipient takes the values of the donor that is closest to it on a ratio scale, such as a firm's size."""

from pathlib import Path
from typing import Annotated

from sqlimpute.plugin import DonorMethod, Matching, Proposals, Ranked, Role, Scope, StepRun, Traits, roles_of


class Closest(DonorMethod):
    TRAITS = Traits("closest donor")

    size: Annotated[str, Role.MATCH]

    def bind(self, scope: Scope) -> None:
        for size in scope.bound.under("size"):
            if not size.is_number:
                scope.problem(f'size "{size.text}" isn\'t a number.')

    def describe(self) -> str:
        return f"from the donor that is closest in {self.size}"

    def propose(self, run: StepRun) -> Proposals:
        roles = roles_of(run).carrying(size=run.scope.expression(self.size).sql)
        yield Matching(roles, Ranked(Path(__file__).with_name("candidates.sql")))
