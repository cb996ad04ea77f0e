"""The rows that enter one estimate, as the table estimate_units."""

from dataclasses import dataclass
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.frames.step_run import Turn


@dataclass(frozen=True)
class Variable:
    expression: Expression
    is_number: bool = True


class Units:
    """Those rows of the work table that have all the variables, in groups by `by`."""

    def __init__(self, turn: Turn, copies: list[int], variables: list[Variable], by: list[Expression]) -> None:
        self.turn, self.copies, self._variables = turn, copies, variables
        columns = (variable.expression.column for variable in variables)
        imputed = [column for column in columns if column and column.is_imputed]
        turn.execute("estimate/units", variables=variables, by=by, imputed=imputed)
        self.groups: dict[int, tuple[Any, ...]] = {line[0]: line[1:] for line in turn.rows("estimate/groups", by=by)}
        """By their number."""
        self.left_out, self.share_left_out = turn.row("estimate/left_out", variables=variables)
        """The rows that were asked the variables, and lack one."""

    def levels(self, place: int, most: int) -> list[str]:
        """Of a variable, in their order. There is one more than `most` if there are too many."""
        context = {"place": place, "expression": self._variables[place].expression, "most": most}
        return [level for (level,) in self.turn.rows("estimate/levels", **context)]

    def lend(self, table: str, **columns: Any) -> None:
        """Makes a small table of what Python found."""
        import pyarrow as pa

        self.turn.workspace.database.register(table, pa.table(columns))
