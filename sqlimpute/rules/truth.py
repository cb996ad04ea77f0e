"""The SQL that says whether a row meets a rule."""

from collections.abc import Sequence
from fractions import Fraction

from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.rules.formulas import Formula, Junction, Linear, OfCategory
from sqlimpute.work.columns import Column

TOLERANCE = 1e-13
_SINGLE_TOLERANCE = 2e-7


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


def comparison(terms: Sequence[tuple[Column, str, Fraction | int]], constant: Fraction, relation: str) -> str:
    """Each term has its column, the SQL of its amount, and its factor."""
    is_exact = all(types.is_integer(column.type) and factor % 1 == 0 for column, _, factor in terms)
    sized = [] if is_exact else [(sql, abs(float(factor)) * tolerance(column)) for column, sql, factor in terms]
    return rule_sql("comparison", [(sql, float(factor)) for _, sql, factor in terms], float(constant), relation, sized)


def truth(formula: Formula) -> str:
    if isinstance(formula, Junction):
        return rule_sql("joined", [truth(part) for part in formula.parts], formula.is_or)
    if isinstance(formula, Linear):
        terms = [
            (column, rule_sql("amount", column, column in formula.coalesced), factor)
            for column, factor in formula.terms
        ]
        return rule_sql("unless_void", voiding(formula), comparison(terms, formula.constant, formula.relation))
    if isinstance(formula, OfCategory) or formula.sides is None:
        return formula.sql
    within = max([TOLERANCE, *(tolerance(column) for side in formula.sides for column in side.columns)])
    return rule_sql("nearly_equal", *formula.sides, within, formula.is_negated)
