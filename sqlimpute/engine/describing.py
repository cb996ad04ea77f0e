"""Tells a file's columns what the plan says about them."""

from collections.abc import Sequence

from sqlimpute.compile.columns import Column
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar
from sqlimpute.errors import FileError
from sqlimpute.files.row_numbers import may_be_row_numbers
from sqlimpute.files.source import Source
from sqlimpute.plan.keys import ColumnKeys
from sqlimpute.plan.steps import Role


def check_readings(scope: Scope, source: Source) -> None:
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
        if any(role & Role.SCALED for role in column.named_as) and column.keys.type is None and not column.keys.levels:
            scope.warnings.append(
                f'Column "{name}" is text because of the leading zero in {example!r}, so its values are only equal or '
                'not. If they are amounts, give it type = "number"; if they are codes, type = "category".'
            )
    for name, ambiguity in source.ambiguities.items():
        if scope.column(name).is_named or scope.column(name).keys.type == "number":
            scope.problems.append(f'Column "{name}": {ambiguity}')
    _check_row_numbers(scope, source)


def _check_row_numbers(scope: Scope, source: Source) -> None:
    """A first column without a name of its own matters where a step chooses its own predictors."""
    first = scope.column(next(iter(source.columns)))
    is_settled = first.is_named or "predictor" in first.keys.model_fields_set
    if (
        scope.has_default_predictors
        and not is_settled
        and may_be_row_numbers(first.name)
        and types.is_number(first.type)
    ):
        scope.warnings.append(
            f'Column "{first.name}" seems to hold the row numbers that pandas or R saved, '
            + ("and is a default predictor." if first.keys.predictor else "so it isn't a default predictor.")
            + " If it does, give it predictor = false under [columns]; if it is data, predictor = true."
        )


def _typed_label_key(column: Column, key: str) -> object:
    try:
        return column.stored(float(key)) if types.is_number(column.type) else key
    except ValueError:
        return key


def resolve_id_and_weight(scope: Scope, names: Sequence[str], text: str | None, prefix: str = "") -> None:
    """`prefix` begins the names of the two keys."""
    ids = [scope.find_column(f"{prefix}id", name) for name in names]
    if all(ids):
        scope.ids = list(dict.fromkeys(column for column in ids if column))
    weight = None if text is None else scope.find_expression(f"{prefix}weight", text)
    if weight is not None and not types.is_number(weight.type):
        scope.problem(f'{prefix}weight: "{weight.text}" is {weight.type}, not a number.')
    else:
        scope.weight = weight


def describe_column(scope: Scope, name: str, keys: ColumnKeys) -> None:
    scope.where = "The plan"
    column = scope.column(name) if name in scope else scope.find_column("columns", name)
    if column is None:
        return
    scope.where = f'Column "{column.name}"'
    column.keys = keys
    column.labels |= {_typed_label_key(column, key): label for key, label in keys.labels.items()}
    if keys.type == "number" and not types.is_quantity(column.type):
        scope.problem(f'type is "number", but the column is {column.type}.')
    if keys.decimals is not None and (keys.levels or not column.is_number or not types.is_number(column.type)):
        scope.problem("decimals is for amounts, and this column isn't one.")
    if column.is_derived and keys.missing:
        scope.problem("missing is for columns of the input. Let the edit give NULL instead.")
        return
    if keys.type == "text" and not column.is_derived:
        column.codes += [""] if "" not in column.codes and column.type == "VARCHAR" else []
    elif keys.type == "text" and not types.is_text(column.type):
        scope.problem(f'type is "text", but the column is {column.type}.')
    column.codes += [column.stored(code) for code in keys.missing if _can_occur(scope, column, code)]
    if keys.levels:
        _order_column(scope, column)
    for code in keys.missing:
        # A text file's reader has already turned the text codes of a number column into NULL.
        if column.stored(code) not in column.codes and not (keys.type == "number" and isinstance(code, str)):
            scope.warnings.append(f"{scope.where} is {column.type}, so the missing code {code!r} matches nothing.")


def _can_occur(scope: Scope, column: Column, code: Scalar) -> bool:
    """A DECIMAL would round -9.999 to an amount that is no code."""
    is_rounded = isinstance(code, float) and types.is_decimal(column.type) and not column.holds_exactly(code)
    return scope.fits(column, code) and not is_rounded


def add_spelled_codes(scope: Scope, column: Column, source: Source) -> None:
    """The code 9 should also be found in a column of text that spells it 09."""
    codes = [code for code in column.keys.missing if type(code) in (int, float)]
    if codes and column.type == "VARCHAR" and not column.is_derived:
        found = scope.database.rows("engine/checks/spelled_codes", column=column, codes=codes, source=source)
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
