"""The library's entry point."""

import operator
import os
import warnings
from collections.abc import Mapping
from typing import Any

from sqlimpute.database.session import Connection
from sqlimpute.engine.plan import Plan, content_of
from sqlimpute.engine.run import Options, Run
from sqlimpute.errors import PlanError, SqlimputeWarning
from sqlimpute.result import Result


def impute(
    data: object,
    plan: Plan | str | os.PathLike[str] | Mapping[str, Any],
    connection: Connection | None = None,
    seed: int | None = None,
) -> Result:
    """Runs a plan and returns the result. Nothing is written until `Result.write` is called.

    `data` is a path, a pandas, Arrow or Polars table, a DuckDB relation, the name of a table or view in
    `connection`, or None for the plan's own input. `connection` keeps its settings, its tables and its open
    transaction. `seed` overrides the plan's.
    """
    try:
        seed = None if seed is None else operator.index(seed)
    except TypeError:
        raise PlanError(f"seed should be a whole number, not {seed!r}.") from None
    run = Run.open(content_of(plan), Options(data=data, connection=connection, seed=seed, is_audited=True))
    try:
        run.execute([])
        result = Result(run)
    except BaseException:
        run.database.close()
        raise
    for warning in run.warnings:
        warnings.warn(warning, SqlimputeWarning, stacklevel=2)
    return result
