"""Makes the view step_people: a row for each person with an amount, and what their answers say about it."""

from dataclasses import dataclass

from sqlimpute.errors import EXAMPLES, PlanError, counted, examples
from sqlimpute.matching.roles import Roles
from sqlimpute.methods.brackets.keys import SUFFIXES, BracketKeys, Spouse
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class Person:
    """The columns about the respondent, or those about the spouse."""

    amount: Column
    control: Column | None
    answers: list[Column]
    lower: Column | None
    upper: Column | None
    summaries: list[Column]
    """s, d, e and t."""

    @classmethod
    def of(cls, scope: Scope, name: str, keys: BracketKeys | Spouse) -> "Person":
        control, lower, upper = (scope.column(key) if key else None for key in (keys.control, keys.lower, keys.upper))
        amount = scope.column(name)
        summaries = [scope.column(f"{amount.name}_{suffix}") for suffix in SUFFIXES]
        return cls(amount, control, [scope.column(key) for key in keys.answers], lower, upper, summaries)

    @property
    def columns(self) -> list[Column]:
        return [column for column in (self.amount, self.control, *self.answers, self.lower, self.upper) if column]


def gather_people(turn: Turn, step: BracketKeys, roles: Roles) -> list[Person]:
    scope = turn.scope
    people = [Person.of(scope, step.impute[0], step)]
    problems = []
    if step.spouse:
        people.append(Person.of(scope, step.spouse.impute, step.spouse))
        problems += _household_problems(turn, step.spouse, people)
    for person in people:
        problems += _code_problems(turn, step, roles, person)
    if problems:
        raise PlanError(*(f'Step "{turn.step}": {problem}' for problem in problems))
    if step.spouse:
        turn.run("brackets/households", **_household_context(scope, step.spouse))
    turn.run("brackets/people", step=step, roles=roles, people=people, columns=_read_later(turn, step, roles, people))
    return people


def _read_later(turn: Turn, step: BracketKeys, roles: Roles, people: list[Person]) -> list[Column]:
    """The columns that classes, conditions and models may ask of step_people."""
    scope = turn.scope
    if step.tree and step.tree.predictors is None:
        return [column for column in scope.columns if column.is_used]
    read = {people[0].amount, *scope.footprints[step.name].reads, *roles.imputed_in_strict_classes}
    return [column for column in scope.columns if column in read]


def _household_context(scope: Scope, spouse: Spouse) -> dict[str, object]:
    return {"household": scope.expression(spouse.household), "respondent": scope.expression(spouse.respondent)}


def _household_problems(turn: Turn, spouse: Spouse, people: list[Person]) -> list[str]:
    columns = list(dict.fromkeys(column for person in people for column in person.columns))
    universes = [universe for universe in (turn.universe, *(person.amount.universe for person in people)) if universe]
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


def _code_problems(turn: Turn, step: BracketKeys, roles: Roles, person: Person) -> list[str]:
    if not person.control and not person.answers:
        return []
    scope = turn.scope
    found = turn.row("brackets/check_codes", step=step, roles=roles, person=person, ids=scope.ids, examples=EXAMPLES)
    allowed = {person.control: f"A control is {step.codes.yes} (yes), {step.codes.no} (no), or higher for unknown"}
    return [
        f'"{column.name}" has the unknown code {fault["code"]} in {counted(fault["count"], "row")} '
        f"({examples(scope.id_noun, fault['ids'], fault['count'])}). "
        f"{allowed.get(column, 'An answer is 1 (less), 3 (about), 5 (more), 8, 9 or missing')}. "
        "Recode it with an edit, or list it under the column's missing."
        for column, fault in zip(filter(None, (person.control, *person.answers)), found, strict=True)
        if fault["count"]
    ]
