"""The Census Bureau's sequential hot deck (Stiller and Dalzell).

Each class has a deck of `depth` donors. Going through the file in order, a donor goes on the front and the last
drops off; a recipient takes the front one, which then moves to the back. The default depth of four is the
paper's: it keeps a run of recipients from sharing one donor.

The deck is a ring whose front moves one place forward with each get and one back with each put. So a
recipient's place follows from its position, and its donor is the last earlier put at that place. Only the sort
touches every row.
"""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from sqlimpute.database.quoting import Scalar, literal, loosely
from sqlimpute.errors import listed
from sqlimpute.matching.donor_step import OnePassStep
from sqlimpute.matching.pools import Pooling
from sqlimpute.matching.roles import Roles, WriteBack
from sqlimpute.matching.rounds import Matcher
from sqlimpute.plan.keys import Texts, scalar
from sqlimpute.work.columns import Column
from sqlimpute.work.fitting import require_written_fit
from sqlimpute.work.order import find_order, order_columns
from sqlimpute.work.scope import Scope
from sqlimpute.work.turn import Turn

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


class Sequential(OnePassStep):
    label = "sequential hot deck"

    order: Texts = Field(default=[])
    serpentine: bool = False
    depth: Annotated[int, Field(ge=1, le=1000)] = 4
    warm: bool = True
    cold: Annotated[Any, PlainValidator(_cold)] = None

    def manner(self) -> str:
        return f"from a preceding donor by {listed(self.order or ['id'])}"

    @property
    def has_cold(self) -> bool:
        return self.cold is not None

    @property
    def takes_copies_together(self) -> bool:
        return True

    @property
    def pooling(self) -> Pooling:
        return Pooling(self.min_donors, self.has_cold, keeps_idle=True)

    def remedies(self) -> dict[str, list[str]]:
        remedies = super().remedies()
        if self.impute:
            remedies["recipient"].append("give a cold value that isn't NULL" if self.has_cold else "give a cold value")
        return remedies

    def _cold_values(self) -> dict[str, Cold]:
        """By loosely(name)."""
        if isinstance(self.cold, dict) and not _is_sql(self.cold):
            return {loosely(name): value for name, value in self.cold.items()}
        return {loosely(name): self.cold for name in self.impute} if self.has_cold else {}

    def constants(self, column: str) -> list[Scalar]:
        cold = self._cold_values().get(loosely(column))
        return super().constants(column) + ([] if cold is None or isinstance(cold, dict) else [cold])

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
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

    def prepare(self, turn: Turn, roles: Roles) -> tuple[Roles, Matcher]:
        scope = turn.scope
        extras = order_columns(find_order(scope, self.order))
        values = self._cold_values()
        for number, name in enumerate(self.impute if self.has_cold else (), 1):
            cold = values[loosely(name)]
            extras[f"cold_{number}"] = scope.expression(cold["sql"]).sql if isinstance(cold, dict) else literal(cold)
        return replace(roles, extras=extras, write_back=WriteBack(has_values=self.has_cold)), self._deal

    def _deal(self, turn: Turn, roles: Roles) -> None:
        context = {"step": self, "roles": roles, "order": find_order(turn.scope, self.order)}
        turn.run("sequential/line", **context)
        turn.define("sequential/deck", **context)
        turn.run("sequential/matches", **context)
        if self.has_cold:
            require_written_fit(turn, "step_matches", dict.fromkeys(roles.columns, "cold"))
        turn.audit.report("deck", "sequential/report", ids=turn.scope.ids, **context)
