"""One step's turn at the work table, in one cycle. It runs the step's statements."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace

from sqlimpute.database.quoting import comment
from sqlimpute.database.session import Row
from sqlimpute.work.columns import Column
from sqlimpute.work.copies import Copies
from sqlimpute.work.draws import Draws
from sqlimpute.work.history import History
from sqlimpute.work.outcome import Outcome
from sqlimpute.work.reach import Reach
from sqlimpute.work.scope import Scope
from sqlimpute.work.work_table import WorkTable
from sqlimpute.work.workspace import Workspace


@dataclass(frozen=True)
class Place:
    """Where a turn stands in the plan."""

    words: str = "Before the first step"
    step: str | None = None
    method: str | None = None
    label: str | None = None
    cycle: int = 1
    targets: list[Column] = field(default_factory=list)
    history: History = field(default_factory=History)
    is_superseded: bool = False
    """A later cycle redoes it, so nothing of it needs recording."""
    reach: Reach = field(default_factory=Reach)
    may_resample: bool = True


@dataclass(frozen=True, eq=False)
class Turn:
    workspace: Workspace
    number: int
    place: Place
    copies: Copies
    draws: Draws
    outcome: Outcome = field(default_factory=Outcome)
    work: WorkTable = field(default_factory=WorkTable)
    table: str | None = None
    """Where its donors and recipients are, if not in the work table."""

    @classmethod
    def new(cls, workspace: Workspace, place: Place, copies: Copies) -> "Turn":
        turn = cls(workspace, len(workspace.turns), place, copies, Draws(copies, place.step, place.cycle))
        workspace.turns.append(turn)
        return turn

    def over(self, table: str) -> "Turn":
        """The same turn, for a method whose donors and recipients are the rows of a view of its own."""
        return replace(self, table=table)

    @property
    def scope(self) -> Scope:
        return self.workspace.scope

    @property
    def step(self) -> str | None:
        return self.place.step

    @property
    def targets(self) -> list[Column]:
        return self.place.targets

    @property
    def history(self) -> History:
        return self.place.history

    @property
    def is_superseded(self) -> bool:
        return self.place.is_superseded

    @property
    def resamples(self) -> bool:
        """Whether it draws from a bootstrap sample of its donors."""
        return self.workspace.implicates > 1 and self.place.may_resample

    @property
    def audit(self) -> "AuditLog":
        return AuditLog(self)

    def where(self, copy: int | None = None) -> str:
        """The step, for a message about one copy or all of the turn's."""
        words = self.place.words
        if self.workspace.implicates == 1 or self.step is None:
            return words
        members = [self.workspace.copies[copy - 1]] if copy else self.copies.members
        first, last = min(member.implicate for member in members), max(member.implicate for member in members)
        which = f"Implicate {first}" if first == last else f"Implicates {first} to {last}"
        return f"{which}, {words[0].lower()}{words[1:]}"

    def title(self, copy: int | None = None) -> str:
        """Begins the comment above each statement, and each message."""
        return ", ".join(filter(None, (self.where(copy), self.place.label)))

    def warn(self, sentence: str, copy: int | None = None) -> None:
        self.outcome.warnings.append(f"{self.title(copy or self.copies.first.number)}: {sentence}")

    def _context(self, context: dict[str, object]) -> dict[str, object]:
        return {"turn": self, "title": comment(self.title()), "own": self.scope.own, **context}

    def run(self, template: str, /, **context: object) -> None:
        """Runs a statement that the result depends on, and adds it to run.sql."""
        self.workspace.database.run(template, **self._context(context))

    def define(self, template: str, /, **context: object) -> None:
        """Makes views that don't name the step, so that later steps can use them too."""
        self.workspace.database.define(template, **self._context(context))

    def working(self, *others: "Turn") -> AbstractContextManager[None]:
        """For statements that grow trees or fit models, whose results run.sql only quotes. The audit keeps them."""
        turns = (self, *others) if self.workspace.is_audited else ()
        return self.workspace.database.noting([turn.outcome.workings for turn in turns])

    def execute(self, template: str, /, **context: object) -> None:
        """Runs a statement that only checks, reports or prepares."""
        self.workspace.database.execute(template, **self._context(context))

    def rows(self, template: str, /, **context: object) -> list[Row]:
        return self.workspace.database.rows(template, **self._context(context))

    def row(self, template: str, /, **context: object) -> Row:
        return self.rows(template, **context)[0]


@dataclass(frozen=True)
class AuditLog:
    """Runs the statements that only the audit needs."""

    turn: Turn

    @property
    def is_on(self) -> bool:
        return self.turn.workspace.is_audited and not self.turn.is_superseded

    @property
    def is_reported(self) -> bool:
        """Reports describe the first copy."""
        return self.is_on and self.turn.copies.first.number == 1

    def log(self, template: str, /, **context: object) -> None:
        if self.is_on:
            self.turn.execute(template, **context)

    def log_donors(self, template: str, /, **context: object) -> None:
        """Logs who gave what. Where the result names the donors, it depends on that."""
        if self.turn.workspace.donor_suffix and not self.turn.is_superseded:
            self.turn.run(template, **context)
        else:
            self.log(template, **context)

    def report(self, name: str, template: str, /, **context: object) -> None:
        """Adds the rows that `template` puts in `table` to the report `name`."""
        if self.is_reported:
            tables = self.turn.outcome.reports[name]
            table = f"report_{name}_{self.turn.number}_{len(tables)}"
            self.turn.execute(template, table=table, **context)
            tables.append(table)
