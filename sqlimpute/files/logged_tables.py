"""Refuses the folders of tables whose log says which files count. They also hold rows that were deleted or replaced."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Location
from sqlimpute.files.paths import Listing
from sqlimpute.files.storage import below, files_below

_INSIDE_A_TABLE = re.compile(r".*=.*|data|_change_data|_delta_log|metadata|\w\w|[01]{4}|[\da-f]{8}|bucket-\d+")
"""The names that such tables give to the folders below their own."""
_HIVE_ACID = re.compile(r"base_\d{7}(_v\d+)?|(delete_)?delta_\d{7}_\d{7}(_\w+)?")
_ICEBERG_SNAPSHOT = re.compile(r"(v\d+|\d{5,}-[\da-f-]+|[\da-f-]{36})(\.gz)?\.metadata\.json(\.gz)?")
_DATABRICKS = re.compile(r"-tid-(\d+)-")
_DUCKLAKE = re.compile(r"ducklake-[\da-f-]{36}(-delete)?\.parquet")


@dataclass(frozen=True)
class _Layout:
    words: str
    mark: str
    """What stands in the table's folder, or in that of each of its partitions."""
    export: str
    """How to get its current rows."""
    is_mark: Callable[[Location], bool] = lambda mark: True


def _has_snapshots(folder: Location) -> bool:
    return any(_ICEBERG_SNAPSHOT.fullmatch(file.name) for file in files_below(folder))


_BY_SPARK = "spark.read.format({!r}).load(folder).write.parquet(new_folder)"
_LAYOUTS = (
    _Layout("a Delta table", "_delta_log", "deltalake.DeltaTable(folder).to_pyarrow_table()"),
    _Layout("an Iceberg table", "metadata", "PyIceberg's table.scan().to_arrow()", _has_snapshots),
    _Layout("a Hudi table", ".hoodie", _BY_SPARK.format("hudi")),
    _Layout("a Hudi table", ".hoodie_partition_metadata", _BY_SPARK.format("hudi")),
    _Layout("a Paimon table", "snapshot/LATEST", _BY_SPARK.format("paimon")),
    _Layout("the output of a Spark stream", "_spark_metadata", _BY_SPARK.format("parquet")),
)


def _exists(mark: Location) -> bool:
    """The right to read an input may not cover the folders above it."""
    try:
        return mark.exists()
    except (FileError, OSError):
        return False


def _upward(folder: Location) -> Iterator[Location]:
    """A folder, and those above it for as long as it may lie inside a table."""
    yield folder
    while _INSIDE_A_TABLE.fullmatch(folder.name) and folder.parent.name:
        folder = folder.parent
        yield folder


def _on_the_way(root: Location, files: Iterable[Location]) -> set[Location]:
    """The files, and the folders between the root and them."""
    paths = [below(file, root) for file in files]
    return {root / "/".join(names[:depth]) for names in paths for depth in range(1, len(names) + 1)}


def _logged_table(listing: Listing) -> tuple[Location, _Layout] | None:
    """The first folder on the way to a file that has a layout's mark."""
    root = listing.root
    inner, outer = _on_the_way(root, {file.parent for file in listing.files}), set(_upward(root))
    if isinstance(root, Path):
        linked = {file.resolve().parent for file in listing.files} - inner
        outer |= inner | {folder for real in linked for folder in _upward(real)}
    # Each question to a bucket takes time, so one listing answers for all the folders below the root.
    listed = _on_the_way(root, files_below(root)) if inner - outer else set()
    for folder, layout in product(sorted(outer | inner, key=str), _LAYOUTS):
        mark = folder / layout.mark
        if (_exists(mark) if folder in outer else mark in listed) and layout.is_mark(mark):
            return folder, layout
    return None


def _is_superseded(folder: Location, files: list[Location]) -> bool:
    """Databricks leaves the files of an overwritten or failed job in place, and lists each job's beside them."""
    for job in {found[1] for file in files if (found := _DATABRICKS.search(file.name))}:
        commit = folder / f"_committed_{job}"
        if commit.exists():
            removed = commit.read_bytes().partition(b'"removed"')[2].partition(b"]")[0]
            if any(f'"{file.name}"'.encode() in removed for file in files):
                return True
        elif (folder / f"_started_{job}").exists():
            return True
    return False


def _table_of(listing: Listing) -> tuple[Location, str, str] | None:
    """The table's folder, what it is, and how to get its current rows."""
    if found := _logged_table(listing):
        return found[0], found[1].words, found[1].export
    folders = defaultdict(list)
    for file in listing.files:
        folders[file.parent].append(file)
    for folder, files in folders.items():
        if _HIVE_ACID.fullmatch(folder.name):
            return folder.parent, "a transactional table of Hive", "Hive's insert overwrite directory"
        if _DUCKLAKE.fullmatch(files[0].name):
            return folder, "a DuckLake table", "DuckDB, once the lake is attached"
        if _is_superseded(folder, files):
            return folder, "a table that several jobs of Databricks wrote", _BY_SPARK.format("parquet") + " there"
    return None


def check_unlogged(listing: Listing) -> list[str]:
    """Refuses the Parquet files of such a table. One local file that is named by itself only gets a warning."""
    is_one_file = listing.label == str(listing.files[0])
    if (is_one_file and not isinstance(listing.root, Path)) or not (table := _table_of(listing)):
        return []
    folder, words, export = table
    said = (
        f"{folder} belongs to {words}. Its files may hold rows that were deleted or replaced, and only its log says "
        f"which. Get its current rows with {export}, and give those as the input or as a Parquet file."
    )
    if is_one_file:
        return [said]
    raise FileError(f"Can't read {listing.label}: {said}")
