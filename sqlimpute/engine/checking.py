"""Checks a plan against its data before any step runs."""

import json
import re
from graphlib import CycleError

from sqlimpute.database import types
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.design.resolving import resolve_design
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import EXAMPLES, FileError, counted, examples
from sqlimpute.files.source import Source
from sqlimpute.plan.keys import ColumnKeys
from sqlimpute.work import universes
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Footprint, Scope

_MEASURING = {"match", "predictors", "tree.predictors", "score", "bins"}
"""The keys that take a number's size into account."""


def resolve(database: Database, plan: PlanContent, source: Source) -> Scope:
    """The scope of the plan, with every problem that shows without reading the rows."""
    scope = Scope(database, source.columns, [name for step in plan.variants for name in step.targets])
    source.describe(scope.columns)
    scope.warnings += source.warnings
    _resolve_id_and_weight(scope, plan)
    if plan.settings.design is not None:
        resolve_design(scope, plan.settings.design)
    derived = {name: keys for name, keys in plan.columns.items() if name not in scope}
    for name, keys in plan.columns.items():
        if name not in derived:
            _describe_column(scope, name, keys)
            _add_spelled_codes(scope, scope.column(name), source)
    for step in plan.variants:
        scope.footprint = scope.footprints.setdefault(step.name, Footprint())
        scope.where = f'Step "{step.name}"'
        step.check(scope)
        # Later steps see a new column with its levels.
        for name in [name for name in derived if name in scope and derived[name].levels]:
            _describe_column(scope, name, derived.pop(name))
    scope.footprint = Footprint()
    for name, keys in derived.items():
        _describe_column(scope, name, keys)
    _resolve_universes(scope)
    _check_added_names(scope, plan.settings.flag_suffix)
    _check_fractional_steps(scope, plan)
    _check_implicates(scope, plan)
    _check_readings(scope, source)
    return scope


def _check_readings(scope: Scope, source: Source) -> None:
    """What is in doubt about a column matters only if the plan uses it."""
    for name, reason in source.unusable.items():
        if scope.column(name).is_named:
            raise FileError(f"The plan names the column {name}, which {reason}")
    for name, doubt in source.doubts.items():
        column = scope.column(name)
        if column.is_named and column.keys.type is None and not column.keys.levels:
            scope.warnings.append(doubt)
    for name, example in source.padded.items():
        column = scope.column(name)
        if column.named_by & _MEASURING and column.keys.type is None and not column.keys.levels:
            scope.warnings.append(
                f'Column "{name}" is text because of the leading zero in {example!r}, so its values are only equal or '
                'not. If they are amounts, give it type = "number"; if they are codes, type = "category".'
            )
    for name, ambiguity in source.ambiguities.items():
        if scope.column(name).is_named or scope.column(name).keys.type == "number":
            scope.problems.append(f'Column "{name}": {ambiguity}')


def _typed_label_key(column: Column, key: str) -> object:
    try:
        return column.stored(float(key)) if types.is_number(column.type) else key
    except ValueError:
        return key


def _resolve_id_and_weight(scope: Scope, plan: PlanContent) -> None:
    ids = [scope.find_column("id", name) for name in plan.settings.id]
    if all(ids):
        scope.ids = list(dict.fromkeys(column for column in ids if column))
    weight = None if plan.settings.weight is None else scope.find_expression("weight", plan.settings.weight)
    if weight is not None and not types.is_number(weight.type):
        scope.problem(f'weight: "{weight.text}" is {weight.type}, not a number.')
    else:
        scope.weight = weight


def _describe_column(scope: Scope, name: str, keys: ColumnKeys) -> None:
    scope.where = "The plan"
    column = scope.column(name) if name in scope else scope.find_column("columns", name)
    if column is None:
        return
    scope.where = f'Column "{column.name}"'
    column.keys = keys
    column.labels |= {_typed_label_key(column, key): label for key, label in keys.labels.items()}
    if keys.type == "number" and not types.is_quantity(column.type):
        scope.problem(f'type is "number", but the column is {column.type}.')
    if column.is_derived and keys.missing:
        scope.problem("missing is for columns of the input. Let the edit give NULL instead.")
        return
    if keys.type == "text" and not column.is_derived:
        column.codes += [""] if "" not in column.codes and column.type == "VARCHAR" else []
    elif keys.type == "text" and not types.is_text(column.type):
        scope.problem(f'type is "text", but the column is {column.type}.')
    column.codes += [column.stored(code) for code in keys.missing if scope.fits(column, code)]
    if keys.levels:
        _order_column(scope, column)
    for code in keys.missing:
        # A text file's reader has already turned the text codes of a number column into NULL.
        if column.stored(code) not in column.codes and not (keys.type == "number" and isinstance(code, str)):
            scope.warnings.append(f"{scope.where} is {column.type}, so the missing code {code!r} matches nothing.")


