"""The two stages in which a person gets a donor: for whether the person has the amount at all, and for how much."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol

from sqlimpute.compile.columns import Expression
from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.donors.classes import Classes
from sqlimpute.donors.pools import Pooling, form_pools
from sqlimpute.donors.roles import Roles, resample_donors, resample_draft
from sqlimpute.donors.serving import count_round, log_round
from sqlimpute.errors import counted
from sqlimpute.frames.narrowing import reading_only
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.brackets.fitting import Fitting
from sqlimpute.methods.brackets.people import Person
from sqlimpute.methods.brackets.scores import Scoring, covariates
from sqlimpute.models.covariates import Covariate, count_standings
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


def _draft(context: dict[str, object], run: StepRun) -> None:
    run.execute("methods/brackets/stages/draft", **context)
    resample_draft(run, [])


def _lacking(standings: list[Covariate]) -> str:
    """What the recipients that have no score lack, in words."""
    names = [covariate.name for covariate in standings if covariate.recipients["missing"]]
    return f"{' or '.join(names)} is missing" if names else "no donor has all the predictors to fit a score"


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
        imputations = replace(run.imputations, in_table=len(run.imputations.members))
        self._run = run.with_frame(table="step_people", imputations=imputations, members=None)
        self._fitting = Fitting(run, roles, people)

    def take(self, stage: str, has_owners: bool = False) -> None:
        """Makes step_matches."""
        step, run, people = self._step, self._run, self._people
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
        context["scores"] = self._scoring(stage, partial(_draft, context)).scores(run)
        if run.keys.tree:
            request = plant_tree(run, "step_draft", [self._sql("response", stage)], is_whole=True)
            classes = replace(classes, tree_depths=assign_leaves(request))
        rounds = 0
        for among, own in self._by_classes(classes):
            if rounds:
                run.sql("methods/brackets/stages/keep_matches", is_first=rounds == 1)
            reading = reading_only(run, among)
            reading.sql("methods/brackets/stages/roles", classes=own, is_bracketed=is_bracketed, **context)
            if stage == "amount" and step.is_scored:
                run.execute("methods/brackets/stages/unscored", is_first=not rounds)
            resample_donors(run, own.firm_keys)
            rounds += 1
            while among := self._take_round(among, own, stage, takes_median, is_bracketed):
                run.sql("methods/brackets/stages/keep_matches", is_first=rounds == 1)
                run.sql("donors/pools/retry", classes=own)
                own, rounds = replace(own, is_retry=True), rounds + 1
        if rounds > 1:
            run.sql("methods/brackets/stages/all_matches")

    def _by_classes(self, classes: Classes) -> list[tuple[list[int], Classes]]:
        """A spouse without a row has no class. Imputations whose tree is only a root go apart, since it gives none."""
        numbers = self._run.imputations.numbers
        if not self._people[1:]:
            return [(numbers, classes)]
        split = {number: depth for number, depth in classes.tree_depths.items() if depth}
        with_leaves = replace(classes, tree_depths=split, has_classless=True)
        without = replace(classes, tree_depths={}, has_classless=bool(classes.classes))
        both = [([*split], with_leaves), ([number for number in numbers if number not in split], without)]
        return [(among, own) for among, own in both if among]

    def _take_round(
        self, among: list[int], classes: Classes, stage: str, takes_median: bool, is_bracketed: bool
    ) -> list[int]:
        """Returns the imputations in which some recipient is left to try a wider class."""
        step, run, people, may_retry = self._step, self._run, self._people, self._fitting.is_needed
        carried = [*(["score"] if step.is_scored else []), "amount", *(["weight"] if takes_median else [])]
        form_pools(run, among, classes, Pooling(run.keys.min_donors), carried, may_retry)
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
        return unserved.retried

    def _sql(self, macro: str, stage: str) -> Expression:
        return Expression(
            stage, fragment("methods/brackets/macros", macro, self._step, self._run.scope.own, stage), "DOUBLE", ()
        )

    def _scoring(self, stage: str, draft: Callable[[StepRun], None]) -> Scoring:
        name = self._people[0].amount.name
        if stage == "amount":
            return Scoring(name, self._sql("transformed", stage), least_squares, True, draft)
        fitter = logistic if self._step.ownership == "logistic" else least_squares
        return Scoring(f"ownership of {name}", self._sql("response", stage), fitter, False, draft)

    def record(self, owners: int) -> None:
        """The counts, the warnings and the paper's reports. `owners` were recipients in both stages."""
        run, scope = self._on_rows, self._run.scope
        context = {"step": self._step, "people": self._people}
        assert run.outcome.tally
        donors, run.outcome.edited, notes = run.row("methods/brackets/stages/notes", **context)
        run.outcome.tally.donors = donors
        run.outcome.tally.recipients -= owners
        is_lacking = any("{lacking}" in _WARNINGS[number] for _, number, _, _ in notes)
        standings = count_standings(self._run, covariates(self._run)) if is_lacking else {}
        for imputation, number, count, ids in notes:
            people = f"{counted(count, 'person', 'people')} ({scope.ids_in_words(count, ids)})"
            lacking = _lacking(standings.get(imputation, []))
            run.warn(_WARNINGS[number].format(people=people, lacking=lacking) + ".", imputation)
        if run.audit.is_reported:
            run.execute("methods/brackets/reports/pairs")
        for name in ("dataflag", "meanbrkt", "compare1", "compare2"):
            run.audit.report(name, f"methods/brackets/reports/{name}", **context)
