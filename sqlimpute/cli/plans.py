"""The commands that run a plan: run and check."""

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from sqlimpute.audit.folder import AuditPlace, audit_place
from sqlimpute.cli import options as option
from sqlimpute.cli.display import SCREENFUL, Format, progress_bar, reported, say, show, show_first, warn
from sqlimpute.cli.running import executed, require_partition
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.summary import Summary
from sqlimpute.errors import PlanError, counted

if TYPE_CHECKING:
    from sqlimpute.parts.executors import Workers

commands = typer.Typer()


def _show_run(summary: Summary, style: Format, output: object, audit: AuditPlace | None) -> None:
    if style is Format.table:
        show_first(summary.steps, SCREENFUL, "steps; --format csv lists them all")
        show_first(summary.columns, SCREENFUL, "columns")
        show_first(summary.rules, SCREENFUL, "rules; check lists them all")
    else:
        show(summary.steps, style)
    written = f"Wrote {counted(summary.rows, 'row')} to {output}"
    say(f"{written}, and the audit to {audit.folder}." if audit else f"{written}.")


def _workers(count: int | None, address: str | None) -> "AbstractContextManager[Workers]":
    from sqlimpute.parts import executors

    if count and address:
        raise PlanError("Give either --workers or --cluster.")
    if address:
        return executors.cluster(address)
    return executors.processes(count) if count else nullcontext(executors.Workers())


@commands.command(epilog="Example: sqlimpute run plan.toml --output imputed.parquet --audit audit")
def run(
    plan: option.PlanPath,
    audit: Annotated[
        str | None,
        typer.Option("--audit", metavar="DIR", help="Also write the SQL, donors and reports here."),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier output and audit.")] = False,
    no_microdata: Annotated[
        bool, typer.Option("--no-microdata", help="Leave ids and single values out of the audit's report.html.")
    ] = False,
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
        content, folder = PlanContent(plan), audit_place(audit, not no_microdata, "--no-microdata needs --audit.")
        options = Options(data, output, database, None, seed, threads, memory_limit, True, folder is not None)
        content.require_work()
        require_partition(content, workers=workers, cluster=cluster, resume=resume)
        if not content.settings.partition:
            with executed(content, options, folder, overwrite, quiet) as done:
                if not quiet:
                    _show_run(done.summary, style, done.output(), folder)
            return
        from sqlimpute.parts import driver

        with _workers(workers, cluster) as chosen, progress_bar(not quiet, logs=True) as progress:
            writing = driver.Writing(folder, overwrite, resume)
            finished, warnings = driver.run_parts(content, options, writing, chosen, progress)
        if not quiet:
            kept = sum(taken.is_kept for taken in finished.taken)
            parts = counted(len(finished.taken), "part") + (f", {kept:,} kept from before" if resume else "")
            _show_run(finished.summary, style, f"{finished.job.output} ({parts})", folder)
        warn(warnings, is_cut=True)


def _show_check(summary: Summary, style: Format) -> None:
    for records in (summary.steps, summary.rules) if style is Format.table else [summary.steps or summary.rules]:
        show(records, style)
    idle = "" if summary.steps or summary.rules else " It has no step, so it serves only for estimate."
    say(f"The plan runs on {counted(summary.rows, 'row')}.{idle}")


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
            with executed(content, options) as done:
                _show_check(done.summary, style)
            return
        from sqlimpute.parts import driver

        with progress_bar(True) as progress:
            finished = driver.check_parts(content, options, progress)
        _show_check(finished.summary, style)
        warn(finished.warnings)
