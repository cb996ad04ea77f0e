"""A chain of links between periods: a unit's own value in another period, times the growth of like units since.

The links are those of the UK Office for National Statistics' ratio of means. Both of a link's sums take the weight that
a unit has in the period being imputed, so that a change of weights doesn't pass for growth. A link is a ratio whose
auxiliary is the next period's value, and its residuals are scaled as the ratio's are.
"""

from dataclasses import replace
from functools import partial

from sqlimpute.compile.scope import Scope
from sqlimpute.database.conditions import all_of
from sqlimpute.donors.classes import Classes
from sqlimpute.donors.pools import Pooling
from sqlimpute.donors.roles import Roles, column_by_column, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import counted, examples, listed
from sqlimpute.frames.panel import Panel, bind_panel, number_periods, warn_of_own_dates
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.averages import COMPUTED, check_computed, warn_of_infinite
from sqlimpute.methods.contract import Proposals
from sqlimpute.methods.ratio import Ratio
from sqlimpute.plan.traits import Traits

_FEW_PAIRS = 3
_OWN_DATES = (
    "A chain ends at each period that its unit lacks. Give a period that they share, such as a date's month: "
    "date_trunc('month', ...)."
)


class Links(Ratio):
    """A plan names it as `ratio` with unit and period."""

    @property
    def traits(self) -> Traits:
        start = "impute auxiliary in an earlier step" if self.auxiliary else "give an auxiliary to start from"
        own = {"no start": [start], "no ratio": ["use fewer classes"], "few pairs": ["lower min_donors"]}
        remedies = {reason: [*found, "impute the rest in a later step"] for reason, found in own.items()}
        return replace(self.TRAITS, keeps_spread=self.residual, remedies=remedies)

    def bind(self, scope: Scope) -> None:
        super().bind(scope)
        bind_panel(scope, self)

    def describe(self) -> str:
        residual = " plus the residual of one of them" if self.residual else ""
        return f"from the same {listed(self.unit)} in another {self.period}, times the growth of like units{residual}"

    def propose(self, run: StepRun) -> Proposals:
        panel = number_periods(run, self)
        warn_of_own_dates(run, panel, _OWN_DATES)
        units, giving = [part.sql for part in panel.unit], run
        if is_theirs := run.frame.is_from_donor_file:
            # A file of other periods continues the input's own units. Any other has units of its own.
            if run.row("frames/panel/are_in_both_files", panel=panel)[0]:
                units.append(is_theirs)
            else:
                giving = run.with_frame(may_give=tuple(sql for sql in run.frame.may_give if sql != is_theirs))
        for roles in column_by_column(run, roles_of(giving)):
            for expression in (roles.columns[0].as_expression(), *run.bound.under("auxiliary")):
                warn_of_infinite(run, expression)
            # Links are widened one by one, and not by pool. What a donor's follow-ups hold has no bearing on them.
            strict = [*roles.classes.strict_classes, *roles.classes.classes]
            roles = roles.with_classes(strict_classes=strict, classes=[], imputed_in_strict=[], skip_constraints=[])
            roles = replace(roles, has_limits=True, write_back=COMPUTED)
            chain = partial(self._chain, panel=panel, units=units)
            yield Matching(roles, chain, Pooling(None, has_cold=True), may_wait=False)

    def _widths(self, classes: Classes) -> list[dict[str, int]]:
        """A link is widened only where the plan asks for more pairs, or has a tree, whose leaves may have none."""
        loose = replace(classes, classes=classes.strict_classes[len(self.strict_classes) :])
        widths = Pooling(self.min_donors).widths(loose, classes.tree_depth)
        return [
            {"width": number, "tree_depth": width.tree_depth, "kept": len(self.strict_classes) + width.classes_kept}
            for number, width in enumerate(widths if self.given("min_donors", "tree") else widths[:1])
        ]

    def _chain(self, run: StepRun, roles: Roles, panel: Panel, units: list[str]) -> None:
        (target,), classes = roles.targets, roles.classes
        column, auxiliary = (
            target.column,
            next((found.as_double for found in run.bound.under("auxiliary")), "cast(null as double)"),
        )
        inside = all_of([run.inside, column.universe.sql if column.universe else None])
        context = {
            "step": self,
            "column": column,
            "classes": classes,
            "keys": [*classes.imputation_keys, *classes.keys],
        }
        known = "if(role = 'recipient', null, given)" if target.is_overwritten else "given"
        run.sql(
            "methods/links/panel", panel=panel, units=units, auxiliary=auxiliary, inside=inside, known=known, **context
        )
        varies = self.residual and run.workspace.implicates > 1
        run.sql("methods/links/links", widths=self._widths(classes), varies=varies, **context)
        run.sql("methods/links/gaps", widths=self._widths(classes), **context)
        if self.residual:
            run.sql("methods/links/residuals", **context)
            run.audit.report("link_residuals", "methods/links/residuals_report", column=column)
        run.sql("methods/links/chains", **context)
        run.sql("methods/links/matches", column=column)
        check_computed(run, column, "the chain of links")
        run.execute("methods/links/unlinked")
        if not run.is_superseded:
            run.execute("methods/links/used", **context)
            self._warn_of_weak_links(run, column.name)
            run.audit.report("links", "methods/links/report", column=column)

    def _warn_of_weak_links(self, run: StepRun, name: str) -> None:
        for is_undefined, count, links in run.rows("methods/links/weak", few=self.min_donors or _FEW_PAIRS):
            opening, named = f'{counted(count, "link")} of "{name}"', examples("link", links, count)
            if is_undefined:
                run.warn(
                    f"{opening} counted as 1, since no unit of the class reported in both periods, or their total was "
                    f"0 ({named})."
                )
            else:
                run.warn(
                    f"{opening} {'rests' if count == 1 else 'rest'} on fewer than {_FEW_PAIRS} units ({named}). Set "
                    "min_donors to widen such a link, or to leave its rows for a later step."
                )
