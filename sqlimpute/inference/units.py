"""The rows that enter one estimate, as the table estimate_units."""

from dataclasses import dataclass
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.frames.step_run import StepRun


@dataclass(frozen=True)
class Variable:
    expression: Expression
    is_number: bool = True


class Units:
    """Those rows of the work table that have all the variables, in groups by `by`."""

    def __init__(self, run: StepRun, imputations: list[int], variables: list[Variable], by: list[Expression]) -> None:
        self.run, self.imputations, self._variables = run, imputations, variables
        columns = (variable.expression.column for variable in variables)
        imputed = [column for column in columns if column and column.is_imputed]
        run.execute("inference/sums/units", variables=variables, by=by, imputed=imputed)
        self.groups: dict[int, tuple[Any, ...]] = {
            line[0]: line[1:] for line in run.rows("inference/sums/groups", by=by)
        }
        """By their number."""
        self.left_out, self.share_left_out = run.row("inference/sums/left_out", variables=variables)
        """The rows that were asked the variables, and lack one."""

    def levels(self, place: int, most: int) -> list[str]:
        """Of a variable, in their order. There is one more than `most` if there are too many."""
        context = {"place": place, "expression": self._variables[place].expression, "most": most}
        return [level for (level,) in self.run.rows("inference/sums/levels", **context)]

    def lend(self, table: str, **columns: Any) -> None:
        """Makes a small table of what Python found."""
        import pyarrow as pa

        self.run.workspace.database.register(table, pa.table(columns))
