"""The commands."""

import io
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.audit.reports import make_reports
from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, say, show
from sqlimpute.cli.signals import stop_on_signals
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Options, Run
from sqlimpute.errors import FileError, SqlimputeError, counted
from sqlimpute.files.readers import located
from sqlimpute.files.writers import Output
from sqlimpute.inference.estimates import Request, run_estimates
from sqlimpute.inference.evaluation import Holes, evaluate_plans, labelled
from sqlimpute.inference.plot import check_plot, write_plot
from sqlimpute.publishing import problems_with, publish
from sqlimpute.version import __version__

app = typer.Typer(
    help="Survey imputation that compiles to DuckDB SQL.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"sqlimpute {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@contextmanager
def _reported() -> Iterator[None]:
    try:
        yield
    except SqlimputeError as error:
        say(f"Error: {error}")
        raise typer.Exit(error.exit_status) from error


@contextmanager
def _executed(
    plan: Path, options: Options, audit: Path | None = None, overwrite: bool = True, quiet: bool = False
) -> Iterator[Run]:
    """Runs the plan, and writes the output if the options say so."""
    with _reported():
        with progress_bar(not quiet) as progress:
            run = Run.open(PlanContent(plan), options)
            try:
                output, problems = _checked_output(run, audit, overwrite)
                run.execute(problems, progress)
                if options.will_write:
                    run.warnings += publish(run, "sqlimpute_rows", output, audit, make_reports(run) if audit else [])
            except BaseException:
                run.database.close()
                raise
        with closing(run.database):
            yield run
        for warning in run.warnings:
            say(f"Warning: {warning}")


def _checked_output(run: Run, audit: Path | None, overwrite: bool) -> tuple[Output | None, list[str]]:
    try:
        output = run.output()
    except FileError as error:
        return None, [str(error)]
    problems = problems_with(run, output, audit, overwrite)
    if output is None and run.options.will_write:
        problems.append("The plan: output is required, unless --output is given.")
    return output, problems


@app.command(epilog="Example: sqlimpute run plan.toml --output imputed.parquet --audit audit")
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
            show(done.summary.steps, style)
            if style is Format.table:
                show(done.summary.columns, style)
            written = f"Wrote {counted(done.summary.rows, 'row')} to {done.output()}"
            say(f"{written}, and the audit to {folder}." if folder else f"{written}.")


@app.command(epilog="Example: sqlimpute sql plan.toml > run.sql")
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
    with _executed(plan, Options(data, output, database, None, seed, threads, memory_limit)) as done:
        sys.stdout.buffer.write(done.sql.encode())


@app.command(epilog="Example: sqlimpute check plan.toml --input next_year.parquet")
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
        show(done.summary.steps, style)
        say(f"The plan runs on {counted(done.summary.rows, 'row')}.")


Columns = list[str] | None


@app.command(epilog="Example: sqlimpute estimate plan.toml --mean income --share tenure --by region")
def estimate(
    plan: option.PlanPath,
    mean: Annotated[
        Columns, typer.Option("--mean", metavar="COLUMN", help="May be repeated, as may the next three.")
    ] = None,
    total: Annotated[Columns, typer.Option("--total", metavar="COLUMN", help="A weighted sum.")] = None,
    share: Annotated[Columns, typer.Option("--share", metavar="COLUMN", help="The share of each level.")] = None,
    by: Annotated[Columns, typer.Option("--by", metavar="COLUMN", help="Estimate for each of its groups.")] = None,
    confidence: Annotated[float, typer.Option("--confidence", help="The intervals' level.")] = 0.95,
    style: option.TableFormat = Format.table,
    data: option.Input = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Estimate means, totals and shares, with standard errors that include the imputation."""
    request = Request(mean or [], total or [], share or [], by or [], confidence)
    with _reported(), progress_bar(True) as progress:
        opened = Run.open(PlanContent(plan), Options(data, None, database, None, seed, threads, memory_limit))
        with closing(opened.database):
            records, warnings = run_estimates(opened, request, progress=progress)
    show(records, style, always=["se"])
    for warning in warnings:
        say(f"Warning: {warning}")


@app.command(epilog="Example: sqlimpute evaluate plan.toml other.toml --mask 0.1 --repeats 20 --plot check.png")
def evaluate(
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN...", help="One plan, or several to compare.")],
    mask: Annotated[
        float | None, typer.Option("--mask", help="The share, or number, of each column's values to hide. Default 0.1.")
    ] = None,
    where: Annotated[str | None, typer.Option("--where", help="Hide values only in the rows that this picks.")] = None,
    column: Annotated[
        Columns, typer.Option("--column", metavar="COLUMN", help="By default, all that are imputed.")
    ] = None,
    repeats: Annotated[int, typer.Option("--repeats", help="How many times to hide and impute.")] = 20,
    plot: Annotated[
        Path | None, typer.Option("--plot", help="Draw imputed against actual values in this file.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace an earlier plot.")] = False,
    style: option.TableFormat = Format.table,
    data: option.Input = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Hide reported values, impute them, and score the result."""
    options = Options(data, None, database, None, seed, threads, memory_limit)
    picture = None if plot is None else located(plot, Path.cwd())
    with _reported(), progress_bar(True) as progress:
        if picture is not None:
            check_plot(picture, overwrite)
        evaluation = evaluate_plans(labelled(plans), options, Holes(mask, where, column or [], repeats), progress)
        if picture is not None:
            write_plot(evaluation, picture)
    show(evaluation.records, style)


def main() -> None:
    stop_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="sqlimpute")
