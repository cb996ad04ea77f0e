"""Columns that are bound by a total or a rule, as in the appendix of RTI's report.

First, whatever the total implies is deduced. Rows that lack the total take their missing parts from one donor, and
the total is computed. The other patterns of missing members follow from the fewest missing, each matching donors
on its reported members, and completed rows join the donors. Donors are drawn by Cox's weighted method.

The report stops where no donor matches, which is the usual case for amounts. Here the remainder is then shared in
a donor's proportions. Where a donor's gains and losses nearly cancel, or net to the other sign, those would explode or
flip its parts. The parts of the other sign are then taken as they are, and only the rest are scaled.
"""

import math
from dataclasses import dataclass, replace

from sqlimpute.database import types
from sqlimpute.database.exact import shared_decimals
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, PlanError
from sqlimpute.matching.donor_step import ConstrainedStep
from sqlimpute.matching.draws import in_zones, write_formulas
from sqlimpute.matching.needs import needs_of
from sqlimpute.matching.requirement import Requirement, obeying
from sqlimpute.matching.roles import Roles, WriteBack, assign_roles
from sqlimpute.matching.rounds import serve
from sqlimpute.matching.tree.leaves import assign_leaves, plant_tree
from sqlimpute.plan.keys import Text
from sqlimpute.rules import deduction
from sqlimpute.rules.settling import count_edited, write_by_rule
from sqlimpute.work.columns import Column, Expression, reached_from
from sqlimpute.work.fitting import require_fit
from sqlimpute.work.order import SortKey
from sqlimpute.work.outcome import Tally
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest, nothing_left
from sqlimpute.work.turn import Turn

_MAX_DECIMALS = 6
_MAX_AMOUNT = 1e18
_MAX_UNITS = 1e19
"""Sharing multiplies two amounts, which must fit a HUGEINT."""
_FLOAT_DIGITS = {"FLOAT": 6, "DOUBLE": 14}
_BY_REPORTS = "the reported values contradict the rule in {rows}. They are left as they are, and don't donate."
_BY_IMPUTATION = (
    "the rule is broken in {rows}, where an earlier step imputed a member or its gate. They are left as they are. "
    "Put the rule under [rules], so that every step obeys it."
)


@dataclass(frozen=True)
class Rule:
    """The members and how they add up. Sums are taken in whole units of the last decimal, so they are exact."""

    members: list[Column]
    total: Column | None
    universe: Expression | None
    require: Expression | None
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

    def sql(self, macro: str, *arguments: object) -> str:
        return fragment("compositional/macros", macro, self, *arguments)

    def condition(self, macro: str, *arguments: object) -> Expression:
        return Expression(macro, self.sql(macro, *arguments), "BOOLEAN", ())


def _sort_keys(columns: list[Column]) -> list[SortKey]:
    return [SortKey(f"order_{number}", column.as_expression(), False) for number, column in enumerate(columns, 1)]


