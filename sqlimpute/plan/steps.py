"""The keys that steps share, and the roles that a key can have."""

from collections.abc import Iterator
from enum import Flag, auto
from functools import cache
from typing import Annotated, Any, get_args

from pydantic import BeforeValidator, Field
from pydantic.fields import FieldInfo

from sqlimpute.plan.keys import ColumnNames, Keys, RuleNames, Text, Texts, Value


class Role(Flag):
    """What a key's columns and expressions are to its step. A key states it, as in `Annotated[Texts, Role.MATCH]`."""

    NONE = 0
    TARGET = auto()
    """The step changes it."""
    CLASS = auto()
    MATCH = auto()
    """A donor should be near the recipient in it."""
    PREDICTOR = auto()
    RESPONSE = auto()
    SPLIT = auto()
    """It is cut into ranges, by a tree or into bins."""
    ORDER = auto()
    GROUP = auto()
    """It names the groups, such as households, whose rows the step treats together."""
    UNIT = auto()
    PERIOD = auto()
    ANSWER = auto()
    """A question that tells something of the amount to impute."""
    CONDITION = auto()
    OF_RECIPIENT = auto()
    """Only recipients need it, so a donor file may lack it."""
    OF_MEMBER = auto()
    """Under `per` it is read in each member, so the members may differ in it."""

    FITTED = PREDICTOR | RESPONSE
    MEASURED = MATCH | PREDICTOR
    SCALED = MEASURED | SPLIT
    ALIKE = CLASS | SCALED | ORDER
    GROUPING = GROUP | UNIT


def _role(field: FieldInfo) -> Role:
    return next((mark for mark in field.metadata if isinstance(mark, Role)), Role.NONE)


@cache
def _roles(kind: type[Keys]) -> dict[str, Role]:
    return {name: _role(field) for name, field in kind.model_fields.items()}


def _entries(keys: Keys, prefix: str = "") -> Iterator[tuple[str, Role, Any]]:
    for name, role in _roles(type(keys)).items():
        value = getattr(keys, name)
        yield from _entries(value, f"{name}.") if isinstance(value, Keys) else [(prefix + name, role, value)]


class TreeKeys(Keys):
    """The defaults were tuned on the simulation in tests/benchmarks/accuracy.py.

    They grow a much larger tree than RTI's settings do, which is safe because a leaf that lacks donors is widened.
    """

    predictors: Annotated[Annotated[Texts, Field(min_length=1)] | None, Role.SPLIT] = None
    response: Annotated[Annotated[Texts, Field(min_length=1)] | None, Role.RESPONSE] = None
    min_cut: Annotated[int, Field(ge=1, le=2**31)] = 10
    min_size: Annotated[int, Field(ge=2, le=2**32)] | None = None
    min_gain: Annotated[float, Field(ge=0, le=1)] = 0.0005
    max_depth: Annotated[int, Field(ge=1, le=60)] = 30
    use_weights: bool = False
    score: bool = False
    sketch: Annotated[int, Field(ge=2, le=2**31)] | None = None
    """In a cycle that a later one redoes, the tree is grown on about this many donors, and its scores alone."""

    @property
    def smallest_split_node(self) -> int:
        return max(self.min_size or 0, 2 * self.min_cut)


def _table(value: object) -> object:
    if not isinstance(value, bool | dict):
        raise ValueError("should be true, false or a table")
    return {} if value is True else None if value is False else value


Count = Annotated[int, Field(ge=1, le=2**31)]


class StepKeys(Keys):
    """Those of every `[[step]]`."""

    method: str
    name: Text
    enabled: bool = True
    cycle: dict[str, dict[str, Any]] = Field(default={})
    """Keys that override the others in one cycle, or in the "later" ones."""
    where: Annotated[Text | None, Role.CONDITION | Role.OF_RECIPIENT] = None

    @classmethod
    def role_of(cls, key: str) -> Role:
        """`key` may be one of an inner table, as "tree.predictors" is."""
        name, _, inner = key.partition(".")
        if name not in cls.model_fields:
            return Role.NONE
        field = cls.model_fields[name]
        tables = [kind for kind in get_args(field.annotation) if isinstance(kind, type) and issubclass(kind, Keys)]
        return _role(tables[0].model_fields[inner] if tables and inner else field)

    def named(self, roles: Role) -> dict[str, list[str]]:
        """By key, the columns and expressions that the plan gives in any of these roles."""
        given = ((key, value) for key, role, value in _entries(self) if value and role & roles)
        return {key: [value] if isinstance(value, str) else list(value) for key, value in given}

    def takes_list(self, key: str) -> bool:
        return any(name == key and isinstance(value, list) for name, _, value in _entries(self))

    def given(self, *keys: str) -> list[str]:
        """Those that the step has, and that differ from their default."""
        fields = type(self).model_fields
        return [key for key in keys if key in fields and getattr(self, key) != fields[key].default]

    @property
    def targets(self) -> list[str]:
        return [name for names in self.named(Role.TARGET).values() for name in names]

    @property
    def groups(self) -> list[str]:
        """The method's own, such as a panel's units, or else those of `per`."""
        return next(reversed(self.named(Role.GROUPING).values()), [])


class DonorKeys(StepKeys):
    """Those of every step that imputes. The shared code honours them all, so a method has no line for any."""

    impute: Annotated[Texts, Role.TARGET] = Field(default=[])
    universe: Annotated[Text | None, Role.CONDITION | Role.OF_MEMBER] = None
    outside: Value = None
    donors: Annotated[Text | None, Role.CONDITION] = None
    recipients: Annotated[Text | None, Role.CONDITION | Role.OF_RECIPIENT] = None
    overwrite: ColumnNames = False
    classes: Annotated[Texts, Role.CLASS] = Field(default=[])
    strict_classes: Annotated[Texts, Role.CLASS] = Field(default=[])
    tree: Annotated[TreeKeys | None, BeforeValidator(_table, json_schema_input_type=bool | TreeKeys)] = None
    min_donors: Count | None = None
    per: Annotated[Texts, Role.GROUP] = Field(default=[])
    donor_input: Text | None = None
    donor_id: Texts = Field(default=[])
    donor_weight: Text | None = None
    require: Annotated[Text | None, Role.CONDITION | Role.OF_RECIPIENT | Role.OF_MEMBER] = None
    rules: RuleNames = True


class PanelKeys(Keys):
    unit: Annotated[Texts, Role.UNIT] = Field(default=[])
    period: Annotated[Text | None, Role.PERIOD] = None
