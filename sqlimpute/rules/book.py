"""Resolves the plan's rules, and learns the levels of the categories that they test."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import prod

from sqlimpute.compile.columns import Column, Expression, reached_from
from sqlimpute.compile.scope import Scope
from sqlimpute.database.quoting import Scalar
from sqlimpute.errors import suggestion
from sqlimpute.plan.limits import MAX_ALTERNATIVES, MAX_RULE_LEVELS
from sqlimpute.rules.formulas import Formula, Junction, Linear, OfCategory, Opaque, Reader, leaves
from sqlimpute.rules.truth import truth

Selection = bool | list[str]
"""A step's key `rules`."""


@dataclass(eq=False)
class Rule:
    name: str
    expression: Expression
    formula: Formula
    obstacle: str | None
    """Why it can't be reasoned about, if so."""

    @property
    def sql(self) -> str:
        """True, false or NULL for a row of the work table."""
        return truth(self.formula)

    @property
    def columns(self) -> list[Column]:
        """Those that it reads, and the gates that can skip them."""
        read = self.expression.mentioned
        return reached_from(read, lambda found: found.universe.mentioned if found.universe else ())


@dataclass(frozen=True)
class Domain:
    """A category's levels, as text. The place after the last stands for any other value."""

    levels: list[str]
    is_declared: bool
    passing: dict[OfCategory, int]
    """By test, the places that pass it, a bit for each."""
    skip: int | None
    """The place of its `outside` value."""


@dataclass
class Rulebook:
    names: list[str]
    """Of all the plan's rules, those that have a problem too."""
    rules: list[Rule] = field(default_factory=list)
    universes: dict[Column, tuple[Formula, Formula]] = field(default_factory=dict)
    """Those that can be reasoned about, each with its negation."""
    domains: dict[Column, Domain] = field(default_factory=dict)

    @classmethod
    def of(cls, scope: Scope) -> "Rulebook":
        return scope.of_plan.finding(cls)

    def chosen(self, selection: Selection) -> list[Rule]:
        return [rule for rule in self.rules if selection is True or rule.name in (selection or ())]

    def check_selection(self, scope: Scope, selection: Selection) -> None:
        for name in selection if isinstance(selection, list) else ():
            if name not in self.names:
                scope.problem(f'rules names "{name}", which isn\'t under [rules].{suggestion(name, self.names)}')


def _clauses(formula: Formula, is_in_or: bool = False) -> int:
    """At most how many it makes."""
    if isinstance(formula, Junction):
        counts = [_clauses(part, is_in_or or formula.is_or) for part in formula.parts]
        return prod(counts) if formula.is_or else sum(counts)
    return 2 if is_in_or and isinstance(formula, Linear) and formula.relation == "=" else 1


def _obstacle(formula: Formula) -> str | None:
    for leaf in leaves(formula):
        if isinstance(leaf, Opaque) and leaf.mistyped:
            return (
                f'{leaf.text} compares a text with the numbers of "{leaf.mistyped.name}" (if that column is empty, '
                'give it type = "text" under [columns])'
            )
        if isinstance(leaf, Opaque):
            return f"{leaf.text} is neither linear nor a test of one category"
    is_vast = _clauses(formula) > MAX_ALTERNATIVES
    return f"it has more than {MAX_ALTERNATIVES:,} cases once its or is multiplied out" if is_vast else None


def resolve_rules(scope: Scope, texts: Mapping[str, str]) -> Rulebook:
    """After the steps and universes, since a rule may read a derived column."""
    book = Rulebook(list(texts))
    for name, text in texts.items():
        scope.where = f'Rule "{name}"'
        expression = scope.find_condition("the condition", text)
        if expression is not None:
            formula = Reader(scope, "the condition", text).formula()
            book.rules.append(Rule(name, expression, formula, _obstacle(formula)))
    for column in dict.fromkeys(column for rule in book.rules for column in rule.columns):
        if column.universe:
            scope.where = f'Column "{column.name}"'
            reader = Reader(scope, "universe", column.universe.text)
            pair = reader.formula(), reader.formula(is_negated=True)
            book.universes |= {} if any(_clauses(side) > 20 or _obstacle(side) for side in pair) else {column: pair}
    scope.of_plan.keep(book)
    return book


def read_levels(scope: Scope, constants: Mapping[Column, list[Scalar]]) -> None:
    """Those that are declared; or else those in the data, in the rules, and among the plan's `constants`."""
    book = Rulebook.of(scope)
    tests: dict[Column, list[OfCategory]] = defaultdict(list)
    for formula in (
        *(rule.formula for rule in book.rules),
        *(side for pair in book.universes.values() for side in pair),
    ):
        for leaf in leaves(formula):
            if isinstance(leaf, OfCategory) and leaf not in tests[leaf.column]:
                tests[leaf.column].append(leaf)
    for column, found in tests.items():
        declared = [False, True] if column.type == "BOOLEAN" else list(column.levels)
        named = declared or [*(level for test in found for level in test.named), *constants.get(column, ())]
        context = {"column": column, "tests": found, "named": named, "is_declared": bool(declared), "own": scope.own}
        lines = scope.database.rows("rules/checks/levels", most=MAX_RULE_LEVELS + 1, **context)
        if len(lines) > MAX_RULE_LEVELS + 1:
            _give_up(book, column)
            continue
        passing = {test: sum(line[2][k] << place for place, line in enumerate(lines)) for k, test in enumerate(found)}
        skip = next((place for place, line in enumerate(lines) if line[1]), None)
        book.domains[column] = Domain([line[0] for line in lines[:-1]], bool(declared), passing, skip)


def _give_up(book: Rulebook, column: Column) -> None:
    def tests_it(formula: Formula) -> bool:
        return any(isinstance(leaf, OfCategory) and leaf.column is column for leaf in leaves(formula))

    for rule in book.rules:
        if tests_it(rule.formula):
            rule.obstacle = f'"{column.name}" has more than {MAX_RULE_LEVELS:,} levels'
    book.universes = {gated: pair for gated, pair in book.universes.items() if not tests_it(pair[0])}
