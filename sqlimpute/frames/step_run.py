"""One step's run in one cycle: where it stands in the plan, what it leaves behind, and what all runs share."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlimpute.compile.columns import Column, Expression
from sqlimpute.compile.dependencies import Dependencies, History
from sqlimpute.compile.scope import Bound, Scope
from sqlimpute.database.quoting import comment
from sqlimpute.database.session import Database, Row
from sqlimpute.database.templates import render
from sqlimpute.errors import EXAMPLES
from sqlimpute.frames.frame import Frame
from sqlimpute.frames.imputations import Draws, Imputation, Imputations
from sqlimpute.plan.steps import DonorKeys, StepKeys
from sqlimpute.plan.traits import Traits


@dataclass
class Tally:
    """The counts of a donor step, in the step run's first imputation."""

    recipients: int = 0
    donors: int = 0
    classes: int = 0
    widened: int = 0
    no_donor: int = 0


@dataclass
class Outcome:
    statements: list[str] = field(default_factory=list)
    """Its part of run.sql."""
    workings: list[str] = field(default_factory=list)
    """The statements that grew its trees and fitted its models. Those of a stage's trees are in several step runs."""
    tally: Tally | None = None
    dropped: Counter[str] = field(default_factory=Counter)
    """By the label of a class, the recipients in the tally whose widening gave it up."""
    predictors: list[Expression] = field(default_factory=list)
    """Those that its tree took by default."""
    edited: int | None = None
    blanks: bool = False
    """It blanks values that it finds wrong, for later steps to fill."""
    last_resorts: dict[int, int] = field(default_factory=lambda: defaultdict(int))
    """By imputation, the recipients whose donors' own strict class was imputed."""
    warnings: list[str] = field(default_factory=list)
    reports: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """The tables that hold its part of each report."""

    def mark(self) -> Callable[[], None]:
        """Returns a function that forgets what has been said and counted since."""
        tally, edited, warnings = copy(self.tally), self.edited, len(self.warnings)
        reports = {name: len(tables) for name, tables in self.reports.items()}

        def go_back() -> None:
            self.tally, self.edited = tally, edited
            del self.warnings[warnings:]
            for name, tables in self.reports.items():
                del tables[reports.get(name, 0) :]

        return go_back

    def without_counts(self) -> "Outcome":
        """For later imputations, whose statements and warnings count, but whose tally doesn't."""
        return replace(self, tally=None, dropped=Counter(), predictors=[], edited=None)


Shared = TypeVar("Shared")
Answer = TypeVar("Answer")


class Disagreement(Exception):
    """A step run's imputations need different statements. The engine starts the method again on each stretch."""

    def __init__(self, stretches: list[Imputations]) -> None:
        self.stretches = stretches


@dataclass(frozen=True)
class Replicates:
    method: str
    coefficients: list[float]
    """A variance is the sum over replicates of this times the squared deviation from the full sample's estimate."""
    given: list[Column]
    heaviest: float
    """No row weighs more than this in any replicate."""
    negative: list[Column] = field(default_factory=list)
    """The given weights that are below 0 somewhere."""

    @property
    def count(self) -> int:
        return len(self.coefficients)


