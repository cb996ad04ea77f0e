"""Gathers the reports of a run into one view each, named report_<name>."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.session import Database
from sqlimpute.engine.run import Run
from sqlimpute.engine.summary import Record
from sqlimpute.frames.imputations import MOST_CELLS

MAX_LEVELS = 50
"""A number with more distinct values than this is reported in ranges."""
RANGES = 10
_MOST_NUMBERS = 12
"""A number without labels has shares as well as a total up to this many values."""
_INFLUENTIAL = 3
"""The donors listed for each column."""


@dataclass(frozen=True)
class _Reported:
    """A column in the reports of values and totals."""

    number: int
    column: Column
    distinct: int

    @property
    def is_ranged(self) -> bool:
        return self.column.is_number and self.distinct > MAX_LEVELS

    @property
    def has_shares(self) -> bool:
        return self.distinct <= (_MOST_NUMBERS if self.column.is_number and not self.column.labels else MAX_LEVELS)

    @property
    def has_total(self) -> bool:
        """A number whose few values all have labels is a code."""
        is_code = 0 < self.distinct <= len(self.column.labels) and self.has_shares
        return self.column.is_number and types.is_number(self.column.type) and not is_code

    @property
    def rank(self) -> str:
        """SQL that puts an ordered category's levels in order."""
        is_ordered = self.column.levels and not self.column.is_number
        return replace(self.column.as_expression(), sql="level").ranked.sql if is_ordered else "null"

    @property
    def labels(self) -> list[tuple[Any, str]]:
        is_number = types.is_number(self.column.type)
        return [(code, label) for code, label in self.column.labels.items() if isinstance(code, str) != is_number]


def _in_groups(run: Run, listed: list[_Reported]) -> list[list[_Reported]]:
    """A statement holds all its columns' values at once."""
    size = max(1, min(100, MOST_CELLS // 10 // max(1, run.summary.rows)))
    return [listed[start : start + size] for start in range(0, len(listed), size)]


def _flagged(run: Run) -> list[_Reported]:
    columns = [column for column in run.scope.columns if column.has_flag]
    counts = run.database.row("audit/reports/levels", columns=columns)[0] if columns else []
    return [_Reported(number, *pair) for number, pair in enumerate(zip(columns, counts, strict=True))]


def _value_tables(run: Run, flagged: list[_Reported]) -> list[str]:
    scope, database = run.scope, run.database
    by_type: dict[str | Column, list[_Reported]] = defaultdict(list)
    for one in flagged:
        if one.column.is_imputed:
            # Texts may differ in their collation, which a union would mix.
            by_type[one.column if "VARCHAR" in one.column.type else one.column.type].append(one)
    if not by_type:
        return []
    heaviest = database.row("engine/loading/heaviest", own=scope.own)[0] or 1.0
    context = {"own": scope.own, "heaviest": heaviest, "implicates": run.workspace.implicates, "ranges": RANGES}
    for place, group in enumerate(group for listed in by_type.values() for group in _in_groups(run, listed)):
        database.execute("audit/reports/values", reported=group, is_first=place == 0, **context)
    database.execute("audit/reports/sorted_values", table="report_values_all")
    return ["report_values_all"]


def _total_tables(run: Run, flagged: list[_Reported]) -> dict[str, list[str]]:
    if not flagged:
        return {}
    database, implicates = run.database, run.workspace.implicates
    for place, group in enumerate(_in_groups(run, flagged)):
        context = {"own": run.scope.own, "implicates": implicates, "is_first": place == 0}
        database.execute("audit/reports/totals", reported=group, is_fractional=run.workspace.is_fractional, **context)
    database.execute("audit/reports/sum_totals", table="report_totals_all")
    context = {"scope": run.scope, "implicates": implicates, "most": _INFLUENTIAL}
    database.execute("audit/reports/influence", table="report_influence_all", **context)
    return {"totals": ["report_totals_all"], "influence": ["report_influence_all"]}


def lines_of(database: Database, report: str) -> list[dict[str, Any]]:
    """For a report whose length doesn't grow with the data."""
    names = database.columns("database/select", table=f"report_{report}")
    return [dict(zip(names, row, strict=True)) for row in database.rows("database/select", table=f"report_{report}")]


def add_records(database: Database, reports: dict[str, list[Record]], prefix: str = "") -> list[str]:
    """Makes a report of each list that isn't empty, and returns their names."""
    names = [name for name, records in reports.items() if records]
    for name in names:
        database.execute("audit/reports/records", table=f"report_{prefix}{name}", records=reports[name])
    return names


def make_reports(run: Run) -> list[str]:
    """Returns the names of the reports. Also makes report_donors and report_ids, which aren't among them."""
    database, step_runs = run.database, run.workspace.step_runs
    files = list(run.scope.donor_files.values())
    database.execute("audit/donors/step_runs", step_runs=step_runs, files=files)
    has_rules = bool(run.plan.rules) or any(step_run.outcome.blanks for step_run in step_runs)
    flagged = _flagged(run)
    columns = [one.column for one in flagged]
    database.execute(
        "audit/donors/donors",
        columns=columns,
        files=files,
        scope=run.scope,
        workspace=run.workspace,
        has_rules=has_rules,
    )
    database.execute("audit/donors/ids", scope=run.scope, repeats_rows=run.workspace.repeats_rows)
    parts: dict[str, list[str]] = defaultdict(list)
    summaries = add_records(database, run.summary.reports)
    if replicates := run.workspace.replicates:
        database.execute("audit/reports/replicates", table="report_replicates_all", replicates=replicates)
        parts["replicates"].append("report_replicates_all")
    parts["values"] = _value_tables(run, flagged)
    parts.update(_total_tables(run, flagged))
    if any(step_run.outcome.tally for step_run in step_runs):
        database.execute("audit/reports/classes", table="report_classes_all")
        parts["classes"].append("report_classes_all")
    for step_run in step_runs:
        for name, tables in step_run.outcome.reports.items():
            parts[name].extend(tables)
    names = [name for name, tables in parts.items() if tables]
    for name in names:
        database.execute("audit/reports/union", name=name, tables=parts[name])
    return [*summaries, *names]
