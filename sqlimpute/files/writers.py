"""Where a result goes: a file, or a table in the plan's database."""

import os
from dataclasses import dataclass
from pathlib import Path

from sqlimpute.database import types
from sqlimpute.database.catalog import Catalog, Entry
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError, counted
from sqlimpute.files.outgoing import Outgoing, Writer
from sqlimpute.files.parquet_writing import ParquetWriter
from sqlimpute.files.paths import cant_write, written_format
from sqlimpute.files.source import Source
from sqlimpute.files.staging import Staging, exists, writing
from sqlimpute.files.text.writing import TextWriter

_SAME_FORMAT = {"sas": "xport", "parquet": "arrow"}
"""By the input's format, another that stores periods and durations as it does."""


def require_writable(path: Path) -> None:
    folder = next(parent for parent in path.parents if parent.exists())
    if not folder.is_dir():
        raise FileError(f"Can't write {path}: {folder} isn't a folder.")
    if not os.access(folder, os.W_OK):
        raise FileError(f"Can't write {path}: no permission to write in {folder}.")


def _writer(kind: str | None) -> Writer:
    """Most need a library that is slow to import."""
    if kind in ("text", "parquet"):
        return TextWriter() if kind == "text" else ParquetWriter()
    if kind == "excel":
        from sqlimpute.files.excel.writing import ExcelWriter

        return ExcelWriter()
    if kind == "arrow":
        from sqlimpute.files.arrow.writing import ArrowWriter

        return ArrowWriter()
    from sqlimpute.files.statistical.writing import StatisticalWriter

    return StatisticalWriter(str(kind))


def _note_unkept(outgoing: Outgoing, kind: str | None, keeps: frozenset[str]) -> None:
    """What the input says about its columns, and the output has no place for."""
    source, add = outgoing.source, outgoing.losses.add
    for name in outgoing.types:
        facts = outgoing.facts(name)
        if facts.label and "labels" not in keeps:
            add("The output's format has no place for the label of {}.", name)
        if facts.value_labels and "value labels" not in keeps:
            add("The output's format has no place for the value labels of {}.", name)
        if facts.missing and not facts.tag and "missing values" not in keeps:
            add(
                "Only SPSS marks user-defined missing values, so in the output those of {} are ordinary codes.",
                name,
            )
        if name in source.levels and "levels" not in keeps:
            add("The output's format has no place for the order of the levels of {}.", name)
        if facts.stored_as and kind not in (source.kind, _SAME_FORMAT.get(str(source.kind))):
            add("The output has the stored numbers of {}, without their format.", name, facts.stored_as)


@dataclass(frozen=True)
class FileOutput:
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def kind(self) -> str | None:
        return written_format(self.path)

    @property
    def keeps(self) -> frozenset[str]:
        return _writer(self.kind).keeps

    def check(self, source: Source, overwrite: bool) -> None:
        if self.kind is None:
            raise cant_write(self.path)
        if self.path.is_dir():
            raise FileError(f"Can't write {self.path}: it is a folder.")
        require_writable(self.path)
        if self.path.exists():
            is_input = any(file.exists() and self.path.samefile(file) for file in source.files)
            if is_input and len(source.files) > 1:
                raise FileError(f"The output {self.path} is one of the input's files. Write it elsewhere.")
            if not overwrite:
                raise exists(f"The output {self.path}{', which is also the input,' if is_input else ''}")

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        """What the format can't hold of a result with these names, some of whose columns `outgoing` has."""
        with writing(self.path):
            found = _writer(self.kind).refusals(outgoing, names)
        return [f"Can't write {self.path}: {refusal}. Parquet and CSV can hold it." for refusal in found]

    def write(self, outgoing: Outgoing, staging: Staging, rows: int) -> None:
        """Writes a draft, which must read back with so many rows."""
        self.write_to(outgoing, staging.draft(self.path), rows)

    def write_to(self, outgoing: Outgoing, draft: Path, rows: int) -> None:
        if refusals := self.refusals(outgoing, list(outgoing.types)):
            raise FileError("\n".join(refusals))
        writer = _writer(self.kind)
        try:
            with writing(self.path):
                _require_rows(self, writer.write(outgoing, draft), rows)
        except ValueError as error:
            raise FileError(
                f"Can't write {self.path}: {str(error).rstrip('.')}{'' if str(error).endswith('?') else '.'}"
            ) from error
        _note_unkept(outgoing, self.kind, writer.keeps)


def _require_rows(output: object, found: int, rows: int) -> None:
    if found != rows:
        raise FileError(
            f"Can't write {output}: it reads back with {counted(found, 'row')} instead of {rows:,}. Is the disk full?"
        )


@dataclass(frozen=True)
class TableOutput:
    entry: Entry
    is_new: bool

    @classmethod
    def named(cls, database: Database, name: str) -> "TableOutput":
        catalog = Catalog(database.connection)
        place = catalog.place(name)
        found = catalog.find(place.sql)
        return cls(found or place, found is None)

    def __str__(self) -> str:
        return f"table {self.entry}"

    @property
    def kind(self) -> str:
        return "table"

    @property
    def keeps(self) -> frozenset[str]:
        return frozenset()

    def check(self, source: Source, overwrite: bool) -> None:
        if self.entry.is_view:
            raise FileError(f'Can\'t write the table "{self.entry}": a view has that name.')
        if not self.is_new and not overwrite:
            raise exists(f'The table "{self.entry}"')

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, staging: Staging, rows: int) -> None:
        """Writes the table in the caller's transaction."""
        database = outgoing.database
        with writing(self):
            database.execute("files/write_table", rows=outgoing.rows, table=self.entry.sql, is_new=self.is_new)
            _require_rows(self, database.row("database/count", table=self.entry.sql)[0], rows)
        levels = outgoing.source.levels
        outgoing.source.levels = {name: levels[name] for name in levels if not types.is_enum(outgoing.types[name])}
        _note_unkept(outgoing, self.kind, self.keeps)


Output = FileOutput | TableOutput
