"""A sample's sums of products, in each imputation: all that a regression or a covariance needs of its rows.

Numbers are centred and scaled before they are multiplied, and products are summed as integers, so the sums are accurate
and the same whatever the order of rows.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations, combinations_with_replacement
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.database.exact import power_of_two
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
        totals = [(term, sums[None, term]) for term in terms]
        return [[(sums.get((a, b), 0) * weight - x * y) / weight**2 for b, y in totals] for a, x in totals]


def moments_of(
    run: StepRun, sample: Sample, expressions: list[Expression], most_levels: int | None = None
) -> dict[int, Moments]:
    """By imputation, where the sample has any weight. A category with more than `most_levels` gets no terms there."""
    numbers = [expression for expression in expressions if expression.is_number]
    categories = [expression for expression in expressions if not expression.is_number]
    found, scales = {}, []
    used: dict[int, list[int]] = {}
    with run.working():
        profiles = run.rows("models/regression/profile", sample=sample, numbers=numbers, categories=categories)
    for imputation, rows, heaviest, ranges, counts in profiles:
        used[imputation] = [place for place, count in enumerate(counts) if most_levels is None or count <= most_levels]
        if len(numbers) + sum(counts[place] for place in used[imputation]) > MAX_TERMS:
            advice = "Group the levels of its largest category, or make it a class." if categories else ""
            raise PlanError(
                f"{run.title()}: the regression would have more than {MAX_TERMS:,} terms. "
                + (advice or "Use fewer columns.")
            )
        scaled = [_scaled(number, *spread) for number, spread in zip(numbers, ranges, strict=True)]
        found[imputation] = Moments(
            rows, {term.expression: [term] for term in scaled} | {key: [] for key in categories}
        )
        scale = {"imputation_id": imputation, "heaviest": heaviest}
        for place, term in enumerate(scaled):
            scale |= {f"centre_{place}": term.centre, f"span_{place}": term.span}
        scales.append(scale)
    if found:
        places = sorted(set().union(*used.values()))
        pairs = list(combinations_with_replacement([None, *range(len(numbers))], 2))
        context = {"numbers": range(len(numbers)), "categories": places, "crossed": list(combinations(places, 2))}
        lines: dict[int, list[Any]] = {imputation: [] for imputation in found}
        with run.working():
            for imputation, *line in run.rows("models/regression/moments", scales=scales, pairs=pairs, **context):
                lines[imputation].append(line)
        for imputation, moments in found.items():
            _learn(moments, numbers, {place: categories[place] for place in used[imputation]}, lines[imputation])
    return found


def _scaled(number: Expression, low: float | None, high: float, centre: float) -> Term:
    return (
        Term(number, 0.0, 1.0) if low is None else Term(number, centre, power_of_two(max(high - centre, centre - low)))
    )


def _learn(moments: Moments, numbers: list[Expression], categories: dict[int, Expression], lines: list[Any]) -> None:
    """From one imputation's lines of regression/moments.sql."""
    scaled = [None, *(moments.terms[number][0] for number in numbers)]
    dummies: dict[tuple[int, str | None], Term] = {}
    for first, level, _, second, other, totals in sorted(lines, key=lambda line: (line[3] is not None, line[2])):
        if first is None:
            for (a, b), total in zip(combinations_with_replacement(scaled, 2), totals, strict=True):
                moments.add(a, b, total)
        elif first in categories and second is None:
            dummy = dummies[first, level] = Term(categories[first], level=level)
            moments.terms[dummy.expression].append(dummy)
            for term, total in zip([dummy, *scaled], [totals[0], *totals], strict=True):
                moments.add(term, dummy, total)
        elif first in categories and second in categories:
            moments.add(dummies[first, level], dummies[second, other], totals[0])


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
