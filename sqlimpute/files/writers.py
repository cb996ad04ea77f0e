"""Where a result goes: a file, or a table in the plan's database."""

import os
from dataclasses import dataclass
from pathlib import Path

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
        if self.path.is_dir():
            raise FileError(f"Can't write {self.path}: it is a folder.")
        require_writable(self.path)
        if self.path.exists():
            is_input = any(file.exists() and self.path.samefile(file) for file in source.files)
            if is_input and len(source.files) > 1:
                raise FileError(f"The output {self.path} is one of the input's files. Write it elsewhere.")
            if not overwrite:
                raise exists(f"The output {self.path}{', which is also the input,' if is_input else ''}")

    def write(self, database: Database, staging: Staging, rows: str, source: Source) -> None:
        """Writes a draft of the table or view `rows`."""
        name = self.path.name.lower()
        delimiter = "\t" if ".tsv" in name else source.delimiter or ","
        if ".csv" in name and delimiter == "\t":
            delimiter = ","
        draft = staging.draft(self.path)
        with writing(self.path):
            database.aside(
                "files/write",
                rows=rows,
                path=str(draft),
                delimiter=delimiter if self.is_text else None,
                is_compressed=name.endswith(".gz"),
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

    def write(self, database: Database, staging: Staging, rows: str, source: Source) -> None:
        """Writes the table in the caller's transaction."""
        with writing(self):
            database.aside("files/write_table", rows=rows, table=self.entry.sql, is_new=self.is_new)


Output = FileOutput | TableOutput
