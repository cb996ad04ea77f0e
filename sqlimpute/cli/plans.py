"""The commands that run a plan: run, sql and check."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.audit.reports import make_reports
from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, say, show, show_first
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Options, Run
from sqlimpute.errors import FileError, SqlimputeError, counted
from sqlimpute.files.paths import located
from sqlimpute.files.writers import Output
from sqlimpute.publishing import early_refusals, keeps_text, problems_with, publish, reading_losses, rehearse

commands = typer.Typer()

_SCREENFUL = 8


@contextmanager
def _executed(
    plan: Path,
    options: Options,
    audit: Path | None = None,
    overwrite: bool = True,
    quiet: bool = False,
    tries_output: bool = True,
) -> Iterator[Run]:
    """Runs the plan, and writes the output if the options say so."""
    with reported():
        with progress_bar(not quiet) as progress:
            run = Run.open(PlanContent(plan), options)
            try:
                output, problems = _checked_output(run, audit, overwrite)
                if output is not None and tries_output and not problems:
                    problems = early_refusals(run, output)
                run.execute(problems, progress)
                run.warnings += reading_losses(run, keeps_text(run, output))
                if output is not None and options.will_write:
                    progress(1, 1, "Writing")
                    reports = make_reports(run) if audit else []
                    run.warnings += publish(run, "sqlimpute_rows", output, audit, reports, overwrite)
                elif output is not None and tries_output:
                    run.warnings += rehearse(run, output)
            except BaseException as error:
                run.database.close()
                # What is wrong with the input or the plan may be why the run failed.
                for warning in run.scope.warnings if isinstance(error, SqlimputeError) else ():
                    say(f"Warning: {warning}")
                raise
        with closing(run.database):
            yield run
        shown = run.warnings[:_SCREENFUL] if options.will_write and sys.stderr.isatty() else run.warnings
        for warning in shown:
            say(f"Warning: {warning}")
        if len(shown) < len(run.warnings):
            say(f"... and {len(run.warnings) - len(shown):,} more warnings, which check and the audit's report list.")


def _checked_output(run: Run, audit: Path | None, overwrite: bool) -> tuple[Output | None, list[str]]:
    try:
        output = run.output()
    except FileError as error:
        return None, [str(error)]
    problems = problems_with(run, output, audit, overwrite)
    if output is None and run.options.will_write:
        problems.append("The plan: output is required, unless --output is given.")
    return output, problems


@commands.command(epilog="Example: sqlimpute run plan.toml --output imputed.parquet --audit audit")
def run(
    plan: option.PlanPath,
    audit: Annotated[
        Path | None,
        typer.Option("--audit", metavar="DIR", help="Also write the SQL, donors and reports here."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier output and audit.")] = False,
    quiet: option.Quiet = False,
    style: option.TableFormat = Format.table,
    data: option.Input = None,
    output: option.Output = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Impute, and write the result."""
    folder = None if audit is None else located(audit, Path.cwd())
    options = Options(data, output, database, None, seed, threads, memory_limit, True, folder is not None)
    with _executed(plan, options, folder, overwrite, quiet) as done:
        if not quiet:
            if style is Format.table:
                show_first(done.summary.steps, _SCREENFUL, "steps; --format csv lists them all")
                show_first(done.summary.columns, _SCREENFUL, "columns")
                show_first(done.summary.rules, _SCREENFUL, "rules; check lists them all")
            else:
                show(done.summary.steps, style)
            written = f"Wrote {counted(done.summary.rows, 'row')} to {done.output()}"
            say(f"{written}, and the audit to {folder}." if folder else f"{written}.")


@commands.command(epilog="Example: sqlimpute sql plan.toml > run.sql")
def sql(
    plan: option.PlanPath,
    data: option.Input = None,
    output: option.Output = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Print the commented SQL of the run, and write nothing."""
    with _executed(
        plan, Options(data, output, database, None, seed, threads, memory_limit, is_audited=True), tries_output=False
    ) as done:
        sys.stdout.buffer.write(done.sql.encode())


@commands.command(epilog="Example: sqlimpute check plan.toml --input next_year.parquet")
def check(
    plan: option.PlanPath,
    style: option.TableFormat = Format.table,
    data: option.Input = None,
    output: option.Output = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """List the plan's problems, or each step's recipients and donors. Writes nothing."""
    with _executed(plan, Options(data, output, database, None, seed, threads, memory_limit)) as done:
        is_table = style is Format.table
        for records in (
            (done.summary.steps, done.summary.rules) if is_table else [done.summary.steps or done.summary.rules]
        ):
            show(records, style)
        say(f"The plan runs on {counted(done.summary.rows, 'row')}.")
