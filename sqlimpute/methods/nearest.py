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
from sqlimpute.database.conditions import any_of
from sqlimpute.database.quoting import loosely
from sqlimpute.database.templates import fragment
from sqlimpute.donors.limits import LIMIT_WITH_IMPLICATES, within_limit
from sqlimpute.donors.nearest.search import search
from sqlimpute.donors.nearest.space import Axis, Match, Metric, Space
from sqlimpute.donors.roles import Roles, draft_roles, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import ImputationError, listed
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.models.covariates import (
    Covariate,
    count_standings,
    in_rows,
    infinite,
    warn_of_infinities,
    with_counts,
)
from sqlimpute.models.fitting import fit_model, terms_of
from sqlimpute.models.moments import Sample, covariance
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.plan.steps import Count, Role
from sqlimpute.plan.traits import Feature, Refusal, Traits

Bound = Annotated[float, Field(ge=0, allow_inf_nan=False)]


def _warn_of_gaps(run: StepRun, covariates: list[Covariate], optional: list[Covariate]) -> None:
    warn_of_infinities(run, covariates)
    if found := in_rows({covariate.name: covariate.recipients["missing"] for covariate in covariates}):
        run.warn(f"a column to match or predict by is left out for the recipients that lack it: {found}.")
    needed = [covariate for covariate in covariates if covariate not in optional]
    if found := in_rows({covariate.name: covariate.donors["missing"] for covariate in needed}):
        run.warn(f"rows couldn't donate for lack of a column to match or predict by: {found}.")
    if found := in_rows({covariate.name: covariate.donors["missing"] for covariate in optional}):
        run.warn(f"donors that lack a match column could serve only the recipients that go without it too: {found}.")


def _draft(run: StepRun, roles: Roles, covariates: list[Covariate]) -> None:
    """Regressions are fitted on the draft's donors, who lack nothing."""
    unusual = any_of(condition for covariate in covariates for condition in covariate.conditions.values())
    extras = {"is_unusual": fragment("donors/nearest/macros", "if_in_step", run.scope.own, unusual)}
    is_unfit = any_of(covariate.missing for covariate in covariates)
    draft_roles(run, replace(roles.with_eligibility(is_unfit=is_unfit), extras=extras))


def _by_covariance(
    run: StepRun, space: Space, match: list[Covariate], optional: list[Covariate]
) -> tuple[dict[str, str], Space]:
    """The covariance is that of the draft's donors. A skip or an infinite value enters it as in a regression."""
    sample = Sample.of_donors(run, "true")
    terms = [terms_of(run, sample, covariate) for covariate in match]
    found = covariance(run, sample, [term for own in terms for term in own])
    extras: dict[str, str] = {}
    columns = []
    for number, (covariate, own) in enumerate(zip(match, terms, strict=True), 1):
        axes = [Axis(f"x_{number}" + (f"_{place}" if place else ""), 1.0) for place, _ in enumerate(own)]
        extras |= {axis.name: term.measured for axis, term in zip(axes, own, strict=True)}
        columns.append(Match(axes[0], is_optional=covariate in optional, dummies=tuple(axes[1:])))
    space = replace(space, match=columns, covariance=found)
    kept = {axis.name for axis, form in zip(space.inputs, space.whitened(0), strict=True) if form}
    if dropped := [
        covariate.name for covariate, column in zip(match, columns, strict=True) if column.known not in kept
    ]:
        run.warn(f"the distance leaves out what is constant or collinear among the donors: {', '.join(dropped)}.")
    return extras, space


