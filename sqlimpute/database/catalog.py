"""Finds tables and views as a connection would, by its search path.

It only reads the catalog, so a wrong name can't abort a caller's transaction.
"""

import re
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass

from sqlimpute.database.quoting import fold, identifier
from sqlimpute.database.session import Connection, query
from sqlimpute.errors import FileError, suggestion

Schema = tuple[str, ...]
"""A catalog, and the names on the way to a schema in it. Schemas can be nested."""

_PART = r'"(?:[^"]|"")+"|[^."]+'
_TEMPORARY = ("temp", "main")
_OUR_PREFIXES = ("sqlimpute_", "work_", "step_", "report_", "tree_", "design_", "estimate_")
"""Those of our temporary tables, which hide a stored table of the same name unless its catalog is given."""


@dataclass(frozen=True)
class Entry:
    schema: Schema
    name: str
    is_view: bool
    is_at_home: bool
    """It is in the database that the connection opened, and the connection uses that one."""
    needs_catalog: bool

    @property
    def catalog(self) -> str:
        return self.schema[0]

    @property
    def is_temporary(self) -> bool:
        return self.catalog == "temp"

    @property
    def sql(self) -> str:
        return ".".join(map(identifier, (*self.schema, self.name)))

    @property
    def portable_sql(self) -> str:
        """Without the catalog where that is safe, because the catalog's name changes with the file's."""
        return self.sql if self.needs_catalog else ".".join(map(identifier, (*self.schema[1:], self.name)))

    def __str__(self) -> str:
        catalog = () if self.is_at_home or self.is_temporary else (self.catalog,)
        schema = () if self.schema[1:] == ("main",) else self.schema[1:]
        return ".".join((*catalog, *schema, self.name))


def _parts(name: str) -> list[str]:
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART}))*", name):
        return [name]
    return [part[1:-1].replace('""', '"') if part[0] == '"' else part for part in re.findall(_PART, name)]


def _folded(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(map(fold, names))


class Catalog:
    def __init__(self, connection: Connection) -> None:
        rows = [(tuple(schema), name, is_view) for schema, name, is_view in query(connection, "database/catalog")]
        self._schemas = {_folded(schema): schema for schema, _, _ in rows}
        self._tables = {
            _folded((*schema, name)): (schema, name, is_view) for schema, name, is_view in rows if name is not None
        }
        [(current, path)] = query(connection, "database/search_path")
        self._current = self._home = fold(current)
        if path:
            with closing(connection.cursor()) as fresh:
                self._home = fold(query(fresh, "database/search_path")[0][0])
        self._path = [_folded(_parts(entry)) for entry in re.findall(r'(?:"[^"]*"|[^,"])+', path)]
        """An entry of one name is a schema of the current database."""

    def _entry(self, schema: Schema, name: str, is_view: bool = False) -> Entry:
        is_at_home = fold(schema[0]) == self._current == self._home
        is_hidden = fold(name).startswith(_OUR_PREFIXES) or _folded(("temp", *schema[1:], name)) in self._tables
        return Entry(schema, name, is_view, is_at_home, not is_at_home or is_hidden or self.has_database(schema[1]))

    def _readings(self, qualifiers: list[str]) -> list[list[Schema]]:
        """The schemas to look in, in order: if the first qualifier is a schema, and if it is a catalog."""
        path = (entry if len(entry) > 1 else (self._current, *entry) for entry in self._path)
        names, searched = _folded(qualifiers), [_TEMPORARY, *path, (self._current, "main")]
        if not names:
            return [searched]
        as_schema = [(schema[0], *names) for schema in searched if schema[1:] == names[:1]] or [(self._current, *names)]
        if len(names) > 1:
            return [[names], as_schema]
        return [as_schema, [entry for entry in self._path if entry[1:] and entry[:1] == names] or [(*names, "main")]]

    def _meant(self, name: str, found: Iterable[Entry | None]) -> Entry | None:
        """DuckDB too refuses a name that may begin with a schema or with an attached database."""
        entries = [entry for entry in found if entry]
        if len({entry.catalog for entry in entries}) > 1:
            either = " or ".join(entry.sql for entry in entries)
            raise FileError(f'"{name}" could mean {either}. Write the one that you mean in full.')
        return entries[0] if entries else None

    def find(self, name: str) -> Entry | None:
        def first(schemas: list[Schema], table: str) -> Entry | None:
            keys = ((*schema, fold(table)) for schema in schemas)
            return next((self._entry(*self._tables[key]) for key in keys if key in self._tables), None)

        for *qualifiers, table in (_parts(name), [name]):
            if entry := self._meant(name, (first(schemas, table) for schemas in self._readings(qualifiers))):
                return entry
        return None

    def find_moved(self, sql: str) -> Entry | None:
        """The table that a run recorded. If the run knew its database by another name, it is sought in this one."""
        first, *rest = _parts(sql)
        is_renamed = len(rest) > 1 and not self.has_database(first)
        return self.find(sql) or (self.find(".".join(map(identifier, rest))) if is_renamed else None)

    def has_database(self, name: str) -> bool:
        return any(schema[0] == fold(name) for schema in self._schemas)

    def not_found(self, name: str) -> FileError:
        entries = [self._entry(*table) for table in self._tables.values()]
        spellings = [str(entry) if self._finds(str(entry), entry) else entry.sql for entry in entries]
        namesakes = [text for text, entry in zip(spellings, entries, strict=True) if fold(entry.name) == fold(name)]
        near = f" It has {' and '.join(namesakes[:3])}." if namesakes else suggestion(name, spellings)
        return FileError(f'The database has no table or view "{name}".{near}')

    def _finds(self, name: str, entry: Entry) -> bool:
        try:
            return self.find(name) == entry
        except FileError:
            return False

    def place(self, name: str) -> Entry:
        """Where `create table` would put a table of this name."""
        *qualifiers, table = _parts(name)

        def first(schemas: list[Schema]) -> Entry | None:
            stored = (self._schemas[key] for key in schemas if key in self._schemas and key != _TEMPORARY)
            return next((self._entry(schema, table) for schema in stored), None)

        if entry := self._meant(name, map(first, self._readings(qualifiers))):
            return entry
        if _folded(qualifiers[:1]) == ("temp",):
            raise FileError(f'Can\'t write the table "{name}": only a stored table can be written. Leave out "temp".')
        raise FileError(f'Can\'t write the table "{name}": the database has no schema "{".".join(qualifiers)}".')


def is_in_transaction(connection: Connection) -> bool:
    return query(connection, "database/transaction_id") == query(connection, "database/transaction_id")
