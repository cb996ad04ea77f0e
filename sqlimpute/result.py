"""What `impute` returns."""

import warnings
import weakref
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from sqlimpute.audit.excerpts import under_headings
from sqlimpute.audit.folder import Audit, AuditPlace, RunAudit, audit_place
from sqlimpute.audit.page.writing import summary_html
from sqlimpute.audit.reports import make_reports
from sqlimpute.database import attaching
from sqlimpute.engine.options import Name, file_output, table_output
from sqlimpute.engine.run import Run
from sqlimpute.engine.script import assemble
from sqlimpute.errors import FileError, SqlimputeError, SqlimputeWarning
from sqlimpute.files.wide_integers import exact_select
from sqlimpute.files.writers import FolderOutput, Output
from sqlimpute.parts.gathering import GatheredRun, PartsAudit
from sqlimpute.publishing import problems_with, publish

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

    from sqlimpute.files.frame import Frame

_TABLE = "sqlimpute_result"


class Result:
    """An imputed table. Its rows stay in DuckDB until they are asked for.

    They are released when the result is closed or no longer referenced. It works as a context manager.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._rows = "sqlimpute_rows"
        # This view reads the input, which may change unless it is the run's own copy of a frame.
        if not run.source.frame:
            self._store()
            run.source.require_unchanged()

    def _store(self) -> None:
        if self._rows != _TABLE:
            self._run.database.execute("engine/result/table")
            self._rows = _TABLE

    @property
    def sql(self) -> str:
        """The commented statements that made the result."""
        return assemble(self._run, {}).text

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
        return frame.to_arrow(self._written()) if frame else self._arrow(_TABLE)

    def to_pandas(self) -> "pd.DataFrame":
        """If the input was a pandas frame, its index and dtypes come back."""
        frame = self._frame()
        return frame.to_pandas(self._written()) if frame else self._pandas(_TABLE)

    def to_polars(self) -> "pl.DataFrame":
        try:
            import polars as pl
        except ImportError:
            raise SqlimputeError("to_polars needs Polars: pip install polars") from None
        return pl.DataFrame(self.to_arrow())

    def write(self, path: Name, *, audit: Name | None = None, overwrite: bool = False, microdata: bool = True) -> None:
        """Writes the result to a file in the format that its name says, and the audit folder if one is named.

        If the plan has a partition, a name without an ending is a folder of Parquet files. Without `microdata`,
        the audit's page has no ids or single values.
        """
        self._publish(self._file_output(path), audit, overwrite, microdata)

    def write_table(
        self, name: str, *, audit: Name | None = None, overwrite: bool = False, microdata: bool = True
    ) -> None:
        """Writes the result, in a transaction of its own, to a table of the connection or of the plan's database."""
        run = self._run
        path = run.options.database_of(run.plan)
        if path is None and run.options.connection is None:
            raise FileError("write_table needs a database. Give impute a connection, or the plan a database.")
        with attaching.writable(run.database, path) if path else nullcontext():
            output = table_output(run.plan, run.options.connection or run.database.connection, name)
            self._publish(output, audit, overwrite, microdata)

    def _publish(self, output: Output, audit: Name | None, overwrite: bool, microdata: bool) -> None:
        place = audit_place(audit, microdata, "microdata=False is for the audit's page. Give audit too.")
        if problems := problems_with(self._run, output, place, overwrite):
            raise FileError("\n".join(problems))
        self._store()
        for warning in publish(self._run, _TABLE, output, self._audit(place) if place else None, overwrite):
            warnings.warn(warning, SqlimputeWarning, stacklevel=3)

    def _file_output(self, path: Name) -> Output:
        return file_output(self._run.plan, path, Path.cwd())

    def _audit(self, place: AuditPlace) -> Audit:
        return RunAudit(self._run, place, _TABLE, self._report_names)

    def close(self) -> None:
        self._run.close()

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
        frame = self._run.source.frame
        positions = frame and self._run.positions()
        return frame if frame is None or positions is None else frame.take(positions)

    def _pandas(self, table: str) -> "pd.DataFrame":
        from sqlimpute.files.frame import as_pandas

        return as_pandas(self._arrow(table))

    def _arrow(self, table: str, names: list[str] | None = None) -> "pa.Table":
        database = self._run.database
        return database.arrow("engine/result/columns", rows=table, names=names, replaced=exact_select(database, table))

    def _written(self) -> "pa.Table":
        """The columns that the run changed or added."""
        run = self._run
        names = run.database.columns("database/select", table=self._rows)
        written = [name for name in names if name not in run.source.columns or run.scope.column(name).is_target]
        return self._arrow(self._rows, written).select(written)


class PartsResult(Result):
    """That of a plan with a partition. Its parts' audits wait in a private folder, which `checkpoints` removes."""

    _run: GatheredRun

    def __init__(self, run: GatheredRun, checkpoints: ExitStack) -> None:
        super().__init__(run)
        self._remove_checkpoints = weakref.finalize(self, checkpoints.pop_all().close)

    @property
    def sql(self) -> str:
        return under_headings((part, recorded.script) for part, recorded in self._run.finished.recorded)

    def close(self) -> None:
        super().close()
        self._remove_checkpoints()

    @cached_property
    def _report_names(self) -> list[str]:
        return self._run.reports

    def _file_output(self, path: Name) -> Output:
        output, parts = super()._file_output(path), tuple(taken.part for taken in self._run.finished.taken)
        return replace(output, parts=parts) if isinstance(output, FolderOutput) else output

    def _audit(self, place: AuditPlace) -> Audit:
        return PartsAudit(self._run, place)
