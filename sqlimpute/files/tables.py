"""Reads tables, views and relations of DuckDB."""

import re

from sqlimpute.database.catalog import Entry
from sqlimpute.database.quoting import identifier
from sqlimpute.database.session import Connection, Database, Relation, StatementError, translated
from sqlimpute.database.templates import render
from sqlimpute.errors import FileError
from sqlimpute.files.input import create_input
from sqlimpute.files.source import Hints, Source, require_distinct, unused_name

# Neither Arrow nor Parquet carries these exactly, so they travel as text.
_FRAGILE = re.compile(r"\b(U?HUGEINT|BIGNUM|BIT|TIME WITH TIME ZONE)\b")


def _collations(database: Database, table: str, names: tuple[str, ...]) -> dict[str, str]:
    """By column. `names` lead to the table, from its catalog on."""
    found = database.rows("files/reading/definition", catalog=names[0], schema=names[-2], name=names[-1])
    definition = "".join(sql for (sql,) in found)
    collations = {}
    for name in database.columns("database/select", table=table) if found else ():
        column = rf"(?:\(|, )(?:{re.escape(name)}|{re.escape(identifier(name))}) "
        if collation := re.search(rf'{column}VARCHAR COLLATE "?([\w.]+)', definition):
            collations[name] = collation[1]
    return collations


def read_table(database: Database, entry: Entry, hints: Hints) -> Source:
    """A table is read in place. A view is run once and kept, since a second run could order its rows otherwise."""
    table, names, source = entry.portable_sql, (*entry.schema, entry.name), Source(str(entry))
    try:
        if entry.is_view:
            database.run("files/reading/snapshot", source=table, table="sqlimpute_view")
            table, names = "sqlimpute_view", ("temp", "main", "sqlimpute_view")
        collations = _collations(database, table, names)
        for name, collation in collations.items():
            source.doubts[name] = (
                f'Column "{name}" has the collation {collation}, which is ignored: its texts are equal only if they '
                f'are spelled alike. To confirm that, give it type = "category". '
                f"To ignore case, use lower({identifier(name)})."
            )
        return create_input(database, source, table, hints, collated=collations)
    except StatementError as error:
        raise FileError(f'Can\'t read "{entry}": {error}') from error


def read_relation(database: Database, relation: Relation, label: str, hints: Hints) -> Source:
    """Streams rows that only another connection can see into ours."""
    try:
        with translated(""):
            require_distinct(relation.columns, label)
            types = {name: str(kind) for name, kind in zip(relation.columns, relation.types, strict=True)}
            as_text = [name for name, kind in types.items() if _FRAGILE.search(kind) and "ENUM" not in kind]
            position = unused_name("position", types)
            sent = relation.project(render("files/reading/transport", names=types, as_text=as_text, position=position))
            database.register("sqlimpute_stream", sent.to_arrow_reader())
        database.execute("files/reading/receive", position=position)
    except (StatementError, OSError) as error:
        raise FileError(f"Can't read {label}: {error}") from error
    return create_input(database, Source(label, is_held=True), "sqlimpute_data", hints, types)


def read_private_table(database: Database, connection: Connection, entry: Entry, hints: Hints) -> Source:
    """A temporary table of the caller's, or one as their open transaction sees it."""
    try:
        with translated(""):
            relation = connection.sql(render("database/select", table=entry.sql))
    except StatementError as error:
        raise FileError(f'Can\'t read "{entry}": {error}') from error
    return read_relation(database, relation, str(entry), hints)
