"""The statistics that are a weighted sum, or the ratio of two: totals, means, shares and ratios."""

from sqlimpute.errors import PlanError
from sqlimpute.inference.sampling import Cell, Figure, Sampling
from sqlimpute.inference.statistic import Statistic
from sqlimpute.inference.units import Units

MAX_LEVELS = 1000


class Ratio(Statistic):
    """Of two variables' totals. With one variable, its mean."""

    needs_spread = False
    is_total = False

    def describe(self, units: Units, shifted: int) -> None:
        """Makes estimate_rows. `shifted` is the place of the variable that Rao and Shao's method would adjust."""
        units.run.execute("inference/sums/ratio_rows", has_bottom=len(self.variables) > 1, shifted=shifted)

    def points(self, units: Units) -> dict[Cell, float | None]:
        self.describe(units, 0)
        return {line[:3]: line[3] for line in units.run.rows("inference/sums/points", is_total=self.is_total)}

    def figures(self, units: Units, sampling: Sampling) -> dict[Cell, Figure]:
        self.describe(units, sampling.variance_method.shifted)
        return sampling.figures(self.is_total)


class Total(Ratio):
    when_absent = 0.0
    is_total = True


class Share(Ratio):
    needs_spread = True

    def learn(self, units: Units) -> None:
        self.levels = units.levels(0, MAX_LEVELS)
        if len(self.levels) > MAX_LEVELS:
            raise PlanError(f"The {self.words}: it has more than {MAX_LEVELS:,} levels, which is the limit.")

    def describe(self, units: Units, shifted: int) -> None:
        levels = [{"number": number, "level": level} for number, level in enumerate(self.levels)]
        units.run.execute("inference/sums/share_rows", levels=levels)
