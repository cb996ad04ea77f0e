"""Regressions on covariates, whose skipped and infinite values get a term of their own.

Such a row is put at the mean of the others, or at a category's first level, and a dummy takes up the difference. So it
counts in the fit, and has no say in the covariate's slope.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from sqlimpute.compile.columns import Expression
from sqlimpute.database.conditions import any_of
from sqlimpute.database.templates import fragment
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.covariates import Covariate
from sqlimpute.models.moments import Sample
from sqlimpute.models.regression import Fit, least_squares, report_fit

Fitter = Callable[[StepRun, Sample, Expression, list[Expression]], Fit | None]


@dataclass(frozen=True)
class Model:
    fit: Fit
    terms: dict[Covariate, list[Expression]]

    def part(self, covariate: Covariate) -> str:
        """The covariate's part of a prediction. NULL where the row has nothing to go by in it."""
        return " + ".join(effect.sql for effect in self.fit.effects if effect.predictor in self.terms[covariate])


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
    fit = fitter(run, sample, response, [*filled.values(), *added])
    if fit is None:
        return None
    # A skip's dummy is often its gate over again, which is nothing to warn of.
    labels = {dummy.label for dummy in added}
    report_fit(run, name, replace(fit, dropped=[label for label in fit.dropped if label not in labels]))
    return Model(fit, {covariate: [filled[covariate], *dummies[covariate]] for covariate in covariates})


def terms_of(run: StepRun, sample: Sample, covariate: Covariate) -> list[Expression]:
    """The covariate, and its dummies."""
    return [_filled(run, sample, covariate), *_dummies(covariate)]


def _filled(run: StepRun, sample: Sample, covariate: Covariate) -> Expression:
    expression = covariate.expression
    if not covariate.levels:
        return expression
    with run.working():
        centre = run.row("models/regression/centre", sample=sample, covariate=covariate)[0]
    if centre is None:
        # No row of the sample has a level of this category, so its dummies say it all.
        return Expression(expression.text, f"if({covariate.is_unknown}, null, 0)", "INTEGER", ())
    kind = "DOUBLE" if expression.is_number else expression.type
    sql = fragment("models/regression/macros", "filled", covariate, any_of(covariate.levels.values()), centre, kind)
    return replace(expression, sql=sql, type=kind)


def _dummies(covariate: Covariate) -> list[Expression]:
    return [
        Expression(f"{covariate.expression.text} is {name}", f"cast({condition} as integer)", "INTEGER", ())
        for name, condition in covariate.levels.items()
    ]
