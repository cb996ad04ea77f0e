"""Sets columns by rule. All expressions of a step see the row, and with `by` its group, as it was before the step."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from sqlimpute.compile.columns import Column, Expression, any_filled
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import any_of
from sqlimpute.database.quoting import Scalar, fold, literal
from sqlimpute.database.templates import fragment
from sqlimpute.errors import counted, listed
from sqlimpute.frames import universes
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.fitting import require_written_fit
from sqlimpute.frames.grouping import Grouping
from sqlimpute.frames.step_run import StepRun, rows_where
from sqlimpute.methods.contract import Method, Proposals
from sqlimpute.plan.expressions import IN_ORDER
from sqlimpute.plan.keys import Text, Texts, Value
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature, Refusal, Traits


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
    def of(cls, run: StepRun, column: Column, value: Expression, where: Expression | None) -> "Assignment":
        branches = run.scope.branches(value)
        # `where = "y > 100"` caps y as least(y, 100) does.
        by_where = run.history.may_be_filled(where.reads([column]) if where else ())
        by_value = run.history.may_be_filled(value.columns)
        amended = any_of([any_filled(by_where), branches.reads_filled(by_value) if by_value else None])
        is_recoded = column in value.columns and (column.has_codes or (column.tag and column.tag.is_used))
        return cls(
            column, value, amended if by_where or by_value else None, branches.passes_on(column) if is_recoded else None
        )


def _warn_of_filled_gaps(run: StepRun, assignment: Assignment) -> None:
    capped = run.scope.branches(assignment.value).capped
    for column in (column for column in capped if column.name in run.scope):
        for imputation, count, ids in run.rows("methods/edit/gaps_given_bound", column=column):
            run.warn(
                f'least() and greatest() pass over a missing value, so "{assignment.column.name}" gets the bound in '
                f'{counted(count, "row")} without "{column.name}" ({run.scope.ids_in_words(count, ids)}). '
                f'To leave those missing, give the edit where = "{column.plain} is not null".',
                imputation,
            )


def _warn_of_lost_digits(run: StepRun, assignment: Assignment) -> None:
    """DuckDB makes a double of every choice in coalesce() or a CASE if one of them is a double."""
    scope, value = run.scope, assignment.value
    may_lose = value.type == "DOUBLE" and scope.branches(value).chooses
    for column in (column for column in value.columns if may_lose and column.name in scope):
        is_cut = fragment("methods/edit/macros", "is_cut_in_edit", run, column) if types.is_exact(column.type) else None
        if is_cut and (found := rows_where(run, is_cut)):
            run.warn(
                f"set.{assignment.column.name} is computed in floating point, which lacks the last digits of "
                f'"{column.name}" in {found.words}. To keep them, cast its other operands to {column.type}.',
                found.imputation,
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


class Edit(Method):
    TRAITS = Traits(
        "edit",
        [Refusal(Feature.AFTER_FRACTIONAL, "it would count each of a unit's rows", "by")],
        replaces_values=True,
        takes_imputations_together=True,
    )

    set: Annotated[dict[Text, Value], Field(min_length=1), Role.TARGET]
    by: Annotated[Texts | None, Role.GROUP] = None
    order: Annotated[Texts, Role.ORDER] = Field(default=[])

    def describe(self) -> str:
        values = listed(f"{name} to {value}" for name, value in self.set.items())
        group = "" if self.by is None else f", by {listed(self.by)}" if self.by else ", over the whole file"
        return f"Sets {values}{group}{f', where {self.where}' if self.where else ''}."

    def bind(self, scope: Scope) -> None:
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
                    # A term isn't an origin, since the row's own skips say nothing about it.
                    scope.bound.origins[column] = tuple(read for read in value.columns if read.name in scope)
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
        scope.bound.keep(found)
        return found

    def aggregates(self, scope: Scope) -> bool:
        """Whether it asks anything of a whole group, and not just of a row's neighbours."""
        grouping = self.grouping(scope)
        return grouping is not None and any(term.function not in (None, *IN_ORDER) for term in grouping.terms.all)

    def grouping(self, scope: Scope) -> Grouping | None:
        return None if self.by is None else scope.of_step(self).finding(_OverGroups).grouping

    def expressions(self, scope: Scope) -> tuple[list[Expression], Expression | None]:
        """Those of set, and that of where."""
        if self.by is not None:
            found = scope.of_step(self).finding(_OverGroups)
            return [*filter(None, found.values)], found.where
        return [scope.expression(_as_text(value)) for value in self.set.values()], scope.condition(self.where)

    def propose(self, run: StepRun) -> Proposals:
        scope = run.scope
        columns = run.targets
        values, where = self.expressions(scope)
        if grouping := self.grouping(scope):
            grouping.compute(run, [*values, *filter(None, [where])])
        universes.lift(run, columns)
        assignments = [Assignment.of(run, *pair, where) for pair in zip(columns, values, strict=True)]
        run.sql("methods/edit/values", assignments=assignments, where=where, has_terms=self.by is not None)
        require_written_fit(run, "step_edits", {column: f"set.{column.name}" for column in columns})
        for assignment in assignments:
            _warn_of_filled_gaps(run, assignment)
            _warn_of_lost_digits(run, assignment)
        run.sql("methods/edit/changes", assignments=assignments)
        amending = [assignment.column for assignment in assignments if assignment.is_amended]
        yield Changes(columns, "edit", with_state=amending)
