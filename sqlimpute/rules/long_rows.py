"""Reasoning is in doubles, with a margin. In a long row that could hide a last digit, so whole units are used there."""

from dataclasses import dataclass

from sqlimpute.database.exact import shared_decimals
from sqlimpute.rules.blocks import Block
from sqlimpute.rules.clauses import Comparison
from sqlimpute.rules.formulas import is_amount
from sqlimpute.rules.truth import FINER, TOLERANCE, exact_decimals

MOST_UNITS = 1e37
"""The sum of a few of these still fits a HUGEINT."""


@dataclass(frozen=True)
class LongRows:
    types: list[str | None]
    """By variable, its type if it is a whole number or a decimal, and so has units."""
    decimals: int
    """Those of a unit. It is finer than any column's last digit, so that a quotient shows whether it is whole."""
    start: float
    """A row is long if those variables add up to this much, without their signs."""

    @classmethod
    def of(cls, block: Block) -> "LongRows":
        types = [
            found.column.type
            if found.column and is_amount(found.column) and shared_decimals([found.column.type]) is not None
            else None
            for found in block.variables
        ]
        decimals = shared_decimals(filter(None, types)) or 0
        comparisons = [
            comparison for clause in block.clauses for comparison in clause.comparisons if is_exact(block, comparison)
        ]
        # The margin stays below a tenth of the last digit.
        reach = 0.1 / TOLERANCE / 10**decimals
        starts = [
            (reach - abs(comparison.constant)) / max(map(abs, comparison.factors.values()))
            for comparison in comparisons
        ]
        return cls(types, decimals + FINER, min(starts, default=float("inf")))


def is_exact(block: Block, comparison: Comparison) -> bool:
    terms = [(block.variables[place].reads[0], factor) for place, factor in comparison.terms]
    return comparison.relation != "in" and exact_decimals(terms, comparison.constant) is not None
