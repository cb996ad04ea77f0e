"""Finds the one set of columns and types that an input's Parquet files stand for."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.row_numbers import is_saved_index

Schema = dict[str, str]

_UNTYPED = '"NULL"'
_READERS = 16


def _schema(database: Database, file: Path) -> Schema:
    try:
        return database.columns("files/parquet/parquet_file", file=literal_pattern(file))
    except StatementError as error:
        raise FileError(f"Can't read {file} as Parquet: {error}") from error


def schemas_of(database: Database, files: list[Path]) -> dict[Path, Schema]:
    first = _schema(database, files[0])
    stored = {name for (name,) in database.rows("files/parquet/parquet_names", file=literal_pattern(files[0]))}
    for name in first.keys() - stored:
        raise FileError(
            f'{files[0]} has a column with no name, or two that differ only in letter case (near "{name}"). Rename it.'
        )
    return {files[0]: first} | {file: _schema(database, file) for file in files[1:]}


def _disagreement(name: str, kinds: dict[Path, str]) -> FileError:
    first, kind = next(iter(kinds.items()))
    other = next(file for file in kinds if kinds[file] != kind)
    return FileError(
        f'The input\'s files disagree: "{name}" is {kind} in {first} and {kinds[other]} in {other}. '
        "Write them again with the same columns and types."
    )


def _shared_type(database: Database, name: str, schemas: dict[Path, Schema]) -> str:
    """A writer can only guess the type of a column with no value, so such a file has no say."""
    kinds = {file: schema.get(name, "absent") for file, schema in schemas.items()}
    if "absent" in kinds.values() and not is_saved_index(name):
        raise _disagreement(name, kinds)
    typed = {file: kind for file, kind in kinds.items() if kind not in (_UNTYPED, "absent")}
    if len(set(typed.values())) > 1:
        filled = {
            file: kind
            for file, kind in typed.items()
            if database.row("files/parquet/parquet_values", name=name, file=literal_pattern(file))[0]
        }
        if len(set(filled.values())) > 1:
            raise _disagreement(name, filled)
        typed = filled or typed
    return next(iter(typed.values()), _UNTYPED)


def shared_schema(database: Database, schemas: dict[Path, Schema]) -> Schema:
    """DuckDB would cast every file to the first one's types, turning 1.7 into 2."""
    first = next(iter(schemas.values()))
    if all(schema == first for schema in schemas.values()):
        return first
    names = dict.fromkeys(name for schema in schemas.values() for name in schema)
    return {name: _shared_type(database, name, schemas) for name in names}


def _footer(file: Location) -> dict[str, tuple[str, bool]]:
    """By column, its type and whether it has no value. Nothing if the file is damaged, which reading it will report."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        if isinstance(file, Address):
            with file.reached("read") as (system, name), system.open(name, cache_type="none") as stream:
                footer = pq.read_metadata(stream)
        else:
            footer = pq.read_metadata(file)
        fields = footer.schema.to_arrow_schema()
    except (pa.ArrowException, OSError, FileError):
        return {}
    gaps = Counter[str]()
    for group in map(footer.row_group, range(footer.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            gaps[chunk.path_in_schema] += (chunk.statistics and chunk.statistics.null_count) or 0
    return {
        field.name: (str(field.type), field.type == pa.null() or gaps[field.name] == footer.num_rows)
        for field in fields
    }


def borrow_types(files: list[Location]) -> bool:
    """Whether some file takes a column's type from the others, so that it can't be read apart from them."""
    with ThreadPoolExecutor(_READERS) as readers:
        footers = list(filter(None, readers.map(_footer, files)))
    for name in {name for footer in footers for name in footer}:
        found = [footer.get(name, ("absent", is_saved_index(name))) for footer in footers]
        if len({kind for kind, _ in found}) > 1 and any(is_empty for _, is_empty in found):
            return True
    return False
