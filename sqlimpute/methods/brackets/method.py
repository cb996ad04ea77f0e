"""Two stages: whether a person has the amount at all, then how much, from donors inside the person's bracket.

Box A1 of the paper picks the procedure by the kind of bracket. The hot deck and the score procedure both use its
immediate-neighbour rule, on a random number and on a prediction. The default with predictors is "mixed", which trusts
a regression only where the bracket says least.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from sqlimpute.compile.columns import Column, reached_from
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of
from sqlimpute.database.quoting import literal
from sqlimpute.donors.gap_patterns import agree_on_gaps
from sqlimpute.donors.roles import roles_of
from sqlimpute.frames.commit import Changes, Summaries
from sqlimpute.frames.fitting import require_fit
from sqlimpute.frames.step_run import StepRun, Tally
from sqlimpute.methods.brackets.people import (
    BRACKET,
    SUFFIXES,
    ControlCodes,
    Person,
    Spouse,
    gather_people,
    is_repeat,
    pair_rows,
    read_later,
)
from sqlimpute.methods.brackets.stages import Stages
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.keys import ColumnKeys, Text, Texts, scalar
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Traits


def _number(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("should be a number")
    return scalar(value)


Number = Annotated[Any, PlainValidator(_number)]


def _watch_codes(column: Column) -> None:
    """Has the work table keep what tells "don't know" from "not asked", for a question or what it is derived from."""
    column.is_watched = True
    for source in reached_from([column], lambda known: known.sources if known.is_derived else ()):
        source.is_watched = source.is_watched or source.has_codes or source.tag is not None
        if source.tag:
            source.tag.is_used = True


class Brackets(DonorMethod):
    TRAITS = Traits(
        "brackets",
        variance=["rubin"],
        replaces_values=True,
        fills_by_rule=True,
        yields_to_edits=True,
        pairs_table="step_pairs",
        takes_imputations_together=True,
    )

    procedure: Literal["median", "hotdeck", "score", "mixed"] | None = None
    control: Annotated[Text | None, Role.ANSWER] = None
    control_codes: ControlCodes | None = None
    top: Number = None
    bottom: Number = 0
    points: list[Number] = Field(default=[])
    answers: Annotated[Texts, BRACKET] = Field(default=[])
    lower: Annotated[Text | None, BRACKET] = None
    upper: Annotated[Text | None, BRACKET] = None
    predictors: Annotated[Texts, Role.PREDICTOR] = Field(default=[])
    score: Annotated[Text | None, Role.MATCH] = None
    transform: Literal["log"] | None = None
    ownership: Literal["linear", "logistic"] | None = None
    spouse: Spouse | None = None

    @property
    def chosen(self) -> str:
        """The procedure, with its default."""
        return self.procedure or ("mixed" if self.predictors or self.score else "hotdeck")

    @property
    def has_brackets(self) -> bool:
        return bool(self.points or self.lower or self.upper)

    @property
    def is_scored(self) -> bool:
        return self.chosen in ("score", "mixed")

    @property
    def has_text_summary(self) -> bool:
        """The summary has a digit for each point, and a BIGINT holds 18."""
        return len(self.points) > 18

    @property
    def codes(self) -> ControlCodes:
        return self.control_codes or ControlCodes()

    @property
    def traits(self) -> Traits:
        is_median = self.chosen == "median"
        return replace(self.TRAITS, keeps_spread=False, resamples=False, variance=()) if is_median else self.TRAITS

    def bind(self, scope: Scope) -> None:
        if len(self.impute) != 1:
            scope.problem("impute takes one amount. Give each its own step, and share keys in [defaults.brackets].")
        self._check_points(scope)
        self._check_person(scope, "", self)
        self._check_spouse(scope)
        for amount in scope.found(self.targets):
            self._add_summaries(scope, amount)
        self._check_model(scope)

    def _check_points(self, scope: Scope) -> None:
        if self.top is not None and self.top <= self.bottom:
            scope.problem(f"top ({self.top}) should be above bottom ({self.bottom}).")
        for low, high in pairwise(self.points):
            if low >= high:
                scope.problem(f"points should increase, and {high} follows {low}.")
        for point in self.points:
            if point < self.bottom or (self.top is not None and point > self.top):
                scope.problem(f"points: {point} lies outside bottom and top.")
        if self.points and (self.lower or self.upper):
            scope.problem("give the brackets either by points and answers, or by lower and upper.")
        if self.codes.yes == self.codes.no:
            scope.problem("control_codes gives yes and no the same code.")

    def _check_person(self, scope: Scope, prefix: str, keys: "Brackets | Spouse") -> None:
        if len(keys.answers) != len(self.points):
            scope.problem(
                f"{prefix}answers should name one column for each of the {len(self.points)} points, "
                f"and names {len(keys.answers)}."
            )
        named = [("control", keys.control), ("lower", keys.lower), ("upper", keys.upper)]
        for key, name in [*named, *(("answers", name) for name in keys.answers)]:
            column = None if name is None else scope.find_column(prefix + key, name)
            if column is None:
                continue
            scope.find_expression(prefix + key, column.name)
            if key in ("control", "answers"):
                _watch_codes(column)
            if key == "control":
                for code in (self.codes.yes, self.codes.no):
                    scope.check_fits("control_codes", column, code)
            elif not types.is_number(column.type):
                scope.problem(f'{prefix}{key}: "{column.name}" is {column.type}, not a number.')

    def _check_spouse(self, scope: Scope) -> None:
        spouse = self.spouse
        if spouse is None:
            return
        self._check_person(scope, "spouse.", spouse)
        for key in ("control", "lower", "upper"):
            if (getattr(spouse, key) is None) != (getattr(self, key) is None):
                scope.problem(f"give {key} for both the respondent and the spouse, or for neither.")
        scope.find_expression("spouse.household", spouse.household)
        respondent = scope.find_expression("spouse.respondent", spouse.respondent)
        if respondent is not None and respondent.type != "BOOLEAN" and not types.is_number(respondent.type):
            scope.problem("spouse.respondent should be 1 or true for the respondent, and 0 or false for the spouse.")

    def _add_summaries(self, scope: Scope, amount: Column) -> None:
        amount.valid_range = (self.bottom, self.top)
        if not types.is_number(amount.type):
            scope.problem(f'"{amount.name}" is {amount.type}, not an amount.')
        bounds = [name for keys in (self, self.spouse) if keys for name in (keys.lower, keys.upper) if name]
        is_whole = all(point % 1 == 0 for point in self.points) and all(
            types.is_integer(scope.column(name).type) for name in (amount.name, *bounds) if name in scope
        )
        bound = "BIGINT" if is_whole else "DOUBLE"
        kinds = ("VARCHAR" if self.has_text_summary else "BIGINT", bound, bound, "TINYINT")
        for suffix, kind in zip(SUFFIXES, kinds, strict=True):
            name = f"{amount.name}_{suffix}"
            if name not in scope:
                column = scope.derive(name, kind)
                column.keys, column.describes = ColumnKeys(predictor=False), amount
                column.is_used = True
                column.sources.append(amount)
            elif scope.column(name).describes is not amount:
                place = "its edit" if scope.column(name).is_derived else "the data"
                scope.problem(f'it adds the column "{name}", which exists already. Rename that one in {place}.')

    def _check_model(self, scope: Scope) -> None:
        for score in scope.bound.under("score"):
            if not score.is_number:
                scope.problem(f'score: "{score.text}" isn\'t a number.')
        if self.predictors and self.score:
            scope.problem("give predictors or score, not both.")
        if self.is_scored and not (self.predictors or self.score):
            scope.problem(f"the {self.chosen} procedure needs predictors or score.")
        if not self.is_scored and (self.predictors or self.score):
            scope.problem(f"the {self.chosen} procedure uses no predictors or score. Give it predictors = [] or none.")
        for key in ("transform", "ownership"):
            if getattr(self, key) is not None and not self.predictors:
                scope.problem(f"{key} needs predictors.")
        for key in ("ownership", "control_codes"):
            if getattr(self, key) is not None and self.control is None:
                scope.problem(f"{key} needs control.")

    def describe(self) -> str:
        spouse = f"and the spouse's {self.spouse.impute} " if self.spouse else ""
        return f"{spouse}within the bracket that was given, by the {self.chosen} procedure"

    def propose(self, run: StepRun) -> Proposals:
        run.outcome.tally = Tally()
        # step_people has the frame's conditions on a donor as a column.
        roles = roles_of(run.with_frame(may_give=(f"{run.scope.own.prefix}may_give",) * bool(run.frame.may_give)))
        people = gather_people(run, self, self.spouse, self.codes)
        context = {"step": self, "people": people, "is_repeat": is_repeat(run)}
        marks = {
            "may_take": all_of([run.frame.is_input, run.frame.may_change]),
            "may_give": all_of(run.frame.may_give),
        }
        agree_on_gaps(run)
        if self.spouse:
            pair_rows(run, self.spouse)
        run.sql("methods/brackets/people/people", columns=read_later(run, roles), marks=marks, **context)
        unknown = run.rows("methods/brackets/people/with_unknown_owners") if self.control else []
        has_unknown_owners = run.agreed({number: (number,) in unknown for number in run.imputations.numbers})
        stages = Stages(self, run, roles, people)
        owners = 0
        if has_unknown_owners:
            stages.take("ownership")
            run.sql("methods/brackets/people/owners")
            owners = run.row("methods/brackets/people/count_owners")[0]
        stages.take("amount", has_unknown_owners)
        run.sql("methods/brackets/outcomes/outcomes", has_owners=has_unknown_owners, **context)
        run.sql("methods/brackets/outcomes/values", marks=marks, **context)
        notes: dict[str, str] = {}
        for number, person in enumerate(people, 1):
            # A donor's amount fits, unless it is the other person's.
            for value in ("computed", "copied") if self.spouse else ("computed",):
                require_fit(run, "the bracket", "step_amounts", f"{value}_{number}", person.amount)
            notes |= {
                found.sql: f"step_values.{name}_{number}"
                for name, found in zip(SUFFIXES, person.summaries, strict=True)
            }
        stages.record(owners)
        if not self.spouse:
            yield self._of_valid_amounts(run, people[0])
        run.sql("methods/brackets/outcomes/changes", **context)
        logged = ["how", "donor_id", "profile_id", "distance", "donor_column"]
        yield Changes(run.targets, None, with_state=run.targets, logged=logged, notes=notes, is_counted=False)

    def _of_valid_amounts(self, run: StepRun, person: Person) -> Summaries:
        """Most rows have one, and they need no join."""
        amount = person.amount
        inside = all_of([run.inside, amount.universe.sql if amount.universe else None])
        below_top = None if self.top is None else f"{amount.sql} <= {literal(self.top)}"
        is_valid = all_of([f"{amount.sql} >= {literal(self.bottom)}", below_top, f"not {amount.when.skipped}", inside])
        values = dict(zip(person.summaries, ("-1", amount.sql, amount.sql, "2"), strict=True))
        return Summaries(values, is_valid, is_plain=inside == "true")
