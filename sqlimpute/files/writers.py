"""Where a result goes: a file, or a table in the plan's database."""

import os
from dataclasses import dataclass
from pathlib import Path

from sqlimpute.database import types
from sqlimpute.database.catalog import Catalog, Entry
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.paths import format_of, unknown_format
from sqlimpute.files.source import Source
from sqlimpute.files.staging import Staging, writing


def require_writable(path: Path) -> None:
    folder = next(parent for parent in path.parents if parent.exists())
    if not folder.is_dir():
        raise FileError(f"Can't write {path}: {folder} isn't a folder.")
    if not os.access(folder, os.W_OK):
        raise FileError(f"Can't write {path}: no permission to write in {folder}.")


def exists(place: object) -> FileError:
    return FileError(f"{place} exists. To replace it, pass --overwrite (in Python, overwrite=True).")


@dataclass(frozen=True)
class FileOutput:
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def is_text(self) -> bool:
        return format_of(self.path) == "text"

    def check(self, source: Source, overwrite: bool) -> None:
        if format_of(self.path) is None:
            raise unknown_format(self.path, "write")
        if format_of(self.path) == "sas":
            raise FileError(f"Can't write {self.path}: only SAS writes that format. Write .xpt, which SAS reads.")
        if self.path.is_dir():
            raise FileError(f"Can't write {self.path}: it is a folder.")
        require_writable(self.path)
        if self.path.exists():
            is_input = any(file.exists() and self.path.samefile(file) for file in source.files)
            if is_input and len(source.files) > 1:
                raise FileError(f"The output {self.path} is one of the input's files. Write it elsewhere.")
            if not overwrite:
                raise exists(f"The output {self.path}{', which is also the input,' if is_input else ''}")

    def write(self, database: Database, staging: Staging, rows: str, source: Source) -> list[str]:
        """Writes a draft of the table or view `rows`, and returns warnings about what the format can't keep."""
        kind, draft = format_of(self.path), staging.draft(self.path)
        warnings = []
        try:
            with writing(self.path):
                if kind in ("parquet", "text"):
                    self._copy(database, rows, draft, source)
                elif kind == "excel":
                    from sqlimpute.files.excel import write_excel

                    write_excel(database, rows, draft)
                else:
                    from sqlimpute.files.statistical import write_statistical

                    warnings = write_statistical(database, rows, draft, str(kind), source.facts)
        except ValueError as error:
            raise FileError(f"Can't write {self.path}: {error}.") from error
        return warnings

    def _copy(self, database: Database, rows: str, draft: Path, source: Source) -> None:
        name = self.path.name.lower()
        delimiter = "\t" if ".tsv" in name else source.delimiter or ","
        if ".csv" in name and delimiter == "\t":
            delimiter = ","
        # The columns that keep their text have decimal commas, so the others get them too.
        has_commas = self.is_text and source.delimiter is not None and source.decimal == ","
        sql_types = database.columns("database/select", table=rows) if has_commas else {}
        database.aside(
            "files/write",
            rows=rows,
            path=str(draft),
            delimiter=delimiter if self.is_text else None,
            is_compressed=name.endswith(".gz"),
            with_commas=[column for column, sql_type in sql_types.items() if types.is_float(sql_type)],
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
    def is_text(self) -> bool:
        return False

    def check(self, source: Source, overwrite: bool) -> None:
        if self.entry.is_view:
            raise FileError(f'Can\'t write the table "{self.entry}": a view has that name.')
        if not self.is_new and not overwrite:
            raise exists(f'The table "{self.entry}"')

    def write(self, database: Database, staging: Staging, rows: str, source: Source) -> list[str]:
        """Writes the table in the caller's transaction."""
        with writing(self):
            database.aside("files/write_table", rows=rows, table=self.entry.sql, is_new=self.is_new)
        return []


Output = FileOutput | TableOutput
