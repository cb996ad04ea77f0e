"""Least squares from SQL aggregates. Python solves only the small system of cross-products.

Numbers are centred and scaled before they are multiplied, and products are summed as integers, so a fit is accurate
and the same whatever the order of rows. A term that the earlier ones explain is dropped and reported.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from typing import Any

from sqlimpute.database.exact import power_of_two
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError
from sqlimpute.matching.covariance import COLLINEAR, Covariance
from sqlimpute.work.columns import Expression
from sqlimpute.work.turn import Turn

MAX_TERMS = 1000
_MAX_ITERATIONS = 15


@dataclass(frozen=True)
class Sample:
    """The rows to fit on, as SQL. Every predictor and the response must be known in them."""

    table: str
    where: str
    weight: str | None = None

    @classmethod
    def of_donors(cls, turn: Turn, condition: str, weighted: bool = False) -> "Sample":
        """The donors in step_draft that meet a condition."""
        table = fragment("macros", "with_roles", turn, "step_draft", "role = 'donor'")
        return cls(table, condition, turn.scope.own.weight if weighted else None)

    @classmethod
    def with_response(cls, turn: Turn, response: Expression) -> "Sample":
        return cls.of_donors(turn, fragment("regression/macros", "has_response", response))


@dataclass
class Effect:
    """One predictor's part of a prediction. It is 0 on average, and NULL where the predictor is."""

    predictor: Expression
    centre: float = 0
    slope: float = 0
    levels: dict[str, float] = field(default_factory=dict)

    @property
    def sql(self) -> str:
        return fragment("regression/macros", "effect", self)


@dataclass
class Fit:
    mean: float
    effects: list[Effect]
    lines: list[dict[str, Any]]
    """The coefficients as a statistician expects them: on the columns' own scales, against each first level."""
    dropped: list[str]

    @property
    def sql(self) -> str:
        """The prediction. A predictor that is NULL, or at a level that the fit didn't see, counts as average."""
        return fragment("regression/macros", "prediction", self)


@dataclass(frozen=True)
class _Scaled:
    expression: Expression
    centre: float
    span: float


def _moments(
    turn: Turn, heaviest: float, numbers: list[_Scaled], categories: list[Expression]
) -> tuple[dict[tuple[Any, Any], int], list[tuple[int, str]]]:
    """Weighted sums of products by pair of terms, and the levels. A term is None (1), a number's index or a level."""
    context = {"heaviest": heaviest, "numbers": numbers, "categories": categories}
    terms = [None, *range(len(numbers))]
    pairs = list(combinations_with_replacement(terms, 2))
    sums: dict[tuple[Any, Any], int] = dict(
        zip(pairs, turn.row("regression/products", pairs=pairs, **context), strict=True)
    )
    levels = []
    for category, name, *totals in turn.rows("regression/levels", **context) if categories else ():
        level = (category, name)
        levels.append(level)
        sums |= {(term, level): total for term, total in zip(terms, totals, strict=True)} | {(level, level): totals[0]}
    crossed = list(combinations(range(len(categories)), 2))
    for first, a, second, b, total in turn.rows("regression/crossed", crossed=crossed, **context) if crossed else ():
        sums[(first, a), (second, b)] = total
    return sums | {(b, a): total for (a, b), total in sums.items()}, levels


def _scaled(numbers: list[Expression], ranges: list[list[float]]) -> list[_Scaled]:
    return [
        _Scaled(expression, centre, power_of_two(max(high - centre, centre - low)))
        for expression, (low, high, centre) in zip(numbers, ranges, strict=True)
    ]


def _centred(sums: dict[tuple[Any, Any], int], terms: list[Any]) -> list[list[float]]:
    """The mean products of the terms' deviations."""
    weight = sums[None, None]
    return [
        [float(Fraction(sums.get((a, b), 0) * weight - sums[None, a] * sums[None, b], weight**2)) for b in terms]
        for a in terms
    ]


def covariance(turn: Turn, sample: Sample, expressions: list[Expression]) -> Covariance:
    """With the divisor n - 1. All is 0 for a sample of fewer than two rows."""
    rows, heaviest, ranges, _ = turn.row("regression/profile", sample=sample, numbers=expressions, categories=[])
    if rows < 2:
        return Covariance([0.0] * len(expressions), [[0.0] * len(expressions) for _ in expressions])
    numbers = _scaled(expressions, ranges)
    products = _centred(_moments(turn, heaviest, numbers, [])[0], [*range(len(numbers))])
    matrix = [
        [product * a.span * b.span * rows / (rows - 1) for b, product in zip(numbers, line, strict=True)]
        for a, line in zip(numbers, products, strict=True)
    ]
    return Covariance([number.centre for number in numbers], matrix)


