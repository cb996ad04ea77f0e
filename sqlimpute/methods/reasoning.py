"""`locate` and `deduce`: the steps that reason about the plan's rules."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.database import types
from sqlimpute.database.quoting import loosely
from sqlimpute.errors import PlanError, counted
from sqlimpute.plan.keys import RuleNames, Texts
from sqlimpute.plan.limits import MAX_BLOCK, MAX_CHANGES
from sqlimpute.rules import deduction, localization
from sqlimpute.rules.blocks import columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.settling import report_unsettled
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, Step, nothing_left
from sqlimpute.work.turn import Turn


def _weight(value: object) -> float | str:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0.001 <= value <= 1e6:
        raise ValueError("should be a number from 0.001 to 1000000, or an expression in quotes")
    return float(value)


class ReasoningStep(Step):
    columns: Texts = Field(default=[])
    rules: RuleNames = True

    @staticmethod
    def target_key() -> str:
        return "columns"

    @property
    def takes_copies_together(self) -> bool:
        return True

    def with_rule_columns(self, columns: Mapping[str, list[str]]) -> Step:
        chosen = [found for name, found in columns.items() if self.rules is True or name in (self.rules or ())]
        listed = list(dict.fromkeys(name for found in chosen for name in found))
        return self if self.columns else self.model_copy(update={"columns": listed})

    def check(self, scope: Scope) -> None:
        scope.footprint.is_edit = True
        if len({loosely(name) for name in self.columns}) < len(self.columns):
            scope.problem("columns names a column twice.")
        for name in self.columns:
            if column := scope.find_target("columns", name):
                column.is_edited = True

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        book = Rulebook.of(scope)
        book.check_selection(scope, self.rules, names)
        if not names or not self.rules:
            scope.problem(f"{self.method} needs rules, under a heading [rules].")
        rules = book.chosen(self.rules)
        scope.problems += self._obstacles(rules)
        scope.footprint.reads.update(columns_of(rules))
        is_whole = len(book.rules) == len(names) and rules
        if is_whole and not self.columns:
            scope.problem("its rules read no column that it may change.")
        for name in self.columns if is_whole else ():
            if name in scope and scope.column(name) not in columns_of(rules):
                scope.problem(f'columns names "{name}", which none of its rules reads.')
        for block in linked(rules):
            if len(columns_of(block)) > MAX_BLOCK:
                scope.problem(
                    f"the {named(block)} link {len(columns_of(block))} columns, and the limit is {MAX_BLOCK}."
                )

    def _obstacles(self, rules: list[Rule]) -> list[str]:
        return [
            f'Step "{self.name}": {self.method} can\'t reason about the rule "{rule.name}": {rule.obstacle}. Rewrite '
            "it, or give the step a list of rules without it."
            for rule in rules
            if rule.obstacle
        ]

    def chosen(self, turn: Turn) -> list[Rule]:
        """The data may have shown another obstacle by now."""
        rules = Rulebook.of(turn.scope).chosen(self.rules)
        if problems := self._obstacles(rules):
            raise PlanError(*problems)
        return rules

    def leaves_behind(self, scope: Scope, history: History) -> History:
        return history.after_editing(dict.fromkeys(map(scope.column, self.columns), ()))


class Locate(ReasoningStep):
    label = "error localization"

    weights: dict[str, Annotated[Any, PlainValidator(_weight)]] = Field(default={})
    max_changes: Annotated[int, Field(ge=1, le=MAX_CHANGES)] = 6

    def in_words(self) -> str:
        least = "the values of least total weight" if self.weights else "the fewest values"
        return f"Blanks, in each row that breaks a rule, {least} with which all rules can be met."

    def check(self, scope: Scope) -> None:
        super().check(scope)
        for name, weight in self.weights.items():
            if loosely(name) not in map(loosely, self.columns):
                scope.problem(f'weights names "{name}", which isn\'t among the columns that it may change.')
            found = scope.find_expression(f"weights.{name}", weight) if isinstance(weight, str) else None
            if found and not types.is_number(found.type):
                scope.problem(f'weights.{name} "{weight}" is {found.type}, not a number.')

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        super().check_rules(scope, names)
        for column in filter(None, map(scope.lookup, self.columns)):
            scope.footprint.reads.update(*column.shared_by)

    def _weights(self, turn: Turn) -> dict[Column, float | Expression]:
        given = {
            loosely(name): turn.scope.expression(weight) if isinstance(weight, str) else weight
            for name, weight in self.weights.items()
        }
        return {column: given.get(loosely(column.name), 1.0) for column in turn.targets}

    def begin(self, turn: Turn) -> Rest:
        localization.locate(turn, self.chosen(turn), self._weights(turn), self.max_changes)
        warning = (
            f"changing at most {counted(self.max_changes, 'value')} can't meet the rules in {{rows}}. Nothing is "
            "blanked there. Raise max_changes, or let more columns change."
        )
        report_unsettled(turn, {localization.UNMENDED: warning})
        return nothing_left


class Deduce(ReasoningStep):
    label = "deduction"

    def in_words(self) -> str:
        return "Fills the missing values for which the rules leave only one choice."

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        super().check_rules(scope, names)
        deduction.link_sources(Rulebook.of(scope).chosen(self.rules), [*filter(None, map(scope.lookup, self.columns))])

    def begin(self, turn: Turn) -> Rest:
        rules = self.chosen(turn)
        deduction.deduce(turn, rules, turn.targets)
        deduction.report_left(turn, rules, turn.targets)
        return nothing_left
