"""The nearest-donor hot deck of Genstat's SVHOTDECK.

A number's distance is its difference over its range, and so is that of an ordered category's rank. Another category's
is 0 or 1. The default, minimax, takes the largest of these, as Genstat does. The regression distance is the difference
of two predictions, which with `k` is predictive mean matching. Each recipient draws independently from its candidates,
uniformly or by weight, so ties never all go to the first row.
"""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.compile.scope import Scope
from sqlimpute.database.quoting import loosely
from sqlimpute.database.templates import fragment
from sqlimpute.donors.gap_patterns import agree_on_gaps
from sqlimpute.donors.limits import LIMIT_WITH_IMPLICATES, within_limit
from sqlimpute.donors.nearest.search import search
from sqlimpute.donors.nearest.space import Axis, Match, Metric, Space, Spaces
from sqlimpute.donors.nearest.survey import Survey, with_donors
from sqlimpute.donors.roles import Roles, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import ImputationError, listed
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.models.covariates import Covariate, count_standings, infinite
from sqlimpute.models.fitting import fit_model, terms_of
from sqlimpute.models.moments import Sample, covariances
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.plan.steps import Count, Role
from sqlimpute.plan.traits import Feature, Refusal, Traits

Bound = Annotated[float, Field(ge=0, allow_inf_nan=False)]


Placed = tuple[dict[str, str], Spaces]
"""Each row's coordinates, as SQL over the frame by their names, and what they mean in each imputation."""


def _by_covariance(run: StepRun, space: Space, survey: Survey) -> Placed:
    """The covariance is that of the draft's donors. A skip or an infinite value enters it as in a regression."""
    sample = Sample.of_donors(run, "true")
    terms = [terms_of(run, sample, covariate) for covariate in survey.match]
    extras: dict[str, str] = {}
    columns = []
    for number, (covariate, own) in enumerate(zip(survey.match, terms, strict=True), 1):
        axes = [Axis(f"x_{number}" + (f"_{place}" if place else ""), 1.0) for place, _ in enumerate(own)]
        extras |= {axis.name: term.measured for axis, term in zip(axes, own, strict=True)}
        columns.append(Match(axes[0], is_optional=covariate in survey.optional, dummies=tuple(axes[1:])))
    spaces = {}
    for imputation, found in covariances(run, sample, [term for own in terms for term in own]).items():
        space = spaces[imputation] = replace(space, match=columns, covariance=found)
        kept = {space.inputs[place].name for place in space.whitening(0)}
        pairs = zip(survey.match, columns, strict=True)
        if dropped := ", ".join(covariate.name for covariate, column in pairs if column.known not in kept):
            run.warn(f"the distance leaves out what is constant or collinear among the donors: {dropped}.", imputation)
    return extras, spaces


