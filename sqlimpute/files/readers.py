"""Chooses the reader for an input."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from sqlimpute.database.catalog import Catalog, Entry, is_in_transaction
from sqlimpute.database.session import Connection, Database, Relation
from sqlimpute.errors import FileError, PlanError
from sqlimpute.files import tables
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.handover import Staged
from sqlimpute.files.parquet import read_parquet
from sqlimpute.files.paths import Listing, cant_read, find_files, format_of, is_parquet, location
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.storage import Mirror

_CELLS = ("text", "fixed", "excel")
_READ_KEYS = {
    "delimiter": ("text",),
    "encoding": ("text", "fixed", "sas", "xport", "stata", "spss", "r"),
    "decimal": _CELLS,
    "date_format": _CELLS,
    "missing": _CELLS,
    "skip_rows": _CELLS,
    "skip_footer": _CELLS,
    "widths": ("fixed",),
    "member": ("text", "fixed", "xport"),
    "header_row": ("text", "excel"),
    "sheet": ("excel",),
    "catalog": ("sas",),
}
"""The formats that each applies to."""


def read(database: Database, data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> Source:
    """Makes the view sqlimpute_input. A name is looked up in `catalog_of`, if given, and else below `folder`."""
    if isinstance(data, Staged):
        return data.read(database)
    start = len(database.script)
    source = _read(database, find(data, folder, catalog_of, hints), catalog_of, hints)
    source.statements = database.script[start:]
    unusable = [key for key, value in hints.read if value is not None and source.kind not in _READ_KEYS[key]]
    if unusable:
        raise PlanError(*(f"[read]: {key} doesn't apply to {source.label}." for key in unusable))
    return source


def find(data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> object:
    """The `Entry` or `Listing` that a name stands for. Other data stands for itself."""
    if not isinstance(data, str | os.PathLike):
        return data
    path = location(data, folder)
    if catalog_of is not None and isinstance(data, str) and isinstance(path, Path):
        catalog = Catalog(catalog_of)
        if entry := catalog.find(data):
            return entry
        if format_of(data) is None and not path.is_dir() and not hints.read.widths and "*" not in data:
            raise catalog.not_found(data)
    with _reading(path):
        listing = find_files(path)
        if not any(map(is_parquet, listing.files)):
            return listing
        from sqlimpute.files.logged_tables import check_unlogged

        return replace(listing, warnings=[*listing.warnings, *check_unlogged(listing)])


@contextmanager
def _reading(what: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Can't read {what}: {error.strerror}.") from error


def _read(database: Database, data: object, catalog_of: Connection | None, hints: Hints) -> Source:
    if isinstance(data, Relation):
        return tables.read_relation(database, data, "the relation", hints)
    if isinstance(data, Listing):
        with _reading(data.label):
            if isinstance(data.root, Address):
                source = _read_remote(database, data, hints)
            else:
                source = _read_files(database, data, [Path(str(file)) for file in data.files], hints)
        source.warnings[:0] = data.warnings
        return source
    if not isinstance(data, Entry):
        from sqlimpute.files.arrow.reading import read_frame

        return read_frame(database, data, hints)
    # A caller's view may read their temporary tables.
    is_callers = catalog_of is not None and catalog_of is not database.connection
    if is_callers and catalog_of and (data.is_temporary or data.is_view or is_in_transaction(catalog_of)):
        return tables.read_private_table(database, catalog_of, data, hints)
    return tables.read_table(database, data, hints)


def _read_remote(database: Database, listing: Listing, hints: Hints) -> Source:
    """The readers get private copies. Messages and run.sql name the addresses."""
    mirror, start = Mirror(database.new_folder()), len(database.script)
    for file in listing.files:
        _kind(file, hints)
    try:
        source = _read_files(database, listing, list(map(mirror.fetch, listing.files)), hints)
    except FileError as error:
        raise FileError(mirror.public(str(error))) from None
    database.script[start:] = map(mirror.public, database.script[start:])
    source.label, source.warnings = mirror.public(source.label), list(map(mirror.public, source.warnings))
    source.addresses = listing.files
    return source


def _read_files(database: Database, listing: Listing, files: list[Path], hints: Hints) -> Source:
    kinds = [_kind(file, hints) for file in files]
    for file, kind in zip(files, kinds, strict=True):
        if kind != kinds[0]:
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different formats.")
    if kinds[0] == "parquet":
        return read_parquet(database, listing, files, hints)
    if kinds[0] in ("text", "fixed"):
        from sqlimpute.files.text.fixed import read_fixed
        from sqlimpute.files.text.reading import read_text

        return (read_text if kinds[0] == "text" else read_fixed)(database, listing.label, files, hints)
    if len(files) > 1:
        raise FileError(
            f"{listing.label} matches {len(files)} files, and only Parquet and text can be read from several."
        )
    return _read_one(database, Source(str(files[0]), files, kinds[0], is_held=True), hints)


def _kind(file: Location, hints: Hints) -> str:
    kind = format_of(file)
    if hints.read.widths and kind in (None, "text"):
        return "fixed"
    if is_parquet(file):
        return "parquet"
    if kind is None:
        raise cant_read(file)
    return kind


def _read_one(database: Database, source: Source, hints: Hints) -> Source:
    """Each of these needs a library that is slow to import."""
    if source.kind == "excel":
        from sqlimpute.files.excel.reading import read_excel

        return read_excel(database, source, hints)
    if source.kind == "arrow":
        from sqlimpute.files.arrow.reading import read_arrow_file

        return read_arrow_file(database, source, hints)
    if source.kind == "r":
        from sqlimpute.files.rds import read_rds

        return read_rds(database, source, hints)
    from sqlimpute.files.statistical.reading import read_statistical

    return read_statistical(database, source, hints)
