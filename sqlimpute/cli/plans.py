"""The commands that run a plan: run, sql and check."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.audit.folder import RunAudit
from sqlimpute.audit.reports import make_reports
from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, say, show, show_first
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Run
from sqlimpute.engine.summary import Summary
from sqlimpute.errors import FileError, PlanError, SqlimputeError, counted
from sqlimpute.files.addresses import Location
from sqlimpute.files.paths import location
from sqlimpute.files.writers import Output
from sqlimpute.parts import driver, executors
from sqlimpute.parts.job import Wanted
from sqlimpute.publishing import early_refusals, keeps_text, problems_with, publish, reading_losses, rehearse

commands = typer.Typer()

_SCREENFUL = 8


@contextmanager
def _executed(
    plan: PlanContent,
    options: Options,
    audit: Location | None = None,
    overwrite: bool = True,
    quiet: bool = False,
    tries_output: bool = True,
) -> Iterator[Run]:
    """Runs the plan, and writes the output if the options say so."""
    with progress_bar(not quiet) as progress:
        run = Run.open(plan, options)
        try:
            output, problems = _checked_output(run, audit, overwrite)
            if output is not None and tries_output and not problems:
                problems = early_refusals(run, output)
            run.execute(problems, progress)
            run.warnings += reading_losses(run, keeps_text(run, output))
            if output is not None and options.will_write:
                progress(1, 1, "Writing")
                prepared = RunAudit(run, audit, "sqlimpute_rows", make_reports(run)) if audit else None
                run.warnings += publish(run, "sqlimpute_rows", output, prepared, overwrite)
            elif output is not None and tries_output:
                run.warnings += rehearse(run, output)
        except BaseException as error:
            run.database.close()
            # What is wrong with the input or the plan may be why the run failed.
            _warn(run.scope.warnings if isinstance(error, SqlimputeError) else [])
            raise
    with closing(run.database):
        yield run
    _warn(run.warnings, options.will_write)


def _checked_output(run: Run, audit: Location | None, overwrite: bool) -> tuple[Output | None, list[str]]:
    try:
        output = run.output()
    except FileError as error:
        return None, [str(error)]
    problems = problems_with(run, output, audit, overwrite)
    if output is None and run.options.will_write:
        problems.append("The plan: output is required, unless --output is given.")
    return output, problems


def _warn(warnings: list[str], is_cut: bool = False) -> None:
    shown = warnings[:_SCREENFUL] if is_cut and sys.stderr.isatty() else warnings
    for warning in shown:
        say(f"Warning: {warning}")
    if len(shown) < len(warnings):
        say(f"... and {len(warnings) - len(shown):,} more warnings, which check and the audit's report list.")


def _show_run(summary: Summary, style: Format, output: object, audit: Location | None) -> None:
    if style is Format.table:
        show_first(summary.steps, _SCREENFUL, "steps; --format csv lists them all")
        show_first(summary.columns, _SCREENFUL, "columns")
        show_first(summary.rules, _SCREENFUL, "rules; check lists them all")
    else:
        show(summary.steps, style)
    written = f"Wrote {counted(summary.rows, 'row')} to {output}"
    say(f"{written}, and the audit to {audit}." if audit else f"{written}.")


def _workers(count: int | None, address: str | None) -> AbstractContextManager[executors.Workers]:
    if count and address:
        raise PlanError("Give either --workers or --cluster.")
    if address:
        return executors.cluster(address)
    return executors.processes(count) if count else nullcontext(executors.Workers())


def _require_partition(plan: PlanContent, **flags: object) -> None:
    for flag, value in flags.items():
        if value and not plan.settings.partition:
            raise PlanError(*plan.problems, f"--{flag} is for a plan with a partition, and this one has none.")


@commands.command(epilog="Example: sqlimpute run plan.toml --output imputed.parquet --audit audit")
def run(
    plan: option.PlanPath,
    audit: Annotated[
        str | None,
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
    workers: option.Workers = None,
    cluster: option.Cluster = None,
    resume: option.Resume = False,
) -> None:
    """Impute, and write the result."""
    with reported():
        content, folder = PlanContent(plan), None if audit is None else location(audit, Path.cwd())
        options = Options(data, output, database, None, seed, threads, memory_limit, True, folder is not None)
        _require_partition(content, workers=workers, cluster=cluster, resume=resume)
        if not content.settings.partition:
            with _executed(content, options, folder, overwrite, quiet) as done:
                if not quiet:
                    _show_run(done.summary, style, done.output(), folder)
            return
        with _workers(workers, cluster) as chosen, progress_bar(not quiet, logs=True) as progress:
            writing = driver.Writing(folder, overwrite, resume)
            finished, warnings = driver.run_parts(content, options, writing, chosen, progress)
        if not quiet:
            kept = sum(taken.is_kept for taken in finished.taken)
            parts = counted(len(finished.taken), "part") + (f", {kept:,} kept from before" if resume else "")
            _show_run(finished.summary, style, f"{finished.job.output} ({parts})", folder)
        _warn(warnings, is_cut=True)


@commands.command(epilog="Example: sqlimpute sql plan.toml > run.sql")
def sql(
    plan: option.PlanPath,
    part: option.PartName = None,
    data: option.Input = None,
    output: option.Output = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Print the commented SQL of the run, and write nothing."""
    options = Options(data, output, database, None, seed, threads, memory_limit, is_audited=True)
    with reported():
        content = PlanContent(plan)
        _require_partition(content, part=part)
        if not content.settings.partition:
            with _executed(content, options, tries_output=False) as done:
                sys.stdout.buffer.write(done.sql.encode())
            return
        with driver.passing(content, options, Wanted.SQL) as job, progress_bar(True) as progress:
            finished = driver.take_parts(job, executors.Workers(), progress, part)
        sys.stdout.buffer.write(finished.sql.encode())
        _warn(finished.warnings)


def _show_check(summary: Summary, style: Format) -> None:
    for records in (summary.steps, summary.rules) if style is Format.table else [summary.steps or summary.rules]:
        show(records, style)
    say(f"The plan runs on {counted(summary.rows, 'row')}.")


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
    options = Options(data, output, database, None, seed, threads, memory_limit)
    with reported():
        content = PlanContent(plan)
        if not content.settings.partition:
            with _executed(content, options) as done:
                _show_check(done.summary, style)
            return
        with progress_bar(True) as progress:
            finished = driver.check_parts(content, options, progress)
        _show_check(finished.summary, style)
        _warn(finished.warnings)
