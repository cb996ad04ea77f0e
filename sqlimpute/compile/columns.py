"""The columns of the work table, and expressions over them."""

import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from sqlimpute.database import types
from sqlimpute.database.conditions import any_of
from sqlimpute.database.quoting import Scalar, fold, identifier, literal
from sqlimpute.database.templates import fragment
from sqlimpute.plan.keys import ColumnKeys
from sqlimpute.plan.steps import Role

Levels = tuple[Scalar, ...]


class OwnNames:
    """The names of our columns in the work table, under a prefix that no user's column has."""

    def __init__(self, names: Iterable[str]) -> None:
        taken = list(names)
        self.prefix = "_" * (1 + max((len(name) - len(name.lstrip("_")) for name in taken), default=0))
        self.row = f"{self.prefix}row"
        """The row's rank by id. It breaks ties and keys the random draws."""
        self.role = f"{self.prefix}role" if "role" in map(fold, taken) else "role"
        """A row's role while step_roles is being made. A user's column of that name would hide it."""
        self.position = f"{self.prefix}position"
        self.imputation = f"{self.prefix}imputation"
        """Which imputation the row belongs to, where a run has several."""
        self.weight = f"{self.prefix}weight"
        self.unit_weight = f"{self.prefix}unit_weight"
        """A weight that the plan computes, before fractional imputation shares it out."""
        self.multiple = f"{self.prefix}multiple"
        """In a half-sample, how many rows of the whole sample the row stands for."""
        self.is_from_donor_file = f"{self.prefix}is_from_donor_file"
        self.donor_id = f"{self.prefix}donor_id"
        """A row's id in its donor file."""


