"""A tree's scores: least-squares predictions of its responses, which it may split on like any predictor.

A tree spends its donors on the strongest predictors, and has none left for the weaker. A score carries them all.
"""

from dataclasses import dataclass, replace

from sqlimpute.compile.columns import Expression
from sqlimpute.database.templates import fragment
from sqlimpute.errors import PlanError
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.moments import Moments, Sample, Term, moments_of
from sqlimpute.models.regression import Effect, Fit, Fits, prediction, report_fits, solve

MAX_PREDICTORS = 60
MOST_LEVELS = 60
"""A category with more stays out of the regression. The tree can still split on it."""
SCORED_LEVELS = 5
"""A category gets a score for each of its commonest levels: the prediction of that level's dummy."""


@dataclass(frozen=True)
class Score:
    expression: Expression
    """The name under which the tree's CASE finds it."""
    formula: str
    """Over the work table."""


def fit_scores(
    run: StepRun, roles: str, predictors: dict[Expression, list[int]], responses: list[Expression], weighted: bool
) -> list[Score]:
    """Fits them on each imputation's donors in the table `roles`. A predictor comes with those that use it."""
    if len(predictors) > MAX_PREDICTORS:
        raise PlanError(
            f"{run.title()}: tree.score takes up to {MAX_PREDICTORS} predictors, not {len(predictors):,}. "
            "Name fewer in tree.predictors."
        )
    sample = Sample.of_donors(run, "true", weighted, roles)
    responses = [replace(response.ranked) for response in responses]
    found = moments_of(run, sample, [*predictors, *responses], MOST_LEVELS) if predictors else {}
    slots: dict[tuple[int, int], dict[int, tuple[Term, Fit]]] = {}
    for imputation, moments in sorted(found.items()):
        used = [
            predictor
            for predictor, imputations in predictors.items()
            if imputation in imputations and moments.terms[predictor]
        ]
        scored = {
            (number, place): term
            for number, response in enumerate(responses)
            for place, term in enumerate(_scored(moments, response))
        }
        for (slot, term), fit in zip(scored.items(), solve(moments, used, [*scored.values()]), strict=True):
            slots.setdefault(slot, {})[imputation] = term, _as_fitted(fit, moments)
        for response in (response for response in responses if not moments.terms[response]):
            run.warn(f"{response.label} gets no score, since it has more than {MOST_LEVELS} levels.", imputation)
    scores = [_score(run, number, slots[slot], [*predictors]) for number, slot in enumerate(sorted(slots), 1)]
    if all((predictor.ranks or predictor).column for predictor in predictors):
        return scores
    # An expression may fail on a row that isn't in the step.
    return [replace(score, formula=fragment("models/regression/macros", "tried", score.formula)) for score in scores]


def _as_fitted(fit: Fit, moments: Moments) -> Fit:
    """Has a NULL number stand for the unweighted mean, as it did in the sums."""
    mean, effects = fit.mean, []
    for effect in fit.effects:
        centre = moments.terms[effect.predictor][0].centre
        mean += effect.slope * (centre - effect.centre)
        effects.append(replace(effect, centre=centre))
    return replace(fit, mean=mean, effects=effects)


def _scored(moments: Moments, response: Expression) -> list[Term]:
    terms = moments.terms[response]
    if response.is_number:
        return terms
    return sorted(terms, key=lambda term: -moments.mean(term))[: SCORED_LEVELS if len(terms) > 2 else 1]


def _score(run: StepRun, number: int, found: dict[int, tuple[Term, Fit]], predictors: list[Expression]) -> Score:
    term = found[min(found)][0]
    # Predictors that repeat each other do a prediction no harm, so they are only reported.
    fits = {imputation: replace(fit, dropped=[]) for imputation, (_, fit) in found.items()}
    report_fits(run, term.label, fits)
    formula = prediction(run, _with_the_same_effects(fits, predictors))
    return Score(Expression(f"score of {term.label}", f"{run.scope.own.prefix}score_{number}", "DOUBLE", ()), formula)


def _with_the_same_effects(fits: Fits, predictors: list[Expression]) -> Fits:
    """A predictor that only other imputations use adds 0."""
    own = {imputation: {effect.predictor: effect for effect in fit.effects} for imputation, fit in fits.items()}
    used = [predictor for predictor in predictors if any(predictor in effects for effects in own.values())]
    return {
        imputation: replace(fit, effects=[own[imputation].get(predictor) or Effect(predictor) for predictor in used])
        for imputation, fit in fits.items()
    }
