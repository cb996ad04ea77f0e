"""Reads what Arrow stores beside a Parquet file's rows and DuckDB passes over: orders of levels, units and zones."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from sqlimpute.files.source import Facts, Source

_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}


def add_arrow_facts(source: Source, files: list[Path], stored: dict[str, str]) -> None:
    try:
        source.schema = pq.read_schema(files[0])
    except (pa.ArrowException, OSError) as error:
        source.warnings.append(f"The Arrow metadata of {files[0]} can't be read, and is left out: {error}.")
        return
    for field in source.schema:
        if pa.types.is_duration(field.type) and stored.get(field.name) == "BIGINT":
            source.facts[field.name] = Facts(stored_as=f"a duration in {_UNITS[field.type.unit]}")
        elif pa.types.is_dictionary(field.type) and field.type.ordered and stored.get(field.name) == "VARCHAR":
            _add_levels(source, files, field.name)


def _dictionaries(file: Path, name: str) -> Iterator[tuple[str, ...] | None]:
    """Each row group has its own. None where one was written without."""
    with pq.ParquetFile(file, read_dictionary=[name]) as parquet:
        place = [parquet.schema.column(number).path for number in range(len(parquet.schema))].index(name)
        for group in range(parquet.num_row_groups):
            for batch in parquet.iter_batches(1, [group], [name]):
                has_page = parquet.metadata.row_group(group).column(place).has_dictionary_page
                yield tuple(batch[0].dictionary.to_pylist()) if has_page else None
                break


def _add_levels(source: Source, files: list[Path], name: str) -> None:
    found = {levels for file in files for levels in _dictionaries(file, name)}
    longest = max((levels or () for levels in found), key=len, default=())
    if all(levels is not None and levels == tuple(level for level in longest if level in levels) for levels in found):
        source.levels |= {name: longest} if longest else {}
    else:
        source.doubts[name] = (
            f'Column "{name}" is marked as ordered, but the input doesn\'t give one order. Give the column levels.'
        )
