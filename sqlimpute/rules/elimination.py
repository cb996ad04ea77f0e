"""Eliminates variables from clauses. What is left holds exactly if those variables have values that meet them all.

An amount goes by an equality if it is in one, and else by Fourier and Motzkin's pairing of its lower with its upper
bounds, under Kohler's rule. A category goes by Fellegi and Holt's implied edits. Both carry over to clauses with `or`.
Amounts are taken as real numbers.
"""

from collections.abc import Iterable, Iterator, Mapping

from sqlimpute.plan.limits import MAX_IMPLIED
from sqlimpute.rules.clauses import Clause, Comparison, Comparisons, members

_FEW = 24
"""What so many clauses imply is remembered. That of more is worked out only until it passes the limit."""


class TooManyClausesError(Exception):
    pass


class _Costs(dict[int, int]):
    """By variable, about how many clauses eliminating it would add."""

    __slots__ = ("clauses",)
    clauses: list[Clause]

    def __missing__(self, variable: int) -> int:
        bit = 1 << variable
        above = below = 0
        for clause in [clause for clause in self.clauses if clause.support & bit]:
            for comparison in clause.comparisons:
                if factor := comparison.factors.get(variable):
                    if comparison.relation == "=":
                        return self.setdefault(variable, -MAX_IMPLIED)
                    above, below = above + (factor < 0), below + (factor > 0)
        return self.setdefault(variable, below * above - below - above)


class _Projection:
    __slots__ = ("clauses", "costs", "next", "paired")

    def __init__(self, clauses: list[Clause], paired: int, costs: Mapping[int, int]) -> None:
        self.clauses = clauses
        self.paired = paired
        """How many variables went by pairing."""
        self.costs = _Costs(costs)
        self.costs.clauses = clauses
        self.next: dict[int, _Projection] = {}


