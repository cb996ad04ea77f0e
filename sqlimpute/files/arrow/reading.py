"""Reads pandas, Polars and Arrow tables, and Arrow's own files."""

import datetime
import sys
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from sqlimpute.database.quoting import literal, loosely
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.frame import Frame, levels_of
from sqlimpute.files.input import create_input
from sqlimpute.files.source import Hints, Source, require_distinct

if TYPE_CHECKING:
    import pandas as pd

_FAILURES = (pa.ArrowException, TypeError, OverflowError, UnicodeError)


def _from_pandas(data: "pd.DataFrame", source: Source, hints: Hints) -> pa.Table:
    """A column that Arrow has no type for, such as numbers mixed with text, stands in as text."""
    columns = {}
    for label, values in data.items():
        name = str(label)
        try:
            columns[name] = pa.array(values, from_pandas=True)
        except _FAILURES as error:
            texts = [None if is_gap else str(value) for value, is_gap in zip(values, values.isna(), strict=True)]
            columns[name] = pa.array([text and text.encode(errors="replace").decode() for text in texts], pa.string())
            if hints.keys(name).type is None:
                types = 'type = "text"' if isinstance(error, OverflowError) else 'type = "text" or type = "number"'
                source.unusable[name] = f"has values of no one type: {error.args[0]}. Give it {types}."
                source.losses.add("The values of {} have no one type, and became text.", name)
    return pa.table(columns)


def _from_polars(data: Any) -> pa.Table:
    for name, kind in getattr(data, "schema", {}).items():
        if str(kind).endswith("Int128"):
            raise FileError(f'The column "{name}" is {kind}, which Arrow lacks. Cast it to Decimal(38, 0) or String.')
    return data.to_arrow()


def _with_index_ids(data: "pd.DataFrame", hints: Hints) -> "pd.DataFrame":
    """The levels of the index that the id names, and that no column stands for, become the first columns."""
    wanted = set(hints.ids) - {loosely(str(label)) for label in data.columns}
    names = ["index"] if data.index.names == [None] else data.index.names
    levels = [(place, name) for place, name in enumerate(names) if name is not None and loosely(str(name)) in wanted]
    data = data.set_axis(list(map(str, data.columns)), axis=1) if levels else data
    for place, name in reversed(levels):
        data.insert(0, name, data.index.get_level_values(place))
    return data


def _frame(data: Any, source: Source, hints: Hints) -> Frame:
    pandas = sys.modules.get("pandas")
    try:
        if pandas is not None and isinstance(data, pandas.DataFrame):
            require_distinct(map(str, data.columns), "The data")
            # pandas copies on write, so the caller's later changes can't reach this copy.
            kept = data.copy(deep=False)
            return Frame(_from_pandas(_with_index_ids(kept, hints), source, hints), kept)
        if type(data).__module__.startswith("polars"):
            return Frame(_from_polars(data.collect() if hasattr(data, "collect") else data), None)
        if hasattr(data, "__arrow_c_stream__"):
            return Frame(pa.table(data), None)
    except _FAILURES as error:
        raise FileError(f"The data can't be read: {'; '.join(map(str, error.args))}.") from error
    raise FileError(
        "data should be a path, a pandas, Arrow or Polars table, a DuckDB relation or a table's name, "
        f"not {type(data).__name__}."
    )


def read_frame(database: Database, data: object, hints: Hints) -> Source:
    source = Source("the data", is_held=True)
    source.frame = _frame(data, source, hints)
    return read_table(database, source, source.frame.table, hints)


def read_arrow_file(database: Database, source: Source, hints: Hints) -> Source:
    from pyarrow import feather

    [file] = source.files
    try:
        with file.open("rb") as stream:
            is_stream = stream.read(4) == b"\xff" * 4
            stream.seek(0)
            table = pa.ipc.open_stream(stream).read_all() if is_stream else feather.read_table(stream)
    except (pa.ArrowException, OSError) as error:
        raise FileError(f"Can't read {file} as an Arrow file: {error}.") from error
    return read_table(database, source, table, hints)


def _for_duckdb(name: str, values: pa.ChunkedArray, source: Source) -> pa.ChunkedArray:
    """DuckDB lacks a few of Arrow's types."""
    if pa.types.is_float16(values.type):
        return values.cast(pa.float32())
    if pa.types.is_decimal256(values.type):
        try:
            return values.cast(pa.decimal128(min(values.type.precision, 38), values.type.scale))
        except pa.ArrowInvalid:
            source.losses.add("Decimals of more than 38 digits became text in {}.", name)
            return values.cast(pa.string())
    if values.type == pa.duration("ns"):
        counts = values.cast(pa.int64())
        if pc.any(pc.not_equal(counts, pc.multiply(pc.divide(counts, 1000), 1000))).as_py():
            source.losses.add("Durations were cut to whole microseconds in {}.", name)
    return values


def read_table(database: Database, source: Source, table: pa.Table, hints: Hints) -> Source:
    label = source.label[0].upper() + source.label[1:] if source.frame else source.label
    require_distinct(table.column_names, label)
    if not table.num_columns or "" in table.column_names:
        raise FileError(f"{label} has no columns, or one with no name.")
    source.schema = table.schema
    source.categories = {field.name for field in table.schema if pa.types.is_dictionary(field.type)}
    enums = {}
    for name in sorted(source.categories):
        levels = levels_of(table[name]).drop_null().to_pylist() if table[name].type.ordered else []
        if levels and all(isinstance(level, str | int | float | datetime.date) for level in levels):
            source.levels[name] = tuple(levels)
        if levels and all(isinstance(level, str) for level in levels):
            enums[name] = f"ENUM({', '.join(map(literal, levels))})"
    columns = {name: _for_duckdb(name, table[name], source) for name in table.column_names}
    database.register("sqlimpute_data", pa.table(columns))
    return create_input(database, source, "sqlimpute_data", hints, enums)
