"""Makes the work table from the view sqlimpute_input, and the empty logs."""

from dataclasses import replace

from sqlimpute.compile.columns import Column
from sqlimpute.compile.fractions import decimals_advice
from sqlimpute.compile.scope import DonorFile, Scope
from sqlimpute.database import types
from sqlimpute.database.session import Database, StatementError, error_context
from sqlimpute.engine.checking import check_rows
from sqlimpute.engine.describing import check_readings
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.source import Source

LOGS = ("work_changes", "work_profiles", "work_gaps")


def define_terms(database: Database) -> None:
    """The types and macros that the steps' statements use."""
    database.run("engine/loading/types")
    database.define("engine/loading/draw")


def set_zone(database: Database, sources: list[Source]) -> None:
    if any(types.has_zone(kind) for source in sources for kind in source.columns.values()):
        database.use_utc()


def load(source: Source, donor_sources: dict[str, Source], scope: Scope, names_donors: bool) -> int:
    """Returns the number of the input's rows."""
    database = scope.database
    define_terms(database)
    for file in scope.donor_files.values():
        _load_donors(donor_sources[file.name], file, scope)
    scope.holds_input = _is_mostly_used(scope)
    rows = _load_rows(source, scope)
    (database.run if names_donors else database.execute)("engine/loading/changes_log")
    database.execute("engine/loading/profiles_log")
    database.execute("engine/loading/gaps_log")
    return rows


def _load_donors(source: Source, file: DonorFile, scope: Scope) -> None:
    """They are read and checked as the input's rows are. What is wrong with them goes to the input's scope."""
    what = f'The donor file "{file.name}"'
    check_readings(file.scope, source)
    file.rows = _load_rows(source, file.scope)
    known = len(file.scope.problems)
    check_rows(file.scope, what, "donor_")
    scope.database.run("frames/donor_file/keep", file=file)
    scope.problems += file.scope.problems[:known]
    scope.problems += [found if found.startswith(what) else f"{what}: {found}" for found in file.scope.problems[known:]]
    losses = source.losses.warnings(lambda name: file.scope.column(name).is_used)
    scope.warnings += [f"{what}: {warning}" for warning in (*file.scope.warnings, *losses)]


def _load_rows(source: Source, scope: Scope) -> int:
    database = scope.database
    columns = [column for column in scope.columns if column.is_used or scope.holds_input]
    retyped = [column for column in columns if column.read_as]
    try:
        for column in retyped:
            _check_retyped(source, scope, column)
        database.run("engine/loading/read", source=source, columns=columns, retyped=retyped, scope=scope, own=scope.own)
        scope.is_in_order = _is_in_order(scope)
        database.run(
            "engine/loading/load", columns=columns, scope=scope, own=scope.own, **_by_treatment(scope, columns)
        )
    except StatementError as error:
        raise FileError(f"Can't read {source.label}: {error}") from error
    if scope.weight and not scope.weight.column:
        with error_context("The plan: weight"):
            database.run("engine/loading/weigh", weight=scope.weight, own=scope.own)
        scope.weight = replace(scope.weight, sql=scope.own.unit_weight, type="DOUBLE")
    return int(database.row("database/count", table="work_rows")[0])


def _check_retyped(source: Source, scope: Scope, column: Column) -> None:
    value, is_long = scope.database.row("engine/checks/retyped", source=source, column=column)
    if value is None:
        return
    if column.keys.decimals is None:
        fault = f"a step has fractions for it, and as a DOUBLE it couldn't hold its value {value}."
        fault += decimals_advice(column)
    elif is_long:
        fault = f"it is read in floating point, which lacks the last digits of {value}. Leave out decimals."
    else:
        fault = f"decimals is {column.keys.decimals}, and it has the value {value}. Raise decimals, or leave it out."
    raise PlanError(f'Column "{column.name}": {fault}')


def _by_treatment(scope: Scope, columns: list[Column]) -> dict[str, list[Column]]:
    """Of the input's columns: those whose codes become NULL, those kept as they came in, and those that only are."""
    given = [column for column in columns if not column.is_derived]
    is_passed = {column: scope.holds_input and column.given == column.reported for column in given}
    return {
        "cleaned": [column for column in given if column.is_used and (column.has_codes or types.is_float(column.type))],
        "kept": [column for column in given if column.stores_reported or is_passed[column]],
        "unused": [column for column in given if not column.is_used],
    }


def _is_mostly_used(scope: Scope) -> bool:
    """Joining the untouched columns back takes one thread. Where they are few, it is cheaper to take them along."""
    inputs = [column for column in scope.columns if not column.is_derived]
    unused = [column for column in inputs if not column.is_used]
    if any(column.read_as and not column.is_written for column in inputs):
        return False
    return 2 * len(unused) <= len(inputs) and all(types.is_simple(column.type) for column in unused)


def _is_in_order(scope: Scope) -> bool:
    """Most files come sorted by id, which saves sorting them, sorting them back, and looking for duplicates."""
    if not scope.ids:
        return True
    first = scope.ids[0]
    is_plain = len(scope.ids) == 1 and not first.has_codes and not types.is_float(first.type)
    return is_plain and bool(scope.database.row("engine/checks/is_ascending", id=first)[0])
