"""The Census Bureau's sequential hot deck (Stiller and Dalzell).

Each class has a deck of `depth` donors. Going through the file in order, a donor goes on the front and the last
drops off; a recipient takes the front one, which then moves to the back. The default depth of four is the
paper's: it keeps a run of recipients from sharing one donor.

The deck is a ring whose front moves one place forward with each get and one back with each put. So a
recipient's place follows from its position, and its donor is the last earlier put at that place. Only the sort
touches every row.

The paper has no edit rules. Here a recipient whose donor fails one passes to the donors before it, from the latest,
and then to those after it. The deck turns as it would have.
"""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.compile.columns import Column
from sqlimpute.compile.order import find_order, order_columns
from sqlimpute.compile.scope import Scope
from sqlimpute.database.quoting import Scalar, literal, loosely
from sqlimpute.database.templates import fragment
from sqlimpute.donors.constraints import reject, walk_the_line
from sqlimpute.donors.gap_patterns import agree_on_gaps
from sqlimpute.donors.limits import LIMIT_WITH_IMPLICATES, within_limit
from sqlimpute.donors.pools import Pooling
from sqlimpute.donors.roles import Roles, WriteBack, roles_of
from sqlimpute.donors.serving import Matching
from sqlimpute.errors import listed
from sqlimpute.frames.fitting import require_written_fit
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import DonorMethod, Proposals
from sqlimpute.plan.keys import Texts, scalar
from sqlimpute.plan.steps import Count, Role
from sqlimpute.plan.traits import Feature, Refusal, Traits

Cold = Scalar | dict[str, str]


def _is_sql(value: object) -> bool:
    return isinstance(value, dict) and list(value) == ["sql"] and isinstance(value["sql"], str)


def _cold(value: Any) -> Any:
    try:
        for item in value.values() if isinstance(value, dict) else [value]:
            if not _is_sql(item):
                scalar(item)
    except ValueError:
        raise ValueError('should be a value, { sql = "..." }, or a table of these by column') from None
    return value


class Sequential(DonorMethod):
    TRAITS = Traits(
        "sequential hot deck",
        [Refusal(Feature.IMPLICATES, LIMIT_WITH_IMPLICATES, "max_uses")],
        yields_to_edits=True,
        takes_imputations_together=True,
    )

    order: Annotated[Texts, Role.ORDER] = Field(default=[])
    serpentine: bool = False
    depth: Annotated[int, Field(ge=1, le=1000)] = 4
    warm: bool = True
    cold: Annotated[Any, PlainValidator(_cold), Role.OF_RECIPIENT] = None
    max_uses: Count | None = None

    @property
    def has_cold(self) -> bool:
        return self.cold is not None

    @property
    def traits(self) -> Traits:
        remedy = "give a cold value that isn't NULL" if self.has_cold else "give a cold value"
        return replace(
            self.TRAITS,
            remedies={"recipient": [remedy] if self.impute else []},
            constants={name: cold for name, cold in self._cold_values().items() if not isinstance(cold, dict)},
        )

    def describe(self) -> str:
        return f"from a preceding donor by {listed(self.order or ['id'])}"

    def _cold_values(self) -> dict[str, Cold]:
        """By loosely(name)."""
        if isinstance(self.cold, dict) and not _is_sql(self.cold):
            return {loosely(name): value for name, value in self.cold.items()}
        return {loosely(name): self.cold for name in self.impute} if self.has_cold else {}

    def bind(self, scope: Scope) -> None:
        columns = scope.found(self.impute)
        for key in find_order(scope, self.order):
            advice = "Every recipient would sort last and draw on the same few donors."
            scope.refuse_targets("order", key.expression, columns, advice)
        if self.serpentine and len(self.order) < 2:
            scope.problem("serpentine needs at least two entries in order.")
        if not self.warm and not self.has_cold:
            scope.problem("warm = false needs cold, for the recipients that come before a class's first donor.")
        if self.has_cold:
            self._check_cold(scope, columns)

    def _check_cold(self, scope: Scope, columns: list[Column]) -> None:
        values = self._cold_values()
        if not self.impute:
            scope.problem("cold needs impute.")
        for name in values.keys() - map(loosely, self.impute):
            scope.problem(f'cold names "{name}", which isn\'t in impute.')
        for column in columns:
            value = values.get(loosely(column.name))
            if value is None:
                scope.problem(f'cold has no value for "{column.name}".')
            elif isinstance(value, dict):
                scope.find_expression("cold", value["sql"])
            elif value in column.codes:
                scope.problem(f'cold: {value!r} is a missing code of "{column.name}".')
            else:
                scope.check_fits("cold", column, value)

    def propose(self, run: StepRun) -> Proposals:
        scope = run.scope
        extras = order_columns(find_order(scope, self.order))
        values = self._cold_values()
        for number, name in enumerate(self.impute if self.has_cold else (), 1):
            cold = values[loosely(name)]
            extras[f"cold_{number}"] = scope.expression(cold["sql"]).sql if isinstance(cold, dict) else literal(cold)
        write_back, has_limits = WriteBack(has_values=self.has_cold), self.max_uses is not None
        roles = replace(roles_of(run), extras=extras, write_back=write_back, has_limits=has_limits)
        if has_limits:
            agree_on_gaps(run, roles)
        queue = fragment("methods/sequential/macros", "place_in_line", run.frame)
        yield Matching(
            roles,
            within_limit(self._deal, self.max_uses, queue=queue),
            Pooling(self.min_donors, self.has_cold, keeps_idle=True),
        )

    def _deal(self, run: StepRun, roles: Roles) -> None:
        cold = roles.columns if self.has_cold else []
        context = {"step": self, "roles": roles, "cold": cold, "order": find_order(run.scope, self.order)}
        run.sql("methods/sequential/line", **context)
        run.define("methods/sequential/deck", **context)
        run.sql("methods/sequential/matches", **context)
        require_written_fit(run, "step_matches", dict.fromkeys(cold, "cold"))
        if "deck" not in run.outcome.reports:
            run.audit.report("deck", "methods/sequential/report", **context)
        if roles.requirement:
            self._pass_on(run, roles, cold)
        if roles.is_constrained:
            run.execute("donors/draws/refusals", constraint=roles.constraint)

    def _pass_on(self, run: StepRun, roles: Roles, cold: list[Column]) -> None:
        reject(run, roles)
        if not run.count("step_rejected"):
            return
        walk_the_line(run, "step_line", self.warm, partial(run.sql, "methods/sequential/next_donor", roles=roles))
        if cold:
            values = {column: f"recipient.cold_{number}" for number, column in enumerate(cold, 1)}
            run.sql("methods/sequential/cold", cold=cold, fits=roles.fits_with(values, has_donor=False))
            require_written_fit(run, "step_matches", dict.fromkeys(cold, "cold"))
        if roles.requirement and roles.requirement.is_soft:
            run.sql("donors/constraints/restore")