@dataclass
class Workspace:
    database: Database
    scope: Scope
    imputations: list[Imputation]
    rows: int
    """Of the input."""
    is_audited: bool
    """Whether changes are logged and reports made. It never affects the result."""
    keeps_pools: bool = False
    """Whether who was in each pool is kept, for adjusting replicates."""
    donor_suffix: str | None = None
    """Set if the result names each value's donor, so that the log of changes is part of run.sql."""
    step_runs: "list[StepRun]" = field(default_factory=list)
    """In the plan's order. The first belongs to no step, and serves the statements that come after them."""
    is_fractional: bool = False
    """A unit may have several rows in the work table."""
    replicates: Replicates | None = None
    amended_answers: set[Column] = field(default_factory=set)
    """The columns for which the work table notes whether their answer follows from an imputed value."""
    rule_counts: dict[str, dict[str, int]] = field(default_factory=dict)
    """By rule, the rows of the first imputation that pass, fail or are unknown, before and after the steps."""
    _shared: dict[object, Any] = field(default_factory=dict)

    @property
    def implicates(self) -> int:
        return self.imputations[-1].implicate

    @property
    def repeats_rows(self) -> bool:
        """Whether the result may have several rows for one of the input's."""
        return self.is_fractional or len(self.imputations) > 1

    @property
    def traced(self) -> list[Column]:
        """The columns whose donors the result names."""
        return [column for column in self.scope.columns if column.is_imputed and self.donor_suffix]

    @property
    def on_first_imputation(self) -> "StepRun":
        """For looking at the first imputation of the finished work table."""
        return self.step_runs[0].with_frame(imputations=Imputations((self.imputations[0],), len(self.imputations)))

    @property
    def final_runs(self) -> "list[StepRun]":
        """Those that no later cycle redid."""
        return [run for run in self.step_runs if not run.is_superseded]

    @property
    def reported_runs(self) -> "list[StepRun]":
        """One for each line of the summary: the steps' final runs in the first imputation."""
        return [run for run in self.final_runs if run.step is not None and run.imputations.first.number == 1]

    def on(self, database: Database) -> "Workspace":
        """For step runs that run on another connection."""
        return replace(self, database=database, _shared={})

    def shared(self, make: Callable[["Workspace"], Shared]) -> Shared:
        """The run's one object of a kind, through which the step runs of a stage pool their work."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return cast(Shared, self._shared[make])


@dataclass(frozen=True)
class StepInfo:
    """Where a step run stands in the plan."""

    words: str = "Before the first step"
    keys: StepKeys | None = None
    traits: Traits = field(default_factory=lambda: Traits(""))
    cycle: int = 1
    targets: list[Column] = field(default_factory=list)
    history: History = field(default_factory=History)
    is_superseded: bool = False
    """A later cycle redoes it, so nothing of it needs recording."""
    dependencies: Dependencies = field(default_factory=Dependencies)
    mended_later: frozenset[Column] = frozenset()
    """The columns in which a later step or cycle may replace a value."""
    may_break_rules: bool = False
    """The plan keeps broken rules but no gaps, and no later step could fill what this one leaves."""


@dataclass(frozen=True, eq=False)
class StepRun:
    workspace: Workspace
    number: int
    info: StepInfo
    frame: Frame
    draws: Draws
    outcome: Outcome = field(default_factory=Outcome)

    @classmethod
    def new(cls, workspace: Workspace, info: StepInfo, imputations: Imputations) -> "StepRun":
        frame = Frame(workspace.scope.own, imputations, workspace.rows)
        draws = Draws(imputations, info.keys.name if info.keys else None, info.cycle)
        workspace.step_runs.append(cls(workspace, len(workspace.step_runs), info, frame, draws))
        return workspace.step_runs[-1]

    def on(self, frame: Frame) -> "StepRun":
        return replace(self, frame=frame)

    def with_frame(self, **changes: Any) -> "StepRun":
        return self.on(replace(self.frame, **changes))

    def on_some(self, imputations: Imputations) -> "StepRun":
        """For a stretch of its imputations. The step's tables must be made anew, since they may lose their key."""
        draws = replace(self.draws, imputations=imputations)
        return replace(self.with_frame(imputations=imputations), draws=draws)

    def agreed(self, answers: Mapping[int, Answer]) -> Answer:
        """The answer that all its imputations give to a question that shapes the SQL.

        If they differ, the method starts again on each stretch that agrees, so it must not have started a round yet.
        """
        members = groupby(self.imputations.members, lambda member: answers[member.number])
        stretches = [replace(self.imputations, members=tuple(alike)) for _, alike in members]
        if stretches[1:]:
            raise Disagreement(stretches)
        return answers[self.imputations.first.number]

    @property
    def imputations(self) -> Imputations:
        return self.frame.imputations

    @property
    def keys(self) -> DonorKeys:
        """Those of a step that imputes."""
        assert isinstance(self.info.keys, DonorKeys)
        return self.info.keys

    @property
    def imputes(self) -> bool:
        return isinstance(self.info.keys, DonorKeys)

    @property
    def traits(self) -> Traits:
        return self.info.traits

    @property
    def bound(self) -> Bound:
        return self.scope.of_step(self.info.keys) if self.info.keys else self.scope.of_plan

    @property
    def universe(self) -> Expression | None:
        """The step's own."""
        return self.scope.condition(self.keys.universe) if self.imputes else None

    @property
    def inside(self) -> str:
        """SQL for the rows in the step's universe."""
        return self.universe.sql if self.universe else "true"

    @property
    def method(self) -> str | None:
        return self.info.keys.method if self.info.keys else None

    @property
    def scope(self) -> Scope:
        return self.workspace.scope

    @property
    def step(self) -> str | None:
        return self.draws.step

    @property
    def first_of_step(self) -> "StepRun":
        return next(other for other in self.workspace.step_runs if other.step == self.step)

    @property
    def targets(self) -> list[Column]:
        return self.info.targets

    @property
    def history(self) -> History:
        return self.info.history

    @property
    def is_superseded(self) -> bool:
        return self.info.is_superseded

    @property
    def resamples(self) -> bool:
        """Whether it draws from a bootstrap sample of its donors."""
        return self.workspace.implicates > 1 and self.traits.resamples

    @property
    def audit(self) -> "AuditLog":
        return AuditLog(self)

    def where(self, imputation: int | None = None) -> str:
        """The step, for a message about one imputation or all of the step run's."""
        words = self.info.words
        if self.workspace.implicates == 1 or self.step is None:
            return words
        members = [self.workspace.imputations[imputation - 1]] if imputation else self.imputations.members
        first, last = min(member.implicate for member in members), max(member.implicate for member in members)
        which = f"Implicate {first}" if first == last else f"Implicates {first} to {last}"
        return f"{which}, {words[0].lower()}{words[1:]}"

    def title(self, imputation: int | None = None) -> str:
        """Begins the comment above each statement, and each message."""
        return ", ".join(filter(None, (self.where(imputation), self.traits.label)))

    def warn(self, sentence: str, imputation: int | None = None) -> None:
        self.outcome.warnings.append(f"{self.title(imputation or self.imputations.first.number)}: {sentence}")

    def _context(self, context: dict[str, object]) -> dict[str, object]:
        shared = {"frame": self.frame, "own": self.scope.own, "ids": self.scope.ids, "examples": EXAMPLES}
        return {"run": self, "title": comment(self.title()), **shared, **context}

    def render(self, template: str | Path, /, **context: object) -> str:
        return render(template, **self._context(context))

    def sql(self, template: str | Path, /, **context: object) -> None:
        """Runs a statement that the result depends on, and adds it to run.sql."""
        self.workspace.database.run(template, **self._context(context))

    def define(self, template: str, /, **context: object) -> None:
        """Makes views that don't name the step, so that later steps can use them too."""
        self.workspace.database.define(template, **self._context(context))

    def working(self, *others: "StepRun") -> AbstractContextManager[None]:
        """For statements that grow trees or fit models, whose results run.sql only quotes. The audit keeps them."""
        step_runs = (self, *others) if self.workspace.is_audited else ()
        return self.workspace.database.noting([run.outcome.workings for run in step_runs])

    def execute(self, template: str, /, **context: object) -> None:
        """Runs a statement that only checks, reports or prepares."""
        self.workspace.database.execute(template, **self._context(context))

    def rows(self, template: str, /, **context: object) -> list[Row]:
        return self.workspace.database.rows(template, **self._context(context))

    def row(self, template: str, /, **context: object) -> Row:
        return self.rows(template, **context)[0]

    def count(self, table: str) -> int:
        return int(self.row("database/count", table=table)[0])


