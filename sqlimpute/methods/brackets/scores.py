"""What the neighbour rule sorts by: the plan's score, or a prediction from each imputation's own regression."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlimpute.compile.columns import Expression
from sqlimpute.database.conditions import any_of
from sqlimpute.database.templates import fragment
from sqlimpute.frames.imputations import Imputations
from sqlimpute.frames.step_run import Disagreement, StepRun
from sqlimpute.models.covariates import Covariate, count_standings, warn_of_infinities, with_agreed_levels
from sqlimpute.models.fitting import Fitter, fit_model
from sqlimpute.models.moments import Sample


def covariates(run: StepRun) -> list[Covariate]:
    return [Covariate.of(run, found) for found in run.bound.under("score") or run.bound.under("predictors")]


@dataclass(frozen=True)
class Scores:
    """SQL over step_people, for each stretch of imputations."""

    by_stretch: list[tuple[Imputations, str | None]]
    """None where no regression could be fitted."""
    lacks_any: str

    @property
    def people(self) -> list[tuple[Imputations, str]]:
        """NULL for a person who has none."""
        return [(stretch, score or "cast(null as double)") for stretch, score in self.by_stretch]

    @property
    def lacking(self) -> list[tuple[Imputations, str]]:
        return [(stretch, self.lacks_any if score else "true") for stretch, score in self.by_stretch]


@dataclass(frozen=True)
class Scoring:
    name: str
    response: Expression
    fitter: Fitter
    warns_of_infinities: bool
    draft: Callable[[StepRun], None]
    """Makes step_draft."""

    def scores(self, run: StepRun) -> Scores:
        """It leaves step_draft made for the whole step run."""
        return Scores(self._by_stretch(run), any_of(covariate.missing for covariate in covariates(run)))

    def _by_stretch(self, run: StepRun) -> list[tuple[Imputations, str | None]]:
        """Only the fit is taken apart if the imputations disagree, since an earlier stage can't be taken back."""
        self.draft(run)
        go_back = run.outcome.mark()
        try:
            return [(run.imputations, self._score(run))]
        except Disagreement as disagreement:
            stretches = disagreement.stretches
        go_back()
        scores = [found for stretch in stretches for found in self._by_stretch(run.on_some(stretch))]
        self.draft(run)
        return scores

    def _score(self, run: StepRun) -> str | None:
        own = run.scope.own
        for score in run.bound.under("score"):
            return fragment("methods/brackets/macros", "given_score", own, score)
        if not (predictors := covariates(run)):
            return None
        if any(predictor.may_have_levels for predictor in predictors):
            standings = count_standings(run, predictors)
            predictors = with_agreed_levels(run, standings)
            if self.warns_of_infinities:
                warn_of_infinities(run, standings)
        lacks_any = any_of(predictor.missing for predictor in predictors)
        is_scored = fragment("methods/brackets/macros", "is_scored", own, lacks_any)
        sample = Sample.of_donors(run, is_scored, weighted=True)
        model = fit_model(run, self.name, sample, self.response, predictors, self.fitter)
        return fragment("methods/brackets/macros", "fitted_score", is_scored, model.prediction) if model else None
