"""The nearest-donor hot deck of Genstat's SVHOTDECK.

A number's distance is its difference over its range, and a category's is 0 or 1. The default, minimax, takes the
largest of these, as Genstat does. The regression distance is the difference of two predictions, which with `k` is
predictive mean matching. Each recipient draws uniformly and independently from its candidates, so ties never all go to
the first row.
"""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from sqlimpute.database.quoting import fold
from sqlimpute.database.templates import fragment
from sqlimpute.errors import ImputationError, counted
from sqlimpute.matching.donor_step import ConstrainedStep
from sqlimpute.matching.limits import propose_within_limit
from sqlimpute.matching.nearest.search import Search
from sqlimpute.matching.nearest.space import Axis, Metric, Space
from sqlimpute.matching.predictors import check_predictors
from sqlimpute.matching.regression import Sample, least_squares, report_fit
from sqlimpute.matching.roles import Roles
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn

Bound = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class Nearest(ConstrainedStep):
    label = "nearest donor"
    lists_pairs = True

    match: Annotated[Texts, Field(max_length=60)] = Field(default=[])
    distance: Metric = "minimax"
    response: Text | None = None
    ranges: dict[str, Annotated[float, Field(gt=1e-300, allow_inf_nan=False)]] = Field(default={})
    within: Bound | None = None
    within_percent: Bound | None = None
    radius: Bound | None = None
    k: Annotated[int, Field(ge=1, le=1000)] | None = None
    max_uses: Annotated[int, Field(ge=1, le=2**31)] | None = None

    @property
    def against_implicates(self) -> str | None:
        return None if self.max_uses is None else "max_uses"

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if not self.match:
            scope.problem("match is required: the columns on which a donor should be near.")
        self.check_match(scope, columns)

    def check_match(self, scope: Scope, columns: list[Column]) -> None:
        found = check_predictors(scope, "match", self.match, columns)
        categories = {fold(expression.text) for expression in found if not expression.is_number}
        for name in self.ranges:
            if fold(name) not in map(fold, self.match) or fold(name) in categories:
                scope.problem(f'ranges names "{name}", which isn\'t a number in match.')
        has_within = self.within is not None or self.within_percent is not None
        if has_within + (self.radius is not None) + (self.k is not None) > 1:
            scope.problem("choose the candidates in one way: by within and within_percent, by radius, or by k.")
        if self.distance != "regression":
            if self.response is not None:
                scope.problem('response needs distance = "regression".')
        elif self.ranges:
            scope.problem("ranges doesn't apply to the regression distance, which is in the response's units.")
        elif self.response is None and len(self.impute) != 1:
            scope.problem("the regression distance needs a response, since the step doesn't impute just one column.")
        elif self.response is not None or columns:
            response = scope.find_expression("response", self.response or self.impute[0])
            if response is not None and not response.is_number:
                scope.problem(f'the regression distance needs a number as its response, and "{response.text}" isn\'t.')

    def needs(self, scope: Scope) -> list[Expression]:
        """What a donor must have."""
        return [scope.expression(text) for text in self.match]

    def roles(self, scope: Scope) -> Roles:
        has_limits = self.max_uses is not None or self.radius is not None
        return replace(super().roles(scope), has_limits=has_limits, donors_need=self.needs(scope))

    def prepared(self, turn: Turn, roles: Roles) -> Roles:
        scope = turn.scope
        match = [scope.expression(text) for text in self.match]
        lacking, unfit, ranges = turn.row("nearest/profile", roles=roles, match=match)
        if lacking:
            turn.warn(f"a column to match or predict by is missing for {counted(lacking, 'recipient')}, and left out.")
        if unfit:
            turn.warn(f"{counted(unfit, 'row')} couldn't donate for lack of a column to match or predict by.")
        given = {fold(name): span for name, span in self.ranges.items()}
        values, axes = [], []
        for number, (text, expression, span) in enumerate(zip(self.match, match, ranges or [], strict=True), 1):
            span = given.get(fold(text), span)
            values.append(fragment("macros", "measured", expression))
            axes.append(Axis(f"x_{number}", (1 / span if span else 0.0) if expression.is_number else None))
        if self.distance == "regression" and match:
            values = self._predicted_parts(turn, match)
        space = Space(self.distance, axes, self.k or 1, self.within, self.within_percent, self.radius)
        return replace(roles, extras={axis.name: value for axis, value in zip(axes, values, strict=True)}, space=space)

    def _predicted_parts(self, turn: Turn, match: list[Expression]) -> list[str]:
        response = turn.scope.expression(self.response or self.impute[0])
        fit = least_squares(turn, Sample.with_response(turn, response), response, list(dict.fromkeys(match)))
        if fit is None:
            if self.response is not None and turn.row("matching/any_donor")[0]:
                raise ImputationError(f'{turn.title}: no donor has the response "{self.response}".')
            return ["0e0"] * len(match)
        report_fit(turn, response.text, fit)
        return [effect.sql for effect in fit.effects] + ["0e0"] * (len(match) - len(fit.effects))

    def search(self, turn: Turn, roles: Roles) -> None:
        assert roles.space
        Search(turn, roles, roles.space).run()

    def propose(self, turn: Turn, roles: Roles) -> None:
        propose_within_limit(turn, roles, self.search, self.max_uses, "max_uses")
