"""A step's request for a tree in each of its imputations, and what growing must know about its donors."""

from dataclasses import dataclass, field
from typing import Any

from sqlimpute.compile.columns import Expression
from sqlimpute.database import types
from sqlimpute.frames.step_run import StepRun
from sqlimpute.models.tree.nodes import Tree
from sqlimpute.plan.steps import TreeKeys

_EXACT = 2.0**53
"""A double tells whole numbers apart up to here."""


@dataclass(frozen=True, eq=False)
class Input:
    """A predictor or a response, as a column of the request's table."""

    name: str
    expression: Expression
    imputations: list[int] | None = None
    """Set for a default predictor that only some imputations use."""
    formula: str | None = None
    """Set for a score, whose expression is only a name."""

    @property
    def is_number(self) -> bool:
        return self.expression.is_number

    @property
    def has_whole_levels(self) -> bool:
        return not self.is_number and (types.is_integer(self.expression.type) or self.expression.type == "BOOLEAN")

    @property
    def stored(self) -> Expression:
        return Expression(self.expression.text, self.name, self.expression.type, ())


@dataclass(frozen=True)
class Spread:
    """An input's values in the donors or recipients. Levels that aren't whole numbers count as their ranks."""

    known: int
    low: float | None
    high: float | None
    infinite: int

    @property
    def is_vast(self) -> bool:
        return max(abs(self.low or 0), abs(self.high or 0)) >= _EXACT


@dataclass(frozen=True)
class Profile:
    rows: int
    heaviest: float
    spreads: dict[Input, Spread]

    def has_nulls(self, found: Input) -> bool:
        return self.spreads[found].known < self.rows

    def levels(self, found: Input) -> float:
        """At least as many as there are, with NULL as one."""
        spread = self.spreads[found]
        if spread.is_vast:
            return _EXACT
        return self.has_nulls(found) + (
            0 if spread.low is None or spread.high is None else spread.high - spread.low + 1
        )

    def varies(self, found: Input) -> bool:
        spread = self.spreads[found]
        if found.is_number:
            return spread.known > 0 and (self.has_nulls(found) or spread.low != spread.high)
        return self.levels(found) > 1


@dataclass(eq=False)
class TreeRequest:
    run: StepRun
    keys: TreeKeys
    roles: str
    """The table of roles that its rows came from."""
    predictors: list[Input]
    responses: list[Input]
    whole: list[int]
    """The imputations whose tree is grown even where no recipient is."""
    sketch: int | None = None
    """About how many donors it is grown on, if not on all."""
    donors: dict[int, Profile] = field(default_factory=dict)
    recipients: dict[int, Profile] = field(default_factory=dict)
    trees: dict[int, Tree] = field(default_factory=dict)
    """By imputation, once they are grown."""

    @property
    def table(self) -> str:
        return f"tree_input_{self.run.number}"

    @property
    def score_table(self) -> str:
        return f"step_scores_{self.run.number}"

    @property
    def scores(self) -> list[Input]:
        return [found for found in self.predictors if found.formula]

    @property
    def inputs(self) -> list[Input]:
        return [*self.predictors, *self.responses]

    def learn(self, imputation: int, is_donor: bool, rows: int, heaviest: float, spreads: list[list[Any]]) -> None:
        """From a line of tree/profile.sql."""
        by_input = {found: Spread(*spread) for found, spread in zip(self.inputs, spreads, strict=True)}
        (self.donors if is_donor else self.recipients)[imputation] = Profile(rows, heaviest, by_input)

    def is_ranked(self, found: Input) -> bool:
        """Whether a category's levels are coded by their rank. Whole numbers are their own codes."""
        profiles = (*self.donors.values(), *self.recipients.values())
        is_own_code = found.has_whole_levels and not any(profile.spreads[found].is_vast for profile in profiles)
        return not found.is_number and not is_own_code
