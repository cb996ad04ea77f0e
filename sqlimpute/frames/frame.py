"""A frame presents units to a method: the rows, or their groups, perhaps with a donor file's rows beside them.

Every frame is shaped like the work table, so a method needn't know which it has. Its templates reach it as `frame`.
Where it holds several imputations, the step's own tables have the key column imputation_id. With one in all,
that leaves no trace in the SQL.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sqlimpute.compile.columns import Column, OwnNames
from sqlimpute.database.quoting import literal
from sqlimpute.frames.imputations import Imputations

WORK_TABLE = "work_rows"


@dataclass(frozen=True)
class Members:
    """Those of the groups that a frame presents."""

    frame: "Frame"
    """The one that has their rows."""
    view: str
    """It gives each member's row_id the first_id of its group, which is the group's row in the frame of groups."""
    any_meets: Mapping[str, str]
    """For a condition on a recipient, the column that says whether any member of the group meets it."""


@dataclass(frozen=True)
class Frame:
    own: OwnNames
    imputations: Imputations
    last_row: int
    """The highest number of a row of the input. Those of a donor file follow it."""
    table: str = WORK_TABLE
    """It has all the imputations of the batch."""
    donor_rows: int | None = None
    """How many rows its donor file has, if it has one."""
    members: Members | None = None
    may_give: tuple[str, ...] = ()
    """What must be true of a donor, besides the step's own conditions."""
    may_change: str | None = None
    """SQL for the rows that `where` and `recipients` chose, if those were settled before the method began."""
    unfit_predictors: frozenset[tuple[Column, int]] = field(default_factory=frozenset)
    """Each with an imputation in which it can't be a default predictor."""

    @property
    def is_from_donor_file(self) -> str | None:
        return None if self.donor_rows is None else self.own.is_from_donor_file

    @property
    def is_input(self) -> str:
        return "true" if self.donor_rows is None else f"not {self.own.is_from_donor_file}"

    @property
    def _is_own(self) -> str:
        first, last = self.imputations.numbers[0], self.imputations.numbers[-1]
        return (
            f"{self.own.imputation} between {first} and {last}" if last > first else f"{self.own.imputation} = {first}"
        )

    @property
    def rows(self) -> str:
        """Its rows in the imputations that the step is working on."""
        return f"(select * from {self.table} where {self._is_own})" if self.imputations.are_some else self.table

    @property
    def first_rows(self) -> str:
        """Those of the first of these imputations, which counts and reports describe."""
        first = f"(select * from {self.table} where {self.own.imputation} = {self.imputations.first.number})"
        return first if self.imputations.in_table > 1 else self.table

    def where(self, condition: str) -> str:
        """A condition on its table, kept to the step's imputations."""
        return f"where {self._is_own} and ({condition})" if self.imputations.are_some else f"where {condition}"

    @property
    def imputation_columns(self) -> list[str]:
        return [self.own.imputation] if self.imputations.are_several else []

    @property
    def keys(self) -> str:
        """The columns that tell its rows apart."""
        return ", ".join([*self.imputation_columns, self.own.row])

    @property
    def as_key(self) -> str:
        """The key column for a step's table, followed by a comma."""
        return f"{self.own.imputation} as imputation_id, " if self.imputations.are_several else ""

    @property
    def from_key(self) -> str:
        """The other way round."""
        return f"imputation_id as {self.own.imputation}, " if self.imputations.are_several else ""

    @property
    def imputation_number(self) -> str:
        return self.own.imputation if self.imputations.are_several else str(self.imputations.first.number)

    @property
    def first_found(self) -> str:
        """Ends an aggregate that begins with `imputation_number`: a line for the first that has any row, or none."""
        return "group by 1 order by 1 limit 1" if self.imputations.are_several else "having count(*) > 0"

    def constant(self, values: Mapping[int, float | None], in_step_table: bool = False) -> str:
        """A number that each imputation has for itself, such as a coefficient. One text is planned sooner than many."""
        own = [values.get(number) for number in self.imputations.numbers]
        if len(set(own)) == 1:
            return literal(None if own[0] is None else float(own[0]))
        listed = ", ".join("NULL" if value is None else repr(float(value)) for value in own)
        key, skipped = "imputation_id" if in_step_table else self.own.imputation, self.imputations.first.number - 1
        return f"('[{listed}]'::double[])[{key}{f' - {skipped}' if skipped else ''}]"

    def in_imputation(self, name: str, table: str) -> str:
        """Goes on a join of its table, under this name, to a step's table."""
        return (
            f" and {name}.{self.own.imputation} = {self.number(f'{table}.')}" if self.imputations.in_table > 1 else ""
        )

    def finds(self, name: str, table: str, column: str = "row_id") -> str:
        """The whole of such a join, where the step's table has a row's number in `column`."""
        return f"{name}.{self.own.row} = {table}.{column}{self.in_imputation(name, table)}"

    # The rest are for the step's own tables.

    def key(self, table: str = "") -> str:
        """Followed by a comma."""
        return f"{table}imputation_id, " if self.imputations.are_several else ""

    def number(self, table: str = "") -> str:
        return f"{table}imputation_id" if self.imputations.are_several else str(self.imputations.first.number)

    def same(self, one: str, other: str) -> str:
        return f" and {one}.imputation_id = {other}.imputation_id" if self.imputations.are_several else ""

    def joins(self, one: str, other: str, column: str = "row_id") -> str:
        """Joins the row_id of one table to a column of another."""
        return f"{one}.row_id = {other}.{column}{self.same(one, other)}"

    def first(self, table: str) -> str:
        first = f"(select * from {table} where imputation_id = {self.imputations.first.number})"
        return first if self.imputations.are_several else table
