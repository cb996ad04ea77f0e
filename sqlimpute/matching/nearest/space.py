"""What distance means in a step, and which donors are candidates."""

from dataclasses import dataclass
from typing import Literal

Metric = Literal["minimax", "mean", "regression"]

TIE = 1e-10
"""Distances this close, relative to their size, are equal. 0.3 - 0.2 and 0.2 - 0.1 differ in floating point."""


@dataclass(frozen=True)
class Axis:
    name: str
    """Its column in step_seekers and step_givers."""
    scale: float | None = None
    """One over its range; None for a category."""

    @property
    def is_number(self) -> bool:
        return self.scale is not None


@dataclass(frozen=True)
class Space:
    metric: Metric
    inputs: list[Axis]
    """The match columns in step_members. For the regression distance, each holds its part of the prediction."""
    k: int = 1
    within: float | None = None
    within_percent: float | None = None
    radius: float | None = None

    @property
    def axes(self) -> list[Axis]:
        return [Axis("x_1", 1.0)] if self.metric == "regression" else self.inputs

    @property
    def numbers(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.scale]

    @property
    def categories(self) -> list[Axis]:
        return [axis for axis in self.axes if not axis.is_number]

    @property
    def has_band(self) -> bool:
        """Candidates lie at many distances, and there may be very many of them."""
        return any(bound is not None for bound in (self.within, self.within_percent, self.radius))

    @property
    def stretch(self) -> int:
        """A donor at distance d is at most d times this away along any one axis."""
        return len(self.axes) if self.metric == "mean" else 1