@dataclass(eq=False)
class Column:
    """A column of the input, or one that an edit derives.

    In the work table it holds its current value, with missing codes as NULL. A column that can change also has
    a state: reported, imputed, edited, outside (a step's universe) or skipped (outside its own universe).
    """

    name: str
    type: str
    own: OwnNames
    keys: ColumnKeys = field(default_factory=ColumnKeys)
    is_derived: bool = False
    read_as: str | None = None
    """The input's type, if the column has another so that it can hold fractions."""
    has_levels: bool = False
    """The input itself marks it as categorical."""
    levels: Levels = ()
    """From the lowest up, if it is an ordered category."""
    tag: "Column | None" = None
    """The input's column that holds its tagged missing values, such as Stata's .d."""
    is_single: bool = False
    """The input stores it in single precision, though it is read as a double."""
    codes: list[Scalar] = field(default_factory=list)
    """The missing codes that its type can hold."""
    code_ranges: list[tuple[float, float]] = field(default_factory=list)
    label: str | None = None
    labels: dict[Any, str] = field(default_factory=dict)
    """By value: the input's, then the plan's."""
    universe: "Expression | None" = None
    sources: "list[Column]" = field(default_factory=list)
    """The columns that the edits of this one read."""
    loose_sources: "set[Column]" = field(default_factory=set)
    """Those of its sources that its value doesn't just repeat: read only by lag() and lead(), or linked by a rule."""
    step_gates: "list[Column]" = field(default_factory=list)
    """The columns that the universes of its steps read."""
    valid_range: tuple[float, float | None] | None = None
    """Set if a step takes the amounts beyond it for missing codes."""
    shared_by: "list[tuple[Column, ...]]" = field(default_factory=list)
    """The `per` of each of its steps that has one. The members of such a group have one value."""
    may_be_outside: bool = False
    """One of its steps has a universe."""
    describes: "Column | None" = None
    """Set for a column that a method adds to say more about the one it imputes."""
    is_used: bool = False
    """The work table holds it."""
    named_as: set[Role] = field(default_factory=set)
    """The roles of the plan's keys that name it; a default predictor is used without any."""
    is_imputed: bool = False
    is_edited: bool = False
    is_watched: bool = False
    """An expression asks for reported() or imputed() of it."""
    may_be_excluded: bool = False
    """A step looks for outliers in it."""

    @property
    def sql(self) -> str:
        return identifier(self.name)

    @property
    def plain(self) -> str:
        """Its name as a message would have it typed in an expression."""
        return self.name if self.name.isidentifier() else self.sql

    @property
    def state(self) -> str:
        return identifier(f"{self.own.prefix}state_{self.name}")

    @property
    def reported(self) -> str:
        """Its value as it came in. A derived column has none, and takes no room for it."""
        if self.is_derived and not self.stores_reported:
            return f"cast(null as {self.type})"
        return identifier(f"{self.own.prefix}reported_{self.name}")

    @property
    def given(self) -> str:
        """Where a work table that holds the whole input has this column's values as they came in."""
        is_cleaned = self.has_codes or types.is_float(self.type)
        return self.sql if self.is_used and not self.has_state and not is_cleaned else self.reported

    @property
    def answer(self) -> str:
        """The value by report and edits, kept so that it can come back when a gate reopens."""
        return identifier(f"{self.own.prefix}answer_{self.name}")

    @property
    def own_answer(self) -> str:
        """SQL for the value that it has by report and edits, whatever its universe says."""
        return self.answer if self.has_answer else self.cleaned()

    @property
    def answer_state(self) -> str:
        is_edited = f"{self.answer} is distinct from {self.cleaned()}"
        return f"if({is_edited}, 'edited', 'reported')" if self.has_answer else "'reported'"

    def cleaned(self, value: str | None = None) -> str:
        """SQL for a value as it came in, by default the reported one, with NaN and the missing codes as NULL."""
        value, is_whole = value or self.reported, types.is_integer(self.type)
        codes = [
            literal(code) if is_whole and type(code) is int else fragment("macros", "typed", code, self.type)
            for code in self.codes
        ]
        tests = [f"{value} in ({', '.join(codes)})"] if codes else []
        tests += [f"{value} between {literal(low)} and {literal(high)}" for low, high in self.code_ranges]
        kept = types.without_nan(value, self.type)
        return f"if({' or '.join(tests)}, null, {kept})" if tests else kept

    @property
    def is_answer_amended(self) -> str:
        """It remembers, while a value is skipped, that its answer follows from an imputed one."""
        return identifier(f"{self.own.prefix}amended_{self.name}")

    @property
    def when(self) -> "When":
        return When(self)

    @property
    def outlier(self) -> str:
        """The value that was found to be an outlier. While the column holds it, the row doesn't give."""
        return identifier(f"{self.own.prefix}outlier_{self.name}")

    @property
    def donor(self) -> str:
        """The id of its value's donor, where the result names that."""
        return identifier(f"{self.own.prefix}donor_{self.name}")

    @property
    def changing_names(self) -> list[str]:
        """Those of its value, its state and its mark as an outlier, as far as the work table has them."""
        return [
            self.sql,
            *([self.state] if self.has_state else []),
            *([self.outlier] if self.may_be_excluded else []),
        ]

    @property
    def stored_names(self) -> list[str]:
        """The same with that of its reported value."""
        return [self.sql, *([self.reported] if self.stores_reported else []), *self.changing_names[1:]]

    def follows_loosely_from(self, sources: "Iterable[Column]") -> None:
        added = [source for source in sources if source not in self.sources and source is not self]
        self.sources += added
        self.loose_sources.update(added)

    @property
    def has_codes(self) -> bool:
        return bool(self.codes or self.code_ranges)

    @property
    def is_named(self) -> bool:
        return bool(self.named_as)

    def is_spelled(self, name: str) -> bool:
        """Whether SQL finds it under this name."""
        return fold(name) == fold(self.name)

    def stored(self, value: Scalar) -> Scalar:
        """A value of the plan's, as the input would store it."""
        is_rounded = self.is_single and isinstance(value, float) and abs(value) < 1e38
        return float(struct.unpack("f", struct.pack("f", value))[0]) if is_rounded else value

    def holds_exactly(self, number: float) -> bool:
        """Whether its type, which has room for the number, keeps all its digits."""
        if types.is_decimal(self.type):
            exact = Fraction(repr(number))
            return exact == round(exact, types.decimals_held(self.type) or 0)
        code = "f" if self.type == "FLOAT" else "d"
        is_float = types.is_float(self.type) and abs(number) < 1e38
        return not is_float or float(struct.unpack(code, struct.pack(code, number))[0]) == number

    def is_code(self, value: Scalar) -> bool:
        is_in_range = isinstance(value, int | float) and any(low <= value <= high for low, high in self.code_ranges)
        return is_in_range or value in self.codes

    @property
    def gates(self) -> "list[Column]":
        return [*self.step_gates, *(self.universe.columns if self.universe else ())]

    @property
    def parents(self) -> "list[Column]":
        """The columns that its value follows from by rule."""
        return [*self.sources, *self.gates]

    def as_expression(self) -> "Expression":
        return Expression(self.name, self.sql, self.type, (self,), self, levels=self.levels)

    @property
    def is_target(self) -> bool:
        return self.is_imputed or self.is_edited

    @property
    def is_written(self) -> bool:
        """The result has the work table's values of it, not the input's."""
        return self.is_target or self.is_derived

    @property
    def has_state(self) -> bool:
        return self.is_target or self.is_watched or self.universe is not None

    @property
    def stores_reported(self) -> bool:
        return self.is_watched or (self.has_state and not self.is_derived)

    @property
    def is_void_outside(self) -> bool:
        """Whether its own universe leaves it without a value to compare. For an amount, any but 0 is just a code."""
        outside = self.keys.outside
        return self.universe is not None and (outside is None or (self.is_number and outside != 0))

    @property
    def has_answer(self) -> bool:
        return self.is_edited and self.universe is not None

    @property
    def has_flag(self) -> bool:
        return self.is_imputed or (self.is_edited and not self.is_derived)

    @property
    def is_number(self) -> bool:
        """Whether distances between its values mean something. Dates count."""
        if self.keys.type is not None:
            return self.keys.type == "number"
        return not self.has_levels and not self.levels and types.is_quantity(self.type)


