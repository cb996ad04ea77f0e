"""Reads pandas, Polars and Arrow tables, and gives a result back in the types that they had."""

import sys
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from sqlimpute.database.quoting import literal
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.source import Hints, Source, create_input, require_distinct

if TYPE_CHECKING:
    import pandas as pd

_MANY_COLUMNS = 50


@dataclass(frozen=True)
class Frame:
    """The caller's table as it was when the run began."""

    table: pa.Table
    pandas: "pd.DataFrame | None"

    def take(self, rows: pa.ChunkedArray) -> "Frame":
        return Frame(self.table.take(rows), None if self.pandas is None else self.pandas.take(rows.to_numpy()))

    def to_arrow(self, written: pa.Table) -> pa.Table:
        """The input with the `written` columns replaced or added."""
        table = self.table.replace_schema_metadata(None)
        for name, values in zip(written.column_names, written.columns, strict=True):
            if name in self.table.column_names:
                index = self.table.column_names.index(name)
                restored = _like(self.table.column(index), values)
                table = table.set_column(index, self.table.field(index).with_type(restored.type), restored)
            else:
                table = table.append_column(name, values)
        return table

    def to_pandas(self, written: pa.Table) -> "pd.DataFrame":
        import pandas as pd

        table = self.to_arrow(written)
        if self.pandas is None:
            return as_pandas(table)
        frame = self.pandas.copy(deep=False)
        labels = dict(zip(self.table.column_names, frame.columns, strict=True))
        padding = [""] * (frame.columns.nlevels - 1)
        for name in written.column_names:
            values = as_pandas(table.select([name]))[name].set_axis(frame.index)
            if name in labels:
                values = _with_dtype(values, frame[labels[name]].dtype)
            with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
                frame[labels.get(name, (name, *padding) if padding else name)] = values
        # Many added columns fragment a frame, and a copy mends that. concat would lose a subclass's attributes.
        return frame.copy() if written.num_columns > _MANY_COLUMNS else frame


def as_pandas(table: pa.Table) -> "pd.DataFrame":
    """Integers with gaps stay integers: as floats, long ids would lose digits."""
    import pandas as pd

    frame: pd.DataFrame = table.to_pandas(ignore_metadata=True)
    for name, values in zip(table.column_names, table.columns, strict=True):
        if values.null_count and (pa.types.is_integer(values.type) or pa.types.is_boolean(values.type)):
            frame[name] = values.to_pandas(types_mapper=pd.ArrowDtype).convert_dtypes(dtype_backend="numpy_nullable")
    return frame


def _with_dtype(values: "pd.Series[Any]", dtype: Any) -> "pd.Series[Any]":
    if dtype == "category":
        return values
    if values.hasnans and dtype.kind in "iub" and type(dtype).__module__.startswith("numpy"):
        return values
    return values.astype(dtype)


def _levels(values: pa.ChunkedArray) -> pa.Array:
    chunks = values.unify_dictionaries().chunks
    return chunks[0].dictionary if chunks else pa.array([], values.type.value_type)


def _like(original: pa.ChunkedArray, values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_null(original.type):
        return values
    if not pa.types.is_dictionary(original.type):
        return values.cast(original.type)
    levels = _levels(original)
    if pa.types.is_string_view(levels.type):
        levels = levels.cast(pa.large_string())
    plain = values.cast(levels.type).combine_chunks()
    # A cold value or an edit can bring a level of its own.
    added = pc.unique(plain.filter(pc.invert(pc.is_in(plain, levels)))).drop_null()
    levels = pa.concat_arrays([levels, added])
    indices = pc.index_in(plain, levels)
    if not len(added):
        indices = indices.cast(original.type.index_type)
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, levels, ordered=original.type.ordered)])


def _frame(data: Any) -> Frame:
    pandas = sys.modules.get("pandas")
    try:
        if pandas is not None and isinstance(data, pandas.DataFrame):
            require_distinct(map(str, data.columns), "The data")
            # pandas copies on write, so the caller's later changes can't reach this copy.
            kept = data.copy(deep=False)
            return Frame(pa.Table.from_pandas(kept.rename(columns=str), preserve_index=False), kept)
        if type(data).__module__.startswith("polars"):
            return Frame((data.collect() if hasattr(data, "collect") else data).to_arrow(), None)
        if hasattr(data, "__arrow_c_stream__"):
            return Frame(pa.table(data), None)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise FileError(f"The data can't be read: {'; '.join(map(str, error.args))}.") from error
    raise FileError(
        "data should be a path, a pandas, Arrow or Polars table, a DuckDB relation or a table's name, "
        f"not {type(data).__name__}."
    )


def read_frame(database: Database, data: object, hints: Hints) -> Source:
    frame = _frame(data)
    table = frame.table
    require_distinct(table.column_names, "The data")
    if not table.num_columns or "" in table.column_names:
        raise FileError("The data has no columns, or one with no name.")
    categories = {field.name for field in table.schema if pa.types.is_dictionary(field.type)}
    enums, ordered = {}, {}
    for name in categories:
        levels = _levels(table[name]).to_pylist() if table[name].type.ordered else []
        ordered |= {name: tuple(levels)} if levels else {}
        if levels and all(isinstance(level, str) for level in levels):
            enums[name] = f"ENUM({', '.join(map(literal, levels))})"
    database.register("sqlimpute_data", table)
    columns = create_input(database, "sqlimpute_data", hints, dict(sorted(enums.items())))
    return Source("the data", columns, is_held=True, frame=frame, categories=categories, levels=ordered)
