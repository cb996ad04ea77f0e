"""Reads the files of SAS, Stata and SPSS.

They store nearly every number as a double, so a column of whole numbers is read as integers, as it would be from text.
A column with tagged missing values (.a to .z) gets a companion, <name>_tag, that holds them. So does a date with
user-defined missing values, which are no dates.
"""

import warnings
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyreadstat

from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.holding import chunk_rows, hold
from sqlimpute.files.input import create_input
from sqlimpute.files.source import Facts, Hints, Source, require_distinct, unused_name
from sqlimpute.files.statistical.moments import CLOCKS, Clock, clock_of, is_period
from sqlimpute.files.statistical.xport import Observations, one_member

FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
_READERS = {"sas": "read_sas7bdat", "xport": "read_xport", "stata": "read_dta", "spss": "read_sav"}


def read_stored(file: Path, kind: str, **options: Any) -> tuple[dict[str, list[Any]], Any]:
    """The values as they are stored, and the metadata. pyreadstat's own dates would wrap a time at 24 hours."""
    options |= {} if kind == "xport" else {"user_missing": True}
    found: tuple[dict[str, list[Any]], Any] = getattr(pyreadstat, _READERS[kind])(
        file, output_format="dict", disable_datetime_conversion=True, **options
    )
    return found


@dataclass
class _Stored:
    """A column of sqlimpute_raw, which has number_<n> and text_<n> for each."""

    name: str
    is_text: bool
    style: str | None
    clock: Clock | None
    missing: list[tuple[Any, Any]]
    type: str = "VARCHAR"
    tag: str | None = None


def _chunk(data: dict[str, list[Any]], columns: list[_Stored]) -> pa.Table:
    """Every column as a number and as text: its own text, or a tag."""
    arrays = {}
    for number, (column, values) in enumerate(zip(columns, data.values(), strict=True)):
        numbers: list[Any] = [None] * len(values)
        texts = values
        if not column.is_text and str not in set(map(type, values)):
            numbers, texts = values, numbers
        elif not column.is_text:
            numbers = [None if isinstance(value, str) else value for value in values]
            texts = [f".{value.lower()}" if isinstance(value, str) else None for value in values]
        arrays[f"number_{number}"] = pa.array(numbers, pa.float64(), from_pandas=True)
        arrays[f"text_{number}"] = pa.array(texts, pa.string())
    return pa.table(arrays)


def _hold(database: Database, file: Path, kind: str, source: Source, hints: Hints) -> tuple[list[_Stored], Any]:
    """Makes sqlimpute_raw."""
    with warnings.catch_warnings():
        # pyreadstat renames a repeated column, and only warns.
        warnings.filterwarnings("error", ".*duplicated")
        meta = read_stored(file, kind, metadataonly=True, encoding=hints.read.encoding)[1]
    require_distinct(meta.column_names, source.label)
    if not meta.column_names:
        raise ValueError("it is cut short")
    columns = []
    for name in meta.column_names:
        is_text, style = meta.readstat_variable_types[name] == "string", meta.original_variable_types.get(name)
        missing = [(span["lo"], span["hi"]) for span in meta.missing_ranges.get(name, [])]
        columns.append(_Stored(name, is_text, style, None if is_text else clock_of(kind, style), missing))
    raw = Observations(file, list(meta.variable_storage_width.values())) if kind == "xport" else None
    expected = raw.count if raw else meta.number_rows

    def chunks() -> Iterator[pa.Table]:
        size, offset = chunk_rows(len(columns)), 0
        while True:
            data = read_stored(file, kind, row_offset=offset, row_limit=size, encoding=hints.read.encoding)[0]
            for number, values in enumerate(data.values()):
                if raw and not columns[number].is_text:
                    for place, tag in raw.tags(number, slice(offset, offset + len(values))).items():
                        values[place] = tag
            chunk = _chunk(data, columns)
            yield chunk
            offset += len(chunk)
            if len(chunk) < size or offset == expected:
                return

    hold(database, chunks(), "sqlimpute_raw")
    rows = database.row("database/count", table="sqlimpute_raw")[0]
    if expected is not None and rows != expected >= 0:
        raise ValueError(f"it is cut short or damaged, with {rows:,} rows instead of {expected:,}")
    return columns, meta


