"""The contract of a method."""

from abc import abstractmethod
from typing import Any, ClassVar

from pydantic import Field

from sqlimpute.database.quoting import Scalar
from sqlimpute.plan.keys import Keys, Text
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class Step(Keys):
    """A `[[step]]`: its fields are the keys that the method honours."""

    label: ClassVar[str]
    """The method's name in words."""
    multiplies_rows: ClassVar[bool] = False

    method: str
    name: Text
    enabled: bool = True
    cycle: dict[str, dict[str, Any]] = Field(default={})
    """Keys that override the others in one cycle, or in the "later" ones."""

    @staticmethod
    @abstractmethod
    def target_key() -> str:
        """The key that names the columns it changes."""

    @property
    def targets(self) -> list[str]:
        return list(getattr(self, self.target_key()))

    def constants(self, column: str) -> list[Scalar]:
        """The plan's own values that it may write to a column. They give an empty column its type."""
        return []

    @property
    def against_implicates(self) -> str | None:
        """What keeps the step from being repeated on resampled donors, if anything."""
        return None

    @abstractmethod
    def check(self, scope: Scope) -> None:
        """Resolves every name and expression that `run` will look up, and reports problems to the scope."""

    @abstractmethod
    def run(self, turn: Turn) -> None:
        """Changes the work table."""
