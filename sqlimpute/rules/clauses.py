"""Rules as clauses: at least one of a clause's comparisons holds. A set of variables or levels is a bit mask."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction


@dataclass(frozen=True, eq=False)
class Comparison:
    """With "in", its one variable has one of the levels. Otherwise its terms plus the constant stand so to 0."""

    number: int
    relation: str
    terms: tuple[tuple[int, int], ...]
    """Variables with their factors, which have no common divisor."""
    constant: Fraction
    levels: int
    support: int
    factors: Mapping[int, int]
    terms_number: int
    """Comparisons with the same terms share it."""

    def implies(self, other: "Comparison") -> bool:
        if self.terms != other.terms or "=" in (self.relation, other.relation):
            return self is other
        if self.relation == "in":
            return not self.levels & ~other.levels
        return (self.constant, self.relation == ">=") <= (other.constant, other.relation == ">=")


@dataclass(frozen=True, eq=False)
class Clause:
    comparisons: tuple[Comparison, ...]
    """With none, it can't be met."""
    support: int
    origins: int
    """The rules that it follows from, a bit for each."""
    history: int | None
    """For a single comparison that follows from such alone, the inequalities that were added up to it."""
    first_terms: int = field(init=False)
    """The `terms_number` of its first comparison."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "first_terms", self.comparisons[0].terms_number if self.comparisons else -1)

    def implies(self, other: "Clause") -> bool:
        return not self.support & ~other.support and all(
            any(comparison.implies(theirs) for theirs in other.comparisons) for comparison in self.comparisons
        )


def members(mask: int) -> list[int]:
    return [place for place in range(mask.bit_length()) if mask >> place & 1]


def _covers_all(comparison: Comparison, opposite: Comparison) -> bool:
    """Whether one of the two always holds, as with x >= 1 and x < 2."""
    overlap = comparison.constant + opposite.constant
    return overlap > 0 or (overlap == 0 and ">=" in (comparison.relation, opposite.relation))


class Comparisons:
    """Makes each comparison and clause once. A comparison that needs no variable comes back as true or false."""

    def __init__(self, domains: Mapping[int, int]) -> None:
        self.domains = domains
        """By category, all its levels as a mask."""
        self._made: dict[object, Comparison] = {}
        self._terms: dict[object, int] = {}
        self._clauses: dict[object, Clause] = {}
        self._combined: dict[tuple[Comparison, Comparison, int], Comparison | bool] = {}

    def _comparison(
        self, relation: str, terms: tuple[tuple[int, int], ...], constant: Fraction, levels: int = 0
    ) -> Comparison:
        key = (relation, terms, constant.numerator, constant.denominator, levels)
        if key not in self._made:
            support = sum(1 << variable for variable, _ in terms)
            shared = self._terms.setdefault(terms, len(self._terms))
            number = len(self._made)
            self._made[key] = Comparison(number, relation, terms, constant, levels, support, dict(terms), shared)
        return self._made[key]

    def one_of(self, variable: int, levels: int) -> Comparison | bool:
        if not levels & self.domains[variable] or not self.domains[variable] & ~levels:
            return bool(levels & self.domains[variable])
        return self._comparison("in", ((variable, 1),), Fraction(0), levels)

    def linear(
        self, factors: Mapping[int, int], constant: Fraction, relation: str, is_whole: bool = False
    ) -> Comparison | bool:
        """If `is_whole`, the variables are whole numbers, so that x > 0 is x >= 1."""
        terms = sorted((variable, factor) for variable, factor in factors.items() if factor)
        if not terms:
            return constant == 0 if relation == "=" else constant > 0 if relation == ">" else constant >= 0
        divisor = math.gcd(*(factor for _, factor in terms)) * (-1 if relation == "=" and terms[0][1] < 0 else 1)
        constant /= divisor
        if is_whole and relation != "=":
            constant, relation = Fraction(math.ceil(constant) - 1 if relation == ">" else math.floor(constant)), ">="
        return self._comparison(relation, tuple((variable, factor // divisor) for variable, factor in terms), constant)

    def without(self, variable: int, comparison: Comparison, other: Comparison) -> Comparison | bool:
        """What the two imply that lacks the variable. `other` is an equality, or bounds it from the other side."""
        key = (comparison, other, variable)
        if key not in self._combined:
            mine, theirs = comparison.factors[variable], other.factors[variable]
            first, second = abs(theirs), -mine if theirs > 0 else mine
            factors = {place: first * factor for place, factor in comparison.terms}
            for place, factor in other.terms:
                factors[place] = factors.get(place, 0) + second * factor
            relation = ">" if other.relation == ">" else comparison.relation
            self._combined[key] = self.linear(factors, first * comparison.constant + second * other.constant, relation)
        return self._combined[key]

    def clause(self, parts: Iterable[Comparison | bool], origins: int, history: int | None = None) -> Clause | None:
        """None if it always holds. Of comparisons on the same terms, the weakest stays."""
        kept: dict[object, Comparison] = {}
        for part in parts:
            if isinstance(part, Comparison) and (same := kept.get(part.terms)):
                is_category = part.relation == "in"
                part = (
                    self.one_of(part.terms[0][0], part.levels | same.levels)
                    if is_category
                    else same
                    if part.implies(same)
                    else part
                )
            if part is True:
                return None
            if part is not False:
                kept[part.terms] = part
        comparisons = tuple(sorted(kept.values(), key=lambda comparison: comparison.number))
        support = 0
        for comparison in comparisons:
            support |= comparison.support
            opposite = (
                kept.get(tuple((place, -factor) for place, factor in comparison.terms)) if comparisons[1:] else None
            )
            if opposite and _covers_all(comparison, opposite):
                return None
        key = (comparisons, origins, history)
        if key not in self._clauses:
            self._clauses[key] = Clause(comparisons, support, origins, history)
        return self._clauses[key]