def _add_spelled_codes(scope: Scope, column: Column, source: Source) -> None:
    """The code 9 should also be found in a column of text that spells it 09."""
    codes = [code for code in column.keys.missing if type(code) in (int, float)]
    if codes and column.type == "VARCHAR" and not column.is_derived:
        found = scope.database.rows("checks/spelled_codes", column=column, codes=codes, decimal=source.decimal)
        column.codes += [cell for (cell,) in found]


def _order_column(scope: Scope, column: Column) -> None:
    keys = column.keys
    if keys.type == "number":
        scope.problem('levels makes it an ordered category, so type can\'t be "number".')
    is_text = types.is_text(column.type)
    for level in keys.levels:
        if is_text and not isinstance(level, str):
            scope.problem(f'levels: "{column.name}" is text, so write its levels in quotes, as in "{level}".')
            return
        if not is_text and not scope.fits(column, level):
            scope.problem(f'levels: "{column.name}" is {column.type} and can\'t hold {level!r}.')
            return
    column.levels = tuple(map(column.stored, keys.levels))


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


def _check_added_names(scope: Scope, suffix: str) -> None:
    scope.where = "The plan"
    for column in scope.columns:
        if column.has_flag and column.name + suffix in scope:
            scope.problem(f'the flag column "{column.name}{suffix}" exists already. Choose another flag_suffix.')


def _check_implicates(scope: Scope, plan: PlanContent) -> None:
    if plan.settings.implicates > 1:
        for step in plan.variants:
            if step.against_implicates:
                scope.problems.append(f'Step "{step.name}": implicates can\'t go with {step.against_implicates}.')
        if "implicate" in scope:
            scope.problems.append('The plan: implicates adds the column "implicate", which exists already. Rename it.')


def _check_fractional_steps(scope: Scope, plan: PlanContent) -> None:
    """Once a unit has several rows, only steps that treat them as shares of it can follow."""
    steps = plan.variants
    first = next((number for number, step in enumerate(steps) if step.multiplies_rows), None)
    if first is None:
        return
    scope.where = "The plan"
    if plan.settings.cycles > 1 or plan.settings.step_order != "plan":
        scope.problem("fractional steps run once and in the plan's order, so they can't go with cycles or step_order.")
    for column in scope.columns:
        if re.fullmatch(r"impindex|fracwgt|impwt|imprepwt_\d+", fold(column.name)):
            scope.problem(f'fractional imputation adds the column "{column.name}", which exists already. Rename it.')
    for step in steps[first:] if plan.settings.cycles == 1 else ():
        if not step.multiplies_rows and step.against_fractions:
            scope.problem(f'step "{step.name}" should come before the fractional steps; {step.against_fractions}.')


def strangers(scope: Scope, column: Column) -> list[str]:
    """The problem, if a column has a value that the plan's levels leave out."""
    if not column.keys.levels or not column.levels:
        return []
    context = {"column": column, "ids": scope.ids, "own": scope.own, "examples": EXAMPLES}
    count, first, ids = scope.database.row("checks/strangers", **context)
    problem = (
        f'Column "{column.name}": {counted(count, "value")} {"is" if count == 1 else "are"} none of its levels, such '
        f"as {first!r} ({examples(scope.id_noun, ids or [], count)}). Add it to levels"
        f"{'' if column.is_edited else ', or to missing'}."
    )
    return [problem] if count else []


def check_rows(scope: Scope) -> None:
    """Adds the problems that show in the work table."""
    database = scope.database
    context = {"ids": scope.ids, "own": scope.own, "examples": EXAMPLES}
    scope.where = "The data"
    if not scope.is_in_order:
        key = f"id ({', '.join(column.name for column in scope.ids)})"
        count, rows = database.row("checks/null_ids", **context)
        if count:
            scope.problem(f"the {key} is missing in {counted(count, 'row')} ({examples('row', rows, count)}).")
        count, ids = database.row("checks/duplicate_ids", **context)
        if count:
            scope.problem(
                f"the {key} isn't unique: {examples('id', ids, count)} {'is' if count == 1 else 'are'} repeated. "
                "Add a column to id, or leave id out to use the row's position."
            )
    if scope.weight:
        count, ids = database.row("checks/bad_weights", **context)
        if count:
            weight = scope.weight.column.plain if scope.weight.column else f"({scope.weight.text})"
            scope.problem(
                f'the weight "{scope.weight.text}" is missing, negative or infinite in {counted(count, "row")} '
                f"({examples(scope.id_noun, ids, count)}). To give such rows the weight 0, set "
                f"weight = {json.dumps(f'if({weight} > 0 and isfinite({weight}), {weight}, 0)', ensure_ascii=False)}."
            )
    for column in scope.columns:
        if column.is_used and not column.is_edited:
            scope.problems += strangers(scope, column)
    for where, condition in (*scope.universes, *scope.filters):
        # An edit may yet repair the values that the condition would fail on.
        if not any(column.is_edited for column in condition.columns):
            try:
                database.row("checks/evaluate", expression=condition)
            except StatementError as error:
                scope.problems.append(f'{where} "{condition.text}" fails on the data: {error}')
