"""Genstat's model-based imputation: the recipient's fitted value plus a donor's residual.

The donor is drawn at random from the class, or by the keys of `nearest` if `match` is given.
"""

from dataclasses import replace
from functools import partial

from pydantic import Field

from sqlimpute.database.templates import fragment
from sqlimpute.errors import listed
from sqlimpute.matching.covariates import Covariate
from sqlimpute.matching.draws import draw_independently, write_formulas
from sqlimpute.matching.models import fit_model
from sqlimpute.matching.moments import Sample
from sqlimpute.matching.nearest.search import search
from sqlimpute.matching.predictors import check_predictors
from sqlimpute.matching.roles import Roles, WriteBack
from sqlimpute.matching.rounds import Matcher
from sqlimpute.methods.nearest import Nearest
from sqlimpute.plan.keys import Texts
from sqlimpute.work.columns import Column
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn


class Residual(Nearest):
    label = "fitted value and residual"

    predictors: Texts = Field(default=[])

    def manner(self) -> str:
        donor = f"a donor who is near in {listed(self.match)}" if self.match else "a random donor"
        return f"as the value fitted on {listed(self.predictors or ['a constant'])} plus the residual of {donor}"

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if not self.predictors or not self.impute:
            scope.problem("residual needs impute and predictors.")
        check_predictors(scope, "predictors", self.predictors, columns)
        for column in columns:
            if not column.is_number:
                scope.problem(f'residual imputes numbers and dates, and "{column.name}" is neither.')
        if self.match:
            self.check_match(scope, columns)
        else:
            keys = ["distance", "scale", "response", "ranges", "within", "within_percent", "radius", "k"]
            self.refuse_keys(scope, keys, "{} needs match.")

    def remedies(self) -> dict[str, list[str]]:
        remedies = super().remedies()
        remedies["recipient"].append("impute the predictors that donors lack in an earlier step")
        return remedies

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        # A row has no residual without all the predictors.
        predictors = [Covariate.of(turn, found) for found in dict.fromkeys(map(turn.scope.expression, self.predictors))]
        roles, space, predictors = self.survey(turn, roles, predictors)
        extras, formulas = dict(roles.extras), {}
        for number, column in enumerate(roles.columns, 1):
            response = column.as_expression()
            model = fit_model(turn, column.name, Sample.with_response(turn, response), response, predictors)
            extras |= {f"fitted_{number}": model.fit.sql if model else "0e0", f"known_{number}": column.sql}
            given = replace(response, sql=f"donor.known_{number}")
            formulas[column] = fragment("residual/macros", "completed", number, column, given)
        find_donors = self.within_limit(partial(search, space=space) if self.match else draw_independently)

        def match(turn: Turn, roles: Roles) -> None:
            find_donors(turn, roles)
            write_formulas(turn, roles, "residual", "the fitted value plus the donor's residual")

        return replace(roles, extras=extras, write_back=WriteBack(True, formulas)), match