@dataclass(frozen=True)
class When:
    """SQL for the rows in which a column's value stands so, as in `column.when.lacking`."""

    column: Column

    @property
    def lacking(self) -> str:
        """It is open to a step. A skipped value isn't; one outside an earlier step's universe is."""
        column = self.column
        is_asked = f" and {column.state} <> 'skipped'" if column.universe else ""
        is_outside = f" or {column.state} = 'outside'" if column.may_be_outside else ""
        return f"({column.sql} is null{is_asked}{is_outside})"

    @property
    def still_missing(self) -> str:
        return f"({self.column.sql} is null and {self.column.state} in ('reported', 'edited'))"

    @property
    def answered(self) -> str:
        return f"{self.column.state} in ('reported', 'edited') and {self.column.sql} is not null"

    @property
    def filled(self) -> str:
        """An imputed value stays one for donating, even after a rule has rounded, capped or copied it."""
        return f"{self.column.state} in ('imputed', 'amended')"

    @property
    def changed(self) -> str:
        column = self.column
        reported = types.without_nan(column.reported, column.type)
        return f"({column.state} <> 'reported' and {column.sql} is distinct from {reported})"

    @property
    def restored(self) -> str:
        """An outlier was blanked, and a rule put the same value back."""
        return f"({self.column.state} = 'edited' and not {self.changed} and {self.column.outlier} is not null)"

    @property
    def skipped(self) -> str:
        """Outside its own universe or a step's."""
        return f"{self.column.state} in ('outside', 'skipped')"

    @property
    def no_outlier(self) -> str:
        return f"(cast({self.column.sql} as double) = {self.column.outlier}) is not true"


def any_filled(columns: Iterable[Column]) -> str:
    return any_of(column.when.filled for column in columns)


@dataclass(frozen=True, eq=False)
class Expression:
    text: str
    """As the plan has it, or the column's name."""
    sql: str
    """Safe to use as an operand in a select from the work table."""
    type: str
    columns: tuple[Column, ...]
    """The columns whose current values it reads."""
    column: Column | None = None
    """Set if it is just one column."""
    watched: tuple[Column, ...] = ()
    """The columns in its reported() and imputed()."""
    levels: Levels = ()
    """Set if its values are those of an ordered category."""
    ranks: "Expression | None" = None
    """Set if it is the rank of that ordered category."""

    @property
    def ranked(self) -> "Expression":
        """What sorts, trees and distances see: an ordered category's rank from 1, and anything else as it is."""
        if not self.levels or self.is_number:
            return self
        sql = fragment("frames/universes/macros", "rank", self.sql, self.type, self.levels)
        return replace(self, sql=sql, type="INTEGER", column=None, levels=(), ranks=self)

    @property
    def mentioned(self) -> tuple[Column, ...]:
        """The columns that it reads in any way."""
        return (*self.columns, *self.watched)

    @property
    def inputs(self) -> list[str]:
        """The quoted names of all that it reads from the work table."""
        watched = [name for column in self.watched for name in (column.reported, column.state)]
        return [*(column.sql for column in self.columns), *watched]

    @property
    def is_null(self) -> str:
        """SQL. NaN counts as NULL."""
        return f"{types.without_nan(self.sql, self.type)} is null"

    @property
    def as_double(self) -> str:
        """SQL for a number or a date. NaN and infinity count as NULL."""
        value = f"cast({f'epoch_us({self.sql})' if types.is_temporal(self.type) else self.sql} as double)"
        return f"if(isfinite({self.sql}), {value}, null)" if types.is_float(self.type) else value

    @property
    def measured(self) -> str:
        """What distances and regressions see: a number as a DOUBLE, a date in days, and a category as it is."""
        if not self.is_number:
            return types.without_nan(self.sql, self.type)
        return f"({self.as_double} / 86400e6)" if types.is_temporal(self.type) else self.as_double

    @property
    def label(self) -> str:
        return self.text if (self.ranks or self).column else f"({self.text})"

    @property
    def is_number(self) -> bool:
        return self.column.is_number if self.column else not self.levels and types.is_quantity(self.type)

    def reads(self, columns: Iterable[Column]) -> list[Column]:
        return [column for column in columns if column in self.columns]


def as_condition(sql: str) -> Expression:
    """One that we made, and that no message names."""
    return Expression("", f"({sql})", "BOOLEAN", ())


def reached_from(starts: Iterable[Column], links: Callable[[Column], Iterable[Column]]) -> list[Column]:
    """The starts, then the columns that `links` leads to at any remove, each once and the nearest first."""
    found = list(dict.fromkeys(starts))
    for column in found:
        found.extend(linked for linked in links(column) if linked not in found)
    return found
