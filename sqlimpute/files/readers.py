"""Chooses the reader for an input."""

import os
from pathlib import Path

from sqlimpute.database.catalog import Catalog, is_in_transaction
from sqlimpute.database.session import Connection, Database, Relation
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files import tables
from sqlimpute.files.parquet import read_parquet
from sqlimpute.files.paths import find_files, format_of, unknown_format
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text import read_text


def read(database: Database, data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> Source:
    """Makes the view sqlimpute_input. A name is looked up in `catalog_of`, if given, and else below `folder`."""
    source = _read(database, data, folder, catalog_of, hints)
    if source.delimiter is None and hints.read.delimiter is not None:
        raise PlanError(f"[read]: delimiter is for text files, and {source.label} isn't one.")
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


def located(name: str | os.PathLike[str], folder: Path) -> Path:
    """The absolute path of a name in a plan or on the command line."""
    return Path(os.path.normpath(folder.absolute() / os.path.expanduser(name)))  # noqa: PTH111


def _read_files(database: Database, path: Path, hints: Hints) -> Source:
    root, files = find_files(path)
    for file in files:
        if format_of(file) is None:
            raise unknown_format(file, "read")
        if format_of(file) != format_of(files[0]):
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different formats.")
    if format_of(files[0]) == "parquet":
        return read_parquet(database, str(path), root, files, hints)
    return read_text(database, str(path), files, hints)
