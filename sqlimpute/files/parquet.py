"""Reads Parquet: one file, a glob, or a folder partitioned as key=value."""

import re
from itertools import groupby
from pathlib import Path
from urllib.parse import unquote

from sqlimpute.database.quoting import fold, loosely
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.input import create_input
from sqlimpute.files.parquet_schemas import schemas_of, shared_schema
from sqlimpute.files.paths import Listing, literal_pattern
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.storage import below

NULL_FOLDERS = ("NULL", "__HIVE_DEFAULT_PARTITION__", "")
_PARTITION_TYPES = {"BIGINT": r"0|-?[1-9]\d{0,17}", "DATE": r"\d{4}-\d\d-\d\d"}


def _spelled_keys(listing: Listing) -> list[dict[str, str]]:
    folders = (below(file, listing.root)[:-1] for file in listing.files)
    return [dict(name.split("=", 1) for name in names if "=" in name) for names in folders]


def _decoded(key: str) -> str:
    """Writers escape a key as they do its value."""
    try:
        return unquote(key, errors="strict")
    except UnicodeDecodeError:
        return key


def _value_pattern(listing: Listing, key: str) -> str:
    """It finds the key's value in a file's path, however that spells the key."""
    spellings = {spelled for pairs in _spelled_keys(listing) for spelled in pairs if _decoded(spelled) == key}
    either = "|".join(map(re.escape, sorted(spellings)))
    return rf".*[/\\]{either if len(spellings) == 1 else f'(?:{either})'}=([^/\\]*)[/\\]"


def folder_keys(listing: Listing) -> list[dict[str, str | None]]:
    """For each file, the keys and values in the names of its folders below the root. The values are still escaped."""
    found = [{_decoded(key): text for key, text in pairs.items()} for pairs in _spelled_keys(listing)]
    for file, pairs in zip(listing.files, found, strict=True):
        if pairs.keys() != found[0].keys():
            raise FileError(
                f"The input's files disagree: {listing.files[0]} and {file} aren't partitioned by the same keys. "
                "Move the file that doesn't belong, or name the others with a pattern."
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
    schemas = schemas_of(database, files)
    stored = shared_schema(database, schemas)
    keys = {key: kind for key, kind in folder_types(listing).items() if fold(key) not in map(fold, stored)}
    runs = groupby(files, lambda file: [name for name in stored if schemas[file].get(name) != stored[name]])
    database.run(
        "files/parquet/parquet",
        runs=[(list(map(literal_pattern, alike)), empty) for empty, alike in runs],
        stored=stored,
        partitions=[(key, kind, _value_pattern(listing, key)) for key, kind in keys.items()],
        nulls=NULL_FOLDERS,
        path_column="_" * max(map(len, stored)) + "path",
    )
    source = Source(listing.label, files, "parquet")
    for key, text in (pair for pairs in _spelled_keys(listing) for pair in pairs.items()):
        if text == "NULL" and keys.get(_decoded(key)) == "VARCHAR":
            source.losses.add(
                "A folder's NULL was read as missing in {}. If it is a text, write %4EULL in the folder's name.",
                _decoded(key),
            )
    typical = [file for file in files if schemas[file] == stored] or files[:1]
    has_metadata, wide = database.row("files/parquet/parquet_extras", file=literal_pattern(typical[0]))
    for name in set(wide or ()) & stored.keys():
        source.losses.add("Decimals of more than 38 digits were rounded to 15 in {}.", name)
        if loosely(name) in hints.ids:
            source.ambiguities[name] = (
                "it is a decimal of more than 38 digits, which would be rounded. Store the id as text, or give impute "
                "the table that pyarrow.parquet.read_table reads."
            )
    if has_metadata:
        from sqlimpute.files.arrow.parquet import add_arrow_facts

        add_arrow_facts(source, typical, stored)
    # Parquet stores no zone with a time of day, though some writers mark it as UTC.
    times = {name: "TIME" for name, sql_type in stored.items() if sql_type == "TIME WITH TIME ZONE"}
    return create_input(database, source, "sqlimpute_files", hints, times)
