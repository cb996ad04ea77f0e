"""The commands that judge a plan's results: estimate and evaluate."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, show, warn
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.files.paths import located

commands = typer.Typer()

Columns = list[str] | None


@commands.command(epilog="Example: sqlimpute estimate plan.toml --mean income --share tenure --by region")
def estimate(
    plan: option.PlanPath,
    mean: Annotated[
        Columns,
        typer.Option("--mean", metavar="COLUMN", help="A column or expression. Each statistic may be repeated."),
    ] = None,
    total: Annotated[Columns, typer.Option("--total", metavar="COLUMN", help="A weighted sum.")] = None,
    share: Annotated[Columns, typer.Option("--share", metavar="COLUMN", help="The share of each level.")] = None,
    median: Annotated[Columns, typer.Option("--median", metavar="COLUMN", help="A weighted median.")] = None,
    quantile: Annotated[Columns, typer.Option("--quantile", metavar="COLUMN", help="The quantiles of --at.")] = None,
    at: Annotated[Columns, typer.Option("--at", metavar="SHARES", help="Such as 0.1,0.9.")] = None,
    ratio: Annotated[Columns, typer.Option("--ratio", metavar='"Y / X"', help="The ratio of two totals.")] = None,
    poverty: Annotated[
        Columns, typer.Option("--poverty", metavar="COLUMN", help="The share below --line times the median.")
    ] = None,
    line: Annotated[float | None, typer.Option("--line", help="Default 0.6.")] = None,
    regress: Annotated[Columns, typer.Option("--regress", metavar='"Y ~ X + Z"', help="A weighted regression.")] = None,
    logistic: Annotated[bool, typer.Option("--logistic", help="Make the regressions logistic.")] = False,
    by: Annotated[Columns, typer.Option("--by", metavar="COLUMN", help="Estimate for each of its groups.")] = None,
    confidence: Annotated[float, typer.Option("--confidence", help="The intervals' level.")] = 0.95,
    style: option.TableFormat = Format.table,
    data: option.Input = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Estimate means, shares, quantiles, regressions and more, with standard errors that include the imputation."""
    from sqlimpute.inference.estimates import run_estimates
    from sqlimpute.inference.request import Request, parse_shares

    named = {"mean": mean, "total": total, "share": share, "median": median, "quantile": quantile, "ratio": ratio}
    named |= {"poverty": poverty, "regress": regress, "by": by}
    lists: dict[str, Any] = {key: texts or [] for key, texts in named.items()}
    options = Options(data, None, database, None, seed, threads, memory_limit)
    with reported(), progress_bar(True) as progress:
        request = Request(**lists, at=parse_shares(at or []), line=line, logistic=logistic, confidence=confidence)
        records, warnings = run_estimates(PlanContent(plan), options, request, progress)
    show(records, style, always=["se"])
    warn(warnings)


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
    from sqlimpute.inference.evaluation import Holes, evaluate_plans, labelled
    from sqlimpute.inference.plot import check_plot, write_plot

    options = Options(data, None, database, None, seed, threads, memory_limit)
    picture = None if plot is None else located(plot, Path.cwd())
    with reported(), progress_bar(True) as progress:
        if picture is not None:
            check_plot(picture, overwrite)
        evaluation = evaluate_plans(labelled(plans), options, Holes(mask, where, column or [], repeats), progress)
        if picture is not None:
            write_plot(evaluation, picture, overwrite)
    show(evaluation.records, style)
