"""Copies what DuckDB can't read itself into the table sqlimpute_data, a chunk at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice

import pyarrow as pa

from sqlimpute.database.session import Database

CHUNK_CELLS = 2_000_000


def chunk_rows(columns: int) -> int:
    return max(1, CHUNK_CELLS // max(1, columns))


def hold(database: Database, chunks: Iterable[pa.Table], table: str = "sqlimpute_data") -> None:
    """There must be at least one chunk, and all must have the same types."""
    for number, chunk in enumerate(chunks):
        database.register("sqlimpute_chunk", chunk)
        database.execute("files/reading/hold", table=table, is_first=number == 0)


def hold_text(database: Database, names: list[str], rows: Iterator[list[str]]) -> None:
    def chunks() -> Iterator[pa.Table]:
        yield pa.table({name: pa.array([], pa.string()) for name in names})
        while chunk := list(islice(rows, chunk_rows(len(names)))):
            columns = zip(*chunk, strict=True)
            yield pa.table([pa.array([cell or None for cell in cells], pa.string()) for cells in columns], names)

    hold(database, chunks())