def _sweep(matrix: list[list[float]]) -> tuple[Any, list[int]]:
    """Sweeps all but the last row and column, in order. Returns the swept matrix and the terms that were kept."""
    import numpy as np

    swept = np.array(matrix)
    variances = swept.diagonal().copy()
    kept = []
    for term in range(len(swept) - 1):
        pivot = swept[term, term]
        if pivot > COLLINEAR * variances[term] > 0:
            column = swept[:, term].copy()
            swept -= column[:, None] * column[None, :] / pivot
            swept[:, term] = swept[term, :] = column / pivot
            swept[term, term] = -1 / pivot
            kept.append(term)
    return swept, kept


def least_squares(turn: Turn, sample: Sample, response: Expression, predictors: list[Expression]) -> Fit | None:
    """None if the sample has no weight."""
    numeric = [*(predictor for predictor in predictors if predictor.is_number), response]
    categories = [predictor for predictor in predictors if not predictor.is_number]
    rows, heaviest, ranges, level_counts = turn.row(
        "regression/profile", sample=sample, numbers=numeric, categories=categories
    )
    if not heaviest:
        return None
    if len(numeric) + sum(level_counts) > MAX_TERMS:
        raise PlanError(
            f"{turn.title()}: the regression would have more than {MAX_TERMS:,} terms. "
            + ("Group the levels of its largest category, or make it a class." if categories else "Use fewer columns.")
        )
    numbers = _scaled(numeric, ranges)
    sums, levels = _moments(turn, heaviest, numbers, categories)
    terms: list[Any] = []
    for predictor in predictors:
        if predictor.is_number:
            terms.append(numeric.index(predictor))
        else:
            terms += [level for level in levels if categories[level[0]] is predictor][1:]
    terms.append(len(numeric) - 1)
    weight = sums[None, None]
    means = {term: sums[None, term] / weight for term in (*terms, *levels)}
    swept, kept = _sweep(_centred(sums, terms))
    return _described(predictors, numbers, categories, terms, means, swept, kept, rows)


def _described(
    predictors: list[Expression],
    numbers: list[_Scaled],
    categories: list[Expression],
    terms: list[Any],
    means: dict[Any, float],
    swept: Any,
    kept: list[int],
    rows: int,
) -> Fit:
    response = numbers[-1]
    freedom = rows - len(kept) - 1
    left = max(float(swept[-1, -1]), 0)
    effects = {predictor: Effect(predictor) for predictor in predictors}
    for level in means:
        if isinstance(level, tuple):
            effects[categories[level[0]]].levels[level[1]] = 0
    mean = intercept = response.centre + means[terms[-1]] * response.span
    lines, dropped = [], []
    for index, term in enumerate(terms[:-1]):
        is_level = isinstance(term, tuple)
        effect = effects[categories[term[0]] if is_level else numbers[term].expression]
        unit = response.span / (1 if is_level else numbers[term].span)
        coefficient = float(swept[index, -1]) * unit if index in kept else 0.0
        if is_level:
            effect.levels = {name: part - coefficient * means[term] for name, part in effect.levels.items()}
            effect.levels[term[1]] += coefficient
            intercept -= coefficient * means[term]
        else:
            effect.centre, effect.slope = numbers[term].centre + means[term] * numbers[term].span, coefficient
            intercept -= coefficient * effect.centre
        label = f"{effect.predictor.label} = {term[1]}" if is_level else effect.predictor.label
        is_kept = index in kept
        error = math.sqrt(-swept[index, index] * left / freedom) * unit if is_kept and freedom > 0 else None
        lines.append(
            {"term": label, "coefficient": coefficient if is_kept else None, "se": error, "dropped": not is_kept}
        )
        dropped += [] if is_kept else [label]
    lines.insert(0, {"term": "(intercept)", "coefficient": intercept, "se": None, "dropped": False})
    return Fit(mean, list(effects.values()), [line | {"rows": rows} for line in lines], dropped)


def report_fit(turn: Turn, response: str, fit: Fit) -> None:
    if fit.dropped:
        turn.warn(f"the regression for {response} dropped what is constant or collinear: {', '.join(fit.dropped)}.")
    records = [{"step": turn.step, "response": response, **line} for line in fit.lines]
    turn.audit.report("regression", "reports/records", records=records)


def logistic(turn: Turn, sample: Sample, response: Expression, predictors: list[Expression]) -> Fit | None:
    """The log-odds of a 0 or 1 response, by iteratively reweighted least squares."""
    fit, previous = None, None
    for _ in range(_MAX_ITERATIONS):
        odds = fit.sql if fit else "0e0"
        working = replace(response, sql=fragment("regression/macros", "working_response", odds, response))
        weight = fragment("regression/macros", "working_weight", odds, sample.weight)
        fit = least_squares(turn, replace(sample, weight=weight), working, predictors)
        if fit is None:
            return None
        coefficients = [line["coefficient"] or 0 for line in fit.lines]
        if previous and all(
            math.isclose(*pair, rel_tol=1e-8, abs_tol=1e-13) for pair in zip(coefficients, previous, strict=True)
        ):
            break
        previous = coefficients
    else:
        turn.warn("the logistic regression didn't converge, as when a predictor separates the two groups.")
    assert fit
    return replace(fit, lines=[line | {"se": None} for line in fit.lines])
