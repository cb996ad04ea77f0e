"""What the variance methods need of a statistic."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from sqlimpute.compile.columns import Expression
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
