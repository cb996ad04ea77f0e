"""Runs a stage's step runs side by side, each share on a connection and a thread of its own: a worker.

On a few thousand rows, planning a statement takes longer than running it, and DuckDB plans on one thread. A worker gets
a work table with just the columns that its step runs use, runs the very statements that go into run.sql, and hands the
changed columns back. It keeps its table for the next stage, unless another has changed what is in it.
So no value and no line of run.sql depends on the number of workers.
"""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain, groupby

from sqlimpute.compile.columns import Column
from sqlimpute.compile.dependencies import Dependencies
from sqlimpute.database.quoting import identifier
from sqlimpute.engine.loading import LOGS, define_terms
from sqlimpute.frames.imputations import Imputations
from sqlimpute.frames.step_run import StepRun, Workspace
from sqlimpute.methods.contract import Method

_MOST_ROWS = 120_000
"""Of a step run. From here on DuckDB shares a single statement out among its threads."""
_MOST_WORKERS = 8
"""Python's own part of a step run, about a tenth, runs on one thread."""
_LEAST_SHARE = 3
"""Fewer step runs than this don't repay lending the columns. A costly one counts as this many."""
_WIDE = 400
"""With this many columns in the work table, even a single worker saves time."""


def is_costly(step: Method) -> bool:
    return bool(step.given("tree")) or step.traits.is_costly


@dataclass(frozen=True)
class Task:
    step: Method
    run: StepRun

    @property
    def shares_work(self) -> bool:
        """Whether it gains from being in a stage, whose trees are grown together."""
        return bool(self.step.given("tree"))

    @property
    def dependencies(self) -> Dependencies:
        return self.run.info.dependencies


Take = Callable[[list[Task]], None]


@dataclass(frozen=True)
class _Loan:
    """What a worker's work table has."""

    columns: set[Column]
    imputations: set[int]
    recorded: int
    """The statements that the run's own connection had recorded by then. Any later one may have changed its table."""


