"""An edit's `by` and `order`: computes its terms for a step run, as the table step_terms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.order import SortKey, find_order
from sqlimpute.compile.scope import Scope
from sqlimpute.compile.terms import ADDING, BY_ORDER, IN_DOUBLES, Term, Terms, term_sql
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.exact import past_double
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import StepRun, rows_where


@dataclass(frozen=True)
class Grouping:
    by: list[Expression]
    order: list[SortKey]
    terms: Terms

    @classmethod
    def find(cls, scope: Scope, by: list[str], order: list[str]) -> "Grouping":
        groups = [found for text in by if (found := scope.find_expression("by", text))]
        keys = find_order(scope, order)
        read = _read_by([*groups, *(key.expression for key in keys)])
        return cls(groups, keys, Terms(scope, read, bool(order)))

    @property
    def _keys(self) -> list[Expression]:
        return [*self.by, *(key.expression for key in self.order)]

    def compute(self, run: StepRun, expressions: list[Expression]) -> None:
        """For the terms of these expressions."""
        self._warn(run)
        is_expanded = run.step in run.scope.expanding_edits
        self._require_digits(run)
        terms = self.terms.all
        layers = sorted({term.layer for term in terms})
        tainted = self.terms.of(run.history.may_be_filled(term.column for term in terms if term.function))
        run.sql(
            "frames/grouping/terms",
            by=self.by,
            order=self.order,
            columns=self.terms.behind([*(term.column for term in terms), *_read_by(self._keys)]),
            layers=[[term for term in terms if term.layer == layer] for layer in layers],
            expanded={term: _expanded(run, term) for term in terms if is_expanded},
            wanted=self.terms.of(_read_by(expressions)),
            follows_imputed={term: self.reads_marked(term, partial(_reads_filled, run)) for term in tainted},
        )

    def reads_marked(self, term: Term, reads: Callable[[Sequence[Expression]], str]) -> str:
        """SQL: the term read a marked value, or a row that it read is in the group or in its place by one.

        `reads` says that of one row's expressions.
        """
        filters = [term.filter.sql] if term.filter else []
        in_keys = reads(self._keys)
        found = [in_keys]
        if term.function in ("lag", "lead"):
            rows = term.arguments[1].sql if term.arguments[1:] else "1"
            found.append(term_sql("along", term.function, [reads(term.arguments[:1]), rows, reads(term.arguments[2:])]))
            if in_keys != "false":
                found.append(term_sql("along", term.function, [in_keys]) if rows == "1" else _in_group(in_keys, []))
        elif term.function == "row_number":
            found.append(in_keys if in_keys == "false" else term_sql("along", "bool_or", [in_keys]))
        else:
            keys = self._keys if term.function in BY_ORDER else self.by
            found.append(_in_group(reads([*term.arguments, *keys]), filters))
        if term.filter:
            found.append(_in_group(reads([term.filter]), []))
        return any_of(found)

    def _require_digits(self, run: StepRun) -> None:
        for term in (term for term in self.terms.all if term.function in IN_DOUBLES):
            given, conditions = term.arguments[0], [term.filter] if term.filter else []
            if types.is_exact(given.type) and not self.terms.of(_read_by([given, *conditions])):
                is_long = fragment("engine/checks/macros", "reaches", given.sql, past_double(given.type))
                is_read = all_of([*(found.sql for found in conditions), is_long])
                if found := rows_where(run, is_read):
                    raise PlanError(
                        f"{run.title(found.imputation)}: {term.text} is computed in floating point, which lacks the "
                        f"last digits of the value in {found.words}. If that will do, write "
                        f"cast({given.text} as double) inside it. sum() and quantile_disc() keep all digits."
                    )

    def _warn(self, run: StepRun) -> None:
        if run.is_superseded:
            return
        for key, expressions, outcome in (
            ("by", self.by, "They count as one group"),
            ("order", [key.expression for key in self.order], "They come last in their groups"),
        ):
            for expression in expressions:
                if found := rows_where(run, f"{expression.sql} is null"):
                    run.warn(f'{key} "{expression.text}" is missing in {found.words}. {outcome}.', found.imputation)
        self._warn_of_places(run)
        for term in self.terms.all:
            parts = [*term.arguments, *filter(None, [term.filter])]
            if term.function in ADDING and term.arguments[0].columns and not self.terms.of(_read_by(parts)):
                added, conditions = parts[0], [condition.sql for condition in parts[1:]]
                if found := rows_where(run, term_sql("passes_over", added.sql, added.columns, conditions)):
                    run.warn(
                        f"{term.text} passes over a missing value in {found.words}. Impute those in an earlier step, "
                        f"or say that they don't count, with filter ({added.text} is not null).",
                        found.imputation,
                    )

    def _warn_of_places(self, run: StepRun) -> None:
        """list(age)[partner_line] is right only while the lines of each group run 1, 2, 3..."""
        line = self.order[0].expression if len(self.order) == 1 and not self.order[0].is_descending else None
        for listed, index in self.terms.places:
            if line and types.is_number(line.type):
                context = {"by": self.by, "line": line}
                for imputation, count, ids in run.rows("frames/grouping/lines_out_of_place", **context):
                    run.warn(
                        f"{listed}[{index}] takes a value by its place in the group, which isn't its {line.text} in "
                        f"{run.scope.rows_in_words(count, ids)}. To find it by {line.text}, write "
                        f"{listed}[list_position(list({line.text}), {index})].",
                        imputation,
                    )
            elif not self.order:
                run.warn(
                    f"{listed}[{index}] takes a value by its place in the group, in the order of the ids. To find it "
                    f"by a column such as line, write {listed}[list_position(list(line), {index})]."
                )


def _in_group(condition: str, filters: list[str]) -> str:
    """SQL: some member that passes the filters meets the condition."""
    return condition if condition == "false" else term_sql("aggregate", "bool_or", [condition], filters)


def _expanded(run: StepRun, term: Term) -> str:
    """Its SQL in a half-sample, where a row counts as often as it stands for rows of the whole sample."""
    if term.function not in ("sum", "avg", "count", "count_if", "count_star") or term.is_distinct:
        return term.sql
    conditions = [term.filter.sql] if term.filter else []
    values = [types.without_nan(argument.sql, argument.type) for argument in term.arguments]
    if term.function == "count_if":
        conditions.append(values.pop())
    conditions += [f"{value} is not null" for value in values]
    multiple = run.scope.own.multiple
    count = term_sql("expanded_count", multiple, conditions)
    if term.function not in ADDING:
        return term_sql("as_type", count, term.column.type)
    total = term_sql("expanded_sum", values[0], multiple, conditions)
    return term_sql("as_type", total if term.function == "sum" else term_sql("mean", total, count), term.column.type)


def _read_by(expressions: Sequence[Expression]) -> list[Column]:
    return [column for expression in expressions for column in expression.mentioned]


def _reads_filled(run: StepRun, expressions: Sequence[Expression]) -> str:
    found = [
        run.scope.branches(expression).reads_filled(filled)
        for expression in expressions
        if (filled := run.history.may_be_filled(expression.columns))
    ]
    return any_of(found)
