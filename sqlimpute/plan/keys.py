"""The keys of a plan outside its steps, and the kinds of value that all keys share."""

import datetime
import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from sqlimpute.database.exact import MOST_DECIMALS
from sqlimpute.database.quoting import Scalar
from sqlimpute.plan.limits import MAX_CYCLES, MAX_IMPLICATES, MAX_LIST, MAX_REPLICATES


class Keys(BaseModel):
    """A table of the plan. Values are never coerced, and unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


def scalar(value: object) -> Scalar:
    if not isinstance(value, bool | int | float | str | datetime.date):
        raise ValueError("should be a number, a text, a date, true or false")
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError("should be a finite number")
    return value


def _listed(value: object) -> object:
    if isinstance(value, list) and len(value) > MAX_LIST:
        raise ValueError(f"should have at most {MAX_LIST:,} entries")
    return value if isinstance(value, list) else [value]


Value = Annotated[Any, PlainValidator(scalar)]
Text = Annotated[str, Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(_listed, json_schema_input_type=str | list[str])]


def _switch_or_names(what: str) -> PlainValidator:
    def checked(value: Any) -> bool | list[str]:
        names = [value] if isinstance(value, str) else value
        if isinstance(names, bool) or (isinstance(names, list) and all(isinstance(name, str) for name in names)):
            return names
        raise ValueError(f"should be true, false or a list of {what}")

    return PlainValidator(checked)


ColumnNames = Annotated[Any, _switch_or_names("columns")]
RuleNames = Annotated[Any, _switch_or_names("rules")]


def _levels(levels: list[Scalar]) -> list[Scalar]:
    if len({isinstance(level, str) for level in levels}) > 1:
        raise ValueError("should be all texts or all numbers")
    if len(set(levels)) < len(levels):
        raise ValueError("should name each level once")
    return levels


class ColumnKeys(Keys):
    """`[columns.<name>]`."""

    missing: Annotated[list[Value], BeforeValidator(_listed, json_schema_input_type=Any)] = []
    type: Literal["category", "number", "text"] | None = None
    decimals: Annotated[int, Field(ge=0, le=MOST_DECIMALS)] | None = None
    levels: Annotated[list[Value], Field(max_length=MAX_LIST), AfterValidator(_levels)] = []
    labels: dict[str, str] = {}
    predictor: bool = True
    universe: Text | None = None
    outside: Value = None


def _encoding(name: str) -> str:
    try:
        b"".decode(name)
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise ValueError('should name an encoding, such as "cp1252"') from None
    return name


def _delimiter(mark: str) -> str:
    if len(mark) != 1 or mark in '"\r\n':
        raise ValueError("should be one character, and no quote or line end")
    return mark


def _positions(span: list[int]) -> list[int]:
    if len(span) != 2 or not 1 <= span[0] <= span[1]:
        raise ValueError("should be a first and a last position, from 1")
    return span


def _word(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


class ReadKeys(Keys):
    """`[read]`: what a file doesn't say about itself."""

    delimiter: Annotated[str, AfterValidator(_delimiter)] | None = None
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Text | None = None
    header_row: Annotated[int, Field(ge=1, le=10_000)] | None = None
    skip_rows: Annotated[int, Field(ge=0, le=10_000)] | None = None
    skip_footer: Annotated[int, Field(ge=0, le=10_000)] | None = None
    missing: (
        Annotated[list[Annotated[str, BeforeValidator(_word)]], BeforeValidator(_listed, json_schema_input_type=Any)]
        | None
    ) = None
    widths: Annotated[dict[Text, Annotated[list[int], AfterValidator(_positions)]], Field(min_length=1)] | None = None
    sheet: Text | None = None
    member: Text | None = None
    catalog: Text | None = None


def _coefficient(value: Any) -> Any:
    numbers = value if isinstance(value, list) else [value]
    if not all(type(number) in (int, float) and 0 <= number < math.inf for number in numbers):
        raise ValueError("should be a number of 0 or more, or a list with one for each replicate")
    return value


class DesignKeys(Keys):
    """`[design]`."""

    strata: Texts = []
    cluster: Texts = []
    replicates: Literal["jackknife", "brr", "bootstrap"] | None = None
    count: Annotated[int, Field(ge=2, le=MAX_REPLICATES)] | None = None
    fay: Annotated[float, Field(ge=0, lt=1)] | None = None
    replicate_weights: Texts = []
    coefficient: Annotated[Any, PlainValidator(_coefficient)] = None
    reimpute: bool = False
    population: Text | None = None
    single_cluster: Literal["error", "certain", "centre"] = "error"


class Settings(Keys):
    """The top level of a plan."""

    input: Text | None = None
    output: Text | None = None
    database: Text | None = None
    attach: dict[Text, Text] = {}
    partition: Texts = []
    id: Texts = []
    weight: Text | None = None
    seed: int = 0
    cycles: Annotated[int, Field(ge=1, le=MAX_CYCLES)] = 1
    implicates: Annotated[int, Field(ge=1, le=MAX_IMPLICATES)] = 1
    step_order: Literal["plan", "missing_rate"] = "plan"
    unimputed: Literal["error", "keep"] = "error"
    broken_rules: Literal["error", "keep"] = "error"
    flag_suffix: Text = "_imp"
    donor_suffix: Text | None = None
    original: bool = False
    design: DesignKeys | None = None
    read: ReadKeys = ReadKeys()
