"""A second file, from which a step takes its donors."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sqlimpute.work.scope import Scope


@dataclass(frozen=True)
class DonorFileKeys:
    """A step's donor_input, donor_id and donor_weight."""

    name: str
    ids: tuple[str, ...]
    weight: str | None


@dataclass(eq=False)
class DonorFile:
    name: str
    """As the plan has it."""
    scope: "Scope"
    """Its own columns, id and weight."""
    table: str
    """Its rows, laid out as in the work table."""
    rows: int = 0