class Nearest(DonorMethod):
    TRAITS = Traits(
        "nearest donor",
        [Refusal(Feature.IMPLICATES, LIMIT_WITH_IMPLICATES, "max_uses")],
        variance=["rubin"],
        takes_imputations_together=True,
        lists_pairs=True,
        is_costly=True,
    )

    match: Annotated[Texts, Field(max_length=60), Role.MATCH] = Field(default=[])
    distance: Metric = "minimax"
    scale: Literal["range", "rank"] = "range"
    selection: Literal["uniform", "weighted"] = "uniform"
    response: Annotated[Text | None, Role.RESPONSE] = None
    ranges: dict[str, Annotated[float, Field(gt=1e-300, allow_inf_nan=False)]] = Field(default={})
    within: Bound | None = None
    within_percent: Bound | None = None
    radius: Bound | None = None
    k: Annotated[int, Field(ge=1, le=1000)] | None = None
    max_uses: Count | None = None

    @property
    def _candidates(self) -> int | None:
        return None if self.given("within", "within_percent", "radius") or not self.match else self.k or 1

    @property
    def _remedies(self) -> list[str]:
        return ["take a column that donors lack out of match"] if self.match else []

    @property
    def traits(self) -> Traits:
        by_weight, remedies = self.selection == "weighted", {"recipient": self._remedies}
        return replace(self.TRAITS, by_weight=by_weight, candidates=self._candidates, remedies=remedies)

    def describe(self) -> str:
        by_count = {None: "one of the donors who are near enough", 1: "the nearest donor"}
        nearest = by_count.get(self._candidates, f"one of the {self._candidates} nearest donors")
        measure = "the value fitted on " if self.distance == "regression" else ""
        return f"from {nearest} in {measure}{listed(self.match or ['its class'])}"

    def bind(self, scope: Scope) -> None:
        if not self.match:
            scope.problem("match is required: the columns on which a donor should be near.")
        found = scope.bound.under("match")
        categories = {loosely(expression.text) for expression in found if not expression.ranked.is_number}
        for name in self.ranges:
            if loosely(name) not in map(loosely, self.match) or loosely(name) in categories:
                scope.problem(f'ranges names "{name}", which isn\'t a number in match, or an ordered category there.')
        if self.k is not None and self.given("within", "within_percent", "radius"):
            scope.problem("choose the candidates in one way: by within, within_percent and radius, or by k.")
        if self.scale == "rank" and (self.ranges or self.distance in ("regression", "mahalanobis")):
            other = "ranges" if self.ranges else f"the {self.distance} distance"
            scope.problem(f'scale = "rank" can\'t go with {other}.')
        if self.distance == "mahalanobis":
            scope.refuse_given(["ranges"], "{} doesn't apply to the mahalanobis distance, which has no units.")
            for expression in (expression for expression in found if not expression.ranked.is_number):
                scope.problem(
                    f'the mahalanobis distance takes numbers, and "{expression.text}" isn\'t one. Make it a class.'
                )
        if self.distance != "regression":
            if self.response is not None:
                scope.problem('response needs distance = "regression".')
        elif self.ranges:
            scope.problem("ranges doesn't apply to the regression distance, which is in the response's units.")
        elif self.response is None and len(self.impute) != 1:
            scope.problem("the regression distance needs a response, since the step doesn't impute just one column.")
        elif self.response is not None or scope.found(self.impute):
            response = scope.find_expression("response", self.response or self.impute[0])
            if response is not None and not response.is_number:
                scope.problem(f'the regression distance needs a number as its response, and "{response.text}" isn\'t.')

    def _match(self, run: StepRun) -> list[Covariate]:
        expressions = map(run.scope.expression, self.match)
        if self.distance == "regression":
            return [Covariate.of(run, expression) for expression in dict.fromkeys(expressions)]
        return [Covariate.of(run, expression.ranked) for expression in expressions]

    def propose(self, run: StepRun) -> Proposals:
        roles, spaces, _ = self.survey(run, roles_of(run), [])
        yield Matching(roles, within_limit(partial(search, spaces=spaces), self.max_uses))

    def survey(self, run: StepRun, roles: Roles, required: list[Covariate]) -> tuple[Roles, Spaces, list[Covariate]]:
        """Learns who can donate and how far apart rows are.

        `required` is what a donor must have whatever its recipient lacks. It comes back counted.
        """
        roles = roles.weighted() if self.selection == "weighted" else roles
        agree_on_gaps(run, roles)
        is_fitted = bool(required) or self.distance in ("regression", "mahalanobis")
        survey = Survey.of(run, roles, self._match(run), required, is_fitted)
        space = Space(self.distance, [], self.k or 1, self.within, self.within_percent, self.radius)
        space = replace(space, is_weighted=self.selection == "weighted", has_gaps=survey.has_gaps)
        if self.distance == "mahalanobis":
            extras, spaces = _by_covariance(run, space, survey)
        elif self.distance == "regression":
            extras, spaces = self._by_prediction(run, space, survey)
        else:
            extras, spaces = self._by_ranges(run, space, survey, roles)
        roles = replace(
            roles.with_eligibility(is_unfit=survey.is_unfit),
            classes=replace(roles.classes, gaps=[covariate.is_unknown for covariate in survey.optional]),
            extras=extras,
            has_limits=self.max_uses is not None or self.radius is not None,
        )
        return roles, spaces, survey.required

    def _by_ranges(self, run: StepRun, space: Space, survey: Survey, roles: Roles) -> Placed:
        match, extras = survey.match, {}
        for number, covariate in enumerate(match, 1):
            ranks = fragment("donors/nearest/macros", "rank", run.frame, covariate.value)
            extras[f"x_{number}"] = ranks if self._is_ranked(covariate) else covariate.value
            extras |= {f"level_{number}": covariate.level} if covariate.levels else {}
        context = {"match": match, "universe": roles.eligibility.universe}
        found: dict[int, list[float | None]] = dict(run.rows("donors/nearest/space/ranges", **context)) if match else {}
        spaces = {}
        for imputation in run.imputations.numbers:
            pairs = enumerate(zip(match, found.get(imputation, [None] * len(match)), strict=True), 1)
            columns = [self._ranged(number, one, span, one in survey.optional) for number, (one, span) in pairs]
            spaces[imputation] = replace(space, match=columns)
        return extras, spaces

    def _is_ranked(self, covariate: Covariate) -> bool:
        return self.scale == "rank" and covariate.expression.is_number

    def _ranged(self, number: int, covariate: Covariate, observed: float | None, is_optional: bool) -> Match:
        span = {loosely(name): span for name, span in self.ranges.items()}.get(
            loosely(covariate.expression.text), observed
        )
        span, observed = (1, 1) if self._is_ranked(covariate) else (span, observed)
        axis = Axis(f"x_{number}", (1 / span if span else 0.0) if covariate.expression.is_number else None)
        level = Axis(f"level_{number}", apart=max(1, observed / span if observed and span else 1))
        return Match(axis, level if covariate.levels else None, is_optional)

    def _by_prediction(self, run: StepRun, space: Space, survey: Survey) -> Placed:
        """A recipient that lacks a column goes without that column's part. If none does, only the sum is needed."""
        parts = self._predicted_parts(run, survey.match)
        columns = [Match(Axis(f"x_{n}", 1.0), None, one in survey.optional) for n, one in enumerate(survey.match, 1)]
        if not survey.has_gaps:
            parts, columns = ["\n        + ".join(f"({part})" for part in parts)], columns[:1]
        extras = {column.value.name: part for column, part in zip(columns, parts, strict=True)}
        return extras, dict.fromkeys(run.imputations.numbers, replace(space, match=columns))

    def _predicted_parts(self, run: StepRun, match: list[Covariate]) -> list[str]:
        response = run.scope.expression(self.response or self.impute[0])
        judged = Covariate.of(run, response)
        if self.response is not None and judged.may_have_levels:
            for imputation, counted in count_standings(run, [judged]).items():
                if found := infinite(counted):
                    run.warn(f"the regression leaves out the rows whose response is infinite: {found}.", imputation)
        model = fit_model(run, response.text, Sample.with_response(run, response), response, match)
        if model:
            return model.parts
        if self.response is not None and (giving := with_donors(run)):
            raise ImputationError(
                f'{run.title(min(giving))}: no donor has a finite value of the response "{self.response}".'
            )
        return [f"if({covariate.is_unknown}, null, 0e0)" for covariate in match]
