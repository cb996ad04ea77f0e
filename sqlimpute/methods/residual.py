"""Genstat's model-based imputation: the recipient's fitted value plus a donor's residual.

The donor is drawn at random from the class, or by the keys of `nearest` if `match` is given.
"""

from dataclasses import replace
from functools import partial
from typing import Annotated

from pydantic import Field

from sqlimpute.compile.scope import Scope
from sqlimpute.database.templates import fragment
from sqlimpute.donors.draws import draw_independently, with_formulas
from sqlimpute.donors.limits import within_limit
from sqlimpute.donors.nearest.search import search
from sqlimpute.donors.roles import WriteBack, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import listed
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import Proposals
from sqlimpute.methods.nearest import Nearest
from sqlimpute.models.covariates import Covariate
from sqlimpute.models.fitting import fit_model
from sqlimpute.models.moments import Sample
from sqlimpute.plan.keys import Texts
from sqlimpute.plan.steps import Role


class Residual(Nearest):
    TRAITS = replace(Nearest.TRAITS, label="fitted value and residual")

    predictors: Annotated[Texts, Role.PREDICTOR] = Field(default=[])

    @property
    def _remedies(self) -> list[str]:
        return [*super()._remedies, "impute the predictors that donors lack in an earlier step"]

    def describe(self) -> str:
        donor = f"a donor who is near in {listed(self.match)}" if self.match else "a random donor"
        return f"as the value fitted on {listed(self.predictors or ['a constant'])} plus the residual of {donor}"

    def bind(self, scope: Scope) -> None:
        if not self.predictors or not self.impute:
            scope.problem("residual needs impute and predictors.")
        for column in scope.found(self.impute):
            if not column.is_number:
                scope.problem(f'residual imputes numbers and dates, and "{column.name}" is neither.')
        if self.match:
            super().bind(scope)
        else:
            keys = ["distance", "scale", "response", "ranges", "within", "within_percent", "radius", "k"]
            scope.refuse_given(keys, "{} needs match.")

    def propose(self, run: StepRun) -> Proposals:
        # A row has no residual without all the predictors.
        predictors = [Covariate.of(run, found) for found in dict.fromkeys(map(run.scope.expression, self.predictors))]
        roles, spaces, predictors = self.survey(run, roles_of(run), predictors)
        extras, formulas = dict(roles.extras), {}
        for number, column in enumerate(roles.columns, 1):
            response = column.as_expression()
            model = fit_model(run, column.name, Sample.with_response(run, response), response, predictors)
            extras |= {f"fitted_{number}": model.prediction if model else "0e0", f"known_{number}": column.sql}
            given = replace(response, sql=f"donor.known_{number}")
            formulas[column] = fragment("methods/residual/macros", "completed", number, column, given)
        find_donors = within_limit(partial(search, spaces=spaces) if self.match else draw_independently, self.max_uses)
        roles = replace(roles, extras=extras, write_back=WriteBack(True, formulas))
        yield Matching(roles, with_formulas(find_donors, "residual", "the fitted value plus the donor's residual"))
