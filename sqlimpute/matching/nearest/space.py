"""What distance means in a step, and which donors are candidates."""

from dataclasses import dataclass
from typing import Literal

Metric = Literal["minimax", "mean", "regression"]

TIE = 1e-10
"""Distances this close, relative to their size, are equal. 0.3 - 0.2 and 0.2 - 0.1 differ in floating point."""


@dataclass(frozen=True)
class Axis:
    name: str
    """Its column in step_recipients and step_donors."""
    scale: float | None = None
    """One over its range; None for a category."""
    apart: float = 1
    """The distance between two levels of a category. Never less than 1."""

    @property
    def is_number(self) -> bool:
        return self.scale is not None


@dataclass(frozen=True)
class Match:
    """A match column in step_members. For the regression distance, its value is its part of the prediction."""

    value: Axis
    level: Axis | None = None
    """Tells skipped and infinite values, which are NULL in `value`, from ordinary ones and from each other."""
    is_optional: bool = False
    """Some donors lack it, and serve only the recipients that lack it too."""

    @property
    def axes(self) -> list[Axis]:
        return [self.value, self.level] if self.level else [self.value]

    @property
    def known(self) -> str:
        """The column that is NULL where a row lacks it."""
        return (self.level or self.value).name


@dataclass(frozen=True)
class Space:
    metric: Metric
    match: list[Match]
    k: int = 1
    within: float | None = None
    within_percent: float | None = None
    radius: float | None = None

    @property
    def inputs(self) -> list[Axis]:
        return [axis for column in self.match for axis in column.axes]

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
    def optional_bits(self) -> int:
        """The optional columns, as a mask."""
        return sum(1 << place for place, column in enumerate(self.match) if column.is_optional)

    @property
    def tested_in_pairs(self) -> list[Match]:
        """The columns that a donor may lack in a subpool whose recipients have them. A regression has none."""
        return [column for column in self.match if column.is_optional and self.metric != "regression"]

    @property
    def has_margin(self) -> bool:
        return self.within is not None or self.within_percent is not None

    @property
    def has_band(self) -> bool:
        """Candidates lie at many distances, and there may be very many of them."""
        return self.has_margin or self.radius is not None

    @property
    def needs_nearest(self) -> bool:
        """Who is a candidate depends on the least distances."""
        return self.has_margin or self.radius is None

    @property
    def stretch(self) -> int:
        """A donor at distance d is at most d times this away along any one axis."""
        return len(self.match) if self.metric == "mean" else 1
