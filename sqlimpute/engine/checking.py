"""Checks a plan against its data before any step runs."""

import re
from graphlib import CycleError

from sqlimpute.compile.columns import Column
from sqlimpute.compile.fractions import Fractions
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.design.resolving import resolve_design
from sqlimpute.donors.binding import bind_donor_keys, bind_donor_rules
from sqlimpute.engine import donor_inputs, refusals
from sqlimpute.engine.describing import add_spelled_codes, check_readings, describe_column, resolve_id_and_weight
from sqlimpute.engine.harmonizing import harmonize
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import EXAMPLES, counted, examples, in_toml
from sqlimpute.files.source import Source
from sqlimpute.frames import universes
from sqlimpute.methods.contract import DonorMethod
from sqlimpute.rules.book import resolve_rules

_WITHOUT_TYPES = ("text", "fixed", "excel")
_WITHOUT_ID = ", or leave id out to use the row's position"


def resolve(
    database: Database, plan: PlanContent, source: Source, donor_sources: dict[str, Source], widened: frozenset[str]
) -> Scope:
    """The scope of the plan, with every problem that shows without reading the rows."""
    scope = Scope(database, source.columns, [name for step in plan.variants for name in step.targets])
    source.describe(scope.columns)
    scope.fractions = Fractions(
        {name: keys.decimals for name, keys in plan.columns.items() if keys.decimals is not None}
    )
    scope.fractions.retype(scope.columns, source.kind not in _WITHOUT_TYPES, widened)
    scope.warnings += source.warnings
    resolve_id_and_weight(scope, plan.settings.id, plan.settings.weight)
    donor_inputs.resolve_files(scope, plan, donor_sources)
    if plan.settings.design is not None:
        resolve_design(scope, plan.settings.design)
    derived = donor_inputs.keys_left(
        scope, {name: keys for name, keys in plan.columns.items() if name not in scope}, plan
    )
    for name, keys in plan.columns.items():
        if name in scope:
            describe_column(scope, name, keys)
            add_spelled_codes(scope, scope.column(name), source)
    for step in plan.variants:
        scope.begin_step(step)
        if isinstance(step, DonorMethod):
            bind_donor_keys(scope, step, step.traits)
        step.bind(scope)
        # Later steps see a new column with its levels.
        for name in [name for name in derived if name in scope and derived[name].levels]:
            describe_column(scope, name, derived.pop(name))
    scope.end_steps()
    for name, keys in derived.items():
        describe_column(scope, name, keys)
    _resolve_universes(scope)
    resolve_rules(scope, plan.rules)
    for step in plan.variants:
        scope.begin_step(step)
        if isinstance(step, DonorMethod):
            bind_donor_rules(scope, step)
        step.bind_rules(scope)
    scope.end_steps()
    _check_added_names(scope, plan)
    _check_partition(scope, plan)
    scope.problems += refusals.problems_of(plan)
    check_readings(scope, source)
    for step in plan.imputing:
        if file := scope.of_step(step).donor_file:
            harmonize(scope, step, file)
    return scope


def _resolve_universes(scope: Scope) -> None:
    for column in scope.columns:
        scope.where = f'Column "{column.name}"'
        if column.keys.universe is not None:
            if scope.find_target("universe", column.name):
                column.universe = scope.find_condition("universe", column.keys.universe)
            scope.check_fits("outside", column, column.keys.outside)
        elif column.keys.outside is not None:
            scope.problem("outside needs universe.")
    try:
        universes.gates_first(scope)
    except CycleError as error:
        circle: list[Column] = error.args[1]
        scope.where = f'Column "{circle[0].name}"'
        scope.problem(f"its universe depends on itself ({' -> '.join(column.name for column in circle)}).")
        for column in circle:
            column.universe = None


