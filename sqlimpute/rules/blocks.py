"""Splits rules into blocks that share no column, and turns each block into clauses over numbered variables.

A skip pattern takes part as a rule of its own: outside its universe an amount is 0, and a category its `outside` value.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, product

from sqlimpute.compile.columns import Column, reached_from
from sqlimpute.database import types
from sqlimpute.errors import PlanError, examples
from sqlimpute.plan.limits import MAX_BLOCK, MAX_IMPLIED
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.clauses import Clause, Comparison, Comparisons, members
from sqlimpute.rules.elimination import System, TooManyClausesError
from sqlimpute.rules.formulas import Formula, Junction, Linear, OfCategory, leaves
from sqlimpute.rules.truth import amount, comparison_sql, is_outside_step, joined, rule_sql, voiding

_Cases = list[list[Comparison | bool]]
"""All the inner lists hold, and of each at least one entry."""


@dataclass(frozen=True)
class Variable:
    sql: str
    """Over the work table: an amount, or a level's place. NULL where it is unknown."""
    column: Column | None
    """None for a switch, which says whether a column is skipped where its universe can't be reasoned about."""
    reads: tuple[Column, ...]
    places: int | None = None
    """For a category or a switch, those that it may take, a bit for each."""


def linked(rules: list[Rule]) -> list[list[Rule]]:
    """The blocks, in the order of their first rules."""
    blocks: list[tuple[set[Column], list[Rule]]] = []
    for rule in rules:
        columns = set(rule.columns)
        touched = [block for block in blocks if block[0] & columns]
        merged = columns.union(*(block[0] for block in touched)), [*chain(*(block[1] for block in touched)), rule]
        blocks = [*(block for block in blocks if not block[0] & columns), merged]
    places = {rule: place for place, rule in enumerate(rules)}
    return sorted((sorted(block[1], key=places.__getitem__) for block in blocks), key=lambda block: places[block[0]])


def columns_of(rules: Iterable[Rule]) -> list[Column]:
    return list(dict.fromkeys(column for rule in rules for column in rule.columns))


def named(rules: list[Rule]) -> str:
    """For instance 'rules "a", "b"'."""
    return examples("rule", [f'"{rule.name}"' for rule in rules], len(rules))


