"""What the variance methods need of a statistic, and those that are weighted sums or ratios of two."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from sqlimpute.compile.columns import Expression
from sqlimpute.errors import PlanError
from sqlimpute.inference.sampling import Cell, Figure, Sampling
from sqlimpute.inference.units import Units, Variable


class Statistic(ABC):
    """Gives each group an estimate for each of its `levels`. A cell is a group, a level's place and an imputation."""

    when_absent: ClassVar[float | None] = None
    """Its value in a group without rows."""
    needs_spread: ClassVar[bool] = True
    """It depends on more than the variables' means."""
    relates_variables: ClassVar[bool] = False
    """It depends on how its variables go together."""
    why_empty: ClassVar[str] = "its group has no weight in the data, or in an implicate"
    why_no_error: ClassVar[str] = "a replicate empties its group"

    def __init__(self, name: str, text: str, variables: list[Variable]) -> None:
        self.name, self.text, self.variables = name, text, variables
        self.levels: Sequence[str | None] = [None]

    @property
    def words(self) -> str:
        """To follow an article."""
        return f"{self.name} of {self.variables[0].expression.label if len(self.variables) == 1 else self.text}"

    @property
    def expressions(self) -> list[Expression]:
        return [variable.expression for variable in self.variables]

    @property
    def shiftable(self) -> list[Variable]:
        """Those of which Rao and Shao's method can adjust one."""
        return self.variables

    def learn(self, units: Units) -> None:  # noqa: B027
        """Settles on the whole sample what its half-samples must share, such as the levels."""

    @abstractmethod
    def points(self, units: Units) -> dict[Cell, float | None]:
        """The estimates alone."""

    @abstractmethod
    def figures(self, units: Units, sampling: Sampling) -> dict[Cell, Figure]:
        """The estimates with their variances."""


def read_by(statistics: list[Statistic], by: list[Expression]) -> list[Expression]:
    return [*by, *(expression for statistic in statistics for expression in statistic.expressions)]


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
