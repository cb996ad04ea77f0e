"""Runs a plan and estimates from its result. The sums are SQL; Python sees a line for each estimate and imputation."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from sqlimpute.database.session import error_context
from sqlimpute.engine.attempts import with_room
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Progress, Run, quietly
from sqlimpute.errors import PlanError, counted
from sqlimpute.inference.diagnostics import Diagnostics
from sqlimpute.inference.earlier import of_earlier_result
from sqlimpute.inference.hiding import Hiding
from sqlimpute.inference.layout import MOSTLY_SAMPLED, Layout
from sqlimpute.inference.lineage import lineage, relevant
from sqlimpute.inference.pooling import pool
from sqlimpute.inference.reimputing import Halves
from sqlimpute.inference.request import Request
from sqlimpute.inference.sampling import Figure, Sampling
from sqlimpute.inference.statistic import Statistic, read_by
from sqlimpute.inference.units import Units
from sqlimpute.inference.variance_methods import VarianceMethod, choose_variance_method

FIGURES = ("estimate", "se", "naive_se", "lower", "upper", "df", "fmi")
_ROUNDING = 1e-12
_OFF_ROUNDING = 1e-6
_MORE_GAPS = 0.02
_OFF_CENTRE = 4
"""Standard errors."""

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
    def variance_method(self) -> VarianceMethod:
        return self.sampling.variance_method


class _Estimator:
    def __init__(self, run: Run, request: Request, progress: Progress) -> None:
        self._run, self._request = run, request
        self._statistics = request.resolve(run.scope)
        design = run.scope.design
        # Only Rao and Shao's method reads the pools.
        keeps_pools = design is not None and not design.keys.reimpute and run.plan.settings.implicates == 1
        run.execute([], progress, keeps_pools=keeps_pools)
        self._by = [run.scope.expression(text) for text in dict.fromkeys(request.by)]
        self._layout = Layout(run)
        self._diagnostics = Diagnostics(run, self._layout)
        self._gaps: dict[Statistic, float] = {}
        self.warnings = relevant(run, lineage(run, read_by(self._statistics, self._by), through_donors=True))
        self.warnings += of_earlier_result(run, read_by(self._statistics, self._by))
        self._halves: Halves | None = None
        self._hiding: Hiding | None = None
        self._spanned: set[Statistic] = set()
        """Those that depend on an edit over many clusters."""
        with run.database.recording([]), error_context("The estimate"):
            self._lines = [line for statistic in self._statistics for line in self._measure(statistic)]
            self._is_census = self._layout.largest_share > MOSTLY_SAMPLED
            self.reimputed = [
                *dict.fromkeys(line.statistic for line in self._lines if line.variance_method.kind == "reimpute")
            ]
            if self.reimputed:
                self._prepare_reimputing()
        self.warnings += run.workspace.step_runs[0].outcome.warnings

    def _prepare_reimputing(self) -> None:
        run, layout = self._run, self._layout
        self._halves = Halves(run, layout, self.reimputed, self._by)
        if self._halves.has_shares:
            self._hiding = Hiding(run, layout, self.reimputed, self._by)
        for statistic in self.reimputed:
            if any(map(layout.spans_clusters, lineage(run, read_by([statistic], self._by)).steps)):
                self._spanned.add(statistic)

    def _measure(self, statistic: Statistic) -> Iterator[_Line]:
        run, step_run, name = self._run, self._run.workspace.step_runs[0], f"The {statistic.words}"
        shiftable = [variable.expression for variable in statistic.shiftable]
        variance_method = choose_variance_method(run, self._layout, statistic.expressions, shiftable, self._by)
        sampling = Sampling(step_run, self._layout.design, variance_method, self._request.confidence)
        if variance_method.why_none:
            self.warnings.append(f"{name} has no standard error: {variance_method.why_none}")
        self.warnings += [f"{name}: {doubt}" for doubt in self._diagnostics.about(statistic, self._by, variance_method)]
        units = Units(
            step_run, [imputation.number for imputation in run.workspace.imputations], statistic.variables, self._by
        )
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
            freedom = max(0, freedom + 1 - len(statistic.levels)) if statistic.relates_variables else freedom
            for part in range(len(statistic.levels)):
                figures = [found.get((number, part, imputation), absent) for imputation in units.imputations]
                yield _Line(statistic, sampling, group, part, figures, freedom)

    def reimpute(self, open_again: Callable[[], Run], progress: Progress) -> None:
        assert self._halves

        def take(taker: Halves | Hiding, title: str, data: str) -> None:
            with open_again() as run:
                self._request.resolve(run.scope)
                try:
                    taker.take(run, lambda done, total, doing: progress(done, total, f"{title}: {doing}"))
                except PlanError as error:
                    raise PlanError(f"The plan fails on {data}. {error}") from error

        take(self._halves, "Half-samples", "a half-sample of reimpute")
        if self._hiding and self._hiding.is_needed:
            take(self._hiding, "Hidden values", "the values that reimpute hides")
        for statistic in self.reimputed:
            if (more := self._halves.pairs.gaps[statistic] - self._gaps[statistic]) > _MORE_GAPS:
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

    def _no_freedom(self, line: _Line) -> str:
        remedies = {"wider groups": self._by, "fewer terms": line.statistic.relates_variables}
        wanted = " or ".join(remedy for remedy, applies in remedies.items() if applies)
        return "its rows lie in too few clusters to leave a degree of freedom" + (f". Take {wanted}" if wanted else "")

    def _reimputed(self, line: _Line, estimate: float) -> float | str:
        """The variance, as a figure's `real` holds it, or why there is none."""
        assert self._halves
        cell = line.statistic, line.group, line.part
        if self._hiding and (obstacle := self._hiding.obstacle(line.statistic, line.group)):
            return obstacle
        spread, own = self._halves.pairs.spread(*cell), self._hiding.variance(*cell) if self._hiding else 0
        if spread is None or own is None:
            return line.statistic.why_no_error
        variance = spread.variance + own
        is_off = abs(spread.mean - estimate) > _OFF_CENTRE * math.sqrt(variance) + _OFF_ROUNDING * abs(estimate)
        if is_off and line.statistic in self._spanned:
            return (
                f"the half-samples of reimpute give about {spread.mean:.6g}, so an edit doesn't carry over to them. "
                "Write it with sum(), count() and avg(), without distinct"
            )
        return variance if math.sqrt(variance) > _ROUNDING * abs(estimate) else 0

    def _variances(self, line: _Line, estimate: float) -> list[float] | str:
        """With the imputation's part, one for each implicate; or why there are none."""
        if line.variance_method.kind != "reimpute":
            reals = [max(0, figure.real - figure.saved) for figure in line.figures if figure.real is not None]
            return reals if len(reals) == len(line.figures) else line.statistic.why_no_error
        real = self._reimputed(line, estimate)
        if isinstance(real, str):
            return real
        return [real] if self._hiding else [max(0, real - figure.saved) for figure in line.figures]

    def _pooled(self, line: _Line) -> dict[str, float]:
        statistic, figures, kind = line.statistic, line.figures, line.variance_method.kind
        estimates = [figure.estimate for figure in figures if figure.estimate is not None]
        if len(estimates) < len(figures):
            self._warn(line, f"is empty: {statistic.why_empty}.")
            return {}
        found = {"estimate": fmean(estimates)}
        naives = [max(0, figure.naive - figure.saved) for figure in figures if figure.naive is not None]
        if len(naives) == len(figures):
            found["naive_se"] = math.sqrt(fmean(naives))
        reals = self._variances(line, found["estimate"])
        if isinstance(reals, str):
            is_lonely = not line.freedom and reals == statistic.why_no_error
            self._warn(line, f"has no standard error: {self._no_freedom(line) if is_lonely else reals}.")
            return found
        is_flat = found.get("naive_se", math.inf) <= _ROUNDING * abs(found["estimate"]) and not figures[0].saved
        has_own_error = kind != "none" and any(reals) and (self._is_census or statistic in self._spanned)
        if is_flat and not has_own_error:
            self._warn(
                line,
                "shows no sampling error: its group lies in one cluster, or its values don't vary. Don't rely on its "
                "standard error.",
            )
        if kind == "none":
            return found
        variance, freedom = fmean(reals), line.freedom
        if kind == "rubin":
            _, variance, freedom = pool(estimates, reals, freedom, self._is_census)
        found |= {"se": math.sqrt(variance), "df": freedom}
        if "naive_se" in found:
            found["fmi"] = max(0.0, 1 - fmean(naives) / variance) if variance else 0.0
        if not freedom:
            self._warn(line, f"has no interval: {self._no_freedom(line)}.")
            return found
        limits = None if kind in ("rubin", "reimpute") else figures[0].limits
        margin = line.sampling.multiplier(freedom) * found["se"]
        found["lower"], found["upper"] = limits or (found["estimate"] - margin, found["estimate"] + margin)
        return found


def run_estimates(
    plan: PlanContent, options: Options, request: Request, progress: Progress = quietly
) -> tuple[list[Record], list[str]]:
    """Runs the plan, and returns the estimates and all warnings."""
    return with_room(lambda tried: _attempt(plan, tried, request, progress), options)


def _attempt(
    plan: PlanContent, options: Options, request: Request, progress: Progress
) -> tuple[list[Record], list[str]]:
    with Run.open(plan, options) as run:
        estimator = _Estimator(run, request, progress)
    if estimator.reimputed:
        estimator.reimpute(lambda: Run.open(plan, run.repeated_options), progress)
        run.source.require_unchanged()
    return estimator.records(), list(dict.fromkeys(estimator.warnings))
