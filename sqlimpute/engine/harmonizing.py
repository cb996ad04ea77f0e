"""Pairs the columns that a step reads with those of its donor file, and refuses those that don't line up."""

from sqlimpute.compile.columns import Column, reached_from
from sqlimpute.compile.fractions import decimals_advice, digits_advice
from sqlimpute.compile.scope import DonorFile, Scope
from sqlimpute.database import types
from sqlimpute.database.quoting import literal
from sqlimpute.errors import suggestion
from sqlimpute.frames import universes
from sqlimpute.frames.donor_file import Harmony
from sqlimpute.methods.contract import Method
from sqlimpute.plan.steps import Role

_CONVERT = "Store it as one type in both"


def _counts(sql_type: str) -> bool:
    """True and false line up with 1 and 0."""
    return types.is_number(sql_type) or sql_type == "BOOLEAN"


_FAMILIES = (_counts, types.is_text, types.is_temporal)


def _asked(scope: Scope, step: Method, file: DonorFile) -> dict[Column, str]:
    """The columns that a donor must have, each with the key that reads it. It may lack all of `per`."""
    targets, bound = scope.found(step.targets), scope.of_step(step)
    asked = dict.fromkeys(targets, "impute")
    has_groups = any(found.text in file.scope for found in bound.under("per"))
    for use in bound.uses:
        is_asked = not use.role & Role.OF_RECIPIENT and (use.key != "per" or has_groups)
        for column in use.expression.mentioned if is_asked else ():
            asked.setdefault(column, use.key)
    gated = [*asked, *universes.follow_ups(scope, targets)]
    for column in reached_from(gated, lambda column: column.universe.columns if column.universe else ()):
        for gate in column.universe.mentioned if column.universe else ():
            asked.setdefault(gate, f'the universe of "{column.name}"')
    return asked


def _mismatch(column: Column, given: Column) -> str | None:
    if column.type != given.type and not any(family(column.type) and family(given.type) for family in _FAMILIES):
        are_codes = all(types.is_text(found.type) or types.is_number(found.type) for found in (column, given))
        advice = 'If it holds codes, give it type = "text" under [columns], and if amounts, type = "number"'
        return f"is {column.type} in the input and {given.type} there. {advice if are_codes else _CONVERT}"
    if column.levels and given.levels and column.levels != given.levels:
        here, there = (", ".join(map(literal, found.levels[:12])) for found in (column, given))
        return f"has the levels {here} in the input, and {there} there. Give it levels under [columns]"
    return None


def harmonize(scope: Scope, step: Method, file: DonorFile) -> None:
    """By names, types and declared levels. `check_values` does the rest, once the rows are read."""
    scope.where = f'Step "{step.name}"'
    harmony, asked = Harmony(), _asked(scope, step, file)
    for column, key in asked.items():
        given = file.scope.lookup(column.name)
        if given is None:
            near = suggestion(column.name, (other.name for other in file.scope.columns))
            advice = (
                " Edits don't reach that file: write the expression in the step itself." if column.is_edited else ""
            )
            scope.problem(f'{key} needs "{column.name}", which the donor file "{file.name}" lacks.{advice or near}')
        elif mismatch := _mismatch(column, given):
            scope.problem(f'"{column.name}" doesn\'t line up with the donor file "{file.name}": it {mismatch}.')
        else:
            harmony.needed[column] = given
            given.named_as.add(Role.NONE)
            _warn_of_labels(scope, file, column, given)
    harmony.measured = {
        column for column, given in harmony.needed.items() if _is_only_measured(scope, step, column, given)
    }
    optional = (
        scope.columns if scope.of_step(step).reads_all else universes.follow_ups(scope, scope.found(step.targets))
    )
    for column in optional:
        given = file.scope.lookup(column.name)
        if given and column.is_used and column not in asked and given not in file.scope.structural:
            is_alike = not _mismatch(column, given) and (column.type == "BOOLEAN") == (given.type == "BOOLEAN")
            harmony.offered |= {column: given} if is_alike else {}
    for column, given in (harmony.needed | harmony.offered).items():
        given.is_used, given.is_watched = True, given.is_watched or column.is_watched
    scope.of_step(step).keep(harmony)


def _is_only_measured(scope: Scope, step: Method, column: Column, given: Column) -> bool:
    uses = [use for use in scope.of_step(step).uses if column in use.expression.mentioned]
    is_bare = all(use.role & Role.MEASURED and use.expression.column for use in uses)
    is_gate = any(other.universe and column in other.universe.columns for other in scope.columns)
    is_other_amount = column.is_number and types.is_number(column.type) and column.type != given.type
    return is_other_amount and bool(uses) and is_bare and not is_gate and not scope.of_step(step).reads_all


def _warn_of_labels(scope: Scope, file: DonorFile, column: Column, given: Column) -> None:
    for code, label in column.labels.items():
        if given.labels.get(code, label).casefold() != label.casefold():
            scope.warnings.append(
                f'Column "{column.name}": {literal(code)} is labelled "{label}" in the input, and '
                f'"{given.labels[code]}" in the donor file "{file.name}". Check that the codes mean the same.'
            )
            return


def _room_advice(column: Column, given: Column, has_fraction: bool) -> str:
    if not column.is_number or not types.is_number(column.type):
        return ""
    if types.is_float(column.type) and types.is_exact(given.type):
        return digits_advice(column, given.type)
    return decimals_advice(column) if has_fraction and types.is_exact(column.type) else ""


def check_values(scope: Scope, step: Method, file: DonorFile, flag_suffix: str) -> None:
    scope.where = f'Step "{step.name}"'
    harmony = scope.of_step(step).finding(Harmony)
    for column, given in (harmony.needed | harmony.offered).items():
        if column in harmony.measured or (column.type == given.type and not column.levels):
            continue
        context = {"file": file, "column": column, "given": given, "own": file.scope.own}
        misfit, has_fraction, cut = scope.database.row("frames/donor_file/misfit", **context)
        if column not in harmony.needed:
            if misfit is not None:
                del harmony.offered[column]
        elif misfit is not None and not (has_fraction and column.is_imputed and scope.fractions.ask(column)):
            holds = "is none of its levels" if column.levels else f"{column.type} can't hold"
            scope.problem(
                f'"{column.name}" doesn\'t line up with the donor file "{file.name}": it has {misfit} there, which '
                f"{holds} in the input.{_room_advice(column, given, has_fraction)}"
            )
        elif cut is not None:
            scope.warnings.append(
                f'{scope.where}: "{column.name}" has {cut} in the donor file "{file.name}", whose last digits '
                f"{column.type} lacks in the input.{_room_advice(column, given, has_fraction)}"
            )
    for name in step.targets:
        flag = file.scope.lookup(name + flag_suffix)
        if flag is not None and not flag.is_named:
            scope.warnings.append(
                f'Step "{step.name}": the donor file has the flag "{flag.name}", so some of its values may be imputed. '
                f'To keep those from giving, set donors = "{flag.plain} = 0".'
            )
