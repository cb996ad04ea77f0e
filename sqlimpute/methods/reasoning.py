"""`locate` and `deduce`: the steps that reason about the plan's rules."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import loosely
from sqlimpute.errors import PlanError, counted, listed
from sqlimpute.frames.groups import bind_per
from sqlimpute.frames.selection import settled
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import Method, Proposals
from sqlimpute.plan.keys import RuleNames, Texts
from sqlimpute.plan.limits import MAX_BLOCK, MAX_CHANGES
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Feature, Refusal, Traits
from sqlimpute.rules import deduction, localization
from sqlimpute.rules.blocks import columns_of, linked, named
from sqlimpute.rules.book import Rule, Rulebook
from sqlimpute.rules.settling import report_unsettled


def _weight(value: object) -> float | str:
    if isinstance(value, str) and value:
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0.001 <= value <= 1e6:
        raise ValueError("should be a number from 0.001 to 1000000, or an expression in quotes")
    return float(value)


class Reasoning(Method):
    columns: Annotated[Texts, Role.TARGET] = Field(default=[])
    rules: RuleNames = True

    def with_rule_columns(self, columns: Mapping[str, list[str]]) -> Method:
        """With the default of `columns`, which is those of its rules. The argument has these by rule."""
        chosen = [found for name, found in columns.items() if self.rules is True or name in (self.rules or ())]
        names = list(dict.fromkeys(name for found in chosen for name in found))
        names = [name for name in names if loosely(name) not in map(loosely, self.groups)]
        return self if self.columns else self.model_copy(update={"columns": names})

    def bind(self, scope: Scope) -> None:
        scope.find_condition("where", self.where)
        if len({loosely(name) for name in self.columns}) < len(self.columns):
            scope.problem("columns names a column twice.")
        for name in self.columns:
            if column := scope.find_target("columns", name):
                column.is_edited = True

    def bind_rules(self, scope: Scope) -> None:
        book = Rulebook.of(scope)
        book.check_selection(scope, self.rules)
        if not book.names or not self.rules:
            scope.problem(f"{self.method} needs rules, under a heading [rules].")
        rules = book.chosen(self.rules)
        scope.problems += self._obstacles(rules)
        scope.bound.reads.update(columns_of(rules))
        is_whole = len(book.rules) == len(book.names) and rules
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

    def chosen(self, run: StepRun) -> list[Rule]:
        """The data may have shown another obstacle by now."""
        rules = Rulebook.of(run.scope).chosen(self.rules)
        if problems := self._obstacles(rules):
            raise PlanError(*problems)
        return rules

    def rows(self, run: StepRun) -> str:
        """SQL for those that it may change. Its own changes can't move a row into or out of them."""
        where = run.scope.condition(self.where)
        return "true" if where is None else settled(run, "where", where.sql)

    @property
    def _in_rows(self) -> str:
        return f", where {self.where}" if self.where else ""


class Locate(Reasoning):
    TRAITS = Traits(
        "error localization",
        [Refusal(Feature.AFTER_FRACTIONAL, "it would blank a reported value in only some of a unit's rows")],
        replaces_values=True,
        takes_imputations_together=True,
    )

    per: Annotated[Texts, Role.GROUP] = Field(default=[])
    weights: dict[str, Annotated[Any, PlainValidator(_weight)]] = Field(default={})
    max_changes: Annotated[int, Field(ge=1, le=MAX_CHANGES)] = 6

    def describe(self) -> str:
        least = "the values of least total weight" if self.weights else "the fewest values"
        alike = f", alike for all rows of one {listed(self.per)}" if self.per else ""
        return f"Blanks, in each row that breaks a rule, {least} with which all rules can be met{alike}{self._in_rows}."

    def bind(self, scope: Scope) -> None:
        super().bind(scope)
        bind_per(scope, self.per, scope.found(self.columns))
        for name, weight in self.weights.items():
            if loosely(name) not in map(loosely, self.columns):
                scope.problem(f'weights names "{name}", which isn\'t among the columns that it may change.')
            found = scope.find_expression(f"weights.{name}", weight) if isinstance(weight, str) else None
            if found and not types.is_number(found.type):
                scope.problem(f'weights.{name} "{weight}" is {found.type}, not a number.')

    def bind_rules(self, scope: Scope) -> None:
        super().bind_rules(scope)
        for column in scope.found(self.columns):
            scope.bound.reads.update(*column.shared_by)

    def _weights(self, run: StepRun) -> dict[Column, float | Expression]:
        given = {
            loosely(name): run.scope.expression(weight) if isinstance(weight, str) else weight
            for name, weight in self.weights.items()
        }
        return {column: given.get(loosely(column.name), 1.0) for column in run.targets}

    def _warn_of_own_values(self, run: StepRun) -> None:
        context = {"group": run.scope.found(self.per), "columns": dict(enumerate(run.targets, 1))}
        differs = run.row("rules/locate/disagreements", **context)
        if names := [f'"{column.name}"' for column, does in zip(run.targets, differs, strict=True) if does]:
            run.warn(
                f"the members of some groups differ in {listed(names)}. Under per, a value that is blanked in one is "
                "blanked in all that have it. Leave a member's own columns out of columns, and to a step without per."
            )

    def propose(self, run: StepRun) -> Proposals:
        if self.per and not run.is_superseded:
            self._warn_of_own_values(run)
        yield localization.locate(run, self.chosen(run), self._weights(run), self.max_changes, self.rows(run))
        warning = (
            f"changing at most {counted(self.max_changes, 'value')} can't meet the rules in {{rows}}. Nothing is "
            "blanked there. Raise max_changes, or let more columns change."
        )
        report_unsettled(run, {localization.UNMENDED: warning})


class Deduce(Reasoning):
    TRAITS = Traits("deduction", takes_imputations_together=True)

    def describe(self) -> str:
        return f"Fills the missing values for which the rules leave only one choice{self._in_rows}."

    def bind_rules(self, scope: Scope) -> None:
        super().bind_rules(scope)
        deduction.link_sources(Rulebook.of(scope).chosen(self.rules), scope.found(self.columns))

    def propose(self, run: StepRun) -> Proposals:
        rules = self.chosen(run)
        yield from deduction.deduce(run, rules, run.targets, self.rows(run))
        deduction.report_left(run, rules, run.targets)
