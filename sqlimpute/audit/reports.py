"""Gathers the reports of a run into one view each, named report_<name>."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

from sqlimpute.database import types
from sqlimpute.database.session import Database
from sqlimpute.engine.run import Run
from sqlimpute.engine.summary import Record
from sqlimpute.work.columns import Column
from sqlimpute.work.copies import MOST_CELLS

MAX_LEVELS = 50
"""A number with more distinct values than this is reported in ranges."""
RANGES = 10


@dataclass(frozen=True)
class _Reported:
    """An imputed column in the report of values."""

    number: int
    column: Column
    is_ranged: bool

    @property
    def rank(self) -> str:
        """SQL that puts an ordered category's levels in order."""
        is_ordered = self.column.levels and not self.column.is_number
        return replace(self.column.as_expression(), sql="level").ranked.sql if is_ordered else "null"

    @property
    def labels(self) -> list[tuple[Any, str]]:
        is_number = types.is_number(self.column.type)
        return [(code, label) for code, label in self.column.labels.items() if isinstance(code, str) != is_number]


def _value_tables(run: Run) -> list[str]:
    scope, database = run.scope, run.database
    columns = [column for column in scope.columns if column.is_imputed]
    if not columns:
        return []
    numbers = [column for column in columns if column.is_number]
    counts = dict(zip(numbers, database.row("reports/levels", columns=numbers)[0] if numbers else [], strict=True))
    by_type: dict[str | Column, list[_Reported]] = defaultdict(list)
    for number, column in enumerate(columns):
        # Texts may differ in their collation, which a union would mix.
        kind = column if "VARCHAR" in column.type else column.type
        by_type[kind].append(_Reported(number, column, counts.get(column, 0) > MAX_LEVELS))
    # A statement holds all its columns' values at once.
    size = max(1, min(100, MOST_CELLS // 10 // max(1, run.summary.rows)))
    groups = [listed[start : start + size] for listed in by_type.values() for start in range(0, len(listed), size)]
    heaviest = database.row("work/heaviest", own=scope.own)[0] or 1.0
    context = {"own": scope.own, "heaviest": heaviest, "implicates": run.workspace.implicates, "ranges": RANGES}
    for place, group in enumerate(groups):
        database.execute("reports/values", reported=group, is_first=place == 0, **context)
    database.execute("reports/sorted_values", table="report_values_all")
    return ["report_values_all"]


def add_records(database: Database, reports: dict[str, list[Record]], prefix: str = "") -> list[str]:
    """Makes a report of each list that isn't empty, and returns their names."""
    names = [name for name, records in reports.items() if records]
    for name in names:
        database.execute("reports/records", table=f"report_{prefix}{name}", records=reports[name])
    return names


def make_reports(run: Run) -> list[str]:
    """Returns the names of the reports. Also makes report_donors and report_ids, which aren't among them."""
    database, turns = run.database, run.workspace.turns
    files = list(run.scope.donor_files.values())
    database.execute("audit/turns", turns=turns, files=files)
    has_rules = bool(run.plan.rules) or any(turn.outcome.blanks for turn in turns)
    flagged = [column for column in run.scope.columns if column.has_flag]
    database.execute(
        "audit/donors", columns=flagged, files=files, scope=run.scope, workspace=run.workspace, has_rules=has_rules
    )
    database.execute("audit/ids", scope=run.scope, has_copies=run.workspace.has_copies)
    parts: dict[str, list[str]] = defaultdict(list)
    summaries = add_records(database, run.summary.reports)
    if replicates := run.workspace.replicates:
        database.execute("reports/replicates", table="report_replicates_all", replicates=replicates)
        parts["replicates"].append("report_replicates_all")
    parts["values"] = _value_tables(run)
    if any(turn.outcome.tally for turn in turns):
        database.execute("reports/classes", table="report_classes_all")
        parts["classes"].append("report_classes_all")
    for turn in turns:
        for name, tables in turn.outcome.reports.items():
            parts[name].extend(tables)
    names = [name for name, tables in parts.items() if tables]
    for name in names:
        database.execute("reports/union", name=name, tables=parts[name])
    return [*summaries, *names]
