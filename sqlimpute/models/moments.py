"""A sample's sums of products, in each imputation: all that a regression or a covariance needs of its rows.

Numbers are centred and scaled before they are multiplied, and products are summed as integers, so the sums are accurate
and the same whatever the order of rows.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, combinations_with_replacement
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.database.exact import power_of_two
from sqlimpute.database.session import Row
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import StepRun

COLLINEAR = 1e-11
"""A term is dropped if the earlier ones leave less than this share of its variance."""


@dataclass(frozen=True)
class Covariance:
    means: list[float]
    matrix: list[list[float]]

    def whitening(self, terms: list[int]) -> dict[int, dict[int, float]]:
        """By Gram and Schmidt: for each term, the factors that give what the earlier ones leave of it, at variance 1.

        A term that is constant or collinear has no entry.
        """
        forms: dict[int, dict[int, float]] = {}
        for term in terms:
            form, left = {term: 1.0}, self.matrix[term][term]
            for earlier in forms.values():
                shared = math.fsum(factor * self.matrix[term][other] for other, factor in earlier.items())
                left -= shared * shared
                for other, factor in earlier.items():
                    form[other] = form.get(other, 0) - shared * factor
            if left > COLLINEAR * self.matrix[term][term] > 0:
                forms[term] = {other: factor / math.sqrt(left) for other, factor in form.items()}
        return forms


MAX_TERMS = 1000
_FEW_LINES = 50_000
"""With more sums than this, the levels are counted before the sums are fetched."""
_UNITS = 2**52


@dataclass(frozen=True)
class Sample:
    """The rows to fit on, as SQL. There a NULL number counts as its mean, and a NULL category as a level."""

    table: str
    where: str
    weight: str | None = None

    @classmethod
    def of_donors(cls, run: StepRun, condition: str, weighted: bool = False, roles: str = "step_draft") -> "Sample":
        """The donors in a table of roles that meet a condition."""
        table = fragment("macros", "with_roles", run, roles, "role = 'donor'")
        return cls(table, condition, run.scope.own.weight if weighted else None)

    @classmethod
    def with_response(cls, run: StepRun, response: Expression) -> "Sample":
        return cls.of_donors(run, fragment("models/regression/macros", "has_response", response))


@dataclass(frozen=True, eq=False)
class Term:
    """A number, less `centre` and over `span`; or the dummy of a category's level."""

    expression: Expression
    centre: float = 0
    span: float = 1
    level: str | None = None

    @property
    def label(self) -> str:
        if self.expression.is_number:
            return self.expression.label
        return f"{self.expression.label} {'is null' if self.level is None else f'= {self.level}'}"


@dataclass
class Moments:
    rows: int
    terms: dict[Expression, list[Term]]
    """A number has one. A category has one for each of its levels, in their order."""
    sums: dict[tuple[Term | None, Term | None], int] = field(default_factory=dict)
    """None stands for the constant 1."""

    def add(self, one: Term | None, other: Term | None, total: int) -> None:
        self.sums[one, other] = self.sums[other, one] = total

    def mean(self, term: Term) -> float:
        return self.sums[None, term] / self.sums[None, None]

    def centred(self, terms: list[Term]) -> list[list[float]]:
        """The mean products of the terms' deviations."""
        sums, weight = self.sums, self.sums[None, None]
        totals, square = [(term, sums[None, term]) for term in terms], weight**2
        lower = [
            [(sums.get((a, b), 0) * weight - x * y) / square for b, y in totals[: place + 1]]
            for place, (a, x) in enumerate(totals)
        ]
        return [line + [later[place] for later in lower[place + 1 :]] for place, line in enumerate(lower)]


def moments_of(
    run: StepRun, sample: Sample, expressions: list[Expression], most_levels: int | None = None
) -> dict[int, Moments]:
    """By imputation, where the sample has any weight. A category with more than `most_levels` gets no terms there."""
    numbers = [expression for expression in expressions if expression.is_number]
    categories = [expression for expression in expressions if not expression.is_number]

    def usable(counts: Sequence[int]) -> list[int]:
        """Of the categories, which have so many levels."""
        used = [place for place, count in enumerate(counts) if most_levels is None or count <= most_levels]
        if len(numbers) + sum(counts[place] for place in used) > MAX_TERMS:
            advice = "Group the levels of its largest category, or make it a class." if categories else ""
            raise PlanError(
                f"{run.title()}: the regression would have more than {MAX_TERMS:,} terms. "
                + (advice or "Use fewer columns.")
            )
        return used

    with run.working():
        run.execute("models/regression/sample", sample=sample, numbers=numbers, categories=categories)
        profiles = run.rows("models/regression/profile", numbers=range(len(numbers)), units=_UNITS)
        scales = {imputation: _Scales.of(numbers, line) for imputation, *line in sorted(profiles)}
        if not scales:
            return {}
        usable([0] * len(categories))
        lines = _sums(run, scales, [*range(len(categories))], _FEW_LINES)
    if len(lines) == _FEW_LINES:
        counted = run.rows("models/regression/levels", categories=range(len(categories)))
        with run.working():
            lines = _sums(run, scales, sorted({place for _, counts in counted for place in usable(counts)}), None)
    else:
        counted = []
    by_imputation = defaultdict(list)
    for line in lines:
        by_imputation[line[0]].append(line)
    found = {}
    for imputation, own in scales.items():
        levels = Counter(line[1] for line in by_imputation[imputation] if line[3] is not None)
        used = usable(dict(counted).get(imputation) or [levels[place] for place in range(len(categories))])
        moments = Moments(own.rows, {term.expression: [term] for term in own.terms} | {key: [] for key in categories})
        found[imputation] = _learn(moments, own.terms, {n: categories[n] for n in used}, by_imputation[imputation])
    return found


