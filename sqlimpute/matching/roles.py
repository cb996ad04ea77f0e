"""Describes the table step_roles, which has a row for each donor and recipient, and makes it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from sqlimpute.matching.classes import Classes
from sqlimpute.matching.eligibility import Eligibility
from sqlimpute.matching.needs import needs_of
from sqlimpute.matching.requirement import Requirement
from sqlimpute.matching.targets import Target, condition
from sqlimpute.work import universes
from sqlimpute.work.columns import Column, Expression
from sqlimpute.work.turn import Turn


@dataclass(frozen=True)
class WriteBack:
    """How a match turns into values. By default they are the donor's."""

    has_values: bool = False
    """step_matches holds values besides donors."""
    formulas: dict[Column, str] = field(default_factory=dict)
    """Completed values that aren't simply the donor's, as SQL over the rows `recipient` and `donor`."""


@dataclass(frozen=True)
class Roles:
    eligibility: Eligibility
    classes: Classes
    extras: dict[str, str] = field(default_factory=dict)
    """The method's own columns: their SQL over the work table, by name."""
    requirement: Requirement | None = None
    has_limits: bool = False
    """Something besides `require` can leave a recipient without a donor in a pool that has some."""
    write_back: WriteBack | None = field(default_factory=WriteBack)
    """If None, step_matches only says who can be served, and the method does the rest."""

    def with_eligibility(self, **changes: Any) -> "Roles":
        return replace(self, eligibility=replace(self.eligibility, **changes))

    def weighted(self) -> "Roles":
        return self.with_eligibility(is_weighted=True)

    @property
    def is_weighted(self) -> bool:
        return self.eligibility.is_weighted

    @property
    def targets(self) -> list[Target]:
        return self.eligibility.targets

    @property
    def columns(self) -> list[Column]:
        return [target.column for target in self.targets]

    @property
    def formulas(self) -> dict[Column, str]:
        return self.write_back.formulas if self.write_back else {}

    @property
    def is_constrained(self) -> bool:
        return self.has_limits or self.requirement is not None

    @property
    def takes_all(self) -> bool:
        """Whether every recipient is sure to take every target."""
        return len(self.targets) == 1 and self.eligibility.recipients is None

    @property
    def lists_takes(self) -> bool:
        """Whether step_roles says which targets each recipient takes."""
        return not self.takes_all or self.requirement is not None or bool(self.formulas)

    @property
    def copies_plainly(self) -> bool:
        """Whether every match just gives the recipient its donor's value."""
        return self.takes_all and self.write_back is not None and not self.write_back.has_values

    @property
    def carried(self) -> list[str]:
        """The columns that go from step_roles to step_members."""
        names = [*self.extras, *(["weight"] if self.is_weighted else [])]
        if self.requirement:
            names += [argument.name for argument in self.requirement.arguments]
            names += [f"takes_{number}" for number, _ in enumerate(self.targets, 1)]
        return names


def column_by_column(turn: Turn, roles: Roles) -> Iterator[Roles]:
    """For a method that gives each column donors of its own. The caller fills one column before it asks for the next.

    Gates come before their follow-ups. Otherwise, filling one column doesn't change who takes or gives another.
    """
    for key in ("donors", "recipients"):
        given: Expression | None = getattr(roles.eligibility, key)
        if given and set(given.mentioned).intersection(roles.columns):
            turn.run("matching/chosen", key=key, condition=given)
            roles = roles.with_eligibility(**{key: replace(given, sql=condition("is_chosen", turn, key), column=None)})
    gated = universes.follow_ups(turn.scope, roles.columns)
    for target in sorted(roles.targets, key=lambda target: gated.index(target.column) if target.has_gate_here else -1):
        targets = [replace(target, has_gate_here=False, has_overwritten_gate=False)]
        filled = [column for column in roles.eligibility.filled if column is target.column]
        classes = replace(roles.classes, needs=needs_of(turn, targets))
        yield replace(roles.with_eligibility(targets=targets, filled=filled), classes=classes)
        if set(follow_ups := universes.follow_ups(turn.scope, [target.column])).intersection(roles.columns):
            universes.refresh(turn, follow_ups)


def assign_roles(turn: Turn, roles: Roles) -> None:
    """Makes step_roles."""
    turn.run("matching/roles", roles=roles, cases=roles.eligibility.cases(shows_unfit=False), is_draft=False)
    resample_donors(turn, roles.classes.firm_keys)


def resample_donors(turn: Turn, keys: list[str]) -> None:
    """With implicates, replaces the donors in step_roles by a bootstrap sample of those with the same keys."""
    if turn.resamples:
        turn.run("matching/resample", table="step_roles", keys=keys)


def draft_roles(turn: Turn, roles: Roles) -> None:
    """Makes step_draft, from which a method can learn what its final roles depend on, such as a regression."""
    with turn.working():
        turn.execute("matching/roles", roles=roles, cases=roles.eligibility.cases(shows_unfit=True), is_draft=True)
    resample_draft(turn, roles.classes.firm_keys)


def resample_draft(turn: Turn, keys: list[str]) -> None:
    if turn.resamples:
        with turn.working():
            turn.execute("matching/resample", table="step_draft", keys=keys)
