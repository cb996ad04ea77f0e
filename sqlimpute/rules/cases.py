"""Puts a block's rows and clauses in tables, so that one statement can test each row on the clauses that bear on it.

A case is a row in one imputation, with its variables as a list. Which clauses bear on it depends on the variables
that are unknown or may change. Python fetches those patterns, never the rows, and works each out once.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from sqlimpute.compile.columns import Column, any_filled
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import StepRun
from sqlimpute.plan.limits import MAX_PATTERNS
from sqlimpute.rules.blocks import Block, Variable, named
from sqlimpute.rules.clauses import Clause, Comparison, members
from sqlimpute.rules.long_rows import MOST_UNITS, LongRows, is_exact
from sqlimpute.rules.truth import TOLERANCE, rule_sql, tolerance

WHOLE_ROW = -1
"""In place of a variable, in step_implied: the clauses that say whether a row can be completed at all."""


def current(run: StepRun, variable: Variable) -> str:
    """A value that an earlier cycle left counts as unknown, since a later step of this one takes it back."""
    stale = [
        column for column in run.history.left_by_earlier_cycles([*variable.reads[:1]]) if column not in run.targets
    ]
    is_stale = any_filled(stale)
    return rule_sql("null_if", is_stale, variable.sql) if stale and variable.column else variable.sql


def patterns(run: StepRun, block: Block, template: str, **context: object) -> list[int]:
    found = [mask for (mask,) in run.rows(template, block=block, most=MAX_PATTERNS + 1, **context)]
    if len(found) > MAX_PATTERNS:
        raise PlanError(
            f"{run.title()}: under the {named(block.rules)}, the rows have more than {MAX_PATTERNS:,} patterns of "
            "values that are missing or may change. Impute some of those columns first, or give the step fewer rules."
        )
    return found


def _line(side: str, relation: str, factors: Iterable[tuple[int, Fraction | int]], constant: Fraction) -> list[Any]:
    pairs = list(factors)
    return [side, relation, [place for place, _ in pairs], [float(factor) for _, factor in pairs], float(constant), []]


class Cases:
    """Makes step_cases, and keeps step_clauses, step_comparisons and step_implied up to date."""

    def __init__(self, run: StepRun, block: Block) -> None:
        self._run, self._block = run, block
        self._numbers: dict[tuple[tuple[Comparison, ...], int], list[int]] = {}
        self._lines: list[list[Any]] = []
        self._count = 0
        self._known: set[tuple[int, int]] = set()
        self._lists: dict[tuple[object, ...], tuple[int, ...]] = {}
        self._own: set[Clause] = set()
        self._given = 0
        self._is_first = True
        self.long: LongRows | None = None
        """Set if some case is long."""
        self._largest = 0.0

    def gather(self, values: list[str], where: str, carried: Mapping[str, str]) -> bool:
        """Of the rows that meet a condition, each with the further values `carried`. Returns whether there are any."""
        long = LongRows.of(self._block)
        self._list(values, where, carried)
        count, self._largest = self._run.row("rules/cases/sizes", long=long)
        if count and self._largest >= long.start:
            self.long = long
            self._require_room(self._largest)
            self._run.workspace.database.forget_last()
            self._list(values, where, carried)
        for clause in self._block.system.clauses:
            self._numbered(clause, WHOLE_ROW)
        self._given, self._own = self._count, set(self._block.system.clauses)
        return bool(count)

    def find_failures(self, is_first: bool) -> None:
        """Makes step_failed. Later calls add what the sets of step_unopposed fail."""
        self._run.sql("rules/cases/failing", is_first=is_first, has_long=bool(self.long))

    def _require_room(self, size: float) -> None:
        if self.long and size * 10**self.long.decimals >= MOST_UNITS:
            raise PlanError(
                f"{self._run.title()}: under the {named(self._block.rules)}, amounts reach {size:.3g}, which is too "
                "large to reason about exactly. Let an earlier edit blank those, or divide them by a power of ten."
            )

    def _list(self, values: list[str], where: str, carried: Mapping[str, str]) -> None:
        run, variables = self._run, self._block.variables
        filled = run.history.may_be_filled(variable.column for variable in variables if variable.column)
        run.sql(
            "rules/cases/cases",
            block=self._block,
            values=values,
            tolerances=[tolerance(found.column) if found.column else TOLERANCE for found in variables],
            filled=[any_filled([found.column] if found.column in filled else []) for found in variables],
            skipped=[
                found.column.when.skipped if found.column and found.column.gates else "false" for found in variables
            ],
            where=where,
            carried=carried,
            long=self.long,
        )

    def work_out(self, masks: Iterable[int], wanted: Iterable[Column] = ()) -> None:
        """What each mask implies for the whole row, and for each of the `wanted` columns in it.

        For the whole row, the block's own clauses are left out: `failing` tests those on every case.
        """
        block = self._block
        bounded = block.mask_of(wanted)
        # Many masks leave the same clauses.
        implied: dict[tuple[int, tuple[int, ...]], list[str]] = defaultdict(list)
        for mask in masks:
            for variable in (WHOLE_ROW, *members(mask & bounded)):
                if (mask, variable) not in self._known:
                    self._known.add((mask, variable))
                    if numbers := self._bearing(mask, variable):
                        implied[variable, numbers].append(str(mask))
        if self._lines or implied or self._is_first:
            lines, lists = (
                ",\n".join(map(json.dumps, found))
                for found in (self._lines, [[sets, *key] for key, sets in implied.items()])
            )
            context = {"is_first": self._is_first, "given": self._given, "has_long": bool(self.long)}
            self._run.sql("rules/cases/learn", block=block, clauses=f"[\n{lines}]", implied=f"[\n{lists}]", **context)
            self._lines, self._is_first = [], False

    def _bearing(self, mask: int, variable: int) -> tuple[int, ...]:
        """The numbers of the clauses that bound a variable, or test the whole row, where the mask is unknown."""
        if variable == WHOLE_ROW:
            clauses = [clause for clause in self._block.without(mask) if clause not in self._own]
        else:
            bit = 1 << variable
            clauses = [clause for clause in self._block.without(mask & ~bit) if clause.support & bit]
        key = (variable, *clauses)
        if key not in self._lists:
            numbers = {number for clause in clauses for number in self._numbered(clause, variable)}
            numbers.update(self._domain_ends(variable))
            self._lists[key] = tuple(sorted(number for number in numbers if number > self._given))
        return self._lists[key]

    def _in_units(self, comparison: Comparison, variable: int) -> list[Any]:
        """Its other factors and its constant as whole numbers, and what to divide by to solve it for the variable."""
        if not self.long or not is_exact(self._block, comparison):
            return []
        self._require_room(self._largest * max(map(abs, comparison.factors.values())) + abs(comparison.constant))
        factors = [factor for place, factor in comparison.terms if place != variable]
        return [
            factors,
            str(round(comparison.constant * 10**self.long.decimals)),
            -comparison.factors.get(variable, -1),
        ]

    def _test(self, comparison: Comparison) -> list[Any]:
        line = _line("test", comparison.relation, comparison.terms, comparison.constant)
        return [*line[:-1], members(comparison.levels), *self._in_units(comparison, WHOLE_ROW)]

    def _end(self, comparison: Comparison, variable: int, side: str | None = None) -> list[Any]:
        """The comparison solved for a variable. An upper bound is where the stretch that a clause forbids starts."""
        factor = comparison.factors[variable]
        others = [(place, Fraction(-other, factor)) for place, other in comparison.terms if place != variable]
        line = _line(
            side or ("start" if factor < 0 else "end"), comparison.relation, others, -comparison.constant / factor
        )
        return [*line, *self._in_units(comparison, variable)]

    def _add(self, clause: Clause, comparisons: list[list[Any]]) -> int:
        self._count += 1
        self._lines.append([self._count, str(clause.support), self._block.origins(clause), comparisons])
        return self._count

    def _numbered(self, clause: Clause, variable: int) -> list[int]:
        """For the whole row a clause is one test. For a variable, it forbids stretches where the rest of it fails."""
        key = (clause.comparisons, variable)
        if key not in self._numbers:
            tests = [self._test(comparison) for comparison in clause.comparisons if variable not in comparison.factors]
            own = [comparison for comparison in clause.comparisons if variable in comparison.factors]
            if not own:
                stretches: list[list[list[Any]]] = [[]]
                tests = tests or [_line("test", ">", [], Fraction(0))]
            elif own[0].relation == "=":
                stretches = [[self._end(own[0], variable, side)] for side in ("start", "end")]
            elif own[0].relation == "in":
                stretches = self._gaps(variable, own[0].levels)
            else:
                stretches = [[self._end(comparison, variable) for comparison in own]]
            self._numbers[key] = [self._add(clause, [*tests, *ends]) for ends in stretches]
        return self._numbers[key]

    def _gaps(self, variable: int, levels: int) -> list[list[list[Any]]]:
        """A category's levels lie at 0, 1, 2... Between two allowed ones that aren't neighbours, all is forbidden."""
        allowed = members(levels & self._block.comparisons.domains[variable])
        ends = [[_line(side, ">=", [], Fraction(place))] for place in allowed for side in ("end", "start")]
        inner = [ends[2 * k + 1] + ends[2 * k + 2] for k in range(len(allowed) - 1) if allowed[k + 1] > allowed[k] + 1]
        return [ends[0], *inner, ends[-1]]

    def _domain_ends(self, variable: int) -> list[int]:
        domain = self._block.comparisons.domains.get(variable)
        if domain is not None and ((), variable) not in self._numbers:
            free = Clause((), 0, 0, None)
            self._numbers[(), variable] = [self._add(free, ends) for ends in self._gaps(variable, domain)]
        return self._numbers.get(((), variable), [])