@dataclass(frozen=True)
class _Scales:
    """What brings an imputation's weights and numbers between -1 and 1."""

    rows: int
    heaviest: float
    terms: list[Term]

    @classmethod
    def of(cls, numbers: list[Expression], profile: list[Any]) -> "_Scales":
        heaviest, *rest = profile
        ends, (rows, *sums) = rest[: 2 * len(numbers)], rest[2 * len(numbers) :]
        terms = []
        for number, low, high, count, total in zip(numbers, ends[::2], ends[1::2], sums[::2], sums[1::2], strict=True):
            centre = low + (total or 0.0) / count / _UNITS * (high - low) if count else 0.0
            terms.append(Term(number, centre, power_of_two(max(high - centre, centre - low)) if count else 1.0))
        return cls(rows, heaviest, terms)


def _sums(run: StepRun, scales: dict[int, _Scales], categories: list[int], limit: int | None) -> list[Row]:
    """The lines of regression/moments. The `limit` keeps a category with a level for each row from being fetched."""
    alike = [*zip(*(own.terms for own in scales.values()), strict=True)]
    numbers = range(len(alike))

    def constant(values: Iterable[float]) -> str:
        return run.frame.constant(dict(zip(scales, values, strict=True)), in_step_table=True)

    pairs = combinations_with_replacement([None, *numbers], 2)
    return run.rows(
        "models/regression/moments",
        numbers=numbers,
        categories=categories,
        centres=[constant(term.centre for term in terms) for terms in alike],
        spans=[constant(term.span for term in terms) for terms in alike],
        heaviest=constant(own.heaviest for own in scales.values()),
        products=[[number for number in pair if number is not None] for pair in pairs],
        crossed=[*map(list, zip(*combinations(range(1, len(categories) + 1), 2), strict=True))],
        limit=limit,
    )


def _learn(moments: Moments, numbers: list[Term], categories: dict[int, Expression], lines: list[Row]) -> Moments:
    """From one imputation's lines of regression/moments."""
    scaled = [None, *numbers]
    dummies: dict[tuple[int, bytes], Term] = {}
    for _, first, key, level, second, other, totals in sorted(
        lines, key=lambda line: (line[4] is not None, line[2] or b"")
    ):
        if first is None:
            for (a, b), total in zip(combinations_with_replacement(scaled, 2), totals, strict=True):
                moments.add(a, b, total)
        elif first in categories and second is None:
            dummy = dummies[first, key] = Term(categories[first], level=level)
            moments.terms[dummy.expression].append(dummy)
            for term, total in zip([dummy, *scaled], [totals[0], *totals], strict=True):
                moments.add(term, dummy, total)
        elif first in categories and second in categories:
            moments.add(dummies[first, key], dummies[second, other], totals[0])
    return moments


def covariances(run: StepRun, sample: Sample, numbers: list[Expression]) -> dict[int, Covariance]:
    """By imputation, with the divisor n - 1. All is 0 for a sample of fewer than two rows."""
    numbers = [replace(number) for number in numbers]  # One may come twice.
    found = moments_of(run, sample, numbers)
    return {imputation: _covariance(found.get(imputation), numbers) for imputation in run.imputations.numbers}


def _covariance(moments: Moments | None, numbers: list[Expression]) -> Covariance:
    if moments is None or moments.rows < 2:
        return Covariance([0.0] * len(numbers), [[0.0] * len(numbers) for _ in numbers])
    terms, rows = [moments.terms[number][0] for number in numbers], moments.rows
    matrix = [
        [product * a.span * b.span * rows / (rows - 1) for b, product in zip(terms, line, strict=True)]
        for a, line in zip(terms, moments.centred(terms), strict=True)
    ]
    return Covariance([term.centre for term in terms], matrix)
