"""A recipient becomes several rows, one for each combination of values that donors like it have.

Each row carries a fraction of the unit's weight. The fractions are the conditional probabilities that EM estimates
within the class, and each replicate repeats the EM, so replicate variances include the imputation. The default
tolerances are SAS's.

With `bins`, EM runs on the bins, and a cell's fraction is then spread over its donors' values. With `max_donors`, a
systematic sample of those rows stands for them all.
"""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.database import types
from sqlimpute.database.exact import power_of_two
from sqlimpute.database.quoting import loosely
from sqlimpute.database.templates import fragment
from sqlimpute.design.replicates import build_replicates
from sqlimpute.errors import EXAMPLES, PlanError, counted
from sqlimpute.matching.donor_step import OnePassStep
from sqlimpute.matching.imputing_step import VarianceRoute
from sqlimpute.matching.roles import Roles, draft_roles
from sqlimpute.matching.rounds import Matcher
from sqlimpute.methods.fractional.em import Criteria, estimate_fractions
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.scope import Scope
from sqlimpute.work.step import Rest
from sqlimpute.work.turn import Turn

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
    return expression.sql if ranked is expression else fragment("fractional/macros", "in_order", expression, ranked)


def _find_donor_cells(turn: Turn, roles: Roles) -> None:
    """Only finds who has a donor cell, so that the others can be widened."""
    turn.run("fractional/served", roles=roles)
    turn.run("fractional/units", is_first=not roles.classes.is_retry)
    turn.execute("matching/refusals", constraint="pattern")


class Fractional(OnePassStep):
    label = "fractional imputation"
    multiplies_rows = True

    bins: dict[str, Annotated[Any, PlainValidator(_bins)]] = Field(default={})
    max_donors: Annotated[int, Field(ge=1, le=100_000)] | None = None
    max_donor_cells: Annotated[int, Field(ge=1, le=2**31)] = 5000
    absolute_tolerance: Annotated[float, Field(ge=0, le=1)] = 1e-5
    relative_tolerance: Annotated[float, Field(ge=0, le=1)] = 1e-3
    max_iterations: Annotated[int, Field(ge=0, le=10_000)] = 100

    def manner(self) -> str:
        return "with the values of like rows, each for a fraction of the weight"

    def variance_routes(self, scope: Scope) -> set[VarianceRoute]:
        return {"fractional"}

    @property
    def against_implicates(self) -> str | None:
        return "fractional imputation, whose variance comes from replicate weights"

    def remedies(self) -> dict[str, list[str]]:
        remedies = super().remedies()
        coarser = ["use fewer bins"] if self.bins else []
        wider = [remedy for remedy in remedies["recipient"] if "min_donors" not in remedy]
        return remedies | {"pattern": [*coarser, *self._apart, *wider]}

    @property
    def _apart(self) -> list[str]:
        return ["impute fewer columns jointly"] if len(self.impute) > 1 else []

    def _binning(self, column: Column) -> int | str | None:
        return next((bins for name, bins in self.bins.items() if loosely(name) == loosely(column.name)), None)

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if self.overwrite or not self.impute:
            scope.problem("fractional needs impute, and can't honour overwrite: it conditions on what was reported.")
        self.refuse_keys(
            scope, ["per", "donor_input"], "fractional can't honour {}: it shares out each row's own weight."
        )
        for name in self.bins:
            if loosely(name) not in map(loosely, self.impute):
                scope.problem(f'bins names "{name}", which isn\'t in impute.')
        for column in columns:
            binning = self._binning(column)
            if isinstance(binning, str):
                scope.find_expression("bins", binning)
            elif binning and not types.is_quantity(column.as_expression().ranked.type):
                scope.problem(f'bins: "{column.name}" is {column.type}, which has no quantiles.')

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        extras = {}
        for number, column in enumerate(roles.columns, 1):
            level = self._level(turn, column)
            extras[f"level_{number}"] = level
            extras[f"is_open_{number}"] = fragment(
                "fractional/macros", "is_open", column, level if self._binning(column) else None
            )
            extras[f"fills_{number}"] = fragment("macros", "lacks", column)
            extras[f"value_{number}"] = _in_order(column.as_expression())
            extras[f"is_skipped_{number}"] = fragment("fractional/macros", "is_skipped", column)
        return replace(roles.weighted(), extras=extras, has_limits=True, write_back=None), _find_donor_cells

    def _level(self, turn: Turn, column: Column) -> str:
        """What EM sees of a column."""
        scope, binning = turn.scope, self._binning(column)
        if binning is None:
            return _in_order(column.as_expression())
        if isinstance(binning, int):
            cuts = turn.row("fractional/quantiles", column=column, count=binning)[0] if binning > 1 else None
            return fragment("fractional/macros", "binned", column, sorted(set(cuts or [])))
        level = _in_order(scope.expression(binning))
        count, ids = turn.row("fractional/unbinned", column=column, level=level, ids=scope.ids, examples=EXAMPLES)
        if count:
            raise PlanError(
                f'Step "{turn.step}": bins: "{binning}" is missing in {counted(count, "row")} where "{column.name}" '
                f"isn't ({scope.ids_in_words(count, ids)})."
            )
        return level

    def fill(self, turn: Turn, roles: Roles) -> Rest:
        workspace, scope = turn.workspace, turn.scope
        if not workspace.is_fractional:
            workspace.is_fractional = True
            turn.run("fractional/columns")
            if scope.design is not None:
                workspace.replicates = build_replicates(workspace.turns[0], scope.design)
                for column in workspace.replicates.negative:
                    raise PlanError(
                        f'[design]: the replicate weight "{column.name}" is negative somewhere, and fractions can\'t '
                        "be. Impute by weighted_sequential, whose standard errors allow for that."
                    )
        if self.bins:
            draft_roles(turn, roles.weighted())
        return partial(self._share_out, turn, roles, super().fill(turn, roles))

    def _share_out(self, turn: Turn, roles: Roles, find_units: Rest) -> None:
        find_units()
        scope, replicates = turn.scope, turn.workspace.replicates
        count = replicates.count if replicates else 0
        context = {"step": self, "items": range(1, len(roles.columns) + 1), "count": count}
        turn.run("fractional/atoms", **context)
        turn.run("fractional/options", **context)
        self._require_room(turn, count)
        heaviest = replicates.heaviest if replicates else turn.row("work/heaviest")[0] or 1.0
        turn.run(
            "fractional/totals", replicates=replicates, heaviest=power_of_two(heaviest), weight=scope.weight, **context
        )
        turn.run("fractional/pairs", **context)
        estimate_fractions(turn, Criteria(self.absolute_tolerance, self.relative_tolerance, self.max_iterations), count)
        turn.run("fractional/picks", **context)
        turn.run("fractional/copies", columns=roles.columns, **context)
        if count:
            turn.run("fractional/lists")
        turn.audit.report("patterns", "fractional/patterns", columns=roles.columns)
        turn.execute("fractional/log", columns=roles.columns)
        turn.run("fractional/expand", columns=roles.columns, **context)

    def _require_room(self, turn: Turn, replicates: int) -> None:
        most_cells, pairs, options, atoms, rows = turn.row("fractional/size", step=self)
        where = f'Step "{turn.step}"'
        can_bin = any(types.is_quantity(column.as_expression().ranked.type) for column in turn.targets)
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
