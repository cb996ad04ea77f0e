"""Regressions on covariates, whose skipped and infinite values get a term of their own.

Such a row is put at the mean of the others, or at a category's first level, and a dummy takes up the difference. So it
counts in the fit, and has no say in the covariate's slope.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.database.conditions import any_of
from sqlimpute.database.templates import fragment
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.covariates import Covariate
from sqlimpute.models.moments import Sample
from sqlimpute.models.regression import Fits, effects_in_sql, least_squares, prediction, report_fits

Fitter = Callable[[StepRun, Sample, Expression, list[Expression]], Fits]


@dataclass(frozen=True)
class Model:
    """A fit in each of a step run's imputations."""

    run: StepRun
    fits: Fits
    terms: dict[Covariate, list[Expression]]

    @property
    def prediction(self) -> str:
        return prediction(self.run, self.fits)

    @property
    def parts(self) -> list[str]:
        """Each covariate's part of a prediction. NULL where the row has nothing to go by in it."""
        predictors = (effect.predictor for effect in self.fits[self.run.imputations.first.number].effects)
        effects = dict(zip(predictors, effects_in_sql(self.run, self.fits), strict=True))
        return [" + ".join(effects[term] for term in terms) for terms in self.terms.values()]


def fit_model(
    run: StepRun,
    name: str,
    sample: Sample,
    response: Expression,
    covariates: list[Covariate],
    fitter: Fitter = least_squares,
) -> Model | None:
    """Fits and reports the regression for `name`. None if the sample has no weight."""
    filled = {covariate: _filled(run, sample, covariate) for covariate in covariates}
    dummies = {covariate: _dummies(covariate) for covariate in covariates}
    added = [dummy for found in dummies.values() for dummy in found]
    fits = fitter(run, sample, response, [*filled.values(), *added])
    if not run.agreed({number: number in fits for number in run.imputations.numbers}):
        return None
    # A skip's dummy is often its gate over again, which is nothing to warn of.
    labels = {dummy.label for dummy in added}
    for fit in fits.values():
        fit.dropped = [label for label in fit.dropped if label not in labels]
    report_fits(run, name, fits)
    return Model(run, fits, {covariate: [filled[covariate], *dummies[covariate]] for covariate in covariates})


def terms_of(run: StepRun, sample: Sample, covariate: Covariate) -> list[Expression]:
    """The covariate, and its dummies."""
    return [_filled(run, sample, covariate), *_dummies(covariate)]


def _filled(run: StepRun, sample: Sample, covariate: Covariate) -> Expression:
    expression = covariate.expression
    if not covariate.levels:
        return expression
    with run.working():
        centres: dict[int, Any] = dict(sorted(run.rows("models/regression/centre", sample=sample, covariate=covariate)))
    if expression.is_number:
        kind, centre = "DOUBLE", run.frame.constant(dict.fromkeys(run.imputations.numbers, 0.0) | centres)
    elif run.agreed({number: number in centres for number in run.imputations.numbers}):
        kind, centre = (
            expression.type,
            fragment("models/regression/macros", "first_level", run.frame, centres, expression.type),
        )
    else:
        # No row of the sample has a level of this category, so its dummies say it all.
        return Expression(expression.text, f"if({covariate.is_unknown}, null, 0)", "INTEGER", ())
    return replace(expression, sql=f"if({any_of(covariate.levels.values())}, {centre}, {covariate.value})", type=kind)


def _dummies(covariate: Covariate) -> list[Expression]:
    return [
        Expression(f"{covariate.expression.text} is {name}", f"cast({condition} as integer)", "INTEGER", ())
        for name, condition in covariate.levels.items()
    ]
