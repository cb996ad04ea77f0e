"""Gives a result back in the types that the caller's pandas, Polars or Arrow table had."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

if TYPE_CHECKING:
    import pandas as pd

_MANY_COLUMNS = 50


@dataclass(frozen=True)
class Frame:
    """The caller's table as it was when the run began."""

    table: pa.Table
    pandas: "pd.DataFrame | None"

    @property
    def given(self) -> object:
        return self.table if self.pandas is None else self.pandas

    def take(self, rows: pa.ChunkedArray) -> "Frame":
        return Frame(self.table.take(rows), None if self.pandas is None else self.pandas.take(rows.to_numpy()))

    def to_arrow(self, written: pa.Table) -> pa.Table:
        """The input with the `written` columns replaced or added."""
        table = self.table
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
        # Levels of the index may come before the frame's own columns.
        labels = dict(zip(self.table.column_names[::-1], frame.columns[::-1], strict=False))
        padding = [""] * (frame.columns.nlevels - 1)
        for name in written.column_names:
            values = as_pandas(table.select([name]))[name].set_axis(frame.index)
            if name in labels and not _is_retyped(self.table[name].type, table[name].type):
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
        elif pa.types.is_nested(values.type) and any(map(_has_long_integers, values.chunks)):
            frame[name] = values.to_pandas(integer_object_nulls=True)
    return frame


def _has_long_integers(values: pa.Array) -> bool:
    """Whether it has one, at any depth, that a float would round."""
    if pa.types.is_struct(values.type):
        return any(map(_has_long_integers, values.flatten()))
    if pa.types.is_nested(values.type) and not pa.types.is_union(values.type):
        return _has_long_integers(values.values)
    ends = pc.min_max(values).as_py().values() if pa.types.is_integer(values.type) else ()
    return any(abs(end or 0) > 2**53 for end in ends)


def _with_dtype(values: "pd.Series[Any]", dtype: Any) -> "pd.Series[Any]":
    if dtype == "category":
        return values
    if values.hasnans and dtype.kind in "iub" and type(dtype).__module__.startswith("numpy"):
        return values
    return values.astype(dtype)


def levels_of(values: pa.ChunkedArray) -> pa.Array:
    chunks = values.unify_dictionaries().chunks
    return chunks[0].dictionary if chunks else pa.array([], values.type.value_type)


def _is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_text(kind.value_type)
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _is_retyped(was: pa.DataType, now: pa.DataType) -> bool:
    """The plan's `type` can turn text into numbers, and the reverse. Its `decimals` makes a number a DECIMAL."""
    if pa.types.is_decimal(now) and pa.types.is_decimal(was):
        return (was.precision, was.scale) != (now.precision, now.scale)
    if pa.types.is_decimal(now) and (pa.types.is_integer(was) or pa.types.is_floating(was)):
        return True
    has_own_form = pa.types.is_null(was) or isinstance(was, pa.BaseExtensionType)
    return not has_own_form and _is_text(was) != _is_text(now)


def _like(original: pa.ChunkedArray, values: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_null(original.type) or _is_retyped(original.type, values.type):
        return values
    if not pa.types.is_dictionary(original.type):
        return values.cast(original.type)
    levels = levels_of(original)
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