class System:
    def __init__(self, comparisons: Comparisons, clauses: list[Clause]) -> None:
        self._comparisons = comparisons
        self._root = _Projection(_merged([], clauses), 0, {})
        self._by_mask: dict[int, list[Clause]] = {}
        self._implied: dict[tuple[object, ...], list[Clause | None]] = {}
        """Many patterns of gaps eliminate a variable from the very same few clauses."""

    @property
    def clauses(self) -> list[Clause]:
        return self._root.clauses

    def without(self, mask: int) -> list[Clause]:
        """The order of elimination depends on the mask alone, so no answer depends on what was asked before."""
        if mask not in self._by_mask:
            projection, left = self._root, members(mask)
            while left:
                variable = min(left, key=projection.costs.__getitem__) if len(left) > 1 else left[0]
                left.remove(variable)
                if variable not in projection.next:
                    projection.next[variable] = self._eliminate(projection, variable)
                projection = projection.next[variable]
            self._by_mask[mask] = projection.clauses
        return self._by_mask[mask]

    def _eliminate(self, projection: _Projection, variable: int) -> _Projection:
        bit, paired, touched = 1 << variable, projection.paired, 0
        having = [clause for clause in projection.clauses if clause.support & bit]
        for clause in having:
            touched |= clause.support
        equalities = [clause for clause in having if clause.comparisons[0].relation == "="]
        implied: Iterable[Clause | None]
        if variable in self._comparisons.domains:
            implied = self._by_levels(having, variable)
        elif equalities:
            implied = self._by_equality(having, variable, min(equalities, key=lambda found: found.support.bit_count()))
        else:
            paired += 1
            implied = self._by_pairs(having, variable, paired)
        if len(having) <= _FEW:
            key = (variable, paired > projection.paired and paired, *having)
            implied = self._implied[key] = self._implied[key] if key in self._implied else list(implied)
        clauses = _merged([clause for clause in projection.clauses if not clause.support & bit], implied)
        costs = {other: cost for other, cost in projection.costs.items() if not touched >> other & 1}
        return _Projection(clauses, paired, costs)

    def _by_equality(self, having: list[Clause], variable: int, equality: Clause) -> Iterator[Clause | None]:
        comparisons, given = self._comparisons, equality.comparisons[0]
        for clause in having:
            parts = (
                comparisons.without(variable, comparison, given) if variable in comparison.factors else comparison
                for comparison in clause.comparisons
            )
            yield comparisons.clause(parts, clause.origins | equality.origins, clause.history)

    def _by_pairs(self, having: list[Clause], variable: int, paired: int) -> Iterator[Clause | None]:
        """A clause such as `x <= 0 or x >= 5` turns a lower bound into a higher one, which is paired in its turn."""
        below = [clause for clause in having if not _bounds(clause, variable, -1)]
        others = [clause for clause in having if _bounds(clause, variable, -1)]
        for low in below:
            for high in others:
                history = None if low.history is None or high.history is None else low.history | high.history
                if history is not None and history.bit_count() > paired + 1:
                    continue
                lows, highs = _bounds(low, variable, 1), _bounds(high, variable, -1)
                rest = [comparison for comparison in low.comparisons if comparison not in lows] + [
                    a for a in high.comparisons if a not in highs
                ]
                met = [self._comparisons.without(variable, first, second) for first in lows for second in highs]
                clause = self._comparisons.clause([*rest, *met], low.origins | high.origins, history)
                if clause is None or not clause.support >> variable & 1:
                    yield clause
                elif not any(known.implies(clause) for known in below):
                    below.append(clause)
                    _require_few(below)

    def _by_levels(self, having: list[Clause], variable: int) -> Iterator[Clause | None]:
        """Clauses that leave no level between them imply the rest of one of them."""
        chains = [(self._comparisons.domains[variable], Clause((), 0, 0, None))]
        for left, chain in chains:
            for clause in having:
                test = next(comparison for comparison in clause.comparisons if variable in comparison.factors)
                if test.levels & left & -left:
                    continue
                rest = [
                    *chain.comparisons,
                    *(comparison for comparison in clause.comparisons if comparison is not test),
                ]
                longer, fewer = self._comparisons.clause(rest, chain.origins | clause.origins), left & test.levels
                if longer is None or not fewer:
                    yield longer
                elif not any(not levels & ~fewer and known.implies(longer) for levels, known in chains):
                    chains.append((fewer, longer))
                    _require_few(chains)


def _bounds(clause: Clause, variable: int, sign: int) -> list[Comparison]:
    """Its comparisons that bound the variable from below (1) or from above (-1)."""
    return [comparison for comparison in clause.comparisons if comparison.factors.get(variable, 0) * sign > 0]


def _require_few(clauses: "list[Clause] | list[tuple[int, Clause]]") -> None:
    if len(clauses) > MAX_IMPLIED:
        raise TooManyClausesError


def _is_covered(clause: Clause, by: Clause) -> bool:
    """Kohler's rule holds only if a comparison gives way to none but one with no more history."""
    is_safe = clause.history is None or (by.history is not None and not by.history & ~clause.history)
    return is_safe and by.implies(clause)


def _merged(kept: list[Clause], added: Iterable[Clause | None]) -> list[Clause]:
    """Without the added ones that another implies. Such a one shares the terms of the other's first comparison."""
    by_terms: dict[int, list[Clause]] = {}
    present = {clause.first_terms for clause in kept}
    for new in added:
        if new is None:
            continue
        if not new.comparisons:
            return [new]
        rivals = []
        for comparison in new.comparisons:
            terms = comparison.terms_number
            if terms not in by_terms:
                by_terms[terms] = [clause for clause in kept if clause.first_terms == terms] if terms in present else []
            rivals += by_terms[terms]
        if not rivals or not any(_is_covered(new, known) for known in rivals):
            by_terms[new.first_terms].append(new)
            kept.append(new)
            _require_few(kept)
    return kept
