"""What `impute` returns."""

import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sqlimpute.audit.page import summary_html
from sqlimpute.audit.reports import make_reports
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError, SqlimputeWarning
from sqlimpute.files.paths import located
from sqlimpute.files.writers import FileOutput, Output
from sqlimpute.publishing import problems_with, publish

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from sqlimpute.files.frame import Frame

_TABLE = "sqlimpute_result"


class Result:
    """An imputed table. Its rows stay in DuckDB until they are asked for.

    They are released when the result is closed or no longer referenced. It works as a context manager.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        run.database.execute("result/table")
        run.source.require_unchanged()

    @property
    def sql(self) -> str:
        """The commented statements that made the result."""
        return self._run.sql

    @property
    def warnings(self) -> list[str]:
        return list(self._run.warnings)

    @cached_property
    def donors(self) -> "pd.DataFrame":
        """One row for each changed value, with where it came from."""
        self._report_names  # noqa: B018
        return self._pandas("report_donors")

    @cached_property
    def reports(self) -> "dict[str, pd.DataFrame]":
        """The report tables, by name."""
        return {name: self._pandas(f"report_{name}") for name in self._report_names}

    def to_arrow(self) -> "pa.Table":
        frame = self._frame()
        return frame.to_arrow(self._written()) if frame else self._run.database.arrow("database/select", table=_TABLE)

    def to_pandas(self) -> "pd.DataFrame":
        """If the input was a pandas frame, its index and dtypes come back."""
        frame = self._frame()
        return frame.to_pandas(self._written()) if frame else self._pandas(_TABLE)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        audit: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
    ) -> None:
        """Writes the result to a file in the format that its name says, and the audit folder if one is named."""
        output: Output = FileOutput(located(path, Path.cwd()))
        folder = None if audit is None else located(audit, Path.cwd())
        problems = problems_with(self._run, output, folder, overwrite)
        if problems:
            raise FileError("\n".join(problems))
        for warning in publish(self._run, _TABLE, output, folder, self._report_names if folder else [], overwrite):
            warnings.warn(warning, SqlimputeWarning, stacklevel=2)

    def close(self) -> None:
        self._run.database.close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _repr_html_(self) -> str:
        return summary_html(self._run)

    def __repr__(self) -> str:
        summary = self._run.summary
        imputed = ", ".join(f"{record['column']}: {record['imputed']:,} imputed" for record in summary.columns)
        return f"<Result of {summary.rows:,} rows{'; ' if imputed else ''}{imputed}>"

    @cached_property
    def _report_names(self) -> list[str]:
        return make_reports(self._run)

    def _frame(self) -> "Frame | None":
        """The caller's table, with a row for each of the result's."""
        run = self._run
        if run.source.frame is None or not run.workspace.has_copies:
            return run.source.frame
        context = {"workspace": run.workspace, "own": run.scope.own, "has_original": run.plan.settings.original}
        positions = run.database.arrow("result/positions", **context)
        return run.source.frame.take(positions.column(0))

    def _pandas(self, table: str) -> "pd.DataFrame":
        from sqlimpute.files.frame import as_pandas

        return as_pandas(self._run.database.arrow("database/select", table=table))

    def _written(self) -> "pa.Table":
        """The columns that the run changed or added."""
        run = self._run
        names = run.database.columns("database/select", table=_TABLE)
        written = [name for name in names if name not in run.source.columns or run.scope.column(name).is_target]
        return run.database.arrow("database/select", table=_TABLE, names=written or names).select(written)
