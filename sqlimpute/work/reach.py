"""The columns that a step may look at or change."""

from dataclasses import dataclass, field

from sqlimpute.work.columns import Column


@dataclass(frozen=True)
class Reach:
    reads: list[Column] = field(default_factory=list)
    """They include those that it changes."""
    changes: list[Column] = field(default_factory=list)
