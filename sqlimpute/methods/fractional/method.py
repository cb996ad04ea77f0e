"""A recipient becomes several rows, one for each combination of values that donors like it have.

Each row carries a fraction of the unit's weight. The fractions are the conditional probabilities that EM estimates
within the class, and each replicate repeats the EM, so replicate variances include the imputation. The default
tolerances are SAS's.

With `bins`, EM runs on the bins, and a cell's fraction is then spread over its donors' values. With `max_donors`, a
systematic sample of those rows stands for them all.
"""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.exact import power_of_two
from sqlimpute.database.quoting import loosely
from sqlimpute.database.templates import fragment
from sqlimpute.donors.roles import Roles, draft_roles, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import PlanError, counted
from sqlimpute.frames.commit import NewRows
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.methods.fractional.em import Criteria, estimate_fractions
from sqlimpute.plan.steps import Count, Role
from sqlimpute.plan.traits import Feature, Refusal, Traits

MAX_ROWS = 200_000_000
MAX_WEIGHTS = 2_000_000_000
"""Rows times replicates, in the result and in each table on the way."""
MAX_BINS = 1000


def _bins(value: Any) -> Any:
    if not isinstance(value, str) and not (type(value) is int and 1 <= value <= MAX_BINS):
        raise ValueError(f"should be a count from 1 to {MAX_BINS}, or the column that holds the bins")
    return value


def _in_order(expression: Expression) -> str:
    """SQL that tells the same values apart, and sorts an ordered category by its levels."""
    ranked = expression.ranked
    return (
        expression.sql
        if ranked is expression
        else fragment("methods/fractional/macros", "in_order", expression, ranked)
    )


def _find_donor_cells(run: StepRun, roles: Roles) -> None:
    """Only finds who has a donor cell, so that the others can be widened."""
    items = range(1, len(roles.targets) + 1)
    run.sql("methods/fractional/picks/served", items=items)
    run.execute("donors/draws/refusals", constraint="pattern")
    if roles.requirement:
        run.sql("methods/fractional/picks/barred", items=items, roles=roles)
        run.execute("donors/constraints/refuse_rejected", reason=roles.constraint)
    run.sql(
        "methods/fractional/cells/units", is_first=not roles.classes.is_retry, has_barred=roles.requirement is not None
    )


