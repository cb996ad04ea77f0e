"""Ratio imputation: an auxiliary times the class's ratio of weighted totals, or a chain of links between periods.

The ratio is the best fit where an amount's variance grows with the auxiliary. So a donor's residual is divided by the
root of its own auxiliary and multiplied by that of the recipient's. The residuals are centred first, which keeps the
expected value at the ratio's.

The links are those of the UK Office for National Statistics' ratio of means. Both of a link's sums take the weight that
a unit has in the period being imputed, so that a change of weights doesn't pass for growth.
"""

from dataclasses import replace
from functools import partial

from pydantic import Field

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import EXAMPLES, counted, examples, listed
from sqlimpute.matching.donor_step import ConstrainedStep
from sqlimpute.matching.draws import draw_independently, write_formulas
from sqlimpute.matching.imputing_step import VarianceRoute
from sqlimpute.matching.periods import Panel, check_panel, number_periods, warn_of_own_dates
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.predictors import check_predictors
from sqlimpute.matching.roles import Roles, WriteBack
from sqlimpute.matching.rounds import Matcher
from sqlimpute.matching.targets import condition
from sqlimpute.methods.averages import Mean, check_computed, finite, warn_of_infinite
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.rules.book import Rule
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.finding import rows_where
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class Ratio(ConstrainedStep, Mean):
    label = "ratio"
    statistic = "ratio"

    auxiliary: Text | None = None
    residual: bool = False
    unit: Texts = Field(default=[])
    period: Text | None = None

    def manner(self) -> str:
        if self.period:
            return f"from the same {listed(self.unit)} in another {self.period}, times the growth of like units"
        return f"as {self.auxiliary} times the donors' ratio" + (" plus a donor's residual" if self.residual else "")

    @property
    def has_links(self) -> bool:
        return bool(self.unit or self.period)

    @property
    def groups(self) -> list[str]:
        return self.unit or self.per

    @property
    def keeps_spread(self) -> bool:
        return self.residual

    @property
    def against_implicates(self) -> str | None:
        if self.has_links:
            return "links between periods, which leave out the spread that they measure"
        return None if self.residual else "a ratio without residual = true, which adds the spread that they measure"

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        return {"rubin"} if self.residual else set()

    @property
    def pooling(self) -> Pooling:
        return Pooling(None, has_cold=True) if self.has_links else super().pooling

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        super().check_method(scope, columns)
        for found in check_predictors(scope, "auxiliary", [self.auxiliary] if self.auxiliary else [], columns):
            if not (found.is_number and types.is_number(found.type)):
                scope.problem(f'auxiliary "{found.text}" isn\'t a number.')
        if isinstance(self.rules, list) and not self.residual:
            scope.problem("rules needs residual = true, so that there is a donor to choose.")
        if self.has_links:
            check_panel(scope, self.unit, self.period, columns)
            keys = ["residual", "require", "tree", "min_donors", "per", "donor_input", "overwrite"]
            self.refuse_keys(scope, keys, "links between periods can't honour {}: they follow each unit's own rows.")
        elif self.auxiliary is None:
            scope.problem("ratio needs auxiliary, or unit and period.")
        elif self.require and not (self.residual and len(self.impute) == 1):
            scope.problem("require needs residual = true and one column in impute, so that there is a donor to choose.")

    def obeyed(self, scope: Scope) -> list[Rule]:
        """Without residuals it has no donor to choose, and a list of rules is refused."""
        return super().obeyed(scope) if self.residual or isinstance(self.rules, list) else []

    def remedies(self) -> dict[str, list[str]]:
        if not self.has_links:
            return super().remedies()
        start = ["impute auxiliary in an earlier step" if self.auxiliary else "give an auxiliary to start from"]
        later = ["impute the rest in a later step"]
        return {"no start": [*start, *later], "no ratio": ["use fewer classes", *later]}

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        auxiliary = None if self.auxiliary is None else turn.scope.expression(self.auxiliary)
        if self.period is not None:
            return self._prepare_links(turn, roles, number_periods(turn, self.unit, self.period), auxiliary)
        assert auxiliary
        self._warn_of_idle_donors(turn, roles, auxiliary)
        roles = replace(self.with_amounts(turn, roles, {"auxiliary": auxiliary}), has_limits=True)
        if not self.residual:
            return roles, self._by_ratio
        extras = roles.extras | dict.fromkeys(("ratio", "mean_residual"), fragment("averages/macros", "unknown"))
        formulas = {roles.columns[0]: fragment("averages/macros", "with_residual", roles.columns[0])}
        return replace(roles, extras=extras, write_back=WriteBack(True, formulas)), self._with_residuals

    def _warn_of_idle_donors(self, turn: Turn, roles: Roles, auxiliary: Expression) -> None:
        eligibility = roles.eligibility
        narrowing = [found.sql for found in (eligibility.universe, eligibility.donors) if found]
        is_idle = [*narrowing, condition("is_answered", roles.columns[0]), condition("is_null", auxiliary)]
        if not turn.is_superseded and (found := rows_where(turn, condition("all_of", is_idle))):
            turn.warn(f'"{auxiliary.text}" is missing in {found.words}, which is left out of the ratio.', found.copy)

    def _by_ratio(self, turn: Turn, roles: Roles) -> None:
        turn.run("averages/ratios", has_auxiliary=True)
        turn.run("averages/matches", column=roles.columns[0], how="ratio", value="auxiliary * average")
        check_computed(turn, roles.columns[0], "the ratio")
        turn.execute("ratio/refusals", members="step_members", constraint="recipient")
        self.report(turn, roles)

    def _with_residuals(self, turn: Turn, roles: Roles) -> None:
        turn.run("averages/ratios", has_auxiliary=True)
        turn.run("ratio/residuals")
        draw_independently(turn, roles)
        write_formulas(turn, roles, "ratio residual", "the ratio's value plus the donor's scaled residual")
        constraint = roles.requirement.name if roles.requirement else "recipient"
        turn.execute("ratio/refusals", members="step_pooled", constraint=constraint)
        self.report(turn, roles)

    def _prepare_links(
        self, turn: Turn, roles: Roles, panel: Panel, auxiliary: Expression | None
    ) -> tuple[Roles, Matcher]:
        """No class is widened, and what a donor's follow-ups hold has no bearing on a link."""
        warn_of_own_dates(
            turn,
            panel,
            "A chain ends at each period that its unit lacks. Give a period that they share, such as a date's month: "
            "date_trunc('month', ...).",
        )
        classes = roles.classes
        strict = [*classes.strict_classes, *classes.classes]
        classes = replace(classes, strict_classes=strict, classes=[], imputed_in_strict=[], needs=[])
        for expression in filter(None, (roles.columns[0].as_expression(), auxiliary)):
            warn_of_infinite(turn, expression)
        roles = replace(roles, classes=classes, has_limits=True, write_back=WriteBack(has_values=True))
        return roles, partial(self._chain, panel=panel, auxiliary=finite(auxiliary) if auxiliary else None)

    def _chain(self, turn: Turn, roles: Roles, panel: Panel, auxiliary: str | None) -> None:
        column, classes = roles.columns[0], roles.classes
        inside = [found.sql for found in (roles.eligibility.universe, column.universe) if found]
        context = {"column": column, "classes": classes, "class_keys": [*classes.copy_keys, *classes.keys]}
        turn.run("ratio/panel", panel=panel, auxiliary=auxiliary, inside=condition("all_of", inside), **context)
        turn.run("ratio/links", **context)
        turn.run("ratio/chains", **context)
        turn.run("ratio/matches", **context)
        check_computed(turn, column, "the chain of links")
        turn.execute("ratio/unlinked")
        if not turn.is_superseded:
            turn.execute("ratio/used_links", **context)
            count, links = turn.row("ratio/undefined_links", examples=EXAMPLES)
            if count:
                turn.warn(
                    f'{counted(count, "link")} of "{column.name}" counted as 1, since no unit of the class reported in '
                    f"both periods, or their total was 0 ({examples('link', links, count)})."
                )
            turn.audit.report("links", "ratio/report", column=column)
