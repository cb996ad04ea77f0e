"""Two stages: whether a person has the amount at all, then how much, from donors inside the person's bracket.

Box A1 of the paper picks the procedure by the kind of bracket. The hot deck and the score procedure both use its
immediate-neighbour rule, on a random number and on a prediction. The default with predictors is "mixed", which trusts
a regression only where the bracket says least.
"""

from dataclasses import replace

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, counted
from sqlimpute.matching.covariates import Covariate, any_of, count_standings, warn_of_infinities
from sqlimpute.matching.imputing_step import VarianceRoute
from sqlimpute.matching.models import fit_model
from sqlimpute.matching.moments import Sample
from sqlimpute.matching.pools import form_pools
from sqlimpute.matching.regression import least_squares, logistic
from sqlimpute.matching.roles import Roles, resample_donors, resample_draft
from sqlimpute.matching.rounds import count_round, log_round
from sqlimpute.matching.tree.leaves import assign_leaves, plant_tree
from sqlimpute.methods.brackets.keys import BracketKeys
from sqlimpute.methods.brackets.people import Person, gather_people, is_repeat
from sqlimpute.work.columns import Expression
from sqlimpute.work.fitting import require_fit
from sqlimpute.work.outcome import Tally
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, nothing_left
from sqlimpute.work.turn import Turn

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


class Brackets(BracketKeys):
    label = "brackets"
    pairs_table = "step_outcomes"

    def manner(self) -> str:
        spouse = f"and the spouse's {self.spouse.impute} " if self.spouse else ""
        return f"{spouse}within the bracket that was given, by the {self.chosen} procedure"

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        return {"rubin"}

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        turn.outcome.tally = Tally()
        people = gather_people(turn, self, roles)
        turn = turn.over("step_people")
        context = {"step": self, "people": people}
        owners = 0
        has_unknown_owners = self.control is not None and turn.row("brackets/any_unknown_owner")[0]
        if has_unknown_owners:
            self._stage(turn, roles, people, "ownership")
            turn.run("brackets/owners")
            owners = turn.row("brackets/count_owners")[0]
        self._stage(turn, roles, people, "amount", has_unknown_owners)
        turn.run("brackets/outcomes", has_owners=has_unknown_owners, is_repeat=is_repeat(turn), **context)
        turn.run("brackets/values", **context)
        for number, person in enumerate(people, 1):
            # A donor's amount fits, unless it is the other person's.
            for value in ("computed", "copied") if self.spouse else ("computed",):
                require_fit(turn, "the bracket", "step_amounts", f"{value}_{number}", person.amount)
        self._record(turn, context, owners)
        turn.run("brackets/apply", **context)
        return nothing_left

    def _stage(self, turn: Turn, roles: Roles, people: list[Person], stage: str, has_owners: bool = False) -> None:
        """Makes step_matches. It has its own statement for step_roles, and takes the pools from the shared code."""
        response = self._sql(turn.scope, "response", stage)
        takes_median = stage == "amount" and self.chosen == "median"
        # After an ownership stage, even empty bounds tell this stage's classes from that one's in the reports.
        is_bracketed = stage == "amount" and (self.has_brackets or has_owners)
        asked = [
            *(["(by score)"] if self.is_scored else []),
            *(bound.name for bound in people[0].summaries[1:3] if is_bracketed),
        ]
        classes = replace(roles.classes, needs=[], matched=[(label, None) for label in asked])
        context = {
            "step": self,
            "stage": stage,
            "has_owners": has_owners,
            "donors": roles.eligibility.donors,
            "takes_median": takes_median,
        }
        turn.execute("brackets/draft", **context)
        resample_draft(turn, [])
        score = self._score(turn, response, stage, people[0].amount.name)
        if self.tree:
            planting = plant_tree(turn, self.tree, "step_draft", is_whole=True, response=response)
            classes = replace(classes, tree_depths=assign_leaves(planting))
        classes = replace(classes, has_classless=bool(self.spouse and (classes.classes or classes.tree_depth)))
        lacks_score = any_of(covariate.missing for covariate in self._covariates(turn)) if score else "true"
        turn.run(
            "brackets/roles",
            classes=classes,
            score=score,
            lacks_score=lacks_score,
            is_bracketed=is_bracketed,
            **context,
        )
        resample_donors(turn, classes.firm_keys)
        carried = [*(["score"] if self.is_scored else []), "amount", *(["weight"] if takes_median else [])]
        form_pools(turn, classes, self.pooling, carried)
        turn.run("brackets/median" if takes_median else "brackets/neighbours", step=self, type=_exact_type(people))
        if is_bracketed:
            turn.run("brackets/fallback", step=self, classes=classes, decimals=_decimals(people))
        log_round(turn, classes, bool(count_round(turn, classes).failed), "brackets/log_gaps", people=people)

    def _sql(self, scope: Scope, macro: str, stage: str) -> Expression:
        return Expression(stage, fragment("brackets/macros", macro, self, scope.own, stage), "DOUBLE", ())

    def _covariates(self, turn: Turn) -> list[Covariate]:
        texts = [self.score] if self.score else self.predictors
        return [Covariate.of(turn, found) for found in dict.fromkeys(map(turn.scope.expression, texts))]

    def _score(self, turn: Turn, response: Expression, stage: str, name: str) -> str | None:
        """What the neighbour rule sorts by, as SQL over step_people; NULL for a person who has none."""
        scope = turn.scope
        if self.score is not None:
            return fragment("brackets/macros", "given_score", scope.own, scope.expression(self.score))
        if not self.predictors:
            return None
        predictors = self._covariates(turn)
        if any(predictor.may_have_levels for predictor in predictors):
            predictors = count_standings(turn, predictors)
            if stage == "amount":
                warn_of_infinities(turn, predictors)
        lacks_any = any_of(predictor.missing for predictor in predictors)
        is_scored = fragment("brackets/macros", "is_scored", scope.own, lacks_any)
        sample = Sample.of_donors(turn, is_scored, weighted=True)
        if stage == "amount":
            model = fit_model(turn, name, sample, self._sql(scope, "transformed", stage), predictors)
        else:
            fitter = logistic if self.ownership == "logistic" else least_squares
            model = fit_model(turn, f"ownership of {name}", sample, response, predictors, fitter)
        return fragment("brackets/macros", "fitted_score", is_scored, model.fit) if model else None

    def _lacking(self, turn: Turn) -> str:
        """What the recipients that have no score lack, in words."""
        covariates = count_standings(turn, self._covariates(turn))
        names = [covariate.name for covariate in covariates if covariate.recipients["missing"]]
        return f"{' or '.join(names)} is missing" if names else "no donor has all the predictors to fit a score"

    def _record(self, turn: Turn, context: dict[str, object], owners: int) -> None:
        scope = turn.scope
        assert turn.outcome.tally
        donors, turn.outcome.edited, notes = turn.row("brackets/notes", ids=scope.ids, examples=EXAMPLES, **context)
        turn.outcome.tally.donors = donors
        turn.outcome.tally.recipients -= owners
        for number, count, ids in notes:
            people = f"{counted(count, 'person', 'people')} ({scope.ids_in_words(count, ids)})"
            lacking = self._lacking(turn) if "{lacking}" in _WARNINGS[number] else None
            turn.warn(_WARNINGS[number].format(people=people, lacking=lacking) + ".")
        turn.audit.log_donors("brackets/log_changes", **context)
        for name in ("dataflag", "meanbrkt", "compare1", "compare2"):
            turn.audit.report(name, f"brackets/{name}", ids=scope.ids, **context)
