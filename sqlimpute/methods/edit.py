"""Sets columns by rule. All expressions of a step see the row, and with `by` its group, as it was before the step."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold, literal
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, counted, listed
from sqlimpute.plan.expressions import IN_ORDER
from sqlimpute.plan.keys import Text, Texts, Value
from sqlimpute.rules.settling import count_edited, write_by_rule
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.fitting import require_written_fit
from sqlimpute.work.grouping import Grouping
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, Step, nothing_left
from sqlimpute.work.turn import Turn


def _as_text(value: Scalar) -> str:
    """Text is an expression already; any other value stands for itself."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | int | float):
        return f"({literal(value)})"
    return f"{'timestamp' if hasattr(value, 'hour') else 'date'} {literal(value)}"


def _derived_type(expression: Expression) -> str:
    # 0.5 is a DECIMAL(2,1) to DuckDB, which would round whatever a later step puts in the column.
    is_untyped = expression.type == '"NULL"'
    return "DOUBLE" if is_untyped or types.is_decimal(expression.type) else expression.type


@dataclass(frozen=True)
class Assignment:
    column: Column
    value: Expression
    is_amended: str | None
    """SQL for the rows where the new value follows from an imputed one, and so counts as imputed too."""
    keeps_code: str | None
    """SQL for the rows where a NULL for a "don't know" is only that value passing through, and changes nothing."""

    @classmethod
    def of(cls, turn: Turn, column: Column, value: Expression, where: Expression | None) -> "Assignment":
        branches = turn.scope.branches(value)
        # `where = "y > 100"` caps y as least(y, 100) does.
        by_where = turn.history.may_be_filled(where.reads([column]) if where else ())
        by_value = turn.history.may_be_filled(value.columns)
        amended = [
            *(fragment("macros", "is_filled", own) for own in by_where),
            *([branches.reads_filled(by_value)] if by_value else []),
        ]
        is_recoded = column in value.columns and (column.has_codes or (column.tag and column.tag.is_used))
        return cls(column, value, " or ".join(amended) or None, branches.passes_on(column) if is_recoded else None)


def _warn_of_filled_gaps(turn: Turn, assignment: Assignment) -> None:
    capped = turn.scope.branches(assignment.value).capped
    for column in (column for column in capped if column.name in turn.scope):
        for copy, count, ids in turn.rows(
            "edit/gaps_given_bound", column=column, ids=turn.scope.ids, examples=EXAMPLES
        ):
            turn.warn(
                f'least() and greatest() pass over a missing value, so "{assignment.column.name}" gets the bound in '
                f'{counted(count, "row")} without "{column.name}" ({turn.scope.ids_in_words(count, ids)}). '
                f'To leave those missing, give the edit where = "{column.plain} is not null".',
                copy,
            )


def _warn_of_lost_digits(turn: Turn, assignment: Assignment) -> None:
    """DuckDB makes a double of every choice in coalesce() or a CASE if one of them is a double."""
    scope, value = turn.scope, assignment.value
    may_lose = value.type == "DOUBLE" and scope.branches(value).chooses
    for column in (column for column in value.columns if may_lose and column.name in scope):
        is_cut = fragment("edit/macros", "is_cut_in_edit", turn, column) if types.is_exact(column.type) else None
        if is_cut and (found := rows_where(turn, is_cut)):
            turn.warn(
                f"set.{assignment.column.name} is computed in floating point, which lacks the last digits of "
                f'"{column.name}" in {found.words}. To keep them, cast its other operands to {column.type}.',
                found.copy,
            )


@dataclass(frozen=True)
class _OverGroups:
    """The expressions of an edit with `by`."""

    grouping: Grouping
    values: list[Expression | None]
    where: Expression | None


def _add_sources(column: Column, expressions: list[Expression], grouping: Grouping | None) -> None:
    own = read = [source for found in expressions for source in found.mentioned]
    if grouping:
        own, read = grouping.terms.behind(read, in_own_row=True), grouping.terms.behind(read)
    column.loose_sources = column.loose_sources.union({*read} - {*column.sources}).difference(own)
    column.sources.extend(source for source in read if source not in column.sources)


