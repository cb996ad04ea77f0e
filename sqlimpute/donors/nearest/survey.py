"""What the donors and recipients of a step lack in the columns that it matches or predicts by."""

from dataclasses import dataclass, replace

from sqlimpute.database.conditions import any_of
from sqlimpute.database.templates import fragment
from sqlimpute.donors.roles import Roles, draft_roles
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.covariates import (
    Counted,
    Covariate,
    count_standings,
    in_rows,
    warn_of_infinities,
    with_agreed_levels,
)

_IS_UNUSUAL = "is_unusual and (role in ('donor', 'recipient') or role = 'excluded' and not lacks_value)"


@dataclass(frozen=True)
class Survey:
    match: list[Covariate]
    required: list[Covariate]
    """What a donor must have, whatever its recipient lacks."""
    optional: list[Covariate]
    """The match columns that a donor may lack, if it serves only the recipients that lack them too."""
    has_gaps: bool
    """Some recipient has nothing to go by in a match column."""
    is_ordinary: bool = False
    """Every row has an ordinary value in every column."""

    @classmethod
    def of(
        cls, run: StepRun, roles: Roles, match: list[Covariate], required: list[Covariate], is_fitted: bool
    ) -> "Survey":
        """If the step `is_fitted`, this makes step_draft, whose donors lack nothing. It then needs at least one."""
        if _are_ordinary(run, [*match, *required]):
            if is_fitted:
                draft_roles(run, roles)
            return cls(match, required, [], has_gaps=False, is_ordinary=True)
        standings = _drafted(run, roles, [*match, *required])
        covariates, count = with_agreed_levels(run, standings), len(match)
        needed = {covariate.name for covariate in required}
        places = {
            number: [
                place
                for place, covariate in enumerate(own[:count])
                if covariate.donors["missing"] and covariate.recipients_without and covariate.name not in needed
            ]
            for number, own in standings.items()
        }
        if is_fitted and any(places.values()):
            places |= {number: [] for number in places.keys() - with_donors(run)}
        optional = run.agreed(places)
        _warn(run, standings, optional)
        has_gaps = any(covariate.recipients_without for own in standings.values() for covariate in own[:count])
        return cls(covariates[:count], covariates[count:], [covariates[place] for place in optional], has_gaps)

    @property
    def is_unfit(self) -> str | None:
        """SQL for the rows that can't donate."""
        needed = (covariate for covariate in (*self.match, *self.required) if covariate not in self.optional)
        return None if self.is_ordinary else any_of(covariate.is_unknown for covariate in needed)


def with_donors(run: StepRun) -> set[int]:
    """The imputations in which step_draft has any."""
    return {number for (number,) in run.rows("donors/nearest/space/with_donors")}


def _are_ordinary(run: StepRun, covariates: list[Covariate]) -> bool:
    """Only columns are looked at here, since an expression may fail on a row that isn't in the step."""
    if not all((covariate.expression.ranks or covariate.expression).column for covariate in covariates):
        return False
    return not covariates or not run.row("donors/nearest/space/any_unusual", covariates=covariates)[0]


def _drafted(run: StepRun, roles: Roles, covariates: list[Covariate]) -> Counted:
    unusual = any_of(condition for covariate in covariates for condition in covariate.conditions.values())
    extras = {"is_unusual": fragment("donors/nearest/macros", "if_in_step", run.scope.own, unusual)}
    is_unfit = any_of(covariate.missing for covariate in covariates)
    draft_roles(run, replace(roles.with_eligibility(is_unfit=is_unfit), extras=extras))
    return count_standings(run, covariates, _IS_UNUSUAL)


def _warn(run: StepRun, standings: Counted, optional: list[int]) -> None:
    warn_of_infinities(run, standings)
    for number, covariates in standings.items():
        spared = [covariates[place] for place in optional]
        if found := in_rows({covariate.name: covariate.recipients["missing"] for covariate in covariates}):
            run.warn(f"a column to match or predict by is left out for the recipients that lack it: {found}.", number)
        if found := in_rows({one.name: one.donors["missing"] for one in covariates if one not in spared}):
            run.warn(f"rows couldn't donate for lack of a column to match or predict by: {found}.", number)
        if found := in_rows({covariate.name: covariate.donors["missing"] for covariate in spared}):
            sentence = (
                f"donors that lack a match column could serve only the recipients that go without it too: {found}."
            )
            run.warn(sentence, number)
