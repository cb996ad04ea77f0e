"""Scales parts to their total by one factor, which keeps zeros and signs, and rounds them by largest remainder."""

from typing import Annotated, Literal

from pydantic import Field

from sqlimpute.compile.columns import Column
from sqlimpute.compile.fractions import decimals_key
from sqlimpute.compile.scope import Scope
from sqlimpute.database import types
from sqlimpute.database.exact import MOST_DECIMALS, past_double, shared_decimals
from sqlimpute.errors import listed
from sqlimpute.frames.commit import Changes
from sqlimpute.frames.fitting import require_computed_fit
from sqlimpute.frames.step_run import StepRun
from sqlimpute.methods.contract import Method, Proposals
from sqlimpute.plan.keys import Text, Texts
from sqlimpute.plan.steps import Role
from sqlimpute.plan.traits import Traits
from sqlimpute.rules.settling import report_unsettled
from sqlimpute.rules.truth import tolerance

_DEFAULT_UP_TO = 6
_FEW_PARTS = 12
"""Up to this many, comparing each pair of remainders is faster than working with lists."""
_LEFT = "The parts are left as they are."
_WARNINGS = {
    "nothing to scale": f"the parts that may change add up to 0 in {{rows}}, so no factor can reach the total. {_LEFT}",
    "signs would flip": f"reaching the total would flip the parts' signs in {{rows}}. {_LEFT}",
    "not whole": f"the total has more decimals than some part can hold in {{rows}}. {_LEFT} To prorate them, give the "
    "parts decimals under [columns].",
    "too many digits": f"the amounts have too many digits to be shared exactly in {{rows}}. {_LEFT}",
    "past max_change": f"a part would change by more than max_change in {{rows}}. {_LEFT}",
}


def _noise(members: list[Column], decimals: int) -> float:
    """The share of a row's size by which floating point alone can keep it from adding up."""
    if not any(column.is_single or column.type == "FLOAT" for column in members):
        return 2.0**-51
    return 2.0**-24 if decimals == 0 else max(map(tolerance, members))


class Prorate(Method):
    TRAITS = Traits("prorating", replaces_values=True, takes_imputations_together=True)

    parts: Annotated[Texts, Role.TARGET] = Field(default=[])
    total: Text | None = None
    only: Literal["imputed"] | None = None
    missing_parts: Literal["zero"] | None = None
    max_change: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    decimals: Annotated[int, Field(ge=0, le=MOST_DECIMALS)] | None = None

    def describe(self) -> str:
        where = f", where {self.where}" if self.where else ""
        missing = " A missing part counts as 0." if self.missing_parts else ""
        return f"Scales {listed(self.parts)} to add up to {self.total}{where}.{missing}"

    def bind(self, scope: Scope) -> None:
        if not self.parts or self.total is None:
            scope.problem("prorate needs parts and total.")
        where = scope.find_condition("where", self.where)
        total = None if self.total is None else scope.find_expression("total", self.total)
        parts = [column for name in self.parts if (column := scope.find_target("parts", name))]
        if len(set(parts)) < len(parts):
            scope.problem("parts names a column twice.")
        scope.refuse_targets("total", total, parts, "A total can't be one of its parts.")
        for found in (*map(Column.as_expression, parts), *filter(None, [total])):
            if not (found.is_number and types.is_number(found.type)):
                scope.problem(f"\"{found.text}\" isn't a number, so it can't be added up.")
        for column in parts:
            column.is_edited = True
            column.follows_loosely_from(
                [*parts, *(read for found in (total, where) if found for read in found.columns)]
            )
            held = types.decimals_held(column.type)
            if self.decimals and held is not None and held < self.decimals and not scope.fractions.ask(column):
                scope.problem(
                    f'"{column.name}" is {column.type}, which can\'t hold {self.decimals} decimals. Set '
                    f"{decimals_key(column, self.decimals)} too."
                )

    def _decimals(self, run: StepRun, members: list[Column]) -> int:
        """By default the fewest that write every value of the input, as far as the parts' types hold them."""
        if self.decimals is not None:
            return self.decimals
        given = [column for column in members if not column.is_derived]
        held = [types.decimals_held(column.type) for column in run.targets]
        most = min(count for count in (_DEFAULT_UP_TO, *held) if count is not None)
        for decimals in range(most) if given else ():
            if not run.row("methods/prorate/needs_more_decimals", columns=given, decimals=decimals)[0]:
                return decimals
        return most

    def propose(self, run: StepRun) -> Proposals:
        assert self.total
        scope, parts, total = run.scope, run.targets, run.scope.expression(self.total)
        members = [*parts, *total.columns]
        run.sql("rules/cases/begin")
        run.sql("methods/compositional/share_macro")
        decimals = self._decimals(run, [column for column in members if types.is_number(column.type)])
        part_types = [column.type for column in parts]
        run.sql(
            "methods/prorate/shares",
            step=self,
            parts=parts,
            are_few=len(parts) <= _FEW_PARTS,
            total=total,
            where=scope.condition(self.where),
            filled=run.history.may_be_filled(members),
            decimals=decimals,
            scale=shared_decimals([*part_types, total.type]),
            held=min((count for count in map(types.decimals_held, part_types) if count is not None), default=None),
            longest=min(map(past_double, filter(types.is_exact, part_types)), default=None),
            tolerance=max(map(tolerance, members)),
            noise=_noise(members, decimals),
        )
        for number, column in enumerate(parts, 1):
            # Shares of finite amounts are finite, and a DOUBLE holds any such.
            if column.type != "DOUBLE" or column.has_codes:
                require_computed_fit(run, "prorating", "step_values", f"value_{number}", column)
        yield Changes(parts, "prorated", with_state=parts)
        zero = "" if self.missing_parts else ', or set missing_parts = "zero" to count a missing part as 0'
        gap = f"a part or the total is missing or infinite in {{rows}}. Impute those in an earlier step{zero}."
        report_unsettled(run, {"a value is missing": gap, **_WARNINGS})
