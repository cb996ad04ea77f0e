"""Reads Parquet: one file, a glob, or a folder partitioned as key=value."""

import re
from pathlib import Path

from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError, examples
from sqlimpute.files.input import create_input
from sqlimpute.files.paths import Listing, literal_pattern
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.storage import below

NULL_FOLDERS = ("NULL", "__HIVE_DEFAULT_PARTITION__", "")
_PARTITION_TYPES = {"BIGINT": r"0|-?[1-9]\d{0,17}", "DATE": r"\d{4}-\d\d-\d\d"}


def _schema(database: Database, file: Path) -> dict[str, str]:
    try:
        return database.columns("files/parquet_file", file=literal_pattern(file))
    except StatementError as error:
        raise FileError(f"Can't read {file} as Parquet: {error}") from error


def _shared_schema(database: Database, files: list[Path]) -> dict[str, str]:
    """DuckDB would cast every file to the first one's types, turning 1.7 into 2."""
    first = _schema(database, files[0])
    stored = {name for (name,) in database.rows("files/parquet_names", file=literal_pattern(files[0]))}
    for name in first.keys() - stored:
        raise FileError(
            f'{files[0]} has a column with no name, or two that differ only in letter case (near "{name}"). Rename it.'
        )
    for file in files[1:]:
        other = _schema(database, file)
        for name in {**first, **other}:
            if first.get(name) != other.get(name):
                raise FileError(
                    f'The input\'s files disagree: "{name}" is {first.get(name, "absent")} in {files[0]} '
                    f"and {other.get(name, 'absent')} in {file}."
                )
    return first


def folder_keys(listing: Listing) -> list[dict[str, str | None]]:
    """For each file, the keys and values in the names of its folders below the root."""
    folders = (below(file, listing.root)[:-1] for file in listing.files)
    found = [dict(name.split("=", 1) for name in names if "=" in name) for names in folders]
    for file, pairs in zip(listing.files, found, strict=True):
        if pairs.keys() != found[0].keys():
            raise FileError(
                f"The input's files disagree: {listing.files[0]} and {file} aren't partitioned by the same keys."
            )
    return [{key: None if text in NULL_FOLDERS else text for key, text in pairs.items()} for pairs in found]


def folder_types(listing: Listing) -> dict[str, str]:
    if listing.folder_types is not None:
        return listing.folder_types
    found, types = folder_keys(listing), {}
    for key in found[0]:
        values = {text for pairs in found if (text := pairs[key]) is not None}
        patterns = _PARTITION_TYPES.items()
        fitting = (kind for kind, pattern in patterns if all(re.fullmatch(pattern, value) for value in values))
        types[key] = next(fitting, "VARCHAR")
    return types


def read_parquet(database: Database, listing: Listing, files: list[Path], hints: Hints) -> Source:
    """`files` are the listing's, or local copies of them. A column in the files wins over a folder's name."""
    stored = _shared_schema(database, files)
    database.run(
        "files/parquet",
        files=[literal_pattern(file) for file in files],
        partitions=[
            (key, kind, rf".*[/\\]{re.escape(key)}=([^/\\]*)[/\\]")
            for key, kind in folder_types(listing).items()
            if fold(key) not in map(fold, stored)
        ],
        nulls=NULL_FOLDERS,
        path_column="_" * max(map(len, stored)) + "path",
    )
    source = Source(listing.label, files, "parquet")
    if others := listing.passed_over:
        source.warnings.append(
            f"{listing.label}: only .parquet files are read, not {examples('file', others, len(others))}."
        )
    has_metadata, wide = database.row("files/parquet_extras", file=literal_pattern(files[0]))
    for name in set(wide or ()) & stored.keys():
        source.losses.add("Decimals of more than 38 digits were rounded to 15 in {}.", name)
    if has_metadata:
        from sqlimpute.files.arrow.parquet import add_arrow_facts

        add_arrow_facts(source, stored)
    # Parquet stores no zone with a time of day, though some writers mark it as UTC.
    times = {name: "TIME" for name, sql_type in stored.items() if sql_type == "TIME WITH TIME ZONE"}
    return create_input(database, source, "sqlimpute_files", hints, times)
