"""Chooses the reader for an input."""

import os
from pathlib import Path

from sqlimpute.database.catalog import Catalog, is_in_transaction
from sqlimpute.database.session import Connection, Database, Relation
from sqlimpute.errors import FileError, PlanError, examples
from sqlimpute.files import tables
from sqlimpute.files.parquet import read_parquet
from sqlimpute.files.paths import cant_read, find_files, format_of, located, visible_files
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.fixed import read_fixed
from sqlimpute.files.text.reading import read_text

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
    source = _read(database, data, folder, catalog_of, hints)
    unusable = [key for key, value in hints.read if value is not None and source.kind not in _READ_KEYS[key]]
    if unusable:
        raise PlanError(*(f"[read]: {key} doesn't apply to {source.label}." for key in unusable))
    return source


def _read(database: Database, data: object, folder: Path, catalog_of: Connection | None, hints: Hints) -> Source:
    if isinstance(data, Relation):
        return tables.read_relation(database, data, "the relation", hints)
    if not isinstance(data, str | os.PathLike):
        from sqlimpute.files.arrow.reading import read_frame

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
        if format_of(data) is None and not path.is_dir() and not hints.read.widths:
            raise catalog.not_found(data)
    try:
        return _read_files(database, path, hints)
    except OSError as error:
        raise FileError(f"Can't read {path}: {error.strerror}.") from error


def _read_files(database: Database, path: Path, hints: Hints) -> Source:
    root, files = find_files(path)
    kinds = [_kind(file, hints) for file in files]
    for file, kind in zip(files, kinds, strict=True):
        if kind != kinds[0]:
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different formats.")
    if kinds[0] == "parquet":
        source = read_parquet(database, str(path), root, files, hints)
        others = [file.name for file in visible_files(path) if format_of(file) != "parquet"] if path.is_dir() else []
        if others:
            source.warnings.append(
                f"{path}: only .parquet files are read, not {examples('file', others, len(others))}."
            )
        return source
    if kinds[0] in ("text", "fixed"):
        return (read_text if kinds[0] == "text" else read_fixed)(database, str(path), files, hints)
    if len(files) > 1:
        raise FileError(f"{path} matches {len(files)} files, and only Parquet and text can be read from several.")
    return _read_one(database, Source(str(files[0]), files, kinds[0], is_held=True), hints)


def _kind(file: Path, hints: Hints) -> str:
    kind = format_of(file)
    if hints.read.widths and kind in (None, "text"):
        return "fixed"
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
