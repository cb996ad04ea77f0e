"""Weighted means, totals and shares by domain. The sums are SQL; Python sees a line for each estimate."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from statistics import fmean
from typing import Any

from sqlimpute.database import types
from sqlimpute.database.exact import power_of_two
from sqlimpute.database.quoting import fold
from sqlimpute.design.replicates import build_replicates, number_clusters
from sqlimpute.engine.blaming import blaming
from sqlimpute.engine.run import Run
from sqlimpute.errors import PlanError, counted
from sqlimpute.inference.pooling import pool
from sqlimpute.inference.routes import Route, choose_route
from sqlimpute.plan.keys import DesignKeys
from sqlimpute.work.columns import Expression
from sqlimpute.work.scope import Design
from sqlimpute.work.workspace import Replicates

MAX_LEVELS = 1000
_ROUNDING = 1e-12
_COLUMNS = ("statistic", "column", "level", "estimate", "se", "naive_se", "lower", "upper")


@dataclass(frozen=True)
class Request:
    mean: list[str] = field(default_factory=list)
    total: list[str] = field(default_factory=list)
    share: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    confidence: float = 0.95

    @property
    def measures(self) -> list[tuple[str, str]]:
        return [(statistic, text) for statistic in ("mean", "total", "share") for text in getattr(self, statistic)]

    def check(self, run: Run) -> None:
        """Resolves its columns, so that the work table holds them."""
        scope = run.scope
        scope.where = "The estimate"
        if not self.measures:
            scope.problem("ask for at least one mean, total or share.")
        if not 0 < self.confidence < 1:
            scope.problem(f"confidence should lie between 0 and 1, not {self.confidence}.")
        for statistic, text in self.measures:
            found = scope.find_expression(statistic, text)
            if found and statistic != "share" and not types.is_number(found.type) and found.type != "BOOLEAN":
                scope.problem(f'{statistic}: "{text}" is {found.type}, not a number. Ask for its share.')
        for text in self.by:
            scope.find_expression("by", text)
            if fold(text) in _COLUMNS:
                scope.problem(f'by: "{text}" is the name of a column of the estimates. Write it as "({text})".')


class Estimator:
    def __init__(self, run: Run, request: Request) -> None:
        self._run, self._request = run, request
        self._turn = run.workspace.turns[0]
        self._by = [run.scope.expression(text) for text in dict.fromkeys(request.by)]
        self._design = run.scope.design or Design(DesignKeys(), [], [], [])
        self._freedom: int | None = None
        self.warnings: list[str] = []

    def records(self) -> list[dict[str, Any]]:
        records = []
        with self._run.database.recording([]), blaming("The estimate"):
            for statistic, text in self._request.measures:
                records += self._estimate(statistic, self._run.scope.expression(text))
        return records

    def _replicates(self, route: Route) -> Replicates | None:
        """None if the variance is by Taylor linearization."""
        workspace, keys = self._run.workspace, self._design.keys
        if workspace.replicates is None and (route.kind == "rao-shao" or keys.replicates or keys.replicate_weights):
            workspace.replicates = build_replicates(self._turn, self._design)
        if workspace.replicates is not None:
            self._freedom = workspace.replicates.freedom
        elif self._freedom is None:
            strata, clusters = number_clusters(self._turn, self._design)
            self._freedom = clusters - strata
        return workspace.replicates

    def _estimate(self, statistic: str, measure: Expression) -> list[dict[str, Any]]:
        run, turn = self._run, self._turn
        route = choose_route(run, measure, self._by)
        name = f"The {statistic} of {measure.label}"
        if route.note:
            self.warnings.append(f"{name}{' has no standard error' if route.kind == 'none' else ''}: {route.note}")
        replicates = self._replicates(route)
        context = {"statistic": statistic, "measure": measure, "by": self._by, "replicates": replicates}
        missing, levels, largest = turn.row("estimate/profile", **context)
        if missing:
            self.warnings.append(f"{name} leaves out {counted(missing, 'row')} where it is missing.")
        if statistic == "share" and levels > MAX_LEVELS:
            raise PlanError(f"{name}: it has {levels:,} levels, and the limit is {MAX_LEVELS:,}.")
        context |= {"size": power_of_two(largest or 1), "weight": run.scope.weight}
        turn.execute("estimate/rows", **context)
        if replicates is None:
            naive = real = turn.rows("estimate/taylor", **context)
        else:
            context["heaviest"] = power_of_two(replicates.heaviest)
            naive = real = turn.rows("estimate/replicated", route="naive", **context)
            if route.kind in ("fractional", "rao-shao"):
                step = next(turn.number for turn in run.workspace.turns if turn.step == route.step)
                real = turn.rows("estimate/replicated", route=route.kind, step=step, **context)
        groups = groupby(zip(naive, real, strict=True), lambda lines: lines[0][0])
        return [self._record(statistic, measure, route, list(lines)) for _, lines in groups]

    def _record(self, statistic: str, measure: Expression, route: Route, lines: list[Any]) -> dict[str, Any]:
        """A line has the cell's number, its level, the estimate, the variance, and the values of `by`."""
        from scipy.special import stdtrit

        (_, level, _, _, *groups), _ = lines[0]
        record = {"statistic": statistic, "column": measure.text, "level": level}
        record |= {group.text: value for group, value in zip(self._by, groups, strict=True)}
        record |= dict.fromkeys(_COLUMNS[3:])
        estimates, naive, real = zip(*((line[2], line[3], other[3]) for line, other in lines), strict=True)
        if None in estimates:
            self.warnings.append(
                f"A {statistic} of {measure.label} is empty: its group has no weight in the data, or in an implicate."
            )
            return record
        record["estimate"] = fmean(estimates)
        if None in naive or None in real:
            self.warnings.append(
                f"A {statistic} of {measure.label} has no standard error: a replicate empties its group."
            )
            return record
        record["naive_se"] = math.sqrt(fmean(naive))
        if record["naive_se"] <= _ROUNDING * abs(record["estimate"]):
            self.warnings.append(
                f"A {statistic} of {measure.label} shows no sampling error: its group lies in one cluster, or its "
                "values don't vary. Don't rely on its interval."
            )
        variance, freedom = fmean(real), float(self._freedom or 0)
        if route.kind == "rubin":
            _, variance, freedom = pool(estimates, real, freedom)
        if route.kind != "none" and freedom > 0:
            record["se"] = math.sqrt(variance)
            margin = float(stdtrit(freedom, (1 + self._request.confidence) / 2)) * record["se"]
            record |= {"lower": record["estimate"] - margin, "upper": record["estimate"] + margin}
        return record


def run_estimates(run: Run, request: Request, **execution: Any) -> tuple[list[dict[str, Any]], list[str]]:
    """Runs the plan, and returns the estimates and all warnings."""
    request.check(run)
    # Only Rao and Shao's method reads the pools.
    keeps_pools = run.scope.design is not None and run.plan.settings.implicates == 1
    run.execute([], keeps_pools=keeps_pools, **execution)
    estimator = Estimator(run, request)
    return estimator.records(), list(dict.fromkeys([*run.warnings, *estimator.warnings]))
