"""What a reader gives: the view sqlimpute_input, and what is known about it."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlimpute.compile.columns import Column, Levels
from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold, loosely
from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Location
from sqlimpute.files.losses import Losses
from sqlimpute.files.row_numbers import is_saved_index
from sqlimpute.files.storage import stamp
from sqlimpute.plan.keys import ColumnKeys, ReadKeys
from sqlimpute.plan.limits import MAX_COLUMNS

if TYPE_CHECKING:
    import pyarrow as pa

    from sqlimpute.files.frame import Frame


@dataclass(frozen=True)
class Hints:
    """What the plan says that bears on reading. Its tables are keyed by loosely(name)."""

    read: ReadKeys
    folder: Path
    columns: Mapping[str, ColumnKeys] = field(default_factory=dict)
    constants: Mapping[str, list[Scalar]] = field(default_factory=dict)
    required: Collection[str] = ()
    """The columns that no unit can lack."""
    ids: Collection[str] = ()
    implied: Callable[[], Mapping[str, Scalar]] = dict
    """Gives, for some columns, a value of the kind that the plan's expressions expect there."""

    def keys(self, name: str) -> ColumnKeys:
        return self.columns.get(loosely(name), ColumnKeys())

    def type_of_empty(self, name: str) -> str:
        """The type of a column that has no value to tell it by: that of the values the plan would put there."""
        keys = self.keys(name)
        kinds = {type(value).__name__ for value in (*self.constants.get(loosely(name), ()), *keys.levels)}
        if not kinds and keys.type is None and loosely(name) in self.implied():
            kinds = {type(self.implied()[loosely(name)]).__name__}
        if len(kinds) == 1:
            by_kind = {
                "str": "VARCHAR",
                "int": "BIGINT",
                "bool": "BOOLEAN",
                "date": "DATE",
                "datetime": "TIMESTAMP",
            }
            return by_kind.get(kinds.pop(), "DOUBLE")
        return "VARCHAR" if keys.type in ("category", "text") and not kinds else "DOUBLE"


@dataclass(frozen=True)
class Facts:
    """What a file says about a column, besides its values."""

    label: str | None = None
    value_labels: dict[Any, str] = field(default_factory=dict)
    missing: list[tuple[Any, Any]] = field(default_factory=list)
    """SPSS's user-defined missing values, as inclusive ranges."""
    tag: str | None = None
    """The column that holds its tagged missing values."""
    formats: dict[str, str] = field(default_factory=dict)
    """A number's display format, such as Stata's %tm, under the kind of file that understands it."""
    measure: str | None = None
    """SPSS's measurement level."""
    is_single: bool = False
    """It is stored in single precision."""
    stored_as: str | None = None
    """What its numbers count, where they stand for periods or durations that only the input's format shows as such."""
    is_clock: bool = False
    """Its texts are a workbook's times or durations."""

    def describe(self, column: Column) -> None:
        column.label, column.labels = self.label, dict(self.value_labels)
        column.is_single = self.is_single and column.type == "DOUBLE"
        if column.type == "VARCHAR":
            # These formats have no other way to write a missing text.
            column.codes = ["", *(low for low, _ in self.missing if isinstance(low, str))]
        elif types.is_number(column.type):
            column.code_ranges = [(low, high) for low, high in self.missing if not isinstance(low, str)]


@dataclass
class Source:
    label: str
    """Its name in messages and in the manifest."""
    files: list[Path] = field(default_factory=list)
    kind: str | None = None
    """The files' format."""
    columns: dict[str, str] = field(default_factory=dict)
    """Types by name."""
    addresses: list[Location] = field(default_factory=list)
    """Where the files came from, if they are copies."""
    statements: list[str] = field(default_factory=list)
    """Those of run.sql that read it."""
    is_typed_by_values: bool = False
    """Of stored columns, one took its type from the values in it."""
    table: str = "sqlimpute_input"
    """Where its rows are."""
    is_held: bool = False
    """Its rows are in sqlimpute_data, which plain DuckDB couldn't find again."""
    frame: "Frame | None" = None
    schema: "pa.Schema | None" = None
    """Arrow's types and metadata, which say more than DuckDB's."""
    delimiter: str | None = None
    """Set for a delimited file, whose cells as written are in the view sqlimpute_text."""
    decimal: str = "."
    title: str | None = None
    """The label of the file itself."""
    notes: list[str] = field(default_factory=list)
    facts: dict[str, Facts] = field(default_factory=dict)
    categories: set[str] = field(default_factory=set)
    levels: dict[str, Levels] = field(default_factory=dict)
    """Those of the ordered categories."""
    warnings: list[str] = field(default_factory=list)
    ambiguities: dict[str, str] = field(default_factory=dict)
    """By column, why the plan can't use it until it says more."""
    unusable: dict[str, str] = field(default_factory=dict)
    """By column, why it can only pass through."""
    doubts: dict[str, str] = field(default_factory=dict)
    """By column, a warning to give if the plan uses it."""
    padded: dict[str, str] = field(default_factory=dict)
    """The columns of numbers that are text for their leading zeros, each with an example."""
    has_row_numbers: bool = False
    """Its first column has no name, and a whole number of its own in every row."""
    losses: Losses = field(default_factory=Losses)
    """Where a column's values aren't, or may not be, those of the input."""
    tidied: Losses = field(default_factory=Losses)
    """Where cells were cleaned as a step needs them, and as a column that only passes through doesn't."""

    def __post_init__(self) -> None:
        self._stamps = self._stamp()

    @property
    def places(self) -> list[Location]:
        return self.addresses or [*self.files]

    @property
    def row_numbers(self) -> list[str]:
        """The columns that only number the rows, as pandas and R save them."""
        return [
            name for at, name in enumerate(self.columns) if is_saved_index(name) or (self.has_row_numbers and not at)
        ]

    def describe(self, columns: list[Column]) -> None:
        """Tells the input's columns what is known about them."""
        by_name = {column.name: column for column in columns}
        for name in (*self.categories, *self.levels):
            by_name[name].has_levels, by_name[name].levels = True, self.levels.get(name, ())
        for name, facts in self.facts.items():
            facts.describe(by_name[name])
            by_name[name].tag = by_name[facts.tag] if facts.tag else None
        for name in (*self.unusable, *self.row_numbers, *(facts.tag for facts in self.facts.values() if facts.tag)):
            by_name[name].keys = ColumnKeys.model_construct(_fields_set=set(), predictor=False)

    def _stamp(self) -> list[str | None]:
        return list(map(stamp, self.files))

    def require_unchanged(self) -> None:
        """The input may be read twice, for the plan's columns and for the rest. Both reads must see the same rows."""
        if self._stamp() != self._stamps:
            raise FileError(f"{self.label} has changed since the run began. Run again when nothing is writing to it.")


def require_few(columns: int, label: str) -> None:
    if columns > MAX_COLUMNS:
        raise FileError(f"{label} has more than {MAX_COLUMNS:,} columns.")


def require_distinct(names: Iterable[str], label: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        require_few(len(seen) + 1, label)
        if fold(name) in seen:
            raise FileError(
                f'{label} has the columns "{seen[fold(name)]}" and "{name}", which SQL can\'t tell apart. Rename one.'
            )
        seen[fold(name)] = name


def unused_name(name: str, names: Collection[str]) -> str:
    return unused_name(f"{name}_", names) if fold(name) in map(fold, names) else name
