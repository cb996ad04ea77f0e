"""Writes a run's output and audit folder together: both appear, or neither."""

from contextlib import nullcontext
from pathlib import Path

from sqlimpute.audit.folder import check_folder, write_folder
from sqlimpute.engine.run import Run
from sqlimpute.errors import FileError
from sqlimpute.files.staging import Staging
from sqlimpute.files.writers import Output, TableOutput


def problems_with(run: Run, output: Output | None, audit: Path | None, overwrite: bool) -> list[str]:
    problems = []
    try:
        if output is not None:
            output.check(run.source, overwrite)
    except FileError as error:
        problems.append(str(error))
    try:
        if audit is not None:
            check_folder(audit, run, output, overwrite)
    except FileError as error:
        problems.append(str(error))
    return problems


def publish(run: Run, rows: str, output: Output | None, audit: Path | None, reports: list[str]) -> None:
    """`rows` is the table or view that holds the result."""
    database = run.database
    # From text to text, the columns that no step names keep their spelling.
    keeps_text = output is not None and output.is_text and run.source.delimiter is not None
    rereads_input = keeps_text or rows == "sqlimpute_rows" or audit is not None
    if rereads_input:
        run.source.require_unchanged()
    with Staging() as staging, database.transaction() if isinstance(output, TableOutput) else nullcontext():
        if audit is not None:
            write_folder(staging, audit, run, rows, reports, output)
        if output is not None:
            if keeps_text:
                database.aside("result/rows", is_text=True, **run.result_context())
            output.write(database, staging, "sqlimpute_text_rows" if keeps_text else rows, run.source)
        if rereads_input:
            run.source.require_unchanged()
        staging.publish()
