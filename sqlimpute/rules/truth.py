"""The SQL that says whether a row meets a rule.

A skip is read off the universe, so it also holds for a row that a donor has yet to complete.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.exact import shared_decimals
from sqlimpute.database.quoting import literal
from sqlimpute.database.templates import fragment
from sqlimpute.rules.formulas import Formula, Junction, Linear, OfCategory

TOLERANCE = 1e-13
_SINGLE_TOLERANCE = 2e-7
FINER = 6
"""The most digits of an exact comparison's factors, and the most decimals of its constant beyond its columns'."""


def rule_sql(macro: str, *arguments: object) -> str:
    return fragment("rules/macros", macro, *arguments)


def joined(conditions: Sequence[str], is_or: bool) -> str:
    return f"({(' or ' if is_or else ' and ').join(conditions) or literal(not is_or)})"


def is_outside_step(column: Column) -> str:
    is_void = " is null" if not column.is_number else " is distinct from 0" if column.type != "DATE" else None
    return f"({column.state} = 'outside'{f' and {column.sql}{is_void}' if is_void else ''})"


def _is_void(column: Column) -> str:
    own = [f"{column.universe.sql} is false"] if column.universe and column.is_void_outside else []
    return joined([*own, *([is_outside_step(column)] if column.step_gates else [])], is_or=True)


def amount(column: Column, is_coalesced: bool = False) -> str:
    """A date counts in days, a skip as 0, and an infinite amount as a vast one, so that it still has a side."""
    value = f"({column.sql} - date '1970-01-01')" if column.type == "DATE" else column.sql
    value = f"if(isinf({value}), sign({value}) * 1e150, {value})" if types.is_float(column.type) else value
    value = f"coalesce({value}, 0)" if is_coalesced else value
    value = f"if({is_outside_step(column)}, 0, {value})" if column.step_gates else value
    return f"if({column.universe.sql} is false, 0, {value})" if column.universe else value


def _added(terms: Sequence[tuple[str, float]]) -> str:
    signed = [
        f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{literal(abs(factor))} * '}{sql}"
        for sql, factor in terms
    ]
    text = " ".join(signed).removeprefix("+ ") or "0"
    return f"-{text[2:]}" if text.startswith("- ") else text


def tolerance(column: Column) -> float:
    """The share of a value's size by which a comparison may be off."""
    return _SINGLE_TOLERANCE if column.is_single or column.type == "FLOAT" else TOLERANCE


def may_be_void(column: Column) -> bool:
    return bool(column.step_gates) or column.is_void_outside


def voiding(formula: Linear) -> list[list[Column]]:
    """The comparison doesn't apply where all the columns of any one of these lists are skipped."""
    columns = [column for column, _ in formula.terms]
    found = [[column] for column in formula.alone if may_be_void(column)]
    is_all = columns and not formula.coalesced and all(map(may_be_void, columns))
    return found or ([columns] if is_all else [])


def exact_decimals(terms: Sequence[tuple[Column, int]], constant: Fraction) -> int | None:
    """The decimals in which a comparison with whole factors is exact. None if it needs a tolerance.

    A factor such as 0.3333333333 stands for a number that it isn't, and so does a third of an amount in ten decimals.
    """
    decimals = shared_decimals(column.type for column, _ in terms)
    if decimals is None:
        return None
    divisor = math.gcd(*(factor for _, factor in terms)) or 1
    largest = max((abs(factor) // divisor for _, factor in terms), default=1)
    units = constant * 10**decimals
    is_plain = largest <= (10**FINER if decimals <= FINER else 1) and units.denominator <= 10**FINER
    return decimals if is_plain and abs(units) < 1e30 else None


def comparison_sql(terms: Sequence[tuple[Column, str, Fraction | int]], constant: Fraction, relation: str) -> str:
    """Each term has its column, the SQL of its amount, and its factor."""
    scale = math.lcm(*(factor.denominator for _, _, factor in terms))
    whole = [(column, sql, int(factor * scale)) for column, sql, factor in terms]
    decimals = exact_decimals([(column, factor) for column, _, factor in whole], constant * scale)
    if decimals is not None:
        bound = -constant * scale * 10**decimals
        # The nearest to the other side that the sum can come.
        below, above = (literal(Decimal(f"{rounded(bound)}e-{decimals}")) for rounded in (math.floor, math.ceil))
        roomy = f"decimal(38, {decimals})" if decimals else "hugeint"
        total = _added([(f"cast({sql} as {roomy})", factor) for _, sql, factor in whole])
        equal = f"= {below}" if below == above else f"between {above} and {below}"
        return f"({total} {({'>': f'> {below}', '>=': f'>= {above}', '=': equal})[relation]})"
    is_whole = all(types.is_integer(column.type) and factor % 1 == 0 for column, _, factor in terms)
    doubles = [
        (column, sql if types.is_float(column.type) else f"cast({sql} as double)", float(factor))
        for column, sql, factor in terms
    ]
    total = _added([term[1:] for term in doubles]) + (f" + {literal(float(constant))}" if constant else "")
    sizes = [f"{literal(abs(factor) * tolerance(column))} * abs({sql})" for column, sql, factor in doubles]
    margin = "0" if is_whole else " + ".join(sizes)
    return {"=": f"(abs({total}) <= {margin})", ">": f"({total} > {margin})", ">=": f"({total} >= -({margin}))"}[
        relation
    ]


def truth(formula: Formula) -> str:
    if isinstance(formula, Junction):
        return joined([truth(part) for part in formula.parts], formula.is_or)
    if isinstance(formula, Linear):
        terms = [(column, amount(column, column in formula.coalesced), factor) for column, factor in formula.terms]
        holds = comparison_sql(terms, formula.constant, formula.relation)
        is_void = " or ".join(" and ".join(map(_is_void, columns)) for columns in voiding(formula))
        return f"if({is_void}, null, {holds})" if is_void else holds
    if isinstance(formula, OfCategory) or formula.sides is None:
        return formula.sql
    within = max([TOLERANCE, *(tolerance(column) for side in formula.sides for column in side.columns)])
    return rule_sql("nearly_equal", *formula.sides, within, formula.is_negated)
