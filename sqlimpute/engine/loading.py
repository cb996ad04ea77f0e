"""Makes the work table from the view sqlimpute_input, and the empty logs."""

from dataclasses import replace

from sqlimpute.database import types
from sqlimpute.database.session import Database, StatementError
from sqlimpute.engine.blaming import blaming
from sqlimpute.errors import FileError
from sqlimpute.files.source import Source
from sqlimpute.work.scope import Scope

LOGS = ("work_changes", "work_cells", "work_gaps")


def define_terms(database: Database) -> None:
    """The types and macros that the steps' statements use."""
    for template in ("types", "draw"):
        database.run(f"work/{template}")


def load(source: Source, scope: Scope) -> int:
    """Returns the number of rows."""
    database = scope.database
    if any(map(types.has_zone, source.columns.values())):
        database.set({"TimeZone": "UTC"})
    define_terms(database)
    scope.holds_input = _is_mostly_used(scope)
    columns = [column for column in scope.columns if column.is_used or scope.holds_input]
    try:
        database.run("work/read", columns=columns, scope=scope, own=scope.own)
        scope.is_in_order = _is_in_order(scope)
        database.run("work/load", columns=columns, scope=scope, own=scope.own)
    except StatementError as error:
        raise FileError(f"Can't read {source.label}: {error}") from error
    if scope.weight and not scope.weight.column:
        with blaming("The plan: weight"):
            database.run("work/weigh", weight=scope.weight, own=scope.own)
        scope.weight = replace(scope.weight, sql=scope.own.unit_weight, type="DOUBLE")
    for template in ("changes_log", "cells_log", "gaps_log"):
        database.execute(f"work/{template}")
    return int(database.row("database/count", table="work_rows")[0])


def _is_mostly_used(scope: Scope) -> bool:
    """Joining the untouched columns back takes one thread. Where they are few, it is cheaper to take them along."""
    inputs = [column for column in scope.columns if not column.is_derived]
    unused = [column for column in inputs if not column.is_used]
    return 2 * len(unused) <= len(inputs) and all(types.is_simple(column.type) for column in unused)


def _is_in_order(scope: Scope) -> bool:
    """Most files come sorted by id, which saves sorting them, sorting them back, and looking for duplicates."""
    if not scope.ids:
        return True
    first = scope.ids[0]
    is_plain = len(scope.ids) == 1 and not first.has_codes and not types.is_float(first.type)
    return is_plain and bool(scope.database.row("checks/is_ascending", id=first)[0])
