"""Names the place in the plan at which a statement failed."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlimpute.database.session import StatementError
from sqlimpute.errors import ImputationError, PlanError


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """An expression can bind and still fail on a value, such as text that it casts to a number."""
    try:
        yield
    except StatementError as error:
        if error.detail.startswith(("Conversion", "Invalid Input", "Out of Range")):
            raise PlanError(f"{where}: an expression fails on the data: {error}") from error
        raise ImputationError(f"{where}: {error}") from error
