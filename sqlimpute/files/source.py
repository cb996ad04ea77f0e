"""What a reader gives: the view sqlimpute_input, and what is known about it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlimpute.database import types
from sqlimpute.database.quoting import Scalar, fold
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.plan.keys import ColumnKeys, ReadKeys
from sqlimpute.plan.limits import MAX_COLUMNS
from sqlimpute.work.columns import Column, Levels

if TYPE_CHECKING:
    from sqlimpute.files.frames import Frame


@dataclass(frozen=True)
class Hints:
    """What the plan says that bears on reading. Its tables are keyed by folded column name."""

    read: ReadKeys
    folder: Path
    columns: Mapping[str, ColumnKeys] = field(default_factory=dict)
    constants: Mapping[str, list[Scalar]] = field(default_factory=dict)
    required: Collection[str] = ()
    """The columns that no unit can lack."""

    def keys(self, name: str) -> ColumnKeys:
        return self.columns.get(fold(name), ColumnKeys())

    def type_of_empty(self, name: str) -> str:
        """The type of a column that has no value to tell it by: that of the values the plan would put there."""
        kinds = {type(value).__name__ for value in self.constants.get(fold(name), ())}
        if len(kinds) == 1:
            by_kind = {
                "str": "VARCHAR",
                "int": "BIGINT",
                "bool": "BOOLEAN",
                "date": "DATE",
                "datetime": "TIMESTAMP",
            }
            return by_kind.get(kinds.pop(), "DOUBLE")
        return "VARCHAR" if self.keys(name).type == "category" and not kinds else "DOUBLE"


@dataclass(frozen=True)
class Facts:
    """What a file of SAS, Stata or SPSS says about a column."""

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

    def describe(self, column: Column) -> None:
        column.label, column.labels = self.label, dict(self.value_labels)
        if column.type == "VARCHAR":
            # These formats have no other way to write a missing text.
            column.codes = ["", *(low for low, _ in self.missing)]
        elif types.is_number(column.type):
            column.code_ranges = self.missing


@dataclass
class Source:
    label: str
    """Its name in messages and in the manifest."""
    columns: dict[str, str]
    """Types by name."""
    files: list[Path] = field(default_factory=list)
    is_held: bool = False
    """Its rows are in sqlimpute_data, which plain DuckDB couldn't find again."""
    frame: "Frame | None" = None
    delimiter: str | None = None
    """Set for a text file, whose cells as written are in the view sqlimpute_text."""
    decimal: str = "."
    facts: dict[str, Facts] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    ambiguities: dict[str, str] = field(default_factory=dict)
    """By column, why the plan can't use it until [read] says more."""
    categories: set[str] = field(default_factory=set)
    levels: dict[str, Levels] = field(default_factory=dict)
    """Those of the ordered categories."""
    doubts: dict[str, str] = field(default_factory=dict)
    """By column, a warning to give if the plan uses it."""

    def __post_init__(self) -> None:
        self._stamps = self._stamp()

    def _stamp(self) -> list[tuple[int, int] | None]:
        stats = [path.stat() if path.exists() else None for path in self.files]
        return [(stat.st_size, stat.st_mtime_ns) if stat else None for stat in stats]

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


def create_input(
    database: Database, table: str, hints: Hints, casts: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Makes sqlimpute_input from a table or view, and returns its types."""
    found = database.columns("database/select", table=table)
    require_few(len(found), "The input")
    untyped = {name: hints.type_of_empty(name) for name, kind in found.items() if kind == '"NULL"'}
    wanted = {name: kind for name, kind in {**(casts or {}), **untyped}.items() if kind != found[name]}
    database.run("files/input", table=table, casts=wanted)
    return database.columns("database/select", table="sqlimpute_input")