class Nearest(DonorMethod):
    TRAITS = Traits(
        "nearest donor",
        [Refusal(Feature.IMPLICATES, LIMIT_WITH_IMPLICATES, "max_uses")],
        variance=["rubin"],
        lists_pairs=True,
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
        roles, space, _ = self.survey(run, roles_of(run), [])
        yield Matching(roles, within_limit(partial(search, space=space), self.max_uses))

    def survey(self, run: StepRun, roles: Roles, required: list[Covariate]) -> tuple[Roles, Space, list[Covariate]]:
        """Makes step_draft, and learns from it who can donate and how far apart rows are.

        `required` is what a donor must have whatever its recipient lacks. It comes back counted.
        """
        match = self._match(run)
        roles = roles.weighted() if self.selection == "weighted" else roles
        _draft(run, roles, [*match, *required])
        counts, has_full_donor, spans = run.row(
            "donors/nearest/space/profile",
            universe=roles.eligibility.universe,
            match=match,
            covariates=[*match, *required],
        )
        covariates = with_counts([*match, *required], counts)
        match, required = covariates[: len(match)], covariates[len(match) :]
        lacks_fit = not has_full_donor and (bool(required) or self.distance in ("regression", "mahalanobis"))
        needed = {covariate.name for covariate in (covariates if lacks_fit else required)}
        optional = [
            covariate
            for covariate in match
            if covariate.donors["missing"] and covariate.recipients_without and covariate.name not in needed
        ]
        _warn_of_gaps(run, covariates, optional)
        is_unfit = any_of(covariate.is_unknown for covariate in covariates if covariate not in optional)
        extras, space = self._placed(run, match, spans or [], optional)
        roles = replace(
            roles.with_eligibility(is_unfit=is_unfit),
            classes=replace(roles.classes, gaps=[covariate.is_unknown for covariate in optional]),
            extras=extras,
            has_limits=self.max_uses is not None or self.radius is not None,
        )
        return roles, space, required

    def _placed(
        self, run: StepRun, match: list[Covariate], spans: list[float | None], optional: list[Covariate]
    ) -> tuple[dict[str, str], Space]:
        """Each row's coordinates, and the space of the match columns."""
        space = Space(self.distance, [], self.k or 1, self.within, self.within_percent, self.radius)
        space = replace(space, is_weighted=self.selection == "weighted")
        if self.distance == "mahalanobis":
            return _by_covariance(run, space, match, optional)
        is_predicted = self.distance == "regression"
        values = self._predicted_parts(run, match) if is_predicted else [covariate.value for covariate in match]
        given = {loosely(name): span for name, span in self.ranges.items()}
        extras, columns = {}, []
        for number, (covariate, value, observed) in enumerate(zip(match, values, spans, strict=True), 1):
            span = given.get(loosely(covariate.expression.text), observed)
            is_ranked = self.scale == "rank" and covariate.expression.is_number
            span, observed = (1, 1) if is_ranked else (span, observed)
            axis = Axis(f"x_{number}", (1 / span if span else 0.0) if covariate.expression.is_number else None)
            extras[axis.name] = fragment("donors/nearest/macros", "rank", run.scope.own, value) if is_ranked else value
            level = None
            if covariate.levels and not is_predicted:
                level = Axis(f"level_{number}", apart=max(1, observed / span if observed and span else 1))
                extras[level.name] = covariate.level
            columns.append(Match(axis, level, covariate in optional))
        return extras, replace(space, match=columns)

    def _predicted_parts(self, run: StepRun, match: list[Covariate]) -> list[str]:
        response = run.scope.expression(self.response or self.impute[0])
        judged = Covariate.of(run, response)
        if self.response is not None and judged.may_have_levels and (found := infinite(count_standings(run, [judged]))):
            run.warn(f"the regression leaves out the rows whose response is infinite: {found}.")
        model = fit_model(run, response.text, Sample.with_response(run, response), response, match)
        if model is None:
            if self.response is not None and run.row("donors/roles/any_donor")[0]:
                raise ImputationError(f'{run.title()}: no donor has a finite value of the response "{self.response}".')
            return [f"if({covariate.is_unknown}, null, 0e0)" for covariate in match]
        return [model.part(covariate) for covariate in match]
