"""Who is a recipient and who a donor: a list of cases, of which the first that holds decides."""

from dataclasses import dataclass
from typing import Literal

from sqlimpute.compile.columns import Column, Expression, OwnNames
from sqlimpute.database.conditions import all_of, any_of
from sqlimpute.frames.targets import Target, shared_universe

Part = Literal["donor", "recipient", "undecided", "excluded"]


@dataclass(frozen=True)
class Case:
    condition: str | None
    """None for all the rows that are left."""
    role: Part | None
    """None if the row takes no part."""
    meaning: str


@dataclass(frozen=True)
class Eligibility:
    own: OwnNames
    targets: list[Target]
    universe: Expression | None
    donors: Expression | None
    recipients: Expression | None
    where: Expression | None
    filled: list[Column]
    """The targets that may hold an imputed value, which keeps its row from giving."""
    passed_over: Part | None = "excluded"
    """The role of a row that lacks a value and that `recipients` or `where` leaves out. With one, it is warned of."""
    is_weighted: bool = False
    """The draw goes by weight, so a row of weight 0 doesn't donate."""
    is_unfit: str | None = None
    """SQL: the row lacks something that the method needs of every donor."""
    never_takes: str | None = None
    """SQL: the row is there only to give."""

    @property
    def lacks_any(self) -> str:
        return any_of(target.column.when.lacking for target in self.targets)

    def cases(self, shows_unfit: bool) -> list[Case]:
        """With `shows_unfit`, a row that would donate but for `is_unfit` is "excluded", so that it can be counted."""
        return [*self._of_no_use(), *self._outside(), *self._recipients(), *self._barred(shows_unfit), self._donors()]

    def _of_no_use(self) -> list[Case]:
        lacking = all_of([self.never_takes, self.lacks_any])
        return [Case(lacking, None, "is in the donor file, and lacks a value")] if self.never_takes else []

    def _outside(self) -> list[Case]:
        if self.universe is None:
            return []
        is_unknown = all_of([f"{self.universe.sql} is null", self.lacks_any])
        return [
            Case(is_unknown, "undecided", "lacks a value; its universe is unknown"),
            Case(f"{self.universe.sql} is not true", None, "isn't in the universe"),
        ]

    def _recipients(self) -> list[Case]:
        if self.recipients:
            may_take = [self.where.sql if self.where else None, self.never_takes and f"not {self.never_takes}"]
            return [
                Case(all_of([self.recipients.sql, *may_take]), "recipient", "meets recipients"),
                Case(self.lacks_any, self.passed_over, "lacks a value, but doesn't meet recipients"),
            ]
        cases = []
        if self.where:
            is_left_out = all_of([self.lacks_any, f"{self.where.sql} is not true"])
            cases.append(Case(is_left_out, self.passed_over, "lacks a value, but doesn't meet where"))
        if not any(target.settled_universe for target in self.targets):
            return [*cases, Case(self.lacks_any, "recipient", "lacks a value")]
        for target in self.targets:
            inside = target.settled_universe.sql if target.settled_universe else None
            cases.append(Case(all_of([target.column.when.lacking, inside]), "recipient", "lacks a value"))
        return [*cases, Case(self.lacks_any, "undecided", "lacks a value, and may have been asked for it")]

    def _barred(self, shows_unfit: bool) -> list[Case]:
        cases = [Case(column.when.filled, None, "an imputed value is never given again") for column in self.filled]
        if universe := shared_universe(self.targets):
            cases.append(Case(f"{universe.sql} is not true", None, "wasn't asked"))
        if self.is_weighted:
            cases.append(Case(f"{self.own.weight} = 0", None, "has no weight"))
        if self.is_unfit and shows_unfit:
            would_give = all_of([self.is_unfit, self.donors.sql if self.donors else None])
            cases.append(Case(would_give, "excluded", "lacks a column that donors need"))
        elif self.is_unfit:
            cases.append(Case(self.is_unfit, None, "lacks a column that donors need"))
        return cases

    def _donors(self) -> Case:
        return Case(self.donors.sql, "donor", "meets donors") if self.donors else Case(None, "donor", "all others")
