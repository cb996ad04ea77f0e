"""Columns that are bound by a total or a rule, as in the appendix of RTI's report.

First, whatever the total implies is deduced. Rows that lack the total take their missing parts from one donor, and
the total is computed. The other patterns of missing members follow from the fewest missing, each matching donors
on its reported members, and completed rows join the donors. Donors are drawn by Cox's weighted method.

The report stops where no donor matches, which is the usual case for amounts. Here the remainder is then shared in
a donor's proportions. Where a donor's gains and losses nearly cancel, or net to the other sign, those would explode or
flip its parts. The parts of the other sign are then taken as they are, and only the rest are scaled.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Annotated

from sqlimpute.compile.columns import Column, Expression, any_filled, as_condition, reached_from
from sqlimpute.compile.order import SortKey
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.database.exact import shared_decimals
from sqlimpute.database.templates import fragment
from sqlimpute.donors.constraints import bearing
from sqlimpute.donors.draws import in_zones, with_formulas
from sqlimpute.donors.gap_patterns import alike_in_gaps
from sqlimpute.donors.requirement import Requirement
from sqlimpute.donors.roles import Roles, WriteBack, assign_roles, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import PlanError
from sqlimpute.frames import universes
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.fitting import require_fit
from sqlimpute.frames.skip_constraints import skip_constraints_of
from sqlimpute.frames.step_run import StepRun, Tally
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.models.tree.forest import assign_leaves, plant_tree
from sqlimpute.plan.keys import Text
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Traits
from sqlimpute.rules import book, deduction

_MAX_DECIMALS = 6
_MAX_AMOUNT = 1e18
_MAX_UNITS = 1e19
"""Sharing multiplies two amounts, which must fit a HUGEINT."""
_FLOAT_DIGITS = {"FLOAT": 6, "DOUBLE": 14}
_WHAT = {"shared": "sharing the total in the donor's proportions", "donor": "taking the donor's parts"}
_BY_REPORTS = "the reported values contradict the rule in {rows}. They are left as they are, and don't donate."
_BY_IMPUTATION = (
    "the rule is broken in {rows}, where an earlier step imputed a member or its gate. They are left as they are. "
    "Put the rule under [rules], so that every step obeys it."
)

Passes = Generator[Matching | Changes, None, list[int]]
"""They return the imputations in which some recipient is left without a donor."""


@dataclass(frozen=True)
class Rule:
    """The members and how they add up. Sums are taken in whole units of the last decimal, so they are exact."""

    members: list[Column]
    total: Column | None
    universe: Expression | None
    require: Expression | None
    gated: list[Column]
    """The members whose universe depends on another member."""
    may_change: str
    """SQL for the rows that `where` and `recipients` chose."""
    decimals: int = 0
    tolerance: int = 0
    """In units; not 0 only where the data has more digits than the units."""
    has_negatives: bool = False

    @property
    def is_exact(self) -> bool:
        """Whether all members are whole numbers or decimals, so that no double comes between them and their units."""
        return shared_decimals(member.type for member in self.members) is not None

    @property
    def parts(self) -> list[Column]:
        return [member for member in self.members if member is not self.total]

    @property
    def applies(self) -> str:
        """SQL: the row is known to be in the universes, and has a total, or some member, that isn't skipped."""
        known = [member.universe for member in self.members if member.universe and member not in self.gated]
        deciding = [self.total] if self.total and self.total.universe else self.members
        is_asked = any_of(f"{member.state} <> 'skipped'" if member.universe else "true" for member in deciding)
        inside = f"{self.universe.sql} is true" if self.universe else None
        return f"({all_of([inside, *(f'{universe.sql} is not null' for universe in known), is_asked])})"

    @property
    def is_open(self) -> str:
        return all_of([self.applies, self.may_change])

    def sql(self, macro: str, *arguments: object) -> str:
        return fragment("methods/compositional/macros", macro, self, *arguments)

    def condition(self, macro: str, *arguments: object) -> Expression:
        return as_condition(self.sql(macro, *arguments))


def _among(run: StepRun, rule: Rule, imputations: list[int]) -> Rule:
    """Only their rows may change."""
    is_among = run.imputations.condition(run.scope.own.imputation, imputations)
    return replace(rule, may_change=all_of([rule.may_change, is_among]))


def _imputations_with(run: StepRun, condition: Expression) -> list[int]:
    return [imputation for (imputation,) in run.rows("methods/compositional/imputations_with", condition=condition)]


def _in_units(run: StepRun, rule: Rule, largest: float | None, decimals: int | None, has_negatives: bool) -> Rule:
    largest = largest or 0
    if not largest < _MAX_AMOUNT or largest * 10 ** (decimals or 0) > _MAX_UNITS:
        fine = f" in {decimals} decimals. Let an earlier edit round the members" if largest < _MAX_AMOUNT else ""
        raise PlanError(f'Step "{run.step}": a member is {largest:g}, which is too large to add up exactly{fine}.')
    if decimals is not None:
        return replace(rule, decimals=decimals, has_negatives=has_negatives)
    digits = min(_FLOAT_DIGITS.get(member.type, 14) for member in rule.members)
    decimals = min(max(digits - math.ceil(math.log10(largest)), 0), 30)
    return replace(rule, decimals=decimals, tolerance=len(rule.members), has_negatives=has_negatives)


