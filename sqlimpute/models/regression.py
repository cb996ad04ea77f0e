"""Least squares from SQL aggregates. Python solves only the small system of cross-products.

A term that the earlier ones explain is dropped and reported.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from operator import attrgetter, methodcaller
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.database.templates import fragment
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.moments import COLLINEAR, Moments, Sample, Term, moments_of

_MAX_ITERATIONS = 15


@dataclass
class Effect:
    """One predictor's part of a prediction. It is 0 on average, and NULL for a NULL that the fit didn't see."""

    predictor: Expression
    centre: float = 0
    slope: float = 0
    levels: dict[str | None, float] = field(default_factory=dict)

    def at(self, level: str | None) -> float | None:
        return self.levels.get(level, None if level is None else 0)


@dataclass
class Fit:
    mean: float
    effects: list[Effect]
    lines: list[dict[str, Any]]
    """The coefficients as a statistician expects them: on the columns' own scales, against each first level."""
    dropped: list[str]


Fits = dict[int, Fit]
"""By imputation. They have the same predictors, in the same order."""


def effects_in_sql(run: StepRun, fits: Fits) -> list[str]:
    """Each predictor's part of a prediction, over the frame. It is 0 at a level that an imputation's fit didn't see."""
    parts = []
    for alike in zip(*(fit.effects for fit in fits.values()), strict=True):
        effects = dict(zip(fits, alike, strict=True))

        def constant(value: Callable[[Effect], float | None], effects: dict[int, Effect] = effects) -> str:
            return run.frame.constant({number: value(effect) for number, effect in effects.items()})

        if alike[0].predictor.is_number:
            slope, centre = constant(attrgetter("slope")), constant(attrgetter("centre"))
            parts.append(fragment("models/regression/macros", "slope", alike[0].predictor, slope, centre))
        else:
            levels = dict.fromkeys(level for effect in alike for level in effect.levels)
            sizes = {level: constant(methodcaller("at", level)) for level in levels}
            parts.append(fragment("models/regression/macros", "levels", alike[0].predictor, sizes))
    return parts


def prediction(run: StepRun, fits: Fits) -> str:
    """Over the frame. A predictor that is NULL, or at a level that the fit didn't see, counts as average."""
    mean = run.frame.constant({number: fit.mean for number, fit in fits.items()})
    return fragment("models/regression/macros", "prediction", mean, effects_in_sql(run, fits))


def sweep(matrix: Any, count: int) -> tuple[Any, list[int]]:
    """Sweeps the first `count` rows and columns, in order. Returns the swept matrix and the terms that were kept."""
    import numpy as np

    swept = np.array(matrix)
    variances = swept.diagonal().copy()
    kept = []
    for term in range(count):
        pivot = swept[term, term]
        if pivot > COLLINEAR * variances[term] > 0:
            column = swept[:, term].copy()
            swept -= column[:, None] * column[None, :] / pivot
            swept[:, term] = swept[term, :] = column / pivot
            swept[term, term] = -1 / pivot
            kept.append(term)
    return swept, kept


def least_squares(run: StepRun, sample: Sample, response: Expression, predictors: list[Expression]) -> Fits:
    """In each imputation where the sample has any weight."""
    response = replace(response)  # It may be one of the predictors too.
    found = moments_of(run, sample, [*predictors, response])
    return {number: solve(found[number], predictors, found[number].terms[response])[0] for number in sorted(found)}


def solve(moments: Moments, predictors: list[Expression], responses: list[Term]) -> list[Fit]:
    terms = [term for predictor in predictors for term in moments.terms[predictor][0 if predictor.is_number else 1 :]]
    swept, kept = sweep(moments.centred([*terms, *responses]), len(terms))
    freedom = moments.rows - len(kept) - 1
    fits = []
    for place, response in enumerate(responses, len(terms)):
        left = max(float(swept[place, place]), 0)
        slopes = {terms[index]: float(swept[index, place]) for index in kept}
        errors = {terms[index]: math.sqrt(-swept[index, index] * left / freedom) for index in kept if freedom > 0}
        fits.append(_described(moments, predictors, terms, response, slopes, errors))
    return fits


def _described(
    moments: Moments,
    predictors: list[Expression],
    terms: list[Term],
    response: Term,
    slopes: dict[Term, float],
    errors: dict[Term, float],
) -> Fit:
    """`slopes` and `errors` are on the terms' scales."""
    effects = {predictor: Effect(predictor) for predictor in predictors}
    for predictor in (predictor for predictor in predictors if not predictor.is_number):
        effects[predictor].levels = {term.level: 0 for term in moments.terms[predictor]}
    mean = intercept = response.centre + moments.mean(response) * response.span
    lines: list[dict[str, Any]] = []
    for term in terms:
        effect, unit = effects[term.expression], response.span / term.span
        coefficient = slopes.get(term, 0.0) * unit
        if term.expression.is_number:
            effect.centre, effect.slope = term.centre + moments.mean(term) * term.span, coefficient
            intercept -= coefficient * effect.centre
        else:
            average = coefficient * moments.mean(term)
            effect.levels = {name: part - average for name, part in effect.levels.items()}
            effect.levels[term.level] += coefficient
            intercept -= average
        is_kept, error = term in slopes, errors[term] * unit if term in errors else None
        lines.append(
            {"term": term.label, "coefficient": coefficient if is_kept else None, "se": error, "dropped": not is_kept}
        )
    lines.insert(0, {"term": "(intercept)", "coefficient": intercept, "se": None, "dropped": False})
    dropped = [term.label for term in terms if term not in slopes]
    return Fit(mean, list(effects.values()), [line | {"rows": moments.rows} for line in lines], dropped)


def report_fits(run: StepRun, response: str, fits: Fits) -> None:
    for number, fit in fits.items():
        if fit.dropped:
            dropped = ", ".join(fit.dropped)
            run.warn(f"the regression for {response} dropped what is constant or collinear: {dropped}.", number)
    if first := fits.get(run.imputations.first.number):
        records = [{"step": run.step, "response": response, **line} for line in first.lines]
        run.audit.report("regression", "audit/reports/records", records=records)


def logistic(run: StepRun, sample: Sample, response: Expression, predictors: list[Expression]) -> Fits:
    """The log-odds of a 0 or 1 response, by iteratively reweighted least squares. A fit that has converged is kept."""
    fits: Fits = {}
    converged: set[int] = set()
    for _ in range(_MAX_ITERATIONS):
        odds = prediction(run, fits) if fits else "0e0"
        working = replace(response, sql=fragment("models/regression/macros", "working_response", odds, response))
        weight = fragment("models/regression/macros", "working_weight", odds, sample.weight)
        for number, fit in least_squares(run, replace(sample, weight=weight), working, predictors).items():
            if number not in converged:
                converged |= {number} if number in fits and _are_close(fit, fits[number]) else set()
                fits[number] = fit
        if converged == fits.keys():
            break
    for number in sorted(fits.keys() - converged):
        run.warn("the logistic regression didn't converge, as when a predictor separates the two groups.", number)
    return {number: replace(fit, lines=[line | {"se": None} for line in fit.lines]) for number, fit in fits.items()}


def _are_close(one: Fit, other: Fit) -> bool:
    pairs = zip(*([line["coefficient"] or 0 for line in fit.lines] for fit in (one, other)), strict=True)
    return all(math.isclose(*pair, rel_tol=1e-8, abs_tol=1e-13) for pair in pairs)