class Block:
    """`where` begins its errors. If it `is_open`, a category without declared levels may take any value."""

    def __init__(self, book: Rulebook, rules: list[Rule], where: str, is_open: bool = False) -> None:
        self.rules, self._book, self._where, self._is_open = rules, book, where, is_open
        self.variables: list[Variable] = []
        self._places: dict[Column | str, int] = {}
        self._domains: dict[int, int] = {}
        self.comparisons = Comparisons(self._domains)
        found = [(1 << place, case) for place, rule in enumerate(rules) for case in self._cases(rule.formula)]
        tested = reached_from(chain(*(_tested(rule.formula) for rule in rules)), self._tested_gates)
        found += [(0, case) for column in tested for case in self._skip_pattern(column)]
        if len(self.variables) > MAX_BLOCK:
            raise PlanError(
                f"{where}: the {named(rules)} link {len(self.variables)} columns, and the limit is {MAX_BLOCK}. "
                "Give the step a list of rules that links fewer."
            )
        clauses = [clause for origins, case in found if (clause := self.comparisons.clause(case, origins))]
        self.clauses = [_with_history(clause, place) for place, clause in enumerate(clauses)]

    @cached_property
    def system(self) -> System:
        try:
            return System(self.comparisons, self.clauses)
        except TooManyClausesError:
            raise self._too_many() from None

    @property
    def mask_type(self) -> str:
        return "bigint" if len(self.variables) < 63 else "hugeint"

    @property
    def is_convex(self) -> bool:
        """Whether each clause, and so each that they imply, is one comparison of amounts that takes in its bound."""
        relations = [[comparison.relation for comparison in clause.comparisons] for clause in self.clauses]
        return not self._domains and all(found in (["="], [">="]) for found in relations)

    def mask_of(self, columns: Iterable[Column]) -> int:
        return sum(1 << self._places[column] for column in set(columns) if column in self._places)

    def without(self, mask: int) -> list[Clause]:
        try:
            return self.system.without(mask)
        except TooManyClausesError:
            raise self._too_many() from None

    def _too_many(self) -> PlanError:
        return PlanError(
            f"{self._where}: the {named(self.rules)} imply more than {MAX_IMPLIED:,} conditions for some row. "
            "Give the step a list of fewer rules, above all of those with or."
        )

    def origins(self, clause: Clause) -> list[str]:
        return [self.rules[place].name for place in members(clause.origins)]

    def condition(self, clause: Clause, values: list[str]) -> str:
        """As SQL, given that of each variable."""
        parts = []
        for comparison in clause.comparisons:
            if comparison.relation == "in":
                parts.append(rule_sql("one_of", values[comparison.terms[0][0]], members(comparison.levels)))
            else:
                terms = [(self.variables[place].reads[0], values[place], factor) for place, factor in comparison.terms]
                parts.append(comparison_sql(terms, comparison.constant, comparison.relation))
        return parts[0] if len(parts) == 1 else joined(parts, is_or=True)

    def _tested_gates(self, column: Column) -> list[Column]:
        return _tested(self._book.universes[column][0]) if column in self._book.universes else []

    def _place(self, key: Column | str, variable: Variable) -> int:
        if key not in self._places:
            self._places[key] = len(self.variables)
            self.variables.append(variable)
            self._domains |= {} if variable.places is None else {self._places[key]: variable.places}
        return self._places[key]

    def _column(self, column: Column) -> int:
        if column in self._places:
            return self._places[column]
        reads = (column, *(column.universe.columns if column.universe else ()))
        if column not in self._book.domains:
            return self._place(column, Variable(amount(column), column, reads))
        domain = self._book.domains[column]
        has_others = not domain.is_declared and (self._is_open or column.is_derived or len(domain.levels) < 2)
        places = 2 ** (len(domain.levels) + has_others) - 1
        return self._place(column, Variable(rule_sql("code", column, domain.levels), column, reads, places))

    def _switch(self, condition: str, reads: tuple[Column, ...], is_on: bool) -> _Cases:
        sql = rule_sql("switch", condition)
        return [[self.comparisons.one_of(self._place(sql, Variable(sql, None, reads, 0b11)), 0b10 if is_on else 0b01)]]

    def _in_universe(self, column: Column, is_inside: bool) -> _Cases:
        assert column.universe
        if column in self._book.universes:
            return self._cases(self._book.universes[column][not is_inside], has_skips=False)
        return self._switch(column.universe.sql, column.universe.columns, is_inside)

    def _outside_step(self, column: Column, is_outside: bool) -> _Cases:
        return self._switch(is_outside_step(column), (column,), is_outside)

    def _void(self, column: Column) -> _Cases:
        return _either(
            [
                *([self._in_universe(column, False)] if column.is_void_outside else []),
                *([self._outside_step(column, True)] if column.step_gates else []),
            ]
        )

    def _skip_pattern(self, column: Column) -> _Cases:
        if column.universe is None:
            return []
        place = self._column(column)
        if column in self._book.domains:
            skip = self._book.domains[column].skip
            return (
                []
                if skip is None
                else _either([self._in_universe(column, True), [[self.comparisons.one_of(place, 1 << skip)]]])
            )
        sides: _Cases = [[self.comparisons.linear({place: sign}, Fraction(0), ">=")] for sign in (1, -1)]
        return _either([self._in_universe(column, True), sides])

    def _cases(self, formula: Formula, has_skips: bool = True, is_in_or: bool = False) -> _Cases:
        if isinstance(formula, Junction):
            parts = [self._cases(part, has_skips, is_in_or or formula.is_or) for part in formula.parts]
            return _either(parts) if formula.is_or else [*chain(*parts)]
        if isinstance(formula, OfCategory):
            column = formula.column
            test = self.comparisons.one_of(self._column(column), self._book.domains[column].passing[formula])
            return _either([[[test]], *([self._void(column)] if has_skips else [])])
        assert isinstance(formula, Linear)
        voids = [[*chain(*map(self._void, columns))] for columns in voiding(formula) if has_skips]
        scale = math.lcm(*(factor.denominator for _, factor in formula.terms))
        factors = {self._column(column): int(factor * scale) for column, factor in formula.terms}
        is_whole = all(types.is_integer(column.type) or column.type == "DATE" for column, _ in formula.terms)
        is_split = formula.relation == "=" and (is_in_or or voids or not has_skips)
        sides = [(1, ">="), (-1, ">=")] if is_split else [(1, formula.relation)]
        tests: _Cases = [
            [
                self.comparisons.linear(
                    {k: sign * f for k, f in factors.items()}, sign * scale * formula.constant, how, is_whole
                )
            ]
            for sign, how in sides
        ]
        return _either([tests, *voids])


def _tested(formula: Formula) -> list[Column]:
    found = []
    for leaf in leaves(formula):
        found += [leaf.column] if isinstance(leaf, OfCategory) else []
        found += [column for column, _ in leaf.terms] if isinstance(leaf, Linear) else []
    return found


def _either(alternatives: list[_Cases]) -> _Cases:
    return [[*chain(*picked)] for picked in product(*alternatives)]


def _with_history(clause: Clause, place: int) -> Clause:
    if len(clause.comparisons) != 1 or clause.comparisons[0].relation == "in":
        return clause
    return replace(clause, history=0 if clause.comparisons[0].relation == "=" else 1 << place)