def _sort_keys(columns: list[Column]) -> list[SortKey]:
    return [SortKey(f"order_{number}", column.as_expression(), False) for number, column in enumerate(columns, 1)]


def _deduced(run: StepRun, rule: Rule, template: str) -> Changes:
    Requirement(rule.require).define(run)
    run.sql(template, rule=rule)
    for number, column in enumerate(rule.members, 1):
        require_fit(run, "the total", "step_values", f"value_{number}", column)
    return Changes(rule.members, "deduction", with_state=rule.members)


def _keeping_skips(roles: Roles, rule: Rule) -> Roles:
    """A computed gate must not put a part other than 0 outside its universe, which would break the total."""
    gates = {part: part.universe for part in rule.gated if part.universe}
    if not gates:
        return roles
    read = [*filter(None, [rule.require]), *gates.values(), *map(Column.as_expression, gates)]
    kept = (f"({universe.sql} is not false or coalesce({part.sql}, 0) = 0)" for part, universe in gates.items())
    condition = replace(
        as_condition(all_of([rule.require.sql if rule.require else None, *kept])),
        columns=tuple(dict.fromkeys(column for found in read for column in found.columns)),
        watched=tuple(dict.fromkeys(column for found in read for column in found.watched)),
    )
    name = "require" if rule.require else "universes"
    return replace(
        roles, requirement=replace(roles.requirement or Requirement(), condition=condition, condition_name=name)
    )