@dataclass(frozen=True)
class AuditLog:
    """Runs the statements that only the audit needs."""

    run: StepRun

    @property
    def is_on(self) -> bool:
        return self.run.workspace.is_audited and not self.run.is_superseded

    @property
    def is_reported(self) -> bool:
        """Reports describe the first imputation."""
        return self.is_on and self.run.imputations.first.number == 1

    def log(self, template: str, /, **context: object) -> None:
        if self.is_on:
            self.run.execute(template, **context)

    def log_donors(self, template: str, /, **context: object) -> None:
        """Logs who gave what. Where the result names the donors, it depends on that."""
        if self.run.workspace.donor_suffix and not self.run.is_superseded:
            self.run.sql(template, **context)
        else:
            self.log(template, **context)

    def report(self, name: str, template: str, /, **context: object) -> None:
        """Adds the rows that `template` puts in `table` to the report `name`."""
        if self.is_reported:
            tables = self.run.outcome.reports[name]
            table = f"report_{name}_{self.run.number}_{len(tables)}"
            self.run.execute(template, table=table, **context)
            tables.append(table)


@dataclass(frozen=True)
class Found:
    imputation: int
    words: str


def rows_where(run: StepRun, condition: str) -> Found | None:
    """In the first of the step run's imputations that has any."""
    scope = run.scope
    for imputation, count, ids in run.rows("engine/checks/rows_where", condition=condition):
        return Found(imputation, scope.rows_in_words(count, ids))
    return None
