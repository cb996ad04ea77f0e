"""A quick test of whether a box lies within a recipient's reach, for the minimax distance on many numbers.

Fetching a box's two ends on every axis is what makes that search slow. So each end is rounded outward to one of 2^20
steps, and three are packed in a BIGINT with a spare bit above each. Subtracting the packed low ends from the packed
high ends leaves all spare bits set only if no low end is past its high end. The screen may let a box through in vain,
but never stops one that is in reach.
"""

from dataclasses import dataclass
from typing import ClassVar

from sqlimpute.donors.nearest.space import Axis

_BITS = 20


@dataclass(frozen=True)
class Screen:
    last_step: ClassVar[int] = 2**_BITS - 1
    shifts: ClassVar[tuple[int, ...]] = (0, _BITS + 1, 2 * _BITS + 2)
    guards: ClassVar[int] = sum(2**_BITS << shift for shift in shifts)
    """The spare bits."""

    axes: list[Axis]
    origins: dict[str, float]
    """By axis, its least coordinate."""
    extent: float
    """The greatest distance between two points along any axis."""

    @property
    def words(self) -> list[list[Axis]]:
        size = len(self.shifts)
        return [self.axes[start : start + size] for start in range(0, len(self.axes), size)]

    @property
    def steps_per_distance(self) -> float:
        return self.last_step / self.extent

    def steps(self, axis: Axis) -> float:
        """For each unit of a coordinate."""
        return (axis.scale or 0) * self.steps_per_distance
