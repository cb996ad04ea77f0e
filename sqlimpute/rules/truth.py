"""The SQL that says whether a row meets a rule."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.exact import shared_decimals
from sqlimpute.database.templates import fragment
from sqlimpute.rules.formulas import Formula, Junction, Linear, OfCategory

TOLERANCE = 1e-13
_SINGLE_TOLERANCE = 2e-7
FINER = 6
"""The most digits of an exact comparison's factors, and the most decimals of its constant beyond its columns'."""


def rule_sql(macro: str, *arguments: object) -> str:
    return fragment("rules/macros", macro, *arguments)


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
        below, above = (Decimal(f"{rounded(bound)}e-{decimals}") for rounded in (math.floor, math.ceil))
        added = [(rule_sql("in_full", sql, decimals), factor) for _, sql, factor in whole]
        return rule_sql("exact_comparison", added, relation, below, above)
    is_whole = all(types.is_integer(column.type) and factor % 1 == 0 for column, _, factor in terms)
    doubles = [(column, rule_sql("as_double", sql, column.type), float(factor)) for column, sql, factor in terms]
    sized = [] if is_whole else [(sql, abs(factor) * tolerance(column)) for column, sql, factor in doubles]
    return rule_sql("comparison", [(sql, factor) for _, sql, factor in doubles], float(constant), relation, sized)


def truth(formula: Formula) -> str:
    if isinstance(formula, Junction):
        return rule_sql("joined", [truth(part) for part in formula.parts], formula.is_or)
    if isinstance(formula, Linear):
        terms = [
            (column, rule_sql("amount", column, column in formula.coalesced), factor)
            for column, factor in formula.terms
        ]
        return rule_sql("unless_void", voiding(formula), comparison_sql(terms, formula.constant, formula.relation))
    if isinstance(formula, OfCategory) or formula.sides is None:
        return formula.sql
    within = max([TOLERANCE, *(tolerance(column) for side in formula.sides for column in side.columns)])
    return rule_sql("nearly_equal", *formula.sides, within, formula.is_negated)
