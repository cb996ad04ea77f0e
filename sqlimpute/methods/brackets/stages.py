"""The two stages in which a person gets a donor: for whether the person has the amount at all, and for how much."""

from dataclasses import replace
from typing import Protocol

from sqlimpute.compile.columns import Expression
from sqlimpute.database import types
from sqlimpute.database.conditions import any_of
from sqlimpute.database.templates import fragment
from sqlimpute.donors.classes import Classes
from sqlimpute.donors.pools import Pooling, form_pools
from sqlimpute.donors.roles import Roles, resample_donors, resample_draft
from sqlimpute.donors.serving import count_round, log_round
from sqlimpute.errors import counted
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.brackets.fitting import Fitting
from sqlimpute.methods.brackets.people import Person
from sqlimpute.models.covariates import Covariate, count_standings, warn_of_infinities, with_agreed_levels
from sqlimpute.models.fitting import fit_model
from sqlimpute.models.moments import Sample
from sqlimpute.models.regression import least_squares, logistic
from sqlimpute.models.tree.forest import assign_leaves, plant_tree

_WARNINGS = (
    "the bracket answers contradict each other for {people}, who are treated as having none; see the dataflag report",
    "the reported amount is below bottom for {people}, and was replaced. If it is real, lower bottom",
    "no donor's amount lies in the bracket for {people}, who got its midpoint, or 1 more than an open one's bottom",
    "the amount's type holds no value inside the bracket for {people}, who got one next to it",
    "{lacking} for {people}, who were imputed by hot deck",
)


def _decimals(people: list[Person]) -> int | None:
    """The fewest decimals that an amount's type holds. None if all are floating point."""
    held = [types.decimals_held(person.amount.type) for person in people]
    return min((count for count in held if count is not None), default=None)


def _exact_type(people: list[Person]) -> str | None:
    """That of all the amounts, if they have one that is no floating point."""
    first, *others = {person.amount.type for person in people}
    return first if types.is_exact(first) and not others else None


class Procedure(Protocol):
    """What the stages ask of the step's keys."""

    @property
    def chosen(self) -> str: ...
    @property
    def is_scored(self) -> bool: ...
    @property
    def has_brackets(self) -> bool: ...
    @property
    def ownership(self) -> str | None: ...


