"""Chooses the reader for an input."""

import os
from pathlib import Path

from sqlimpute.database.catalog import Catalog, is_in_transaction
from sqlimpute.database.session import Connection, Database, Relation
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files import tables
from sqlimpute.files.parquet import read_parquet
from sqlimpute.files.paths import find_files, format_of, located, unknown_format
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.reading import read_text

_READ_KEYS = {
    "delimiter": ("text",),
    "encoding": ("text", "sas", "xport", "stata", "spss"),
    "decimal": ("text", "excel"),
    "date_format": ("text", "excel"),
    "header_row": ("text", "excel"),
    "sheet": ("excel",),
    "catalog": ("sas",),
}
"""The formats that each applies to."""


def read(database: Database, data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> Source:
    """Makes the view sqlimpute_input. A name is looked up in `catalog_of`, if given, and else below `folder`."""
    source = _read(database, data, folder, catalog_of, hints)
    kind = format_of(source.files[0]) if source.files else None
    unusable = [key for key, formats in _READ_KEYS.items() if getattr(hints.read, key) and kind not in formats]
    if unusable:
        raise PlanError(*(f"[read]: {key} doesn't apply to {source.label}." for key in unusable))
    return source


def _read(database: Database, data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> Source:
    if isinstance(data, Relation):
        return tables.read_relation(database, data, "the relation", hints)
    if not isinstance(data, str | os.PathLike):
        from sqlimpute.files.frames import read_frame

        return read_frame(database, data, hints)
    path = located(data, folder)
    if catalog_of is not None and isinstance(data, str):
        catalog = Catalog(catalog_of)
        entry = catalog.find(data)
        if entry is not None:
            is_callers = catalog_of is not database.connection
            # A caller's view may read their temporary tables.
            if is_callers and (entry.is_temporary or entry.is_view or is_in_transaction(catalog_of)):
                return tables.read_private_table(database, catalog_of, entry, hints)
            return tables.read_table(database, entry, hints)
        if format_of(data) is None and not path.is_dir():
            raise catalog.not_found(data)
    try:
        return _read_files(database, path, hints)
    except OSError as error:
        raise FileError(f"Can't read {path}: {error.strerror}.") from error


def _read_files(database: Database, path: Path, hints: Hints) -> Source:
    root, files = find_files(path)
    for file in files:
        if format_of(file) is None:
            raise unknown_format(file, "read")
        if format_of(file) != format_of(files[0]):
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different formats.")
    kind = format_of(files[0])
    if kind == "parquet":
        return read_parquet(database, str(path), root, files, hints)
    if kind == "text":
        return read_text(database, str(path), files, hints)
    if len(files) > 1:
        raise FileError(f"{path} matches {len(files)} files, and only Parquet and text can be read from several.")
    if kind == "excel":
        from sqlimpute.files.excel import read_excel

        return read_excel(database, files[0], hints)
    from sqlimpute.files.statistical import read_statistical

    return read_statistical(database, files[0], str(kind), hints)
