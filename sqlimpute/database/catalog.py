"""Finds tables and views by name. It only reads the catalog, so a wrong name can't abort a caller's transaction."""

import re
from dataclasses import dataclass

from sqlimpute.database.quoting import fold, identifier
from sqlimpute.database.session import Connection, query
from sqlimpute.errors import FileError, suggestion

_PART = r'"(?:[^"]|"")+"|[^."]+'
_OUR_PREFIXES = ("sqlimpute_", "work_", "step_", "report_", "tree_", "design_", "estimate_")
"""Those of our temporary tables, which hide a stored table of the same name unless its catalog is given."""


@dataclass(frozen=True)
class Entry:
    catalog: str
    schema: str
    name: str
    is_view: bool = False
    is_default_catalog: bool = True

    @property
    def is_temporary(self) -> bool:
        return self.catalog == "temp"

    @property
    def sql(self) -> str:
        return ".".join(map(identifier, (self.catalog, self.schema, self.name)))

    @property
    def portable_sql(self) -> str:
        """Without the catalog where that is safe, because the catalog's name changes with the file's."""
        is_ambiguous = fold(self.name).startswith(_OUR_PREFIXES) or fold(self.schema) == fold(self.catalog)
        if is_ambiguous or not self.is_default_catalog:
            return self.sql
        return f"{identifier(self.schema)}.{identifier(self.name)}"

    def __str__(self) -> str:
        name = self.name if self.schema == "main" else f"{self.schema}.{self.name}"
        return name if self.is_default_catalog or self.is_temporary else f"{self.catalog}.{name}"


def _parts(name: str) -> list[str]:
    if not re.fullmatch(rf"(?:{_PART})(?:\.(?:{_PART})){{0,2}}", name):
        return [name]
    return [part[1:-1].replace('""', '"') if part[0] == '"' else part for part in re.findall(_PART, name)]


class Catalog:
    def __init__(self, connection: Connection) -> None:
        rows = query(connection, "database/catalog")
        self._catalog, self._schema = query(connection, "database/default_schema")[0]
        self._schemas = {(fold(catalog), fold(schema)): (catalog, schema) for catalog, schema, _, _ in rows}
        self._entries = {
            (catalog, schema, fold(name)): Entry(catalog, schema, name, is_view, catalog == self._catalog)
            for catalog, schema, name, is_view in rows
            if name is not None
        }

    def _schemas_for(self, qualifiers: list[str]) -> list[tuple[str, str]]:
        match qualifiers:
            case []:
                wanted = [("temp", "main"), (self._catalog, self._schema), (self._catalog, "main")]
            case [first]:
                wanted = [(self._catalog, first), (first, "main")]
            case _:
                wanted = [(qualifiers[0], qualifiers[1])]
        keys = [(fold(catalog), fold(schema)) for catalog, schema in wanted]
        return [self._schemas[key] for key in keys if key in self._schemas]

    def find(self, name: str) -> Entry | None:
        for *qualifiers, table in (_parts(name), [name]):
            for catalog, schema in self._schemas_for(qualifiers):
                if (catalog, schema, fold(table)) in self._entries:
                    return self._entries[catalog, schema, fold(table)]
        return None

    def has_database(self, name: str) -> bool:
        return any(catalog == fold(name) for catalog, _ in self._schemas)

    def not_found(self, name: str) -> FileError:
        near = suggestion(name, map(str, self._entries.values()))
        return FileError(f'The database has no table or view "{name}".{near}')

    def place(self, name: str) -> Entry:
        """Where a new table of this name would stand."""
        *qualifiers, table = _parts(name)
        for catalog, schema in self._schemas_for(qualifiers):
            if catalog != "temp":
                return Entry(catalog, schema, table, is_default_catalog=catalog == self._catalog)
        raise FileError(f'Can\'t write the table "{name}": the database has no schema "{".".join(qualifiers)}".')


def is_in_transaction(connection: Connection) -> bool:
    return query(connection, "database/transaction_id") == query(connection, "database/transaction_id")
