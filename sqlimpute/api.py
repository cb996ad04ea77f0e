"""The library's entry point."""

import operator
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlimpute.database.session import Connection
from sqlimpute.engine.attempts import with_room
from sqlimpute.engine.donor_inputs import require_used
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import Plan, PlanContent, content_of
from sqlimpute.engine.run import Run
from sqlimpute.errors import PlanError, SqlimputeWarning
from sqlimpute.files.paths import located
from sqlimpute.inference.estimates import FIGURES, run_estimates
from sqlimpute.inference.evaluation import Holes, evaluate_plans, labelled
from sqlimpute.inference.plot import check_plot, write_plot
from sqlimpute.inference.request import Request, parse_shares
from sqlimpute.parts.gathering import GatheredRun
from sqlimpute.parts.job import Wanted
from sqlimpute.publishing import reading_losses
from sqlimpute.result import PartsResult, Result

if TYPE_CHECKING:
    import pandas as pd

PlanLike = Plan | str | os.PathLike[str] | Mapping[str, Any]
Names = str | Sequence[str]
Tables = Mapping[str, object] | None


def _options(
    data: object, plans: list[PlanContent], connection: Connection | None, seed: int | None, tables: Tables
) -> Options:
    try:
        seed = None if seed is None else operator.index(seed)
    except TypeError:
        raise PlanError(f"seed should be a whole number, not {seed!r}.") from None
    if not isinstance(tables, Mapping | None):
        raise PlanError(f"tables should be a dict of tables by name, not {type(tables).__name__}.")
    require_used(tables or {}, plans)
    return Options(data=data, connection=connection, seed=seed, tables=tables or {})


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, SqlimputeWarning, stacklevel=3)


def impute(
    data: object,
    plan: PlanLike,
    connection: Connection | None = None,
    seed: int | None = None,
    *,
    tables: Tables = None,
    executor: object = None,
) -> Result:
    """Runs a plan and returns the result. Nothing is written until `Result.write` is called.

    `data` is a path, a pandas, Arrow or Polars table, a DuckDB relation, the name of a table or view in
    `connection`, or None for the plan's own input. `connection` keeps its settings, its tables and its open
    transaction. `seed` overrides the plan's. `tables` has data for the names that steps give as `donor_input`.
    `executor`, a `concurrent.futures.Executor` or a Dask `Client`, runs the parts of a plan with a partition.
    """
    content = content_of(plan)
    content.require_work()
    options = replace(_options(data, [content], connection, seed, tables), is_audited=True)
    if executor is not None and not content.settings.partition:
        raise PlanError(*content.problems, "executor runs the parts of a partition, and the plan has none.")
    result = (
        _of_parts(content, options, executor)
        if content.settings.partition
        else with_room(partial(_of_whole, content), options)
    )
    _warn(result.warnings)
    return result


def _of_parts(plan: PlanContent, options: Options, executor: object) -> Result:
    from sqlimpute.parts import driver, executors

    with ExitStack() as checkpoints:
        job = checkpoints.enter_context(driver.passing(plan, options, ~Wanted.NOTHING))
        run = GatheredRun.of(driver.take_parts(job, executors.given(executor)))
        try:
            run.gather()
            return PartsResult(run, checkpoints)
        except BaseException:
            run.close()
            raise


def _of_whole(plan: PlanContent, options: Options) -> Result:
    run = Run.open(plan, options)
    try:
        run.execute([])
        run.warnings += [] if run.source.frame else reading_losses(run)
        return Result(run)
    except BaseException as error:
        run.close(error)
        raise


def estimate(
    data: object,
    plan: PlanLike,
    connection: Connection | None = None,
    seed: int | None = None,
    *,
    mean: Names = (),
    total: Names = (),
    share: Names = (),
    median: Names = (),
    quantile: Names = (),
    at: float | Sequence[float] = (),
    ratio: Names = (),
    poverty: Names = (),
    line: float | None = None,
    regress: Names = (),
    logistic: bool = False,
    by: Names = (),
    confidence: float = 0.95,
    tables: Tables = None,
) -> "pd.DataFrame":
    """Runs a plan, and returns weighted estimates with standard errors that include the imputation.

    `at` has the shares for `quantile`. A `ratio` is written "y / x", and a `regress` "y ~ x + z". `poverty` is the
    share below `line` (by default 0.6) times the median.

    Where no variance method is valid, `se` is missing and a warning says what to add to the plan.
    """
    import pandas as pd

    named = {"mean": mean, "total": total, "share": share, "median": median, "quantile": quantile, "ratio": ratio}
    named |= {"poverty": poverty, "regress": regress, "by": by}
    lists: dict[str, Any] = {key: _listed(names) for key, names in named.items()}
    request = Request(**lists, at=parse_shares(at), line=line, logistic=logistic, confidence=confidence)
    content = content_of(plan)
    records, messages = run_estimates(content, _options(data, [content], connection, seed, tables), request)
    _warn(messages)
    frame = pd.DataFrame(records)
    for name in frame.columns[: -len(FIGURES)]:
        # Beside a missing domain, pandas would round a long code to a float.
        is_long = any(type(record[name]) is int and abs(record[name]) > 2**53 for record in records)
        if is_long and frame[name].hasnans:
            frame[name] = pd.Series([record[name] for record in records], dtype=object)
    return frame.astype(dict.fromkeys(frame.columns[-len(FIGURES) :], float))


def evaluate(
    data: object,
    plan: PlanLike | Sequence[PlanLike],
    connection: Connection | None = None,
    seed: int | None = None,
    *,
    mask: float | None = None,
    where: str | None = None,
    columns: Names = (),
    repeats: int = 20,
    plot: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    tables: Tables = None,
) -> "pd.DataFrame":
    """Hides reported values, imputes them with each plan, and returns the scores.

    `mask` is a share or a number of each column's reported values, among the rows that `where` picks. With neither, it
    is 0.1. `plot` names a picture to draw of imputed against actual values.
    """
    import pandas as pd

    given = list(plan) if isinstance(plan, list | tuple) else [plan]
    picture = None if plot is None else located(plot, Path.cwd())
    if picture is not None:
        check_plot(picture, overwrite)
    holes = Holes(mask, where, _listed(columns), repeats)
    plans = labelled(given)
    evaluation = evaluate_plans(plans, _options(data, list(plans.values()), connection, seed, tables), holes)
    if picture is not None:
        write_plot(evaluation, picture, overwrite)
    frame = pd.DataFrame(evaluation.records)
    return frame.astype(dict.fromkeys(frame.columns[2:], float))
