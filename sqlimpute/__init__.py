"""Survey imputation that compiles to DuckDB SQL. The names below are the whole public interface."""

from sqlimpute.api import estimate, evaluate, impute
from sqlimpute.engine.plan import Plan
from sqlimpute.errors import FileError, ImputationError, PlanError, SqlimputeError, SqlimputeWarning
from sqlimpute.result import Result
from sqlimpute.version import __version__

__all__ = [
    "FileError",
    "ImputationError",
    "Plan",
    "PlanError",
    "Result",
    "SqlimputeError",
    "SqlimputeWarning",
    "__version__",
    "estimate",
    "evaluate",
    "impute",
]
