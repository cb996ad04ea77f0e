"""One step's turn at the work table, and what it leaves for the reports."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlimpute.database.quoting import comment
from sqlimpute.database.session import Database, Row
from sqlimpute.work.columns import Column, Expression, reached_from
from sqlimpute.work.scope import Scope


@dataclass(frozen=True)
class Replicates:
    method: str
    coefficients: list[float]
    """A variance is the sum over replicates of this times the squared deviation from the full sample's estimate."""
    given: list[Column]
    freedom: int
    heaviest: float
    """No row weighs more than this in any replicate."""

    @property
    def count(self) -> int:
        return len(self.coefficients)


@dataclass
class Workspace:
    """What all the turns of a run share."""

    database: Database
    scope: Scope
    seed: int
    is_audited: bool
    """Whether changes are logged and reports made. It never affects the result or its SQL."""
    turns: "list[Turn]" = field(default_factory=list)
    implicates: int = 1
    implicate: int = 1
    """The one under way."""
    stride: int = 0
    """With implicates, a donor's copies in the resample have its row number plus multiples of this."""
    keeps_pools: bool = False
    """Whether who was in each pool is kept, for adjusting replicates."""
    is_fractional: bool = False
    """A unit may have several rows in the work table."""
    replicates: Replicates | None = None
    origins: dict[Column, list[Column]] = field(default_factory=dict)
    """By derived column, those that the edits so far computed it from."""
    amended_answers: dict[int, set[Column]] = field(default_factory=lambda: defaultdict(set))
    """By implicate, the columns for which the work table notes whether their answer follows from an imputed value."""

    def lineage(self, columns: Iterable[Column]) -> list[Column]:
        """The columns and their origins at any remove. Where one is NULL, those tell why."""
        return reached_from(columns, lambda column: self.origins.get(column, ()))

    @property
    def has_copies(self) -> bool:
        """Whether the result may have several rows for one of the input's."""
        return self.is_fractional or self.implicates > 1

    @property
    def final_turns(self) -> "list[Turn]":
        """Those that no later cycle redid."""
        return [turn for turn in self.turns if not turn.is_superseded]

    @property
    def reported_turns(self) -> "list[Turn]":
        """One for each line of the summary: the steps' final turns in the first implicate."""
        return [turn for turn in self.final_turns if turn.step is not None and turn.implicate == 1]

    def new_turn(self, title: str, step: str | None = None, method: str | None = None) -> "Turn":
        turn = Turn(self, len(self.turns), title, step, method, self.implicate)
        self.turns.append(turn)
        return turn


@dataclass
class Tally:
    """The counts of a donor step."""

    recipients: int = 0
    donors: int = 0
    classes: int = 0
    widened: int = 0
    no_donor: int = 0


@dataclass
class Turn:
    workspace: Workspace
    number: int
    title: str
    """Begins the comment above each statement, and each message."""
    step: str | None
    method: str | None
    implicate: int
    cycle: int = 1
    table: str = "work_rows"
    """Where its donors and recipients are. A method may put a view of its own in the work table's place."""
    is_superseded: bool = False
    """A later cycle redoes it, so nothing of it needs recording."""
    statements: slice = field(default_factory=lambda: slice(0))
    """Its part of the script."""
    rounds: int = 0
    """How many times it has formed pools."""
    last_resorts: int = 0
    tally: Tally | None = None
    edited: int | None = None
    targets: list[Column] = field(default_factory=list)
    universe: Expression | None = None
    remedies: dict[str, list[str]] = field(default_factory=dict)
    """What the plan could change to serve the recipients that got no donor, by the reason in work_gaps."""
    warnings: list[str] = field(default_factory=list)
    reports: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The tables that hold this turn's part of each report."""

    @property
    def scope(self) -> Scope:
        return self.workspace.scope

    @property
    def is_audited(self) -> bool:
        return self.workspace.is_audited and not self.is_superseded

    @property
    def amended_answers(self) -> set[Column]:
        return self.workspace.amended_answers[self.implicate]

    @property
    def imputed_before(self) -> set[Column]:
        """The columns that earlier donor steps have been at. An earlier cycle's values can still stand."""
        earlier = self.workspace.turns[: self.number]
        return {
            column for turn in earlier if turn.tally and turn.implicate == self.implicate for column in turn.targets
        }

    def may_be_filled(self, columns: Iterable[Column]) -> list[Column]:
        """Those that may hold an imputed value by now, or one that an edit computed from such."""
        imputed = self.imputed_before
        return [
            column
            for column in dict.fromkeys(columns)
            if column.has_state and imputed.intersection(reached_from([column], lambda known: known.sources))
        ]

    def _context(self, context: dict[str, object]) -> dict[str, object]:
        return {"turn": self, "title": comment(self.title), "own": self.scope.own, **context}

    def run(self, template: str, /, **context: object) -> None:
        self.workspace.database.run(template, **self._context(context))

    def aside(self, template: str, /, **context: object) -> None:
        self.workspace.database.aside(template, **self._context(context))

    def rows(self, template: str, /, **context: object) -> list[Row]:
        return self.workspace.database.rows(template, **self._context(context))

    def row(self, template: str, /, **context: object) -> Row:
        return self.rows(template, **context)[0]

    def log(self, template: str, /, **context: object) -> None:
        """Runs a statement that only the audit needs."""
        if self.is_audited:
            self.aside(template, **context)

    def report(self, name: str, template: str, /, **context: object) -> None:
        """Adds the rows that `template` puts in `table` to the report `name`, which describes the first implicate."""
        if self.is_audited and self.implicate == 1:
            table = f"report_{name}_{self.number}_{len(self.reports[name])}"
            self.aside(template, table=table, **context)
            self.reports[name].append(table)

    def warn(self, sentence: str) -> None:
        self.warnings.append(f"{self.title}: {sentence}")

    def key(self, purpose: str) -> str:
        """The two keys of a stream of random draws, for the SQL macro sqlimpute_draw."""
        if self.rounds > 1:
            purpose = f"{purpose}, round {self.rounds}"
        identity = json.dumps([self.workspace.seed, self.step, self.cycle, self.implicate, purpose])
        digest = hashlib.sha256(identity.encode()).digest()
        return f"{int.from_bytes(digest[:4])}, {int.from_bytes(digest[4:8])}"
