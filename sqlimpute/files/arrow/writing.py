"""Writes Arrow files, and Parquet with Arrow's metadata, a batch at a time."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from sqlimpute.database import types
from sqlimpute.files.outgoing import Outgoing, as_text, converted
from sqlimpute.files.wide_integers import exact_columns

_BATCH_CELLS, _BATCH_ROWS = 20_000_000, 122_880
_OF_THE_WRITER = (b"pandas", b"org.apache.spark", b"parquet.avro", b"writer.", b"ARROW:", b"PARQUET:", b"_PL_")
"""Metadata under these keys describes how a table's columns were laid out, which no longer holds for the result."""


def _own(metadata: dict[bytes, bytes] | None) -> dict[bytes, bytes]:
    return {key: value for key, value in (metadata or {}).items() if not key.startswith(_OF_THE_WRITER)}


def says_more(schema: pa.Schema) -> bool:
    """Whether it has something that DuckDB's types don't."""
    return bool(_own(schema.metadata)) or any(
        _own(field.metadata) or pa.types.is_duration(field.type) or getattr(field.type, "tz", None) not in (None, "UTC")
        for field in schema
    )


class _Restorer:
    """Gives columns the Arrow types and metadata that they came in with."""

    def __init__(self, outgoing: Outgoing) -> None:
        self._outgoing = outgoing
        schema = outgoing.source.schema
        self._fields = {field.name: field for field in schema or ()}
        self._metadata = _own(schema.metadata if schema else None)
        intervals = outgoing.of_type("INTERVAL".__eq__)
        with_months = outgoing.note("Intervals of months became text in {}.", "has_months", intervals)
        self._durations = [name for name in intervals if name not in with_months]
        self._replaced = exact_columns(outgoing) | {name: as_text(name) for name in with_months}
        self._replaced |= {name: converted("microseconds", name) for name in self._durations}
        self._replaced |= {name: as_text(name) for name in outgoing.of_type(types.is_enum)}
        self._levels = {name: self._all_levels(name) for name in outgoing.source.levels}

    def _all_levels(self, name: str) -> list[object]:
        """A missing code, or an edit, can bring a value that is no level."""
        outgoing = self._outgoing
        levels = list(outgoing.source.levels[name])
        if not types.is_text(outgoing.types[name]):
            return list(levels) if not outgoing.find("is_no_level", [name], levels) else []
        others = outgoing.database.rows("files/writing/other_levels", table=outgoing.rows, name=name, levels=levels)
        for (other,) in others[:1]:
            outgoing.losses.add("Values that are no level come last in the order of {}.", name, repr(other))
        return [*levels, *(other for (other,) in others)]

    def _column(self, name: str, values: pa.Array) -> tuple[pa.Field, pa.Array]:
        was = self._fields.get(name)
        kind = was.type if was else pa.null()
        if self._levels.get(name):
            levels = pa.array(self._levels[name]).cast(values.type)
            values = pa.DictionaryArray.from_arrays(pc.index_in(values, levels), levels, ordered=True)
        elif name in self._durations:
            values = values.cast(pa.duration("us"))
        elif pa.types.is_duration(kind) and pa.types.is_int64(values.type):
            values = values.cast(kind)
        elif getattr(kind, "tz", None) and getattr(values.type, "tz", None):
            values = values.cast(pa.timestamp(values.type.unit, kind.tz))
        return pa.field(name, values.type, metadata=_own(was.metadata if was else None) or None), values

    def batches(self) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
        outgoing = self._outgoing
        size = min(_BATCH_ROWS, _BATCH_CELLS // len(outgoing.types))
        restored = map(
            self._batch, outgoing.database.batches(size, "files/writing/select", **outgoing.select(self._replaced))
        )
        first = next(restored)
        return first.schema, chain([first], restored)

    def _batch(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        fields, columns = zip(*map(self._column, batch.column_names, batch.columns), strict=True)
        return pa.record_batch(list(columns), schema=pa.schema(fields, self._metadata or None))


def write_parquet(outgoing: Outgoing, draft: Path) -> None:
    import pyarrow.parquet as pq

    try:
        schema, batches = _Restorer(outgoing).batches()
        with pq.ParquetWriter(draft, schema) as writer:
            for batch in batches:
                writer.write_batch(batch)
    except pa.ArrowException as error:
        raise ValueError(str(error)) from error


class ArrowWriter:
    keeps = frozenset({"levels"})

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        return []

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        try:
            schema, batches = _Restorer(outgoing).batches()
            with pa.ipc.new_file(str(draft), schema) as writer:
                for batch in batches:
                    writer.write_batch(batch)
            for name in outgoing.source.levels:
                if not pa.types.is_dictionary(schema.field(name).type):
                    outgoing.losses.add("A value that is no level keeps the output from having the order of {}.", name)
            with pa.memory_map(str(draft)) as stream:
                reader = pa.ipc.open_file(stream)
                return sum(len(reader.get_batch(number)) for number in range(reader.num_record_batches))
        except pa.ArrowException as error:
            raise ValueError(str(error)) from error
