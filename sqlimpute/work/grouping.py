"""An edit's `by` and `order`: computes its terms for a turn, as the table step_terms."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlimpute.database.templates import fragment
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.order import SortKey, find_order
from sqlimpute.work.scope import Scope
from sqlimpute.work.terms import ADDING, Term, Terms, term_sql
from sqlimpute.work.turn import Turn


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

    def compute(self, turn: Turn, expressions: list[Expression]) -> None:
        """For the terms of these expressions."""
        self._warn(turn)
        terms = self.terms.all
        layers = sorted({term.layer for term in terms})
        tainted = turn.history.may_be_filled(term.column for term in terms if term.function)
        turn.run(
            "edit/terms",
            by=self.by,
            order=self.order,
            columns=self.terms.behind([*(term.column for term in terms), *_read_by(self._keys)]),
            layers=[[term for term in terms if term.layer == layer] for layer in layers],
            wanted=self.terms.of(_read_by(expressions)),
            follows_imputed={term: self._follows_imputed(turn, term) for term in self.terms.of(tainted)},
        )

    def _follows_imputed(self, turn: Turn, term: Term) -> str:
        """SQL: the term read an imputed value, or the row's group or place is one."""
        in_arguments = _reads_filled(turn, term.arguments)
        found = [_reads_filled(turn, self._keys)]
        if term.function in ("lag", "lead"):
            rows = term.arguments[1].sql if term.arguments[1:] else "1"
            pair = [_reads_filled(turn, term.arguments[:1]), rows, _reads_filled(turn, term.arguments[2:])]
            found.append(term_sql("along", term.function, pair))
        else:
            found.append(term_sql("aggregate", "bool_or", [in_arguments], [term.filter.sql] if term.filter else []))
        if term.filter:
            found.append(term_sql("aggregate", "bool_or", [_reads_filled(turn, [term.filter])], []))
        return fragment("matching/conditions", "any_of", [sql for sql in found if sql != "false"])

    def _warn(self, turn: Turn) -> None:
        if turn.is_superseded:
            return
        for key, expressions, outcome in (
            ("by", self.by, "They count as one group"),
            ("order", [key.expression for key in self.order], "They come last in their groups"),
        ):
            for expression in expressions:
                if found := rows_where(turn, fragment("matching/conditions", "has_truth", expression.sql, "null")):
                    turn.warn(f'{key} "{expression.text}" is missing in {found.words}. {outcome}.', found.copy)
        for term in self.terms.all:
            parts = [*term.arguments, *filter(None, [term.filter])]
            if term.function in ADDING and term.arguments[0].columns and not self.terms.of(_read_by(parts)):
                added, conditions = parts[0], [condition.sql for condition in parts[1:]]
                if found := rows_where(turn, term_sql("passes_over", added.sql, added.columns, conditions)):
                    turn.warn(
                        f"{term.text} passes over a missing value in {found.words}. Impute those in an earlier step, "
                        f"or say that they don't count, with filter ({added.text} is not null).",
                        found.copy,
                    )


def _read_by(expressions: Sequence[Expression]) -> list[Column]:
    return [column for expression in expressions for column in expression.mentioned]


def _reads_filled(turn: Turn, expressions: Sequence[Expression]) -> str:
    found = [
        turn.scope.branches(expression).reads_filled(filled)
        for expression in expressions
        if (filled := turn.history.may_be_filled(expression.columns))
    ]
    return fragment("matching/conditions", "any_of", found)
