"""What all the turns of a run share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from sqlimpute.database.session import Database
from sqlimpute.work.columns import Column
from sqlimpute.work.copies import Copies, Copy
from sqlimpute.work.scope import Scope

if TYPE_CHECKING:
    from sqlimpute.work.turn import Turn

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Replicates:
    method: str
    coefficients: list[float]
    """A variance is the sum over replicates of this times the squared deviation from the full sample's estimate."""
    given: list[Column]
    heaviest: float
    """No row weighs more than this in any replicate."""
    negative: list[Column] = field(default_factory=list)
    """The given weights that are below 0 somewhere."""

    @property
    def count(self) -> int:
        return len(self.coefficients)


@dataclass
class Workspace:
    database: Database
    scope: Scope
    copies: list[Copy]
    rows: int
    """Of the input."""
    is_audited: bool
    """Whether changes are logged and reports made. It never affects the result."""
    keeps_pools: bool = False
    """Whether who was in each pool is kept, for adjusting replicates."""
    donor_suffix: str | None = None
    """Set if the result names each value's donor, so that the log of changes is part of run.sql."""
    turns: "list[Turn]" = field(default_factory=list)
    """In the plan's order. The first belongs to no step, and serves the statements that come after them."""
    is_fractional: bool = False
    """A unit may have several rows in the work table."""
    replicates: Replicates | None = None
    amended_answers: set[Column] = field(default_factory=set)
    """The columns for which the work table notes whether their answer follows from an imputed value."""
    rule_counts: dict[str, dict[str, int]] = field(default_factory=dict)
    """By rule, the rows of the first copy that pass, fail or are unknown, before and after the steps."""
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def implicates(self) -> int:
        return self.copies[-1].implicate

    @property
    def has_copies(self) -> bool:
        """Whether the result may have several rows for one of the input's."""
        return self.is_fractional or len(self.copies) > 1

    @property
    def traced(self) -> list[Column]:
        """The columns whose donors the result names."""
        return [column for column in self.scope.columns if column.is_imputed and self.donor_suffix]

    @property
    def on_first_copy(self) -> "Turn":
        """For looking at the first copy of the finished work table."""
        return replace(self.turns[0], copies=Copies((self.copies[0],), len(self.copies)))

    @property
    def final_turns(self) -> "list[Turn]":
        """Those that no later cycle redid."""
        return [turn for turn in self.turns if not turn.is_superseded]

    @property
    def reported_turns(self) -> "list[Turn]":
        """One for each line of the summary: the steps' final turns in the first copy."""
        return [turn for turn in self.final_turns if turn.step is not None and turn.copies.first.number == 1]

    def on(self, database: Database) -> "Workspace":
        """For turns that run on another connection."""
        return replace(self, database=database, _shared={})

    def shared(self, make: Callable[["Workspace"], Shared]) -> Shared:
        """The run's one object of a kind, through which the turns of a wave pool their work."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(Shared, self._shared[make])
