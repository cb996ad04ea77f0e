"""One run of a plan: open the input, check, take the steps, and leave the result as the view sqlimpute_rows."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import TYPE_CHECKING, Self

from sqlimpute.compile.fractions import NeedsFractions
from sqlimpute.compile.scope import Scope
from sqlimpute.database.fingerprints import Fingerprint, fingerprint
from sqlimpute.database.quoting import literal
from sqlimpute.database.session import Database
from sqlimpute.engine import checking, rule_checks
from sqlimpute.engine.cycles import Variation, take_batches
from sqlimpute.engine.donor_inputs import read_sources
from sqlimpute.engine.empty_columns import hints_of
from sqlimpute.engine.harmonizing import check_values
from sqlimpute.engine.lint import Lint
from sqlimpute.engine.loading import load, set_zone
from sqlimpute.engine.options import Options
from sqlimpute.engine.original import flagged_when_open, make_original
from sqlimpute.engine.plan import PlanContent
from sqlimpute.engine.summary import Summary, summarize
from sqlimpute.errors import PlanError, SqlimputeError
from sqlimpute.files.paths import format_of
from sqlimpute.files.readers import read
from sqlimpute.files.source import Source
from sqlimpute.files.writers import Output
from sqlimpute.frames.imputations import numbered, seed_of_part
from sqlimpute.frames.step_run import StepRun, Workspace

if TYPE_CHECKING:
    import pyarrow as pa

Progress = Callable[[int, int, str], None]
"""Told how many pieces of work are done, of how many, and what comes next."""


def quietly(done: int, total: int, doing: str) -> None:
    pass


@dataclass
class Run:
    plan: PlanContent
    options: Options
    database: Database
    source: Source
    scope: Scope
    donor_sources: dict[str, Source]
    warnings: list[str] = field(default_factory=list)
    _fingerprints: dict[str, Fingerprint] = field(default_factory=dict)
    reading_statements: int = 0
    """How many of the script's come before the inputs can be checked."""
    workspace: Workspace = field(init=False)
    summary: Summary = field(init=False)

    @classmethod
    def open(cls, plan: PlanContent, options: Options) -> Self:
        """Opens the input and resolves the plan against its columns. The caller closes it."""
        database = None
        try:
            reading = options.source_plan or plan
            database = options.connect(plan)
            data, folder = options.input_of(plan)
            catalog_of = options.catalog_of(plan, database)
            input_format = format_of(os.fspath(data)) if isinstance(data, str | os.PathLike) else None
            donors = read_sources(database, plan, options, catalog_of, input_format)
            source = read(
                database,
                data,
                folder,
                catalog_of,
                replace(hints_of(database, plan), read=reading.settings.read, folder=reading.folder),
            )
            plan = rule_checks.with_rule_columns(database, plan, source)
            scope = checking.resolve(database, plan, source, donors, options.widened)
            scope.design = scope.design and replace(scope.design, whole=options.whole_design)
            return cls(plan, options, database, source, scope, donors)
        except BaseException as error:
            if database is not None:
                database.close()
            if plan.problems and isinstance(error, SqlimputeError):
                raise PlanError(*plan.problems, str(error)) from error
            raise

    @property
    def plan_seed(self) -> int:
        return self.options.seed_of(self.plan)

    @property
    def seed(self) -> int:
        """Each part has its own, or parts of one size would all draw alike."""
        part = self.options.part
        return self.plan_seed if part is None else seed_of_part(self.plan_seed, list(part.key.values()))

    @property
    def repeated_options(self) -> Options:
        """For another run on the same data. A caller's stream could be read only once."""
        donors = {name: source.frame.given for name, source in self.donor_sources.items() if source.frame}
        data = self.source.frame.given if self.source.frame else self.options.data
        return replace(self.options, data=data, tables={**self.options.tables, **donors})

    @property
    def held(self) -> dict[str, str]:
        """The tables that plain DuckDB couldn't find again, each with what it is in words."""
        held = {"sqlimpute_data": "The input"} if self.source.is_held else {}
        donors = self.donor_sources.items()
        return held | {source.table: f"The donor file {literal(name)}" for name, source in donors if source.is_held}

    @property
    def _sources(self) -> list[Source]:
        return [self.source, *self.donor_sources.values()]

    @property
    def fingerprints(self) -> dict[str, Fingerprint]:
        """Those of the input and the donor files, by table."""
        self._take_fingerprints(self._sources)
        return self._fingerprints

    def _take_fingerprints(self, sources: Iterable[Source]) -> None:
        for source in sources:
            if source.table not in self._fingerprints:
                self._fingerprints[source.table] = fingerprint(self.database, source.table)

    def close(self, error: BaseException | None = None) -> None:
        """The error that ends it gets the warnings so far, since they may name its cause."""
        self.database.close()
        if isinstance(error, NeedsFractions):
            error.tables = self.repeated_options.tables
        if isinstance(error, SqlimputeError):
            for warning in dict.fromkeys(self.scope.warnings):
                error.add_note(f"Warning: {warning}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.close(error)

    def output(self) -> Output | None:
        return self.options.output_of(self.plan, self.database)

    def execute(self, problems: list[str], progress: Progress = quietly, *, keeps_pools: bool = False) -> None:
        """Refuses the plan if it has any problem, or the caller found `problems`; else runs it."""
        warnings = self.take_steps(problems, progress, keeps_pools=keeps_pools)
        if self.workspace.traced:
            self._name_donors()
        if self.plan.settings.original:
            make_original(self.workspace)
        self.summary = summarize(self.workspace, self.plan.settings.original)
        warnings += self.summary.warnings
        self.warnings = _once_each(warnings) if self.workspace.implicates > 1 else list(dict.fromkeys(warnings))
        if self.options.is_audited:
            # A file or a table may change once the run is over. The run's own copy of a frame can't.
            self._take_fingerprints(source for source in self._sources if not source.frame)
        self.database.define("engine/result/flag")
        self.describe_result()

    def _name_donors(self) -> None:
        """Gives the work table the id of each imputed value's donor, for a plan with `donor_suffix`."""
        scope, step_runs = self.scope, self.workspace.final_runs
        files = [
            (file, [run.number for run in step_runs if run.bound.donor_file is file])
            for file in scope.donor_files.values()
        ]
        id_type = "VARCHAR" if scope.mixes_ids or len(scope.ids) > 1 else scope.id_form[0][1]
        self.database.run("engine/result/donors", workspace=self.workspace, files=files, type=id_type)

    def take_steps(
        self,
        problems: list[str],
        progress: Progress = quietly,
        *,
        keep: bool = False,
        keeps_pools: bool = False,
        variation: Variation | None = None,
    ) -> list[str]:
        """Leaves every imputation complete in the work table, and returns the warnings.

        With `keep`, unimputed values and broken rules are never an error.
        """
        plan, settings = self.plan, self.plan.settings
        by_parts = bool(settings.partition) and self.options.part is None
        imputations = variation.imputations if variation else numbered([self.seed], settings.implicates)
        donor_suffix = None if variation or by_parts else settings.donor_suffix
        total, done, counting = sum(map(len, plan.cycles)) * len(imputations) + 2, 1, Lock()
        progress(0, total, "Reading")
        set_zone(self.database, self._sources)
        self.reading_statements = len(self.database.script)
        rows = load(self.source, self.donor_sources, self.scope, bool(donor_suffix))
        checking.check_rows(self.scope)
        for step in plan.imputing:
            if file := self.scope.of_step(step).donor_file:
                check_values(self.scope, step, file, settings.flag_suffix)
        self.scope.fractions.start_again_if_asked()
        if not rows:
            self.scope.warnings.append(f"The input, {self.source.label}, has no rows.")
        if not plan.problems and not self.scope.problems:
            rule_checks.prepare(self.scope, plan)
        problems = list(dict.fromkeys([*plan.problems, *self.scope.problems, *problems]))
        if problems:
            raise PlanError(*problems)
        lint = Lint(self.scope, plan)
        self.scope.warnings += lint.before_steps()
        self.workspace = Workspace(
            self.database, self.scope, imputations, rows, self.options.is_audited, keeps_pools, donor_suffix
        )

        def announce(run: StepRun) -> None:
            nonlocal done
            with counting:
                progress(min(done, total - 1), total, run.where())
                done += len(run.imputations.members)

        undone = take_batches(self.workspace, plan, keep, announce, variation, by_parts)
        progress(total - 1, total, "Finishing")
        targets = [column for column in self.scope.columns if column.is_target]
        if problems := [problem for column in targets for problem in checking.strangers(self.scope, column)]:
            raise PlanError(*problems)
        self.scope.warnings += lint.after_steps()
        step_runs = [warning for run in self.workspace.final_runs for warning in run.outcome.warnings]
        return [*self.scope.warnings, *undone, *step_runs]

    def positions(self) -> "pa.ChunkedArray | None":
        """For each row of the result, the input's row from 0. None if the result has just the input's rows."""
        if not self.workspace.repeats_rows:
            return None
        context = {"workspace": self.workspace, "own": self.scope.own, "has_original": self.plan.settings.original}
        return self.database.arrow("engine/result/positions", **context).column(0)

    def describe_result(self, is_text: bool = False) -> None:
        """Makes the view sqlimpute_rows, or sqlimpute_text_rows, whose untouched cells keep their spelling."""
        workspace = self.workspace
        stacked = "methods/fractional/picks/rows" if workspace.is_fractional else "frames/imputations/rows"
        (self.database.execute if is_text else self.database.run)(
            stacked if workspace.repeats_rows else "engine/result/rows",
            workspace=workspace,
            own=self.scope.own,
            suffix=self.plan.settings.flag_suffix,
            is_text=is_text,
            has_original=self.plan.settings.original,
            flagged=flagged_when_open(self.scope) if self.plan.settings.original else [],
        )


def _once_each(warnings: list[str]) -> list[str]:
    """Implicates repeat a warning with other counts and ids. The first stands for them all."""
    first: dict[str, str] = {}
    for warning in warnings:
        first.setdefault(re.sub(r"^Implicate \d+|(?<= )[\d,]+ \w+|\((id|row)s? [^)]*\)", "", warning), warning)
    return list(first.values())