def _value_labels(meta: Any, hints: Hints) -> dict[str, dict[Any, str]]:
    if hints.read.catalog is None:
        return dict(meta.variable_value_labels)
    catalog = hints.folder / hints.read.catalog
    try:
        formats = pyreadstat.read_sas7bcat(catalog, encoding=hints.read.encoding)[1].value_labels
    except FAILURES as error:
        raise FileError(f"Can't read the catalog {catalog}: {error}.") from error
    by_name = {name.rstrip("0123456789."): labels for name, labels in formats.items()}
    return {column: by_name.get(name.rstrip("0123456789."), {}) for column, name in meta.variable_to_label.items()}


def _choose_type(column: _Stored, profile: dict[str, bool], kind: str) -> str | None:
    """Sets the type and the clock. Returns what the numbers mean, if they stay numbers though they show as moments."""
    clock, column.clock = column.clock, None
    column.type = "VARCHAR" if column.is_text else "BIGINT" if profile["is_whole"] else "DOUBLE"
    if clock is None or not profile["has_values"]:
        return f"shown as {column.style}" if not column.is_text and is_period(kind, column.style) else None
    if clock.type == "TIME" and not profile["is_within_day"]:
        if kind == "spss" or not profile["is_over_a_year"]:
            return clock.meaning
        # Stata and SAS can show just the time of a date with a time.
        clock = CLOCKS[kind]["TIMESTAMP"]
    if not profile["is_within_calendar"]:
        return clock.meaning
    column.clock = clock
    has_times = clock.type == "DATE" and not profile["is_midnight"]
    column.type = "TIMESTAMP" if has_times else clock.type
    return None


def read_statistical(database: Database, source: Source, hints: Hints) -> Source:
    [file], kind = source.files, str(source.kind)
    try:
        with one_member(file, hints.read.member) if kind == "xport" else nullcontext(file) as member:
            columns, meta = _hold(database, member, kind, source, hints)
    except (*FAILURES, UserWarning) as error:
        advice = " Set encoding under [read]." if "encod" in str(error) or "codec" in str(error) else ""
        raise FileError(f"Can't read {file}: {error}.{advice}") from error
    labels = _value_labels(meta, hints)
    source.title, source.notes = meta.file_label, list(meta.notes or ())
    for column, profile in zip(columns, database.row("files/reading/raw_profile", columns=columns), strict=True):
        name, clock = column.name, column.clock
        stored_as = _choose_type(column, profile, kind)
        if clock and stored_as and clock.type != "TIME":
            source.doubts[name] = (
                f'Column "{name}" has a date beyond the years 1 to 9999, so it is read as {stored_as}.'
            )
        if column.style == "%tC" and column.clock:
            source.losses.add("The leap seconds of Stata's %tC weren't taken off in {}.", name)
        if not column.is_text and (profile["has_tags"] or (column.clock and profile["has_codes"])):
            column.tag = unused_name(f"{name}_tag", meta.column_names)
        source.facts[name] = Facts(
            label=meta.column_names_to_labels.get(name),
            value_labels=labels.get(name, {}),
            missing=column.missing,
            tag=column.tag,
            formats={"xport" if kind == "sas" else kind: column.style} if column.style and not column.is_text else {},
            measure=meta.variable_measure.get(name),
            is_single=meta.readstat_variable_types[name] == "float",
            stored_as=stored_as,
        )
    database.execute("files/reading/from_raw", columns=columns)
    return create_input(database, source, "sqlimpute_data", hints)
