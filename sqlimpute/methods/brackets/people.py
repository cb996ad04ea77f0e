"""Makes the view step_people: a row for each person with an amount, and what their answers say about it."""

from dataclasses import dataclass

from sqlimpute.database import types
from sqlimpute.errors import EXAMPLES, PlanError, counted, examples
from sqlimpute.matching.roles import Roles
from sqlimpute.methods.brackets.keys import SUFFIXES, BracketKeys, Spouse
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn

_OR_DECLARE = ", or list it under the column's missing"


@dataclass(frozen=True)
class Question:
    """A control or a bracket answer."""

    column: Column
    coded: list[Column]
    """Of itself and the columns that edits derived it from, those that can say "don't know" by a code or a tag."""

    @classmethod
    def of(cls, turn: Turn, name: str) -> "Question":
        column = turn.scope.column(name)
        origins = [origin for origin in turn.history.lineage([column]) if origin.is_watched]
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
    def of(cls, turn: Turn, name: str, keys: BracketKeys | Spouse) -> "Person":
        scope = turn.scope
        lower, upper = (scope.column(key) if key else None for key in (keys.lower, keys.upper))
        amount = scope.column(name)
        asked = [scope.column(key) for key in (keys.control, *keys.answers, keys.lower, keys.upper) if key]
        return cls(
            amount,
            Question.of(turn, keys.control) if keys.control else None,
            [Question.of(turn, key) for key in keys.answers],
            lower,
            upper,
            [scope.column(f"{amount.name}_{suffix}") for suffix in SUFFIXES],
            turn.history.may_be_filled(asked),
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


def is_repeat(turn: Turn) -> bool:
    """Whether an amount may hold imputed values already, or have its summaries."""
    return bool(turn.history.changed_in_cycle.intersection(turn.history.may_be_filled(turn.targets)))


def gather_people(turn: Turn, step: BracketKeys, roles: Roles) -> list[Person]:
    scope = turn.scope
    people = [Person.of(turn, step.impute[0], step)]
    problems = []
    if step.spouse:
        people.append(Person.of(turn, step.spouse.impute, step.spouse))
        problems += _household_problems(turn, step.spouse, people)
    for person in people:
        problems += _code_problems(turn, step, person)
    if problems:
        raise PlanError(*(f'Step "{turn.step}": {problem}' for problem in problems))
    if step.spouse:
        turn.run("brackets/households", **_household_context(scope, step.spouse))
    columns = _read_later(turn, step, roles, people)
    turn.run("brackets/people", step=step, people=people, columns=columns, is_repeat=is_repeat(turn))
    return people


def _read_later(turn: Turn, step: BracketKeys, roles: Roles, people: list[Person]) -> list[Column]:
    """The columns that classes, conditions and models may ask of step_people."""
    scope = turn.scope
    if step.tree and step.tree.predictors is None:
        return [column for column in scope.columns if column.is_used]
    named = turn.history.lineage(scope.footprints[step.name].reads)
    read = {people[0].amount, *named, *roles.classes.imputed_in_strict}
    return [column for column in scope.columns if column in read]


def _household_context(scope: Scope, spouse: Spouse) -> dict[str, object]:
    return {"household": scope.expression(spouse.household), "respondent": scope.expression(spouse.respondent)}


def _household_problems(turn: Turn, spouse: Spouse, people: list[Person]) -> list[str]:
    columns = list(dict.fromkeys(column for person in people for column in person.columns))
    universes = [
        universe for universe in (turn.outcome.universe, *(person.amount.universe for person in people)) if universe
    ]
    found = turn.rows(
        "brackets/check_households",
        columns=columns,
        universes=universes,
        examples=EXAMPLES,
        **_household_context(turn.scope, spouse),
    )
    faults = {
        "unnamed": "has no household id",
        "unmarked": f"has a row whose {spouse.respondent} is neither 0 nor 1",
        "crowded": "has more than two people. For larger households, give each person a row and leave spouse out",
        "two respondents": "has two respondents",
        "divided": "has one row inside the universe and one outside. Make the universe the same for both",
        "no respondent": "has no respondent",
    }
    return [
        f"under spouse, {examples('household', keys, count)}{': each' if count > 1 else ''} "
        + faults.get(fault, f'has two rows that disagree on "{fault[1:]}"')
        + "."
        for fault, count, keys in found
    ]


def _code_problems(turn: Turn, step: BracketKeys, person: Person) -> list[str]:
    if not person.control and not person.answers:
        return []
    scope = turn.scope
    found = turn.row("brackets/check_codes", step=step, person=person, ids=scope.ids, examples=EXAMPLES)
    control = person.control.column if person.control else None
    allowed = {control: f"A control is {step.codes.yes} (yes), {step.codes.no} (no), or higher for unknown"}
    return [
        f'"{column.name}" has the unknown code {fault["code"]} in {counted(fault["count"], "row")} '
        f"({scope.ids_in_words(fault['count'], fault['ids'])}). "
        f"{allowed.get(column, 'An answer is 1 (less), 3 (about), 5 (more), 8, 9 or missing')}. "
        f"Recode it with an edit{'' if column.is_derived else _OR_DECLARE}."
        for column, fault in zip((question.column for question in person.questions), found, strict=True)
        if fault["count"]
    ]
