"""The table that a turn reads and changes: work_rows, or one of the same shape that stands in for it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlimpute.work.columns import Column


@dataclass(frozen=True)
class WorkTable:
    """A stand-in has a row for each group, or the rows of a donor file besides the input's. Methods needn't know."""

    name: str = "work_rows"
    added_rows: int = 0
    """A donor file's. Their row numbers follow the input's."""
    is_from_donor_file: str | None = None
    """SQL for those rows."""
    may_give: tuple[str, ...] = ()
    """Its columns that must be true of a donor, besides the step's own conditions."""
    unfit_predictors: frozenset[tuple[Column, int]] = frozenset()
    """Each with a copy in which it can't be a default predictor."""
    of_any_member: Mapping[str, str] = field(default_factory=dict)
    """For a condition on a recipient, the column that says whether any member of the group meets it."""