def _in_shares(tasks: list[Task], count: int) -> list[list[Task]]:
    return [tasks[len(tasks) * k // count : len(tasks) * (k + 1) // count] for k in range(count)]


def _changes(tasks: list[Task]) -> dict[Column, set[int]]:
    """Each column that they change, with the imputations in which they do."""
    changed: dict[Column, set[int]] = defaultdict(set)
    for task in tasks:
        for column in task.dependencies.changes:
            changed[column].update(task.run.imputations.numbers)
    return changed


class _Worker:
    def __init__(self, workspace: Workspace, schema: str, path: list[str]) -> None:
        """It finds its tables in `schema`, and any other name on `path`."""
        self._home, self._schema = workspace, schema
        workspace.database.execute("engine/workers/open", schema=schema, logs=LOGS)
        self.database = workspace.database.companion()
        self.database.execute("engine/workers/enter", path=[schema, *path])
        define_terms(self.database)
        self._workspace = workspace.on(self.database)
        self._loan: _Loan | None = None
        self._reports: list[list[str]] = []
        """Its step runs' lists of report tables."""

    def lend(self, tasks: list[Task]) -> None:
        scope, own = self._home.scope, self._home.scope.own
        used = {*scope.ids, *(scope.weight.columns if scope.weight else ())}.union(
            *(task.dependencies.reads for task in tasks)
        )
        imputations = {number for task in tasks for number in task.run.imputations.numbers}
        loan, recorded = self._loan, self._home.database.recorded
        if loan and (loan.imputations, loan.recorded) == (imputations, recorded):
            if loan.columns >= used:
                return
            # Steps that predict each other read much the same columns, so that one table soon serves them all.
            if len(loan.columns | used) <= 2 * len(used):
                used |= loan.columns
        names = [own.row, own.position, own.weight]
        names += [own.imputation] if len(self._home.imputations) > 1 else []
        names += [own.multiple] if scope.expanding_edits else []
        names += [own.unit_weight] if scope.weight and not scope.weight.column else []
        self._home.database.execute(
            "engine/workers/lend",
            schema=self._schema,
            own=own,
            own_names=names,
            columns=[column for column in scope.columns if column in used and column.is_used],
            imputations=sorted(imputations) if len(imputations) < tasks[0].run.imputations.in_table else None,
        )
        self._loan = _Loan(used, imputations, recorded)

    def work(self, tasks: list[Task], take: Take) -> None:
        take([replace(task, run=replace(task.run, workspace=self._workspace)) for task in tasks])
        for tables in (tables for task in tasks for tables in task.run.outcome.reports.values()):
            self.database.execute("engine/workers/keep_reports", schema=self._schema, tables=tables)
            tables[:] = [f"{self._schema}.{table}" for table in tables]
            self._reports.append(tables)

    def hand_back(self, changes: dict[Column, set[int]], repeats_rows: bool) -> None:
        assert self._loan
        held = self._loan.imputations
        if changed := {column: None if some == held else sorted(some) for column, some in changes.items()}:
            context = {"own": self._home.scope.own, "repeats_rows": repeats_rows}
            self._home.database.execute("engine/workers/take_back", schema=self._schema, changed=changed, **context)

    def hear_of(self, changes: dict[Column, set[int]]) -> None:
        """Those of another worker, which may put its table out of date."""
        loan = self._loan
        if loan and any(column in loan.columns and some & loan.imputations for column, some in changes.items()):
            self._loan = None

    def drain(self) -> None:
        self._loan = None
        self._home.database.execute("engine/workers/drain", schema=self._schema, logs=LOGS)

    def hand_in_reports(self) -> None:
        for tables in self._reports:
            tables[:] = [table.removeprefix(f"{self._schema}.") for table in tables]
            self._home.database.execute("engine/workers/bring_reports", schema=self._schema, tables=tables)


class Workers:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._workers: list[_Worker] = []
        self._catalog = ""
        self._is_wide = workspace.scope.work_width >= _WIDE

    def take(self, stages: list[list[Task]], take: Take) -> None:
        """Has `take` called on all the tasks of each stage, in one or more parts."""
        for division, alike in groupby(stages, self._division):
            if division:
                self._take_divided([*alike], take)
            else:
                for tasks in alike:
                    self._take_stage(tasks, take)

    def _division(self, tasks: list[Task]) -> list[Imputations]:
        """The shares, if the stage is one costly step whose imputations workers can divide."""
        is_one_step = len(tasks) > 1 and all(task.step is tasks[0].step for task in tasks)
        may_divide = self._workspace.database.cores > 1 and all(map(self._may_run_apart, tasks))
        return (
            [task.run.imputations for task in tasks] if is_one_step and is_costly(tasks[0].step) and may_divide else []
        )

    def _take_divided(self, stages: list[list[Task]], take: Take) -> None:
        """No imputation reads another, so a worker takes its own through all these stages without waiting."""

        def in_turn(tasks: list[Task]) -> None:
            for _, of_stage in groupby(tasks, lambda task: id(task.step)):
                take([*of_stage])

        count = min(self._workspace.database.cores, _MOST_WORKERS, len(stages[0]))
        by_stage = [_in_shares(tasks, count) for tasks in stages]
        self._side_by_side([[*chain(*share)] for share in zip(*by_stage, strict=True)], in_turn)

    def _take_stage(self, tasks: list[Task], take: Take) -> None:
        if any(task.run.traits.adds_rows for task in tasks):
            # A new row inherits what was logged of the one that it comes from.
            self.drain()
        apart = [task for task in tasks if self._may_run_apart(task)]
        size = sum(_LEAST_SHARE if is_costly(task.step) else 1 for task in apart)
        count = min(self._workspace.database.cores, _MOST_WORKERS, size // _LEAST_SHARE, len(apart))
        if count < (1 if self._is_wide and len(apart) > 1 else 2):
            self._at_home(tasks, take)
            return
        self._at_home([task for task in tasks if not self._may_run_apart(task)], take)
        # Trees for numbers and for categories take separate statements, so a worker had best get one kind.
        apart.sort(key=lambda task: [column.is_number for column in task.run.targets] if task.shares_work else [])
        self._side_by_side(_in_shares(apart, count), take)

    def _may_run_apart(self, task: Task) -> bool:
        """Not a step run that reads a donor file, or adds rows, columns or tables that outlast it.

        Keeping a skipped answer may add a column.
        """
        workspace = self._workspace
        is_small = workspace.rows * len(task.run.imputations.members) < _MOST_ROWS
        adds = task.run.traits.adds_rows or workspace.is_fractional or workspace.keeps_pools
        stays = adds or task.run.bound.donor_file is not None
        return is_small and not stays and not any(column.has_answer for column in task.dependencies.changes)

    def _at_home(self, tasks: list[Task], take: Take) -> None:
        if tasks:
            self._workspace.database.use_threads_for(self._workspace.rows * tasks[0].run.imputations.in_table)
            take(tasks)

    def _hire(self, count: int) -> None:
        database = self._workspace.database
        if len(self._workers) < count:
            self._catalog = self._catalog or database.new_catalog()
            home = identifier(database.name)
            others = [f"{home}.{identifier(name)}" for (name,) in database.rows("engine/workers/schemas")]
            path = [f"{home}.main", "system.main", *others]
            for number in range(len(self._workers), count):
                self._workers.append(_Worker(self._workspace, f"{self._catalog}.worker_{number}", path))

    def _side_by_side(self, shares: list[list[Task]], take: Take) -> None:
        self._hire(len(shares))
        pairs = list(zip(self._workers, shares, strict=False))
        # The threads stay off until a step runs at home, since starting them takes as long as a statement.
        self._workspace.database.use_threads_for(0)
        with ThreadPoolExecutor(len(pairs)) as pool:
            try:
                futures = []
                for worker, share in pairs:
                    worker.lend(share)
                    futures.append(pool.submit(worker.work, share, take))
                for (worker, share), future in zip(pairs, futures, strict=True):
                    future.result()
                    worker.hand_back(_changes(share), share[0].run.imputations.in_table > 1)
            except BaseException:
                for worker, _ in pairs:
                    worker.database.stop()
                raise
        for worker, share in pairs:
            changes = _changes(share)
            for other in self._workers:
                if other is not worker:
                    other.hear_of(changes)

    def drain(self) -> None:
        """Moves what the workers have logged to the run's own logs. In a caller's database, nothing of them stays."""
        for worker in self._workers:
            worker.drain()
        if self._workspace.database.is_callers:
            for worker in self._workers:
                worker.hand_in_reports()
            self._workspace.database.part_with_companions()
            self._workers, self._catalog = [], ""