class Compositional(ConstrainedStep):
    label = "compositional"
    imputes_gates = False

    total: Text | None = None

    def manner(self) -> str:
        return "from a donor drawn by weight" + (f", as parts that add up to {self.total}" if self.total else "")

    @property
    def uses_weights(self) -> bool:
        return True

    def binds_columns(self, scope: Scope) -> bool:
        return True

    def remedies(self) -> dict[str, list[str]]:
        remedies = super().remedies()
        wider = [remedy for remedy in remedies["recipient"] if "min_donors" not in remedy]
        by_sign = [*wider, "set the parts with an earlier edit"]
        return remedies | {"sign": by_sign, "require and sign": by_sign}

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if self.total is None and self.require is None:
            scope.problem("compositional needs total, require or both.")
        if len(self.impute) < 2:
            scope.problem("impute needs at least two columns, the members of the composition.")
        if self.overwrite or self.recipients is not None:
            scope.problem("compositional can't honour overwrite or recipients: it fills every missing member, only.")
        self.refuse_gates(scope, columns)
        total = None if self.total is None else scope.find_column("total", self.total)
        if total is not None and total not in columns:
            scope.problem(f'total: "{total.name}" should be one of the columns in impute.')
        for column in columns if total else ():
            if not types.is_number(column.type):
                scope.problem(f'total: "{column.name}" is {column.type}, which can\'t be added up.')

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        turn.outcome.tally, turn.outcome.edited = Tally(), 0
        if roles.requirement:
            roles.requirement.define(turn)
        rule = self._rule(turn, roles)
        if rule.total:
            turn.run("compositional/share_macro")
            if rule.has_negatives:
                turn.run("compositional/signed_share_macro")
        self._deduce(turn, rule)
        donors = rule.condition("gives", roles.eligibility.donors)
        roles = roles.weighted().with_eligibility(donors=donors, filled=[])
        if self.tree:
            assign_roles(turn, replace(roles, requirement=None))
            depths = assign_leaves(plant_tree(turn, self.tree, "step_roles", is_whole=True))
            roles = replace(roles, classes=replace(roles.classes, tree_depths=depths))
        if rule.total:
            self._without_total(turn, roles, rule)
        for (pattern,) in turn.rows("compositional/patterns", rule=rule):
            self._one_pattern(turn, roles, rule, [rule.members[index] for index in pattern])
        if rule.require and not rule.total and turn.outcome.tally.no_donor:
            self._deduce_indicators(turn, rule)
        self._list_contradictions(turn, rule)
        return nothing_left

    def _rule(self, turn: Turn, roles: Roles) -> Rule:
        total = None if self.total is None else turn.scope.column(self.total)
        require = roles.requirement.condition if roles.requirement else None
        rule = Rule(roles.columns, total, roles.eligibility.universe, require)
        if total is None:
            return rule
        largest, decimals, has_negatives = turn.row("compositional/units", rule=rule, most=_MAX_DECIMALS)
        if not (largest or 0) < _MAX_AMOUNT or (largest or 0) * 10 ** (decimals or 0) > _MAX_UNITS:
            fine = f" in {decimals} decimals. Let an earlier edit round the members" if largest < _MAX_AMOUNT else ""
            raise PlanError(f'Step "{turn.step}": a member is {largest:g}, which is too large to add up exactly{fine}.')
        if decimals is not None:
            return replace(rule, decimals=decimals, has_negatives=has_negatives)
        digits = min(_FLOAT_DIGITS.get(member.type, 14) for member in rule.members)
        decimals = min(max(digits - math.ceil(math.log10(largest)), 0), 30)
        return replace(rule, decimals=decimals, tolerance=len(rule.members), has_negatives=has_negatives)

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        super().check_rules(scope, names)
        reasoned = [rule for rule in self.obeyed(scope) if rule.obstacle is None]
        deduction.link_sources(reasoned, [*filter(None, map(scope.lookup, self.impute))])

    def _deduce(self, turn: Turn, rule: Rule) -> None:
        """First by the plan's rules, which may see further than the step's own total."""
        if reasoned := [found for found in self.obeyed(turn.scope) if found.obstacle is None]:
            deduction.deduce(turn, reasoned, rule.members, rule.sql("applies"))
        if rule.total:
            turn.run("compositional/deduce", rule=rule)
            self._write_deduced(turn, rule)

    def _deduce_indicators(self, turn: Turn, rule: Rule) -> None:
        """Where no donor served: a row's one missing member, if all are 0 or 1 and only one of those will do."""
        if all(types.is_number(member.type) or member.type == "BOOLEAN" for member in rule.members):
            turn.run("compositional/indicators", rule=rule)
            edited = turn.outcome.edited or 0
            self._write_deduced(turn, rule)
            assert turn.outcome.tally
            turn.outcome.tally.no_donor -= (turn.outcome.edited or 0) - edited

    def _write_deduced(self, turn: Turn, rule: Rule) -> None:
        for number, column in enumerate(rule.members, 1):
            require_fit(turn, "the total", "step_values", f"value_{number}", column)
        write_by_rule(turn, rule.members, rule.members, "deduction")
        count_edited(turn)

    def _serve(self, turn: Turn, roles: Roles, rule: Rule, missing: list[Column]) -> int:
        """One pass over the recipients that `roles` names, for the members `missing`."""
        targets = [target for target in roles.targets if target.column in missing]
        units = {f"units_{number}": rule.sql("units", member) for number, member in enumerate(rule.members, 1)}
        roles = replace(
            roles.with_eligibility(targets=targets, passed_over=None),
            classes=replace(roles.classes, needs=needs_of(turn, targets)),
            extras=units if roles.formulas else {},
        )
        roles, draw = in_zones(turn, roles, _sort_keys(missing))
        roles = obeying(turn, roles, self.obeyed(turn.scope), roles.formulas.keys() - set(missing))
        if roles.requirement and roles.requirement.of_rules:
            roles.requirement.define(turn)

        def match(turn: Turn, roles: Roles) -> None:
            draw(turn, roles)
            if roles.write_back and roles.write_back.has_values:
                write_formulas(turn, roles, "shared", "sharing the total in the donor's proportions")

        assign_roles(turn, roles)
        if roles.classes.tree_depth:
            turn.run("tree/join_leaves")
        return serve(turn, roles, self.pooling, match)

    def _without_total(self, turn: Turn, roles: Roles, rule: Rule) -> None:
        assert rule.total
        recipients = rule.condition("lacks_total_and_part")
        if turn.row("compositional/any", condition=recipients)[0]:
            is_constrained = roles.requirement or self.obeyed(turn.scope)
            write_back = WriteBack(formulas={rule.total: rule.sql("completed_total")} if is_constrained else {})
            self._serve(
                turn, replace(roles.with_eligibility(recipients=recipients), write_back=write_back), rule, rule.parts
            )
            self._deduce(turn, rule)

    def _one_pattern(self, turn: Turn, roles: Roles, rule: Rule, missing: list[Column]) -> None:
        tally = turn.outcome.tally
        assert tally
        roles = roles.with_eligibility(recipients=rule.condition("has_pattern", missing))
        reported = [member for member in rule.members if member not in missing]
        alike = replace(roles.classes, matched=[(member.name, member.sql) for member in reported])
        unserved = self._serve(turn, replace(roles, classes=alike), rule, missing)
        if not unserved or not reported:
            return
        tally.recipients -= unserved
        tally.no_donor -= unserved
        if rule.total:
            roles = replace(
                roles.with_eligibility(donors=rule.condition("can_share", missing, roles.eligibility.donors)),
                write_back=WriteBack(True, {column: rule.sql("share", missing, column) for column in missing}),
            )
        if rule.has_negatives:
            roles = replace(roles, requirement=Requirement(rule.require, rule.sql("keeps_signs", missing), "sign"))
        self._serve(turn, roles, rule, missing)

    def _list_contradictions(self, turn: Turn, rule: Rule) -> None:
        scope = turn.scope
        read = [*rule.members, *(rule.require.columns if rule.require else ())]
        filled = turn.history.may_be_filled(reached_from(read, lambda column: column.gates))
        context = {"rule": rule, "ids": scope.ids, "is_imputed": fragment("macros", "any_filled", filled)}
        by_reports, by_imputation, undeduced = turn.row(
            "compositional/count_contradictions", examples=EXAMPLES, **context
        )
        for (count, ids), words in ((by_reports, _BY_REPORTS), (by_imputation, _BY_IMPUTATION)):
            if count:
                turn.warn(words.format(rows=scope.rows_in_words(count, ids)))
        if (by_reports[0] or by_imputation[0] or undeduced) and not turn.is_superseded:
            turn.execute("compositional/log_gaps", **context)
        turn.audit.report("contradictions", "compositional/report", **context)