def _check_added_names(scope: Scope, plan: PlanContent) -> None:
    scope.where, suffix, donor_suffix = "The plan", plan.settings.flag_suffix, plan.settings.donor_suffix
    flags = {fold(column.name + suffix) for column in scope.columns if column.has_flag}
    for column in scope.columns:
        if column.has_flag and column.name + suffix in scope:
            scope.problem(f'the flag column "{column.name}{suffix}" exists already. Choose another flag_suffix.')
        name = column.name + (donor_suffix or "")
        if donor_suffix and column.is_imputed and (name in scope or fold(name) in flags):
            scope.problem(f'the donors\' column "{name}" exists already. Choose another donor_suffix.')
        if plan.adds_rows and re.fullmatch(r"impindex|fracwgt|impwt|imprepwt_\d+", fold(column.name)):
            scope.problem(f'fractional imputation adds the column "{column.name}", which exists already. Rename it.')
    if plan.settings.implicates > 1 and "implicate" in scope:
        scope.problem('implicates adds the column "implicate", which exists already. Rename it.')
    if plan.settings.implicates == 1 and plan.settings.original:
        scope.problem("original needs implicates. It adds the unimputed rows as implicate 0.")


def _check_partition(scope: Scope, plan: PlanContent) -> None:
    for name in plan.settings.partition:
        column = scope.lookup(name) or scope.find_column("partition", name)
        if column and column.is_written:
            scope.problem(f'partition: the plan changes "{column.name}". The parts are formed before any step.')
        elif column and (not types.is_simple(column.type) or types.has_zone(column.type)):
            scope.problem(f'partition: "{column.name}" is {column.type}. It takes numbers, texts and dates.')


def strangers(scope: Scope, column: Column) -> list[str]:
    """The problem, if a column has a value that the plan's levels leave out."""
    if not column.keys.levels or not column.levels:
        return []
    context = {"column": column, "ids": scope.ids, "own": scope.own, "examples": EXAMPLES}
    count, first, ids = scope.database.row("engine/checks/strangers", **context)
    problem = (
        f'Column "{column.name}": {counted(count, "value")} {"is" if count == 1 else "are"} none of its levels, such '
        f"as {first!r} ({scope.ids_in_words(count, ids or [])}). Add it to levels"
        f"{'' if column.is_edited else ', or to missing'}."
    )
    return [problem] if count else []


def check_rows(scope: Scope, what: str = "The data", prefix: str = "") -> None:
    """Adds the problems that show in the work table. `prefix` begins the names of the keys id and weight."""
    database = scope.database
    context = {"ids": scope.ids, "own": scope.own, "examples": EXAMPLES}
    scope.where = what
    if not scope.is_in_order:
        key = f"id ({', '.join(column.name for column in scope.ids)})"
        count, rows = database.row("engine/checks/null_ids", **context)
        if count:
            scope.problem(f"the {key} is missing in {counted(count, 'row')} ({examples('row', rows, count)}).")
        count, ids = database.row("engine/checks/duplicate_ids", **context)
        if count:
            scope.problem(
                f"the {key} isn't unique: {examples('id', ids, count)} {'is' if count == 1 else 'are'} repeated. "
                f"Add a column to {prefix}id{'' if prefix else _WITHOUT_ID}."
            )
    if scope.weight:
        count, ids = database.row("engine/checks/bad_weights", **context)
        if count:
            weight = scope.weight.column.plain if scope.weight.column else f"({scope.weight.text})"
            repaired = in_toml(f"if({weight} > 0 and isfinite({weight}), {weight}, 0)")
            scope.problem(
                f'the weight "{scope.weight.text}" is missing, negative or infinite in {counted(count, "row")} '
                f"({scope.ids_in_words(count, ids)}). To give such rows the weight 0, set "
                f"{prefix}weight = {repaired}."
            )
    for column in scope.columns:
        if column.is_used and not column.is_edited:
            scope.problems += strangers(scope, column)
    for where, condition in (*scope.universes, *scope.filters):
        # An edit may yet repair the values that the condition would fail on.
        if not any(column.is_edited for column in condition.columns):
            try:
                database.row("engine/checks/evaluate", expression=condition)
            except StatementError as error:
                scope.problems.append(f'{where} "{condition.text}" fails on the data: {error}')
