"""The contract of a method."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from pydantic import Field

from sqlimpute.database.quoting import Scalar
from sqlimpute.plan.keys import Keys, Text
from sqlimpute.work.donor_file import DonorFileKeys
from sqlimpute.work.history import History
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn

Rest = Callable[[], None]
"""What is left to do of a turn that has begun."""


def nothing_left() -> None:
    pass


class Step(Keys):
    """A `[[step]]`: its fields are the keys that the method honours."""

    label: ClassVar[str]
    """The method's name in words."""
    multiplies_rows: ClassVar[bool] = False
    resamples: ClassVar[bool] = True
    """With implicates, it draws from a bootstrap sample of its donors."""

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

    @abstractmethod
    def in_words(self) -> str:
        """What it does, in a sentence for run.sql and the report."""

    def constants(self, column: str) -> list[Scalar]:
        """The plan's own values that it may write to a column. They give an empty column its type."""
        return []

    @property
    def donor_file(self) -> DonorFileKeys | None:
        """The second file that it reads, if any."""
        return None

    @property
    def groups(self) -> list[str]:
        """The columns that name the groups, such as households, whose rows it treats together."""
        return []

    @property
    def against_implicates(self) -> str | None:
        """What keeps the step from being repeated on resampled donors, if anything."""
        return None

    @property
    def against_fractions(self) -> str | None:
        """What keeps the step from following a fractional one, which gives a unit several rows, if anything."""
        return "only edits can follow them"

    @property
    def takes_copies_together(self) -> bool:
        """Whether its statements carry the key column of copies. If not, it gets a turn for each copy."""
        return False

    @property
    def shares_work(self) -> bool:
        """Whether it gains from being in a wave: `begin` is then called for all the wave's turns before any rest."""
        return False

    @abstractmethod
    def check(self, scope: Scope) -> None:
        """Resolves every name and expression that `begin` will look up, and reports problems to the scope."""

    def check_rules(self, scope: Scope, names: list[str]) -> None:
        """Called once all steps are checked and the rules are resolved. `names` are those of all the plan's rules."""

    def with_rule_columns(self, columns: Mapping[str, list[str]]) -> "Step":
        """The step with the keys filled in whose default is the columns of the rules. `columns` has those by rule."""
        return self

    @abstractmethod
    def leaves_behind(self, scope: Scope, history: History) -> History:
        """The history that the next step sees."""

    @abstractmethod
    def begin(self, turn: Turn) -> Rest:
        """This and the rest change the work table. In between, other turns may replace any table named step_*."""
