"""The keys of a brackets step, and their checks."""

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from sqlimpute.database import types
from sqlimpute.matching.donor_step import DonorStep
from sqlimpute.matching.predictors import check_predictors
from sqlimpute.plan.keys import ColumnKeys, Keys, Text, Texts, Value, scalar
from sqlimpute.work.columns import Column, reached_from
from sqlimpute.work.scope import Scope, Use

SUFFIXES = "sdet"


def _number(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("should be a number")
    return scalar(value)


Number = Annotated[Any, PlainValidator(_number)]


def _watch_codes(column: Column) -> None:
    """Has the work table keep what tells "don't know" from "not asked", for a question or what it is derived from."""
    column.is_watched = True
    for source in reached_from([column], lambda known: known.sources if known.is_derived else ()):
        source.is_watched = source.is_watched or source.has_codes or source.tag is not None
        if source.tag:
            source.tag.is_used = True


class ControlCodes(Keys):
    yes: Value = 1
    no: Value = 5


class Spouse(Keys):
    impute: Text
    household: Text
    respondent: Text
    control: Text | None = None
    answers: Texts = Field(default=[])
    lower: Text | None = None
    upper: Text | None = None


class BracketKeys(DonorStep):
    imputes_gates = False

    procedure: Literal["median", "hotdeck", "score", "mixed"] | None = None
    control: Text | None = None
    control_codes: ControlCodes | None = None
    top: Number = None
    bottom: Number = 0
    points: list[Number] = Field(default=[])
    answers: Texts = Field(default=[])
    lower: Text | None = None
    upper: Text | None = None
    predictors: Texts = Field(default=[])
    score: Text | None = None
    transform: Literal["log"] | None = None
    ownership: Literal["linear", "logistic"] | None = None
    spouse: Spouse | None = None

    @property
    def targets(self) -> list[str]:
        return [*self.impute, *([self.spouse.impute] if self.spouse else [])]

    @property
    def chosen(self) -> str:
        """The procedure, with its default."""
        return self.procedure or ("mixed" if self.predictors or self.score else "hotdeck")

    @property
    def has_brackets(self) -> bool:
        return bool(self.points or self.lower or self.upper)

    @property
    def is_scored(self) -> bool:
        return self.chosen in ("score", "mixed")

    @property
    def has_text_summary(self) -> bool:
        """The summary has a digit for each point, and a BIGINT holds 18."""
        return len(self.points) > 18

    @property
    def codes(self) -> ControlCodes:
        return self.control_codes or ControlCodes()

    @property
    def groups(self) -> list[str]:
        return [self.spouse.household] if self.spouse else self.per

    @property
    def keeps_spread(self) -> bool:
        return self.chosen != "median"

    @property
    def against_implicates(self) -> str | None:
        return "the median procedure, which understates the variance" if self.chosen == "median" else None

    def check_method(self, scope: Scope, columns: list[Column]) -> None:
        if len(self.impute) != 1:
            scope.problem("impute takes one amount. Give each its own step, and share keys in [defaults.brackets].")
        if self.overwrite or self.recipients is not None:
            scope.problem(
                "brackets can't honour overwrite or recipients: it keeps each valid amount and fills the rest."
            )
        self.refuse_keys(scope, ["donor_input"], "brackets can't honour {}: donors' own answers decide who owns.")
        if self.spouse:
            self.refuse_keys(scope, ["per"], "give {} or spouse, not both.")
        self._check_points(scope)
        self._check_person(scope, "", self)
        amounts = [*columns[:1], *self._check_spouse(scope, columns)]
        for amount in amounts:
            self._add_summaries(scope, amount)
        self._check_model(scope, amounts)

    def _check_points(self, scope: Scope) -> None:
        if self.top is not None and self.top <= self.bottom:
            scope.problem(f"top ({self.top}) should be above bottom ({self.bottom}).")
        for low, high in pairwise(self.points):
            if low >= high:
                scope.problem(f"points should increase, and {high} follows {low}.")
        for point in self.points:
            if point < self.bottom or (self.top is not None and point > self.top):
                scope.problem(f"points: {point} lies outside bottom and top.")
        if self.points and (self.lower or self.upper):
            scope.problem("give the brackets either by points and answers, or by lower and upper.")
        if self.codes.yes == self.codes.no:
            scope.problem("control_codes gives yes and no the same code.")

    def _check_person(self, scope: Scope, prefix: str, keys: "BracketKeys | Spouse") -> None:
        if len(keys.answers) != len(self.points):
            scope.problem(
                f"{prefix}answers should name one column for each of the {len(self.points)} points, "
                f"and names {len(keys.answers)}."
            )
        named = [("control", keys.control), ("lower", keys.lower), ("upper", keys.upper)]
        for key, name in [*named, *(("answers", name) for name in keys.answers)]:
            column = None if name is None else scope.find_column(prefix + key, name)
            if column is None:
                continue
            scope.footprint.reads.add(column)
            scope.uses.append(Use(prefix + key, column.as_expression()))
            if key in ("control", "answers"):
                _watch_codes(column)
            if key == "control":
                for code in (self.codes.yes, self.codes.no):
                    scope.check_fits("control_codes", column, code)
            elif not types.is_number(column.type):
                scope.problem(f'{prefix}{key}: "{column.name}" is {column.type}, not a number.')

    def _check_spouse(self, scope: Scope, columns: list[Column]) -> list[Column]:
        spouse = self.spouse
        if spouse is None:
            return []
        self._check_person(scope, "spouse.", spouse)
        for key in ("control", "lower", "upper"):
            if (getattr(spouse, key) is None) != (getattr(self, key) is None):
                scope.problem(f"give {key} for both the respondent and the spouse, or for neither.")
        scope.find_expression("spouse.household", spouse.household)
        respondent = scope.find_expression("spouse.respondent", spouse.respondent)
        if respondent is not None and respondent.type != "BOOLEAN" and not types.is_number(respondent.type):
            scope.problem("spouse.respondent should be 1 or true for the respondent, and 0 or false for the spouse.")
        amount = scope.find_target("spouse.impute", spouse.impute)
        if amount is None:
            return []
        if amount in columns:
            scope.problem("spouse.impute should be another column than impute.")
        amount.is_imputed = True
        amount.step_gates.extend(columns[0].step_gates if columns else ())
        scope.check_fits("outside", amount, self.outside)
        return [amount]

    def _add_summaries(self, scope: Scope, amount: Column) -> None:
        amount.valid_range = (self.bottom, self.top)
        if not types.is_number(amount.type):
            scope.problem(f'"{amount.name}" is {amount.type}, not an amount.')
        bounds = [name for keys in (self, self.spouse) if keys for name in (keys.lower, keys.upper) if name]
        is_whole = all(point % 1 == 0 for point in self.points) and all(
            types.is_integer(scope.column(name).type) for name in (amount.name, *bounds) if name in scope
        )
        bound = "BIGINT" if is_whole else "DOUBLE"
        kinds = ("VARCHAR" if self.has_text_summary else "BIGINT", bound, bound, "TINYINT")
        for suffix, kind in zip(SUFFIXES, kinds, strict=True):
            name = f"{amount.name}_{suffix}"
            if name not in scope:
                column = scope.derive(name, kind)
                column.keys, column.describes = ColumnKeys(predictor=False), amount
                column.is_used = True
                column.sources.append(amount)
            elif scope.column(name).describes is not amount:
                place = "its edit" if scope.column(name).is_derived else "the data"
                scope.problem(f'it adds the column "{name}", which exists already. Rename that one in {place}.')

    def _check_model(self, scope: Scope, amounts: list[Column]) -> None:
        check_predictors(scope, "predictors", self.predictors, amounts)
        for score in check_predictors(scope, "score", [self.score] if self.score else [], amounts):
            if not score.is_number:
                scope.problem(f'score: "{score.text}" isn\'t a number.')
        if self.predictors and self.score:
            scope.problem("give predictors or score, not both.")
        if self.is_scored and not (self.predictors or self.score):
            scope.problem(f"the {self.chosen} procedure needs predictors or score.")
        if not self.is_scored and (self.predictors or self.score):
            scope.problem(f"the {self.chosen} procedure uses no predictors or score. Give it predictors = [] or none.")
        for key in ("transform", "ownership"):
            if getattr(self, key) is not None and not self.predictors:
                scope.problem(f"{key} needs predictors.")
        for key in ("ownership", "control_codes"):
            if getattr(self, key) is not None and self.control is None:
                scope.problem(f"{key} needs control.")
