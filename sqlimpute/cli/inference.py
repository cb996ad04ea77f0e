"""The commands that judge a plan's results: estimate and evaluate."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, say, show
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.run import Options, Run
from sqlimpute.files.paths import located
from sqlimpute.inference.estimates import Request, run_estimates
from sqlimpute.inference.evaluation import Holes, evaluate_plans, labelled
from sqlimpute.inference.plot import check_plot, write_plot

commands = typer.Typer()

Columns = list[str] | None


@commands.command(epilog="Example: sqlimpute estimate plan.toml --mean income --share tenure --by region")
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
    with reported(), progress_bar(True) as progress:
        opened = Run.open(PlanContent(plan), Options(data, None, database, None, seed, threads, memory_limit))
        with closing(opened.database):
            records, warnings = run_estimates(opened, request, progress=progress)
    show(records, style, always=["se"])
    for warning in warnings:
        say(f"Warning: {warning}")


@commands.command(epilog="Example: sqlimpute evaluate plan.toml other.toml --mask 0.1 --repeats 20 --plot check.png")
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
    with reported(), progress_bar(True) as progress:
        if picture is not None:
            check_plot(picture, overwrite)
        evaluation = evaluate_plans(labelled(plans), options, Holes(mask, where, column or [], repeats), progress)
        if picture is not None:
            write_plot(evaluation, picture, overwrite)
    show(evaluation.records, style)