class Compositional(DonorMethod):
    TRAITS = Traits(
        "compositional",
        by_weight=True,
        fills_by_rule=True,
        binds_columns=True,
        takes_imputations_together=True,
        remedies={reason: ["set the parts with an earlier edit"] for reason in ("sign", "require and sign")},
    )

    total: Text | None = None
    require: Annotated[Text | None, Role.CONDITION | Role.OF_RECIPIENT] = None
    """It describes the composition, so it is the same for all members of a group."""

    def describe(self) -> str:
        return "from a donor drawn by weight" + (f", as parts that add up to {self.total}" if self.total else "")

    def bind(self, scope: Scope) -> None:
        columns = scope.found(self.impute)
        if self.total is None and self.require is None:
            scope.problem("compositional needs total, require or both.")
        if len(self.impute) < 2:
            scope.problem("impute needs at least two columns, the members of the composition.")
        total = None if self.total is None else scope.find_column("total", self.total)
        if total is not None and total not in columns:
            scope.problem(f'total: "{total.name}" should be one of the columns in impute.')
        for column in columns if total else ():
            if not types.is_number(column.type):
                scope.problem(f'total: "{column.name}" is {column.type}, which can\'t be added up.')

    def bind_rules(self, scope: Scope) -> None:
        deduction.link_sources(self._reasoned(scope), scope.found(self.impute))

    def _reasoned(self, scope: Scope) -> list[book.Rule]:
        return [rule for rule in bearing(scope, self) if rule.obstacle is None]

    def propose(self, run: StepRun) -> Proposals:
        run.outcome.tally, run.outcome.edited = Tally(), 0
        roles = roles_of(run)
        rule = self._rule(run, roles)
        if rule.total:
            run.sql("methods/compositional/share_macro")
            if rule.has_negatives:
                run.sql("methods/compositional/signed_share_macro")
        yield from self._deduce(run, rule)
        roles = roles.weighted().with_eligibility(donors=rule.condition("gives", roles.eligibility.donors), filled=[])
        if self.tree:
            assign_roles(run, replace(roles, requirement=None))
            request = plant_tree(run, "step_roles", [*map(Column.as_expression, rule.members)], is_whole=True)
            roles = roles.with_classes(tree_depths=assign_leaves(request))
        if rule.total:
            yield from self._without_total(run, roles, rule)
        failed: set[int] = set()
        for pattern, among in run.rows("methods/compositional/patterns", rule=rule):
            failed.update((yield from self._one_pattern(run, among, roles, rule, [rule.members[n] for n in pattern])))
        if rule.require and not rule.total and failed:
            yield from self._deduce_indicators(run, _among(run, rule, sorted(failed)))
        self._list_contradictions(run, rule)

    def _rule(self, run: StepRun, roles: Roles) -> Rule:
        total = None if self.total is None else run.scope.column(self.total)
        gated = [target.column for target in roles.targets if target.has_gate_here]
        require, may_change = run.scope.condition(self.require), run.frame.may_change or "true"
        rule = Rule(roles.columns, total, run.universe, require, gated, may_change)
        if total is None:
            return rule
        lines = run.rows("methods/compositional/units", rule=rule, most=_MAX_DECIMALS)
        found = {imputation: _in_units(run, rule, *line) for imputation, *line in lines}
        return run.agreed(dict.fromkeys(run.imputations.numbers, rule) | found)

    def _deduce(self, run: StepRun, rule: Rule) -> Proposals:
        """First by the plan's rules, which may see further than the step's own total."""
        if reasoned := self._reasoned(run.scope):
            yield from deduction.deduce(run, reasoned, rule.members, rule.is_open)
        if rule.total:
            yield _deduced(run, rule, "methods/compositional/deduce")

    def _deduce_indicators(self, run: StepRun, rule: Rule) -> Proposals:
        """Where no donor served: a row's one missing member, if all are 0 or 1 and only one of those will do."""
        if all(types.is_number(member.type) or member.type == "BOOLEAN" for member in rule.members):
            edited = run.outcome.edited or 0
            yield _deduced(run, rule, "methods/compositional/indicators")
            assert run.outcome.tally
            run.outcome.tally.no_donor -= (run.outcome.edited or 0) - edited

    def _draw(
        self, run: StepRun, among: list[int], roles: Roles, rule: Rule, missing: list[Column], how: str = "shared"
    ) -> Passes:
        """One pass in the imputations `among`, over the recipients that `roles` names, for the members `missing`."""
        targets = [target for target in roles.targets if target.column in missing]
        roles = roles.with_eligibility(targets=targets, passed_over=None).with_classes(
            skip_constraints=skip_constraints_of(run, targets)
        )
        if roles.formulas:
            roles = roles.carrying(
                **{f"units_{n}": rule.sql("units", found) for n, found in enumerate(rule.members, 1)}
            )
            roles = _keeping_skips(roles, rule)
        roles, draw = in_zones(run, roles, _sort_keys(missing))
        if roles.write_back and roles.write_back.has_values:
            draw = with_formulas(draw, how, _WHAT[how])
        failed: set[int] = set()
        for alike in alike_in_gaps(run, among, roles):
            yield Matching(roles, draw, among=alike, failed=failed)
        universes.refresh(run, rule.gated)
        return sorted(failed)

    def _without_total(self, run: StepRun, roles: Roles, rule: Rule) -> Proposals:
        """A part that the donor skipped is taken as 0, and is skipped again once its gate is known."""
        assert rule.total
        recipients = rule.condition("lacks_total_and_part")
        if among := _imputations_with(run, recipients):
            formulas = {part: rule.sql("taken_part", part) for part in rule.gated if part is not rule.total}
            has_values = bool(formulas)
            if has_values or roles.requirement or bearing(run.scope, self):
                formulas[rule.total] = rule.sql("completed_total")
            roles = replace(roles.with_eligibility(recipients=recipients), write_back=WriteBack(has_values, formulas))
            yield from self._draw(run, among, roles, rule, rule.parts, "donor")
            yield from self._deduce(run, _among(run, rule, among))

    def _one_pattern(self, run: StepRun, among: list[int], roles: Roles, rule: Rule, missing: list[Column]) -> Passes:
        tally = run.outcome.tally
        assert tally
        roles = roles.with_eligibility(recipients=rule.condition("has_pattern", missing))
        reported = [(member.name, member.sql) for member in rule.members if member not in missing]
        no_donor = tally.no_donor
        failed = yield from self._draw(run, among, roles.with_classes(matched=reported), rule, missing)
        if not failed or not reported:
            return failed
        tally.recipients -= tally.no_donor - no_donor
        tally.no_donor = no_donor
        if rule.total:
            roles = replace(
                roles.with_eligibility(donors=rule.condition("can_share", missing, roles.eligibility.donors)),
                write_back=WriteBack(True, {column: rule.sql("share", missing, column) for column in missing}),
            )
        if rule.has_negatives:
            keeps_signs = rule.sql("keeps_signs", missing)
            roles = replace(roles, requirement=Requirement(rule.require, of_pair=keeps_signs, pair_name="sign"))
        return (yield from self._draw(run, failed, roles, rule, missing))

    def _list_contradictions(self, run: StepRun, rule: Rule) -> None:
        scope = run.scope
        read = [*rule.members, *(rule.require.columns if rule.require else ())]
        filled = run.history.may_be_filled(reached_from(read, lambda column: column.gates))
        context = {"rule": rule, "is_imputed": any_filled(filled)}
        found = run.rows("methods/compositional/count_contradictions", **context)
        for imputation, is_imputed, count, ids in found:
            words = _BY_IMPUTATION if is_imputed else _BY_REPORTS
            run.warn(words.format(rows=scope.rows_in_words(count, ids)), imputation)
        if (found or (rule.total and rule.require)) and not run.is_superseded:
            run.execute("methods/compositional/log_gaps", **context)
        run.audit.report("contradictions", "methods/compositional/report", **context)