class Edit(Step):
    label = "edit"

    set: Annotated[dict[Text, Value], Field(min_length=1)]
    where: Text | None = None
    by: Texts | None = None
    order: Texts = Field(default=[])

    def in_words(self) -> str:
        values = listed(f"{name} to {value}" for name, value in self.set.items())
        group = "" if self.by is None else f", by {listed(self.by)}" if self.by else ", over the whole file"
        return f"Sets {values}{group}{f', where {self.where}' if self.where else ''}."

    @staticmethod
    def target_key() -> str:
        return "set"

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def groups(self) -> list[str]:
        return self.by or []

    def check(self, scope: Scope) -> None:
        scope.footprint.is_edit = True
        if self.by is None:
            grouping, where = None, scope.find_condition("where", self.where)
            values = [scope.find_expression(f"set.{name}", _as_text(value)) for name, value in self.set.items()]
            if self.order:
                scope.problem("order needs by. For the whole file as one group, write by = [].")
        else:
            found = self._find_over_groups(scope, self.by)
            grouping, where, values = found.grouping, found.where, found.values
        if len({fold(name) for name in self.set}) < len(values):
            scope.problem("set names a column twice.")
        for name, value in zip(self.set, values, strict=True):
            if name not in scope:
                new = scope.derive(name, _derived_type(value) if value else "DOUBLE")
                new.levels = value.levels if value else ()
                new.has_levels = bool(grouping and value and value.column and not value.is_number)
            column = scope.find_target("set", name)
            if column is not None:
                column.is_edited = True
                if value is not None:
                    scope.keep_levels_or_forget(column, value)
                _add_sources(column, [*filter(None, (value, where))], grouping)

    def _find_over_groups(self, scope: Scope, by: list[str]) -> _OverGroups:
        grouping = Grouping.find(scope, by, self.order)
        problems = len(scope.problems)
        where = None if self.where is None else grouping.terms.find("where", self.where)
        values = [grouping.terms.find(f"set.{name}", _as_text(value)) for name, value in self.set.items()]
        if where and where.type != "BOOLEAN":
            scope.problem(f'where "{self.where}" is {where.type}, not true or false. Compare it with a value.')
        if not grouping.terms.all and len(scope.problems) == problems:
            scope.problem("by has no effect, since no expression has an aggregate, lag(), lead() or row_number().")
        found = _OverGroups(grouping, values, where)
        scope.keep_finding(self, found)
        return found

    def aggregates(self, scope: Scope) -> bool:
        """Whether it asks anything of a whole group, and not just of a row's neighbours."""
        grouping = self.grouping(scope)
        return grouping is not None and any(term.function not in (None, *IN_ORDER) for term in grouping.terms.all)

    def grouping(self, scope: Scope) -> Grouping | None:
        return None if self.by is None else scope.finding(self, _OverGroups).grouping

    def expressions(self, scope: Scope) -> tuple[list[Expression], Expression | None]:
        """Those of set, and that of where."""
        if self.by is not None:
            found = scope.finding(self, _OverGroups)
            return [*filter(None, found.values)], found.where
        where = None if self.where is None else scope.expression(self.where)
        return [scope.expression(_as_text(value)) for value in self.set.values()], where

    @property
    def against_fractions(self) -> str | None:
        return None if self.by is None else "by would count each of a unit's rows"

    def leaves_behind(self, scope: Scope, history: History) -> History:
        """A term isn't an origin, since the row's own skips say nothing about it."""
        read = [[column for column in value.columns if column.name in scope] for value in self.expressions(scope)[0]]
        return history.after_editing(dict(zip(map(scope.column, self.set), map(tuple, read), strict=True)))

    def begin(self, turn: Turn) -> Rest:
        scope = turn.scope
        columns = turn.targets
        values, where = self.expressions(scope)
        if grouping := self.grouping(scope):
            grouping.compute(turn, [*values, *filter(None, [where])])
        universes.lift(turn, columns)
        assignments = [Assignment.of(turn, *pair, where) for pair in zip(columns, values, strict=True)]
        turn.run("edit/values", assignments=assignments, where=where, has_terms=self.by is not None)
        require_written_fit(turn, "step_edits", {column: f"set.{column.name}" for column in columns})
        for assignment in assignments:
            _warn_of_filled_gaps(turn, assignment)
            _warn_of_lost_digits(turn, assignment)
        turn.run("edit/changes", assignments=assignments)
        amending = [assignment.column for assignment in assignments if assignment.is_amended]
        write_by_rule(turn, columns, amending, "edit")
        count_edited(turn)
        universes.refresh(turn, columns)
        return nothing_left
