"""Survey imputation that compiles to DuckDB SQL. The names below are the whole public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from sqlimpute.errors import FileError, ImputationError, PlanError, SqlimputeError, SqlimputeWarning
from sqlimpute.version import __version__

# These are imported when they are first used, so that a command loads only what it needs.
_MODULES = {"estimate": "api", "evaluate": "api", "impute": "api", "Plan": "engine.plan", "Result": "result"}
if TYPE_CHECKING:
    from sqlimpute.api import estimate, evaluate, impute
    from sqlimpute.engine.plan import Plan
    from sqlimpute.result import Result
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'sqlimpute' has no attribute '{name}'")
        return getattr(import_module(f"sqlimpute.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
