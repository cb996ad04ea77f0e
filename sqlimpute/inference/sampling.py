"""The design's variance of the sums in the view estimate_rows, which sql_templates/estimate/macros.sql describes."""

from dataclasses import dataclass
from functools import cached_property

from sqlimpute.compile.scope import Design
from sqlimpute.database.exact import power_of_two
from sqlimpute.design.replicates import build_replicates, number_clusters
from sqlimpute.frames.step_run import StepRun
from sqlimpute.inference.variance_methods import VarianceMethod

Cell = tuple[int, int, int]
"""A group, one of its estimates, and an imputation."""
_SUMS = ("top", "bottom", "top_slope", "bottom_slope", "feature")


@dataclass(frozen=True)
class Figure:
    """The variances are those of an infinite population."""

    estimate: float | None
    naive: float | None = None
    """Takes the imputed values as reported."""
    real: float | None = None
    """Adjusted for the imputation, where the variance method does that within an imputation."""
    saved: float = 0
    """What a finite population takes off either. It saves nothing of the imputation's own variance."""
    limits: tuple[float, float] | None = None
    """Set if the interval isn't symmetric."""


class Sampling:
    """For one estimate, whose rows are in estimate_units."""

    def __init__(self, run: StepRun, design: Design, variance_method: VarianceMethod, confidence: float) -> None:
        self._run, self._design, self.variance_method, self._confidence = run, design, variance_method, confidence
        workspace, keys = run.workspace, design.keys
        self.replicates = None
        """None if the variance is by Taylor linearization."""
        if workspace.is_fractional and workspace.replicates:
            self.replicates = workspace.replicates
        elif variance_method.kind == "rao-shao" or keys.replicates or keys.replicate_weights:
            self.replicates = workspace.replicates = workspace.replicates or build_replicates(run, design)
        else:
            number_clusters(run, design)

    @cached_property
    def sampled(self) -> list[float]:
        """For each replicate of the jackknife, the sampled share of its stratum. Empty without a population."""
        return [share for (share,) in self._run.rows("design/sampled")] if self._design.population else []

    @cached_property
    def _freedoms(self) -> dict[int, int]:
        # The error of certain clusters is that of their imputed values, which reimpute measures among all of them.
        pools_singles = self.variance_method.kind == "reimpute" and self._design.keys.single_cluster == "certain"
        return dict(self._run.rows("inference/sampling/freedom", pools_singles=pools_singles))

    def freedom(self, group: int) -> int:
        if self.replicates and self.replicates.given:
            return self.replicates.count - 1
        return self._freedoms.get(group, 0)

    def multiplier(self, freedom: float) -> float:
        """Of the standard error, for an interval."""
        from scipy.special import stdtrit

        return float(stdtrit(freedom, (1 + self._confidence) / 2))

    def figures(self, is_total: bool) -> dict[Cell, Figure]:
        run, variance_method = self._run, self.variance_method
        if self.replicates is None:
            centres = self._design.keys.single_cluster == "centre"
            has_population = self._design.population is not None
            naive = real = run.rows(
                "inference/sampling/taylor", is_total=is_total, centres=centres, has_population=has_population
            )
        else:
            largest = run.row("inference/sampling/sizes", has_shifts=variance_method.kind == "rao-shao")
            sizes = {
                name: 1.0 if size == 1 else power_of_two(size or 1) for name, size in zip(_SUMS, largest, strict=True)
            }
            context = {
                "is_total": is_total,
                "replicates": self.replicates,
                "heaviest": power_of_two(self.replicates.heaviest),
                "sizes": sizes | {"donors": 1.0},
                "sampled": self.sampled,
            }
            naive = real = run.rows("inference/sampling/replicated", variance_method="naive", **context)
            if variance_method.kind in ("fractional", "rao-shao"):
                real = run.rows(
                    "inference/sampling/replicated",
                    variance_method=variance_method.kind,
                    step=variance_method.run,
                    **context,
                )
        adjusted = {line[:3]: line[4] for line in real}
        return {line[:3]: Figure(line[3], line[4], adjusted[line[:3]], line[5] or 0) for line in naive}
