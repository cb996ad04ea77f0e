"""Runs a stage's step runs side by side, each share on a connection and a thread of its own: a worker.

On a few thousand rows, planning a statement takes longer than running it, and DuckDB plans on one thread. A worker gets
a work table with just the columns that its step runs use, runs the very statements that go into run.sql, and hands the
changed columns back. So no value and no line of run.sql depends on the number of workers.
"""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from uuid import uuid4

from sqlimpute.compile.columns import Column
from sqlimpute.compile.dependencies import Dependencies
from sqlimpute.engine.loading import LOGS, define_terms
from sqlimpute.frames.step_run import StepRun, Workspace
from sqlimpute.methods.contract import Method

_CATALOG = f"sqlimpute_{uuid4().hex}"
"""No database file of a user's has this name. It appears in no output."""
_MOST_ROWS = 120_000
"""Of a step run. From here on DuckDB shares a single statement out among its threads."""
_MOST_WORKERS = 8
"""Python's own part of a step run, about a tenth, runs on one thread."""
_LEAST_SHARE = 3
"""Fewer step runs than this don't repay lending the columns. One with a tree counts as this many."""
_WIDE = 400
"""With this many columns in the work table, even a single worker saves time."""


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


class _Worker:
    def __init__(self, workspace: Workspace, number: int) -> None:
        self._home, self._schema = workspace, f"{_CATALOG}.worker_{number}"
        workspace.database.execute("engine/workers/open", catalog=_CATALOG, schema=self._schema, logs=LOGS)
        self.database = workspace.database.companion()
        self.database.execute("engine/workers/enter", schema=self._schema, home=workspace.database.name)
        define_terms(self.database)
        self._workspace = workspace.on(self.database)

    def lend(self, tasks: list[Task]) -> None:
        scope, own = self._home.scope, self._home.scope.own
        used = {*scope.ids, *(scope.weight.columns if scope.weight else ())}.union(
            *(task.dependencies.reads for task in tasks)
        )
        names = [own.row, own.position, own.weight]
        names += [own.imputation] if len(self._home.imputations) > 1 else []
        names += [own.multiple] if scope.expanding_edits else []
        names += [own.unit_weight] if scope.weight and not scope.weight.column else []
        imputations = sorted({number for task in tasks for number in task.run.imputations.numbers})
        self._home.database.execute(
            "engine/workers/lend",
            schema=self._schema,
            own=own,
            own_names=names,
            columns=[column for column in scope.columns if column in used and column.is_used],
            imputations=imputations if len(imputations) < tasks[0].run.imputations.in_table else None,
        )

    def work(self, tasks: list[Task], take: Take) -> None:
        take([replace(task, run=replace(task.run, workspace=self._workspace)) for task in tasks])
        for tables in (tables for task in tasks for tables in task.run.outcome.reports.values()):
            self.database.execute("engine/workers/keep_reports", schema=self._schema, tables=tables)
            tables[:] = [f"{self._schema}.{table}" for table in tables]

    def hand_back(self, tasks: list[Task]) -> None:
        changed: dict[Column, list[int]] = defaultdict(list)
        for task in tasks:
            for column in task.dependencies.changes:
                changed[column] += task.run.imputations.numbers
        if changed:
            context = {"own": self._home.scope.own, "repeats_rows": tasks[0].run.imputations.in_table > 1}
            self._home.database.execute("engine/workers/take_back", schema=self._schema, changed=changed, **context)

    def drain(self) -> None:
        self._home.database.execute("engine/workers/drain", schema=self._schema, logs=LOGS)


class Workers:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._workers: list[_Worker] = []
        self._is_wide = workspace.scope.work_width >= _WIDE

    def take(self, tasks: list[Task], take: Take) -> None:
        """Has `take` called on all the tasks of a stage, in one or more parts."""
        if any(task.run.traits.adds_rows for task in tasks):
            # A new row inherits what was logged of the one that it comes from.
            self.drain()
        apart = [task for task in tasks if self._may_run_apart(task)]
        size = sum(_LEAST_SHARE if task.shares_work else 1 for task in apart)
        count = min(self._workspace.database.cores or 0, _MOST_WORKERS, size // _LEAST_SHARE, len(apart))
        if count < (1 if self._is_wide and len(apart) > 1 else 2):
            take(tasks)
            return
        take([task for task in tasks if not self._may_run_apart(task)])
        # Trees for numbers and for categories take separate statements, so a worker had best get one kind.
        apart.sort(key=lambda task: [column.is_number for column in task.run.targets] if task.shares_work else [])
        self._side_by_side([apart[len(apart) * k // count : len(apart) * (k + 1) // count] for k in range(count)], take)

    def _may_run_apart(self, task: Task) -> bool:
        """Not a step run that reads a donor file, or adds rows, columns or tables that outlast it.

        Keeping a skipped answer may add a column.
        """
        workspace = self._workspace
        is_small = workspace.rows * len(task.run.imputations.members) < _MOST_ROWS
        adds = task.run.traits.adds_rows or workspace.is_fractional or workspace.keeps_pools
        stays = adds or task.run.bound.donor_file is not None
        return is_small and not stays and not any(column.has_answer for column in task.dependencies.changes)

    def _side_by_side(self, shares: list[list[Task]], take: Take) -> None:
        self._workers += [_Worker(self._workspace, number) for number in range(len(self._workers), len(shares))]
        pairs = list(zip(self._workers, shares, strict=False))
        with self._workspace.database.threads_for(0), ThreadPoolExecutor(len(pairs)) as pool:
            try:
                futures = []
                for worker, share in pairs:
                    worker.lend(share)
                    futures.append(pool.submit(worker.work, share, take))
                for (worker, share), future in zip(pairs, futures, strict=True):
                    future.result()
                    worker.hand_back(share)
            except BaseException:
                for worker, _ in pairs:
                    worker.database.stop()
                raise

    def drain(self) -> None:
        """Moves what the workers have logged to the run's own logs."""
        for worker in self._workers:
            worker.drain()