class Fractional(DonorMethod):
    TRAITS = Traits(
        "fractional imputation",
        [
            Refusal(Feature.OVERWRITE, "its fractions are conditional on what was reported"),
            Refusal(Feature.IMPLICATES, "its fractions hold the imputation's variance already"),
            Refusal(Feature.CYCLES, "its EM has converged already, and a unit's rows can't be drawn again"),
            Refusal(Feature.DONOR_SUFFIX, "each of its rows stands for many donors"),
            Refusal(Feature.REIMPUTE, "its own replicate weights repeat the imputation already"),
        ],
        variance=["fractional"],
        adds_rows=True,
        yields_to_edits=True,
    )

    bins: Annotated[dict[str, Annotated[Any, PlainValidator(_bins)]], Role.SPLIT] = Field(default={})
    max_donors: Annotated[int, Field(ge=1, le=100_000)] | None = None
    max_donor_cells: Count = 5000
    absolute_tolerance: Annotated[float, Field(ge=0, le=1)] = 1e-5
    relative_tolerance: Annotated[float, Field(ge=0, le=1)] = 1e-3
    max_iterations: Annotated[int, Field(ge=0, le=10_000)] = 100

    def describe(self) -> str:
        return "with the values of like rows, each for a fraction of the weight"

    @property
    def traits(self) -> Traits:
        """A donor file has no replicates, so nothing measures the variance of the fractions that it gives."""
        remedies = {"pattern": [*(["use fewer bins"] if self.bins else []), *self._apart]}
        variance = () if self.donor_input else self.TRAITS.variance
        return replace(self.TRAITS, by_weight=bool(self.donor_input), variance=variance, remedies=remedies)

    @property
    def _apart(self) -> list[str]:
        return ["impute fewer columns jointly"] if len(self.impute) > 1 else []

    def _binning(self, column: Column) -> int | str | None:
        return next((bins for name, bins in self.bins.items() if loosely(name) == loosely(column.name)), None)

    def bind(self, scope: Scope) -> None:
        if not self.impute:
            scope.problem("fractional needs impute.")
        for name in self.bins:
            if loosely(name) not in map(loosely, self.impute):
                scope.problem(f'bins names "{name}", which isn\'t in impute.')
        for column in scope.found(self.impute):
            binning = self._binning(column)
            if isinstance(binning, str):
                scope.find_expression("bins", binning)
            elif binning and not types.is_quantity(column.as_expression().ranked.type):
                scope.problem(f'bins: "{column.name}" is {column.type}, which has no quantiles.')

    def propose(self, run: StepRun) -> Proposals:
        roles, extras = roles_of(run).weighted(), {}
        if self.bins:
            draft_roles(run, roles)
        for number, column in enumerate(roles.columns, 1):
            level = self._level(run, column)
            extras[f"level_{number}"] = level
            extras[f"is_open_{number}"] = fragment(
                "methods/fractional/macros", "is_open", column, level if self._binning(column) else None
            )
            extras[f"fills_{number}"] = column.when.lacking
            extras[f"value_{number}"] = _in_order(column.as_expression())
            extras[f"is_skipped_{number}"] = fragment("methods/fractional/macros", "is_skipped", column)
        yield Matching(replace(roles, extras=extras, has_limits=True, write_back=None), _find_donor_cells)
        self._share_out(run)
        yield NewRows(run.targets, may_add=self.max_donors != 1)

    def _level(self, run: StepRun, column: Column) -> str:
        """What EM sees of a column."""
        scope, binning = run.scope, self._binning(column)
        if binning is None:
            return _in_order(column.as_expression())
        if isinstance(binning, int):
            cuts = (
                run.row("methods/fractional/cells/quantiles", column=column, count=binning)[0] if binning > 1 else None
            )
            return fragment("methods/fractional/macros", "binned", column, sorted(set(cuts or [])))
        level = _in_order(scope.expression(binning))
        count, ids = run.row("methods/fractional/cells/unbinned", column=column, level=level)
        if count:
            raise PlanError(
                f'Step "{run.step}": bins: "{binning}" is missing in {counted(count, "row")} where "{column.name}" '
                f"isn't ({scope.ids_in_words(count, ids)})."
            )
        return level

    def _share_out(self, run: StepRun) -> None:
        """A donor file gives values only: its donors' weights alone decide the fractions, in every replicate."""
        replicates = run.workspace.replicates
        count = replicates.count if replicates else 0
        context = {"step": self, "items": range(1, len(run.targets) + 1), "count": count}
        run.sql("methods/fractional/cells/atoms", **context)
        run.sql("methods/fractional/picks/options", **context)
        self._require_room(run, count)
        if run.frame.is_from_donor_file:
            run.sql("methods/fractional/cells/totals_of_file", **context)
        else:
            heaviest = replicates.heaviest if replicates else run.row("engine/loading/heaviest")[0] or 1.0
            run.sql("frames/groups/weights")
            run.sql(
                "methods/fractional/cells/totals", replicates=replicates, heaviest=power_of_two(heaviest), **context
            )
        run.sql("methods/fractional/cells/pairs", **context)
        estimate_fractions(run, Criteria(self.absolute_tolerance, self.relative_tolerance, self.max_iterations), count)
        run.sql("methods/fractional/picks/picks", **context)
        run.sql("methods/fractional/picks/copies", columns=run.targets, **context)
        run.audit.report("patterns", "methods/fractional/cells/patterns", columns=run.targets)

    def _require_room(self, run: StepRun, replicates: int) -> None:
        most_cells, pairs, options, atoms, rows = run.row("methods/fractional/cells/size", step=self)
        where = f'Step "{run.step}"'
        can_bin = any(types.is_quantity(column.as_expression().ranked.type) for column in run.targets)
        coarser = ["use fewer bins" if self.bins else "give continuous columns bins"] if can_bin or self.bins else []
        if most_cells > self.max_donor_cells:
            remedies = ", ".join(["Add classes", *coarser, *self._apart])
            raise PlanError(
                f"{where}: a unit would have {most_cells:,} donor cells, more than max_donor_cells = "
                f"{self.max_donor_cells:,}. {remedies}, or raise max_donor_cells."
            )
        if max(rows, options) > MAX_ROWS or max(rows, pairs, atoms) * (replicates + 1) > MAX_WEIGHTS:
            sampled = [] if self.max_donors == 1 else ["lower max_donors" if self.max_donors else "set max_donors"]
            fewer = ["use fewer replicates"] if replicates else []
            remedies = ", or ".join(["Add classes", *sampled, *coarser, *self._apart, *fewer])
            raise PlanError(
                f"{where}: the result would have {'up to ' if self.max_donors else ''}{rows:,} rows, chosen from "
                f"{options:,} pairs of a pattern and a donor, with {counted(replicates, 'replicate')}. The limits are "
                f"{MAX_ROWS:,} of each and {MAX_WEIGHTS:,} weights. {remedies}."
            )
