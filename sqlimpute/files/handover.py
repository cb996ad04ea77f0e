"""Rows that one process has read, in a DuckDB file for another. That keeps every type, and the order of the rows."""

from copy import copy, deepcopy
from dataclasses import dataclass, replace
from secrets import token_hex

from sqlimpute.database import attaching, types
from sqlimpute.database.session import Database
from sqlimpute.files.addresses import Location
from sqlimpute.files.source import Source
from sqlimpute.files.storage import Mirror


@dataclass(frozen=True)
class Staged:
    source: Source
    """Its statements say how run.sql finds the same rows."""
    file: Location | None = None
    """Its tables are named for the views that they stand for. Without it, there are the columns and no rows."""
    tables: tuple[str, ...] = ()

    def read(self, database: Database) -> Source:
        catalog = f"sqlimpute_{token_hex(6)}"
        if self.file is None:
            database.execute("parts/empty", source=self.source)
        else:
            attaching.attach(database, {catalog: Mirror(database.new_folder()).fetch(self.file)})
            database.execute("parts/staged", catalog=catalog, tables=self.tables, is_held=self.source.is_held)
        database.script += self.source.statements
        if any(map(types.has_zone, self.source.columns.values())):
            database.use_utc()
        source = copy(self.source)
        source.losses = deepcopy(source.losses)
        return source


def portable(source: Source, statements: list[str]) -> Source:
    """For another process. A caller's frame stays behind, and so do the files that run.sql won't read."""
    files = [] if source.is_held or source.addresses else source.files
    addresses = [] if source.is_held else source.addresses
    return replace(source, files=files, addresses=addresses, frame=None, table="sqlimpute_input", statements=statements)
