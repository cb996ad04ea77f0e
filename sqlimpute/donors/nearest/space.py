"""What distance means in a step, and which donors are candidates."""

from dataclasses import dataclass, replace
from typing import Literal

from sqlimpute.database.quoting import literal
from sqlimpute.frames.frame import Frame
from sqlimpute.models.moments import Covariance

Metric = Literal["minimax", "mean", "regression", "mahalanobis"]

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
    by_imputation: str | None = None
    """SQL for the one of those two that applies, where several imputations are searched together."""

    @property
    def size(self) -> float:
        return self.apart if self.scale is None else self.scale

    @property
    def factor(self) -> str:
        """SQL that turns a difference on it into a distance."""
        return self.by_imputation or literal(self.size)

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
    dummies: tuple[Axis, ...] = ()
    """For the Mahalanobis distance, in place of `level`."""

    @property
    def axes(self) -> list[Axis]:
        return [self.value, *filter(None, [self.level]), *self.dummies]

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
    is_weighted: bool = False
    """The draw among the candidates goes by weight."""
    has_gaps: bool = True
    """Some recipient has nothing to go by in a match column."""
    covariance: Covariance | None = None
    """Of the inputs, for the Mahalanobis distance."""

    @property
    def is_derived(self) -> bool:
        """Its axes are computed from all the inputs that a recipient has, so each pattern of gaps has its own."""
        return self.metric in ("regression", "mahalanobis")

    def whitening(self, mask: int) -> dict[int, dict[int, float]]:
        """For the recipients that lack the columns `mask`: by axis, the factors of the inputs' deviations."""
        assert self.covariance
        owners = [place for place, column in enumerate(self.match) for _ in column.axes]
        return self.covariance.whitening([term for term, place in enumerate(owners) if not mask >> place & 1])

    @property
    def inputs(self) -> list[Axis]:
        return [axis for column in self.match for axis in column.axes]

    @property
    def axes(self) -> list[Axis]:
        if self.metric == "mahalanobis":
            return [Axis(f"z_{number}", 1.0) for number, _ in enumerate(self.inputs, 1)]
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
        """The columns that a donor may lack in a subpool whose recipients have them."""
        return [column for column in self.match if column.is_optional and not self.is_derived]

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
    def shares_last_place(self) -> bool:
        """By weight, all the k nearest compete at once, and donors that tie for the last places share those."""
        return self.is_weighted and self.k > 1

    @property
    def is_line(self) -> bool:
        """A recipient's candidates are its neighbours in the order of a prediction, and have equal chances."""
        return self.metric == "regression" and not self.has_band and not self.is_weighted

    @property
    def stretch(self) -> int:
        """A donor at distance d is at most d times this away along any one axis."""
        return len(self.match) if self.metric == "mean" else 1


Spaces = dict[int, Space]
"""By imputation. They differ only in their ranges and covariances."""


def as_one(frame: Frame, spaces: Spaces) -> Space:
    """The space of all the frame's imputations."""
    own = [spaces[number] for number in frame.imputations.numbers]
    if not own[1:]:
        return own[0]
    sizes = {number: {axis.name: axis.size for axis in spaces[number].inputs} for number in frame.imputations.numbers}

    def shared(axis: Axis) -> Axis:
        found = {number: by_name[axis.name] for number, by_name in sizes.items()}
        return replace(axis, by_imputation=frame.constant(found, in_step_table=True))

    match = [replace(one, value=shared(one.value), level=one.level and shared(one.level)) for one in own[0].match]
    return replace(own[0], match=match)


def whitened(frame: Frame, spaces: Spaces, mask: int) -> list[str]:
    """SQL over step_members for each axis of the Mahalanobis distance. A term that an imputation drops adds 0."""
    forms = {number: spaces[number].whitening(mask) for number in frame.imputations.numbers}
    means = {number: space.covariance.means for number, space in spaces.items() if space.covariance}
    names = [axis.name for axis in spaces[frame.imputations.first.number].inputs]

    def product(axis: int, term: int) -> str:
        factor = frame.constant({number: own.get(axis, {}).get(term, 0) for number, own in forms.items()}, True)
        return f"{factor} * ({names[term]} - {frame.constant({number: means[number][term] for number in forms}, True)})"

    def form(axis: int) -> str:
        terms = (term for term in (axis, *range(axis)) if any(term in own.get(axis, ()) for own in forms.values()))
        return " + ".join(["0e0", *(product(axis, term) for term in terms)])

    return [form(axis) for axis in range(len(names))]
