"""Reads the files and tables that steps name as donor_input, and resolves the plan against their columns."""

from collections.abc import Mapping
from dataclasses import replace

from sqlimpute.compile.scope import DonorFile, DonorFileKeys, Scope
from sqlimpute.database.quoting import loosely
from sqlimpute.database.session import Connection, Database, StatementError
from sqlimpute.donors.binding import uses_weights
from sqlimpute.engine.describing import add_spelled_codes, describe_column, resolve_id_and_weight
from sqlimpute.engine.empty_columns import hints_of
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files.paths import format_of
from sqlimpute.files.readers import read
from sqlimpute.files.source import Source
from sqlimpute.plan.keys import ColumnKeys, ReadKeys


def read_sources(
    database: Database,
    plan: PlanContent,
    options: Options,
    catalog_of: Connection | None,
    input_format: str | None,
) -> dict[str, Source]:
    """By the name that the plan gives it. The plan's [read] applies to those that have the input's format."""
    sources, tables = {}, options.tables
    for number, name in enumerate(plan.donor_inputs, 1):
        is_alike = name not in tables and input_format is not None and format_of(name) == input_format
        hints = replace(hints_of(database, plan), read=plan.settings.read if is_alike else ReadKeys())
        statements: list[str] = []
        try:
            with database.recording(statements):
                folder = options.folder if name in tables else plan.folder
                source = read(database, tables.get(name, name), folder, catalog_of, hints)
                source.table = f"sqlimpute_donors_{number}"
                _set_aside(database, source, name)
        except (FileError, StatementError) as error:
            raise FileError(f'donor_input "{name}": {error}') from error
        # run.sql can't read held rows again. It gets their table ready-made.
        database.script += [] if source.is_held else statements
        source.label = name if name in tables and not options.part else source.label
        sources[name] = source
    return sources


def _set_aside(database: Database, source: Source, name: str) -> None:
    """Keeps the rows in a table of their own, and frees the names under which every reader works."""
    temporaries = database.rows("frames/donor_file/temporaries")
    database.run("frames/donor_file/set_aside", table=source.table, name=name, temporaries=temporaries)


def require_used(tables: Mapping[str, object], plans: list[PlanContent]) -> None:
    for name in tables:
        if not any(plan.problems or name in plan.donor_inputs for plan in plans):
            raise PlanError(f'tables has "{name}", which no step names as its donor_input.')


def resolve_files(scope: Scope, plan: PlanContent, sources: dict[str, Source]) -> None:
    for step in (step for step in plan.imputing if step.donor_input):
        weight = step.donor_weight if uses_weights(step, step.traits) else "1"
        keys = DonorFileKeys(str(step.donor_input), tuple(step.donor_id), weight)
        if keys not in scope.donor_files:
            own = _scope_of(scope, plan, keys, sources[keys.name])
            scope.donor_files[keys] = DonorFile(keys.name, own, f"work_donors_{len(scope.donor_files) + 1}")
        scope.of_step(step).donor_file = scope.donor_files[keys]


def _scope_of(main: Scope, plan: PlanContent, keys: DonorFileKeys, source: Source) -> Scope:
    scope = Scope(main.database, source.columns, [])
    source.describe(scope.columns)
    scope.warnings += source.warnings
    for name, column_keys in plan.columns.items():
        if name in scope:
            describe_column(scope, name, column_keys)
            add_spelled_codes(scope, scope.column(name), source)
    scope.problems[:] = [f'The donor file "{keys.name}": {problem}' for problem in scope.problems]
    scope.where = f'The donor file "{keys.name}"'
    ids = keys.ids or (plan.settings.id if all(name in scope for name in plan.settings.id) else ())
    weight = keys.weight or plan.settings.weight
    if keys.weight is None and main.weight and any(column.name not in scope for column in main.weight.columns):
        scope.problem(f'it lacks the plan\'s weight, "{weight}". Give donor_weight; "1" weighs all its rows alike.')
        weight = None
    resolve_id_and_weight(scope, ids, weight, "donor_")
    return scope


def keys_left(scope: Scope, absent: dict[str, ColumnKeys], plan: PlanContent) -> dict[str, ColumnKeys]:
    """Of the [columns] that the input lacks, what is left to say once the donor files have taken theirs."""
    targets = {loosely(name) for step in plan.variants for name in step.targets}
    left = {}
    for name, keys in absent.items():
        if not any(name in file.scope for file in scope.donor_files.values()):
            left[name] = keys
        elif loosely(name) in targets:
            left[name] = keys.model_copy(update={"missing": []})
    return left
