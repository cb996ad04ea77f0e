"""Runs a plan and estimates from its result. The sums are SQL; Python sees a line for each estimate and copy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from sqlimpute.engine.blaming import blaming
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Progress, Run, quietly
from sqlimpute.errors import PlanError, counted
from sqlimpute.inference.doubts import Doubts
from sqlimpute.inference.pooling import pool
from sqlimpute.inference.reimputing import Reimputation
from sqlimpute.inference.request import Request
from sqlimpute.inference.routes import Route, choose_route
from sqlimpute.inference.sampling import Figure, Sampling
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.units import Units
from sqlimpute.plan.keys import DesignKeys
from sqlimpute.work.scope import Design

FIGURES = ("estimate", "se", "naive_se", "lower", "upper", "df", "fmi")
_ROUNDING = 1e-12
_MORE_GAPS = 0.02

Record = dict[str, Any]


@dataclass(frozen=True)
class _Line:
    """One estimate, as the whole sample gives it."""

    statistic: Statistic
    sampling: Sampling
    group: tuple[Any, ...]
    part: int
    figures: list[Figure]
    """One for each implicate."""
    freedom: float

    @property
    def route(self) -> Route:
        return self.sampling.route


class _Estimator:
    def __init__(self, run: Run, request: Request, progress: Progress) -> None:
        self._run, self._request = run, request
        self._statistics = request.resolve(run.scope)
        design = run.scope.design
        # Only Rao and Shao's method reads the pools.
        keeps_pools = design is not None and not design.keys.reimpute and run.plan.settings.implicates == 1
        run.execute([], progress, keeps_pools=keeps_pools)
        self._by = [run.scope.expression(text) for text in dict.fromkeys(request.by)]
        self._doubts = Doubts(run)
        self._gaps: dict[Statistic, float] = {}
        self.warnings = list(run.warnings)
        with run.database.recording([]), blaming("The estimate"):
            self._lines = [line for statistic in self._statistics for line in self._measure(statistic)]
        self.warnings += run.workspace.turns[0].outcome.warnings
        self.reimputed = [*dict.fromkeys(line.statistic for line in self._lines if line.route.kind == "reimpute")]
        self._reimputation = Reimputation(self.reimputed, self._by)

    def _measure(self, statistic: Statistic) -> Iterator[_Line]:
        run, turn, name = self._run, self._run.workspace.turns[0], f"The {statistic.words}"
        variables, shiftable = ([one.expression for one in some] for some in (statistic.variables, statistic.shiftable))
        route = choose_route(run, variables, shiftable, self._by)
        design = run.scope.design or Design(DesignKeys(), [], [], [])
        sampling = Sampling(turn, design, route, self._request.confidence)
        if route.why_none:
            self.warnings.append(f"{name} has no standard error: {route.why_none}")
        self.warnings += [f"{name}: {doubt}" for doubt in self._doubts.about(statistic, self._by, route)]
        units = Units(turn, [copy.number for copy in run.workspace.copies], statistic.variables, self._by)
        self._gaps[statistic] = units.share_left_out
        if units.left_out:
            self.warnings.append(f"{name} leaves out {counted(units.left_out, 'row')} where it is missing.")
        if not units.groups:
            self.warnings.append(f"{name} has no rows.")
            return
        statistic.learn(units)
        found = statistic.figures(units, sampling)
        absent = Figure(statistic.when_absent, statistic.when_absent, statistic.when_absent)
        for number, group in units.groups.items():
            freedom = sampling.freedom(number)
            # A regression spends one on each of its terms.
            freedom = max(1, freedom + 1 - len(statistic.levels)) if statistic.relates_variables else freedom
            for part in range(len(statistic.levels)):
                figures = [found.get((number, part, copy), absent) for copy in units.copies]
                yield _Line(statistic, sampling, group, part, figures, freedom)

    def reimpute(self, run: Run, progress: Progress) -> None:
        self._request.resolve(run.scope)
        try:
            self._reimputation.take(run, progress)
        except PlanError as error:
            raise PlanError(f"The plan fails on a half-sample of reimpute. {error}") from error
        for statistic in self.reimputed:
            if (more := self._reimputation.gaps[statistic] - self._gaps[statistic]) > _MORE_GAPS:
                self.warnings.append(
                    f"The {statistic.words}: the half-samples of reimpute leave {more:.0%} more of its rows without a "
                    "donor, so its standard error is rough. Move a column from strict_classes to classes, or lower "
                    "min_donors."
                )

    def records(self) -> list[Record]:
        groups = [group.text for group in self._by]
        names = {name: f"{name}_" if name in groups else name for name in FIGURES}
        records = []
        for line in self._lines:
            statistic, found = line.statistic, self._pooled(line)
            record: Record = {
                "statistic": statistic.name,
                "column": statistic.text,
                "level": statistic.levels[line.part],
            }
            record |= zip(groups, line.group, strict=True)
            records.append(record | {names[name]: found.get(name) for name in FIGURES})
        return records

    def _warn(self, line: _Line, sentence: str) -> None:
        statistic = line.statistic
        term = f"The coefficient of {statistic.levels[line.part]} in the" if statistic.relates_variables else "A"
        self.warnings.append(f"{term} {statistic.words} {sentence}")

    def _pooled(self, line: _Line) -> dict[str, float]:
        statistic, figures, kind = line.statistic, line.figures, line.route.kind
        estimates = [figure.estimate for figure in figures if figure.estimate is not None]
        if len(estimates) < len(figures):
            self._warn(line, f"is empty: {statistic.why_empty}.")
            return {}
        found = {"estimate": fmean(estimates)}
        if kind == "reimpute":
            real = self._reimputation.variance(statistic, line.group, line.part)
            figures = [replace(figure, real=real, limits=None) for figure in figures]
        naives = [max(0, figure.naive - figure.saved) for figure in figures if figure.naive is not None]
        reals = [max(0, figure.real - figure.saved) for figure in figures if figure.real is not None]
        if len(naives) == len(figures):
            found["naive_se"] = math.sqrt(fmean(naives))
        if len(reals) < len(figures):
            self._warn(line, f"has no standard error: {statistic.why_no_error}.")
            return found
        if found.get("naive_se", math.inf) <= _ROUNDING * abs(found["estimate"]) and not figures[0].saved:
            self._warn(
                line,
                "shows no sampling error: its group lies in one cluster, or its values don't vary. Don't rely on its "
                "interval.",
            )
        if kind == "none":
            return found
        variance, freedom, limits = fmean(reals), line.freedom, figures[0].limits
        if kind == "rubin":
            (_, variance, freedom), limits = pool(estimates, reals, freedom), None
        if freedom > 0:
            found |= {"se": math.sqrt(variance), "df": freedom}
            margin = line.sampling.multiplier(freedom) * found["se"]
            found["lower"], found["upper"] = limits or (found["estimate"] - margin, found["estimate"] + margin)
            if "naive_se" in found:
                found["fmi"] = max(0.0, 1 - fmean(naives) / variance) if variance else 0.0
        return found


def run_estimates(
    plan: PlanContent, options: Options, request: Request, progress: Progress = quietly
) -> tuple[list[Record], list[str]]:
    """Runs the plan, and returns the estimates and all warnings."""
    with Run.open(plan, options) as run:
        estimator = _Estimator(run, request, progress)
    if estimator.reimputed:
        with Run.open(plan, run.repeated_options) as again:
            estimator.reimpute(again, lambda done, total, doing: progress(done, total, f"Half-samples: {doing}"))
        run.source.require_unchanged()
    return estimator.records(), list(dict.fromkeys(estimator.warnings))
