"""Match columns and predictors, and the reasons why a row may have no ordinary value in one.

Only a missing value is a gap. A skip, or an infinite value such as ln(0), is something known about the row: it is a
level of its own, on which two rows agree. A recipient at such a level that no donor shares goes without the column.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from sqlimpute.compile.columns import Expression
from sqlimpute.database import types
from sqlimpute.database.templates import fragment
from sqlimpute.errors import counted
from sqlimpute.frames.step_run import StepRun

Standing = Literal["missing", "skipped", "-inf", "inf"]
Counts = dict[Standing, int]
_INFINITE: tuple[Standing, ...] = ("-inf", "inf")


@dataclass(frozen=True, eq=False)
class Covariate:
    expression: Expression
    conditions: dict[Standing, str]
    """The SQL for each way in which it can lack an ordinary value. A row meets at most one."""
    recipients: Counts = field(default_factory=dict)
    donors: Counts = field(default_factory=dict)
    """Once counted. They include the rows that would donate but for a missing covariate."""

    @classmethod
    def of(cls, run: StepRun, expression: Expression) -> "Covariate":
        gated = [column for column in run.history.lineage(expression.columns) if column.has_state and column.gates]
        standings: list[Standing] = ["missing"]
        if gated:
            standings.append("skipped")
        if expression.is_number and types.is_float(expression.type):
            standings += _INFINITE
        return cls(expression, {name: _sql("stands", name, expression, gated) for name in standings})

    @property
    def name(self) -> str:
        return f'"{self.expression.text}"'

    @property
    def missing(self) -> str:
        return self.conditions["missing"]

    @property
    def may_have_levels(self) -> bool:
        return len(self.conditions) > 1

    @property
    def levels(self) -> dict[Standing, str]:
        """The conditions of the skips and infinities that some donor has."""
        return {name: sql for name, sql in self.conditions.items() if name != "missing" and self.donors.get(name)}

    @property
    def value(self) -> str:
        """NULL unless it is ordinary."""
        return self.expression.measured

    @property
    def level(self) -> str:
        """0 for an ordinary value, from 1 for each of `levels`, and otherwise NULL."""
        return _sql("level", self)

    @property
    def is_unknown(self) -> str:
        """True where a row has nothing in it that donors can be compared on."""
        return f"({self.level if self.levels else self.value} is null)"

    @property
    def recipients_without(self) -> int:
        return sum(count for name, count in self.recipients.items() if name not in self.levels)


def _sql(macro: str, *arguments: object) -> str:
    return fragment("models/covariates/covariate_macros", macro, *arguments)


def _with_counts(covariates: list[Covariate], counts: Sequence[Sequence[Sequence[int]]]) -> list[Covariate]:
    """`counts` has, by covariate and standing, the recipients and the donors."""
    return [
        replace(
            covariate,
            recipients={name: pair[0] for name, pair in zip(covariate.conditions, pairs, strict=True)},
            donors={name: pair[1] for name, pair in zip(covariate.conditions, pairs, strict=True)},
        )
        for covariate, pairs in zip(covariates, counts, strict=True)
    ]


Counted = dict[int, list[Covariate]]
"""By imputation."""


def count_standings(run: StepRun, covariates: list[Covariate], only: str = "role is not null") -> Counted:
    """Counts among the rows of step_draft that meet `only`."""
    found = run.rows("models/covariates/standings", covariates=covariates, only=only)
    nothing = _with_counts(covariates, [[[0, 0]] * len(covariate.conditions) for covariate in covariates])
    own = {number: _with_counts(covariates, counts) for number, counts in found}
    return {number: own.get(number, nothing) for number in run.imputations.numbers}


def with_agreed_levels(run: StepRun, standings: Counted) -> list[Covariate]:
    """The first imputation's, whose levels are those of them all."""
    run.agreed({number: [[*covariate.levels] for covariate in own] for number, own in standings.items()})
    return standings[run.imputations.first.number]


def in_rows(counts: dict[str, int]) -> str:
    """For instance '"age" in 3 rows, "sex" in 1 row'. Empty if all counts are 0."""
    return ", ".join(f"{name} in {counted(count, 'row')}" for name, count in counts.items() if count)


def infinite(covariates: list[Covariate]) -> str:
    """The covariates that are infinite somewhere, in words."""
    return in_rows(
        {
            covariate.name: sum(
                counts.get(name, 0) for counts in (covariate.recipients, covariate.donors) for name in _INFINITE
            )
            for covariate in covariates
        }
    )


def warn_of_infinities(run: StepRun, standings: Counted) -> None:
    for imputation, covariates in standings.items():
        if found := infinite(covariates):
            run.warn(
                f"a value to match or predict by is infinite: {found}. Such rows count as like each other and unlike "
                "the rest. To put them on the scale, use an expression that stays finite, such as ln(1 + x) for ln(x).",
                imputation,
            )
