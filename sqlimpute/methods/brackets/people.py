"""Makes the view step_people: a row for each person with an amount, and what their answers say about it."""

from dataclasses import dataclass
from typing import Annotated, Protocol

from pydantic import Field

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.donors.roles import Roles
from sqlimpute.errors import PlanError, counted, examples
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.keys import Keys, Text, Texts, Value
from sqlimpute.plan.steps import Role

SUFFIXES = "sdet"
BRACKET = Role.ANSWER | Role.OF_RECIPIENT
_OR_DECLARE = ", or list it under the column's missing"


class ControlCodes(Keys):
    yes: Value = 1
    no: Value = 5


class Spouse(Keys):
    impute: Annotated[Text, Role.TARGET]
    household: Annotated[Text, Role.GROUP]
    respondent: Text
    control: Annotated[Text | None, Role.ANSWER] = None
    answers: Annotated[Texts, BRACKET] = Field(default=[])
    lower: Annotated[Text | None, BRACKET] = None
    upper: Annotated[Text | None, BRACKET] = None


class Questions(Protocol):
    """The keys that name one person's questions."""

    control: str | None
    answers: list[str]
    lower: str | None
    upper: str | None


@dataclass(frozen=True)
class Question:
    """A control or a bracket answer."""

    column: Column
    coded: list[Column]
    """Of itself and the columns that edits derived it from, those that can say "don't know" by a code or a tag."""

    @classmethod
    def of(cls, run: StepRun, name: str) -> "Question":
        column = run.scope.column(name)
        origins = [origin for origin in run.history.lineage([column]) if origin.is_watched]
        return cls(column, [origin for origin in origins if origin.has_codes or (origin.tag and origin.tag.is_used)])

    @property
    def refusable(self) -> list[Column]:
        """Those of `coded` that may hold 9, a refusal."""
        return [column for column in self.coded if column.has_codes and types.is_number(column.type)]


@dataclass(frozen=True)
class Person:
    """The columns about the respondent, or those about the spouse."""

    amount: Column
    control: Question | None
    answers: list[Question]
    lower: Column | None
    upper: Column | None
    summaries: list[Column]
    """s, d, e and t."""
    filled: list[Column]
    """Its questions and bounds that earlier steps may have imputed."""

    @classmethod
    def of(cls, run: StepRun, name: str, keys: Questions) -> "Person":
        scope = run.scope
        lower, upper = (scope.column(key) if key else None for key in (keys.lower, keys.upper))
        amount = scope.column(name)
        asked = [scope.column(key) for key in (keys.control, *keys.answers, keys.lower, keys.upper) if key]
        return cls(
            amount,
            Question.of(run, keys.control) if keys.control else None,
            [Question.of(run, key) for key in keys.answers],
            lower,
            upper,
            [scope.column(f"{amount.name}_{suffix}") for suffix in SUFFIXES],
            run.history.may_be_filled(asked),
        )

    @property
    def questions(self) -> list[Question]:
        return [*([self.control] if self.control else []), *self.answers]

    @property
    def bracket_columns(self) -> list[Column]:
        return [*(answer.column for answer in self.answers), *filter(None, (self.lower, self.upper))]

    @property
    def columns(self) -> list[Column]:
        return [self.amount, *([self.control.column] if self.control else []), *self.bracket_columns]

    @property
    def history(self) -> list[Column]:
        """Its columns, and those that tell what was known about them."""
        coded = [column for question in self.questions for column in question.coded]
        return [*self.columns, *self.summaries, *coded, *(column.tag for column in coded if column.tag)]

    @property
    def filled_control(self) -> list[Column]:
        return [column for column in self.filled if self.control and column is self.control.column]

    @property
    def filled_bracket(self) -> list[Column]:
        return [column for column in self.filled if column in self.bracket_columns]


def is_repeat(run: StepRun) -> bool:
    """Whether an amount may hold imputed values already, or have its summaries."""
    return bool(run.history.changed_in_cycle.intersection(run.history.may_be_filled(run.targets)))


def gather_people(run: StepRun, respondent: Questions, spouse: Spouse | None, codes: ControlCodes) -> list[Person]:
    """Checks their answers and their households."""
    people, problems = [Person.of(run, run.keys.impute[0], respondent)], []
    if spouse:
        people.append(Person.of(run, spouse.impute, spouse))
        problems += _household_problems(run, spouse, people)
    for person in people:
        problems += _code_problems(run, codes, person)
    if problems:
        raise PlanError(*(f'Step "{run.step}": {problem}' for problem in problems))
    return people


def pair_rows(run: StepRun, spouse: Spouse) -> None:
    """Makes step_households."""
    run.sql("methods/brackets/people/households", **_household_context(run, spouse))


def read_later(run: StepRun, roles: Roles) -> list[Column]:
    """The columns that classes, conditions and models may ask of step_people."""
    read = {*run.targets, *run.history.lineage(run.bound.reads), *roles.classes.imputed_in_strict}
    return [column for column in run.scope.columns if column in read or (run.bound.reads_all and column.is_used)]


def _household_context(run: StepRun, spouse: Spouse) -> dict[str, object]:
    household, respondent = map(run.scope.expression, (spouse.household, spouse.respondent))
    keys = ", ".join([*run.frame.imputation_columns, household.sql, *filter(None, [run.frame.is_from_donor_file])])
    return {"household": household, "respondent": respondent, "keys": keys}


def _household_problems(run: StepRun, spouse: Spouse, people: list[Person]) -> list[str]:
    columns = list(dict.fromkeys(column for person in people for column in person.columns))
    universes = [found.sql for found in (run.universe, *(person.amount.universe for person in people)) if found]
    found = run.rows(
        "methods/brackets/people/check_households",
        columns=columns,
        universes=universes,
        chosen=run.frame.may_change or "true",
        **_household_context(run, spouse),
    )
    faults = {
        "unnamed": "has no household id",
        "unmarked": f"has a row whose {spouse.respondent} is neither 0 nor 1",
        "crowded": "has more than two people. For larger households, give each person a row and leave spouse out",
        "two respondents": "has two respondents",
        "divided": "has one row inside the universe and one outside. Make the universe the same for both",
        "half chosen": "has one row that where and recipients choose, and one that they don't. Both get both amounts",
        "no respondent": "has no respondent",
    }
    return [
        f"under spouse, {examples('household', keys, count)}{': each' if count > 1 else ''} "
        + faults.get(fault, f'has two rows that disagree on "{fault[1:]}"')
        + "."
        for fault, count, keys in found
    ]


def _code_problems(run: StepRun, codes: ControlCodes, person: Person) -> list[str]:
    if not person.control and not person.answers:
        return []
    scope = run.scope
    lines = run.rows("methods/brackets/people/check_codes", codes=codes, person=person)
    found = next((line for line in lines if any(fault["count"] for fault in line)), None)
    if found is None:
        return []
    control = person.control.column if person.control else None
    allowed = {control: f"A control is {codes.yes} (yes), {codes.no} (no), or higher for unknown"}
    return [
        f'"{column.name}" has the unknown code {fault["code"]} in {counted(fault["count"], "row")} '
        f"({scope.ids_in_words(fault['count'], fault['ids'])}). "
        f"{allowed.get(column, 'An answer is 1 (less), 3 (about), 5 (more), 8, 9 or missing')}. "
        f"Recode it with an edit{'' if column.is_derived else _OR_DECLARE}."
        for column, fault in zip((question.column for question in person.questions), found, strict=True)
        if fault["count"]
    ]
