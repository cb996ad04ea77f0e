"""Gathers the reports of a run into one view each, named report_<name>."""

from collections import defaultdict
from dataclasses import replace

from sqlimpute.database import types
from sqlimpute.engine.run import Run
from sqlimpute.work.columns import Column

MAX_LEVELS = 50
"""A number with more distinct values than this is reported in ranges."""
RANGES = 10


def _band(column: Column) -> str:
    """What gives each value a line of its own, in order."""
    rank = replace(column.as_expression(), sql="level").ranked.sql
    return rank if rank == "level" else f"({rank}, level)"


def _value_tables(run: Run) -> list[str]:
    scope, database = run.scope, run.database
    heaviest = database.row("work/heaviest", own=scope.own)[0]
    tables = []
    for number, column in enumerate(column for column in scope.columns if column.is_imputed):
        is_ranged = column.is_number and database.row("reports/levels", column=column)[0] > MAX_LEVELS
        tables.append(f"report_values_{number}")
        database.execute(
            "reports/values",
            table=tables[-1],
            column=column,
            own=scope.own,
            heaviest=heaviest or 1.0,
            implicates=run.workspace.implicates,
            band=_band(column),
            ranges=RANGES if is_ranged else None,
            labels=[
                (code, label)
                for code, label in column.labels.items()
                if isinstance(code, str) != types.is_number(column.type)
            ],
        )
    return tables


def make_reports(run: Run) -> list[str]:
    """Returns the names of the reports. Also makes report_donors, which isn't among them."""
    database, turns = run.database, run.workspace.turns
    database.execute("audit/turns", turns=turns)
    flagged = [column for column in run.scope.columns if column.has_flag]
    database.execute("audit/donors", columns=flagged, ids=run.scope.ids, own=run.scope.own, workspace=run.workspace)
    parts: dict[str, list[str]] = defaultdict(list)
    for name, records in (("steps", run.summary.steps), ("columns", run.summary.columns)):
        if records:
            database.execute("reports/records", table=f"report_{name}_all", records=records)
            parts[name].append(f"report_{name}_all")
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
    return names