class Stages:
    """They have their own statement for step_roles, and take the pools from the shared code."""

    def __init__(self, step: Procedure, run: StepRun, roles: Roles, people: list[Person]) -> None:
        self._step, self._on_rows, self._roles, self._people = step, run, roles, people
        self._run = run.with_frame(table="step_people", imputations=replace(run.imputations, in_table=1))
        self._fitting = Fitting(run, roles, people)

    def take(self, stage: str, has_owners: bool = False) -> None:
        """Makes step_matches."""
        step, run, people = self._step, self._run, self._people
        response = self._sql("response", stage)
        takes_median = stage == "amount" and step.chosen == "median"
        # After an ownership stage, even empty bounds tell this stage's classes from that one's in the reports.
        is_bracketed = stage == "amount" and (step.has_brackets or has_owners)
        asked = [
            *(["(by score)"] if step.is_scored else []),
            *(bound.name for bound in people[0].summaries[1:3] if is_bracketed),
        ]
        classes = replace(self._roles.classes, skip_constraints=[], matched=[(label, None) for label in asked])
        context = {"step": step, "stage": stage, "has_owners": has_owners, "takes_median": takes_median}
        context["donors"] = self._roles.eligibility.donors
        run.execute("methods/brackets/stages/draft", **context)
        resample_draft(run, [])
        score = self._score(response, stage)
        if run.keys.tree:
            request = plant_tree(run, "step_draft", [response], is_whole=True)
            classes = replace(classes, tree_depths=assign_leaves(request))
        classes = replace(classes, has_classless=bool(people[1:] and (classes.classes or classes.tree_depth)))
        lacks_score = any_of(covariate.missing for covariate in self._covariates()) if score else "true"
        context |= {"score": score, "lacks_score": lacks_score, "is_bracketed": is_bracketed}
        run.sql("methods/brackets/stages/roles", classes=classes, **context)
        resample_donors(run, classes.firm_keys)
        while self._take_round(classes, stage, takes_median, is_bracketed):
            run.sql("methods/brackets/stages/keep_matches", is_first=not classes.is_retry)
            run.sql("donors/pools/retry", classes=classes)
            classes = replace(classes, is_retry=True)
        if classes.is_retry:
            run.sql("methods/brackets/stages/all_matches")

    def _take_round(self, classes: Classes, stage: str, takes_median: bool, is_bracketed: bool) -> bool:
        """Returns whether some recipient is left to try a wider class."""
        step, run, people, may_retry = self._step, self._run, self._people, self._fitting.is_needed
        carried = [*(["score"] if step.is_scored else []), "amount", *(["weight"] if takes_median else [])]
        form_pools(run, classes, Pooling(run.keys.min_donors), carried, may_retry)
        run.sql(
            "methods/brackets/stages/median" if takes_median else "methods/brackets/stages/neighbours",
            step=step,
            type=_exact_type(people),
        )
        if is_bracketed:
            run.sql("methods/brackets/stages/fallback", step=step, classes=classes, decimals=_decimals(people))
        self._fitting.hold_matches(stage == "ownership", takes_median, step.is_scored)
        unserved = count_round(run, classes, may_retry)
        context = {"people": people, "constraint": self._fitting.constraint, "may_retry": may_retry}
        log_round(run, classes, bool(unserved.failed), "methods/brackets/stages/log_gaps", **context)
        return bool(unserved.retried)

    def _sql(self, macro: str, stage: str) -> Expression:
        return Expression(
            stage, fragment("methods/brackets/macros", macro, self._step, self._run.scope.own, stage), "DOUBLE", ()
        )

    def _covariates(self) -> list[Covariate]:
        bound = self._run.bound
        return [Covariate.of(self._run, found) for found in bound.under("score") or bound.under("predictors")]

    def _score(self, response: Expression, stage: str) -> str | None:
        """What the neighbour rule sorts by, as SQL over step_people; NULL for a person who has none."""
        run, own, name = self._run, self._run.scope.own, self._people[0].amount.name
        for score in run.bound.under("score"):
            return fragment("methods/brackets/macros", "given_score", own, score)
        if not (predictors := self._covariates()):
            return None
        if any(predictor.may_have_levels for predictor in predictors):
            standings = count_standings(run, predictors)
            predictors = with_agreed_levels(run, standings)
            if stage == "amount":
                warn_of_infinities(run, standings)
        lacks_any = any_of(predictor.missing for predictor in predictors)
        is_scored = fragment("methods/brackets/macros", "is_scored", own, lacks_any)
        sample = Sample.of_donors(run, is_scored, weighted=True)
        if stage == "amount":
            model = fit_model(run, name, sample, self._sql("transformed", stage), predictors)
        else:
            fitter = logistic if self._step.ownership == "logistic" else least_squares
            model = fit_model(run, f"ownership of {name}", sample, response, predictors, fitter)
        return fragment("methods/brackets/macros", "fitted_score", is_scored, model.prediction) if model else None

    def _lacking(self) -> str:
        """What the recipients that have no score lack, in words."""
        covariates = count_standings(self._run, self._covariates())[self._run.imputations.first.number]
        names = [covariate.name for covariate in covariates if covariate.recipients["missing"]]
        return f"{' or '.join(names)} is missing" if names else "no donor has all the predictors to fit a score"

    def record(self, owners: int) -> None:
        """The counts, the warnings and the paper's reports. `owners` were recipients in both stages."""
        run, scope = self._on_rows, self._run.scope
        context = {"step": self._step, "people": self._people}
        assert run.outcome.tally
        donors, run.outcome.edited, notes = run.row("methods/brackets/stages/notes", **context)
        run.outcome.tally.donors = donors
        run.outcome.tally.recipients -= owners
        for number, count, ids in notes:
            people = f"{counted(count, 'person', 'people')} ({scope.ids_in_words(count, ids)})"
            lacking = self._lacking() if "{lacking}" in _WARNINGS[number] else None
            run.warn(_WARNINGS[number].format(people=people, lacking=lacking) + ".")
        for name in ("dataflag", "meanbrkt", "compare1", "compare2"):
            run.audit.report(name, f"methods/brackets/reports/{name}", **context)
