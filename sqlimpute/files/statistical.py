"""Reads and writes the files of SAS, Stata and SPSS.

They store nearly every number as a double, so a column of whole numbers is read as integers, as it would be from text.
A column with tagged missing values (.a to .z) gets a companion, <name>_tag, that holds them.
"""

import datetime
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyreadstat

from sqlimpute.database import types
from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.holding import chunk_rows, hold
from sqlimpute.files.source import Facts, Hints, Source, create_input, require_distinct

_READERS = {"sas": "read_sas7bdat", "xport": "read_xport", "stata": "read_dta", "spss": "read_sav"}
_FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
_MOMENTS = {datetime.date: "DATE", datetime.datetime: "TIMESTAMP", datetime.time: "TIME"}
_XPORT_RECORD = 80
_EXACT = 2**53


def _chunk(data: dict[str, list[Any]], meta: Any, moments: dict[str, str]) -> pa.Table:
    """Every column as a number and as text: its own text, a tag, or a date. Which is used is decided on all rows."""
    columns = {}
    for number, (name, values) in enumerate(data.items()):
        numbers: list[Any] = [None] * len(values)
        texts = values
        if meta.readstat_variable_types[name] != "string":
            kinds = set(map(type, values))
            for kind in kinds & _MOMENTS.keys():
                moments[name] = _MOMENTS[kind]
            if kinds <= {int, float, type(None)}:
                numbers, texts = values, numbers
            else:
                numbers = [value if isinstance(value, int | float) else None for value in values]
                texts = [
                    f".{value.lower()}" if isinstance(value, str) else str(value) if type(value) in _MOMENTS else None
                    for value in values
                ]
        columns[f"number_{number}"] = pa.array(numbers, pa.float64(), from_pandas=True)
        columns[f"text_{number}"] = pa.array(texts, pa.string())
    return pa.table(columns)


def _value_labels(meta: Any, hints: Hints, folder: Path) -> dict[str, dict[Any, str]]:
    if hints.read.catalog is None:
        return dict(meta.variable_value_labels)
    catalog = folder / hints.read.catalog
    try:
        formats = pyreadstat.read_sas7bcat(catalog, encoding=hints.read.encoding)[1].value_labels
    except _FAILURES as error:
        raise FileError(f"Can't read the catalog {catalog}: {error}.") from error
    by_name = {name.rstrip("0123456789."): labels for name, labels in formats.items()}
    return {column: by_name.get(name.rstrip("0123456789."), {}) for column, name in meta.variable_to_label.items()}


def read_statistical(database: Database, file: Path, kind: str, hints: Hints) -> Source:
    options = {"output_format": "dict", "encoding": hints.read.encoding} | (
        {} if kind == "xport" else {"user_missing": True}
    )
    reader = getattr(pyreadstat, _READERS[kind])
    moments: dict[str, str] = {}

    def chunks() -> Iterator[pa.Table]:
        size, offset = chunk_rows(len(names)), 0
        while True:
            chunk = _chunk(reader(file, row_offset=offset, row_limit=size, **options)[0], meta, moments)
            yield chunk
            offset += len(chunk)
            if len(chunk) < size or (kind != "xport" and offset == meta.number_rows):
                return

    try:
        with warnings.catch_warnings():
            # pyreadstat renames a repeated column, and only warns.
            warnings.filterwarnings("error", ".*duplicated")
            meta = reader(file, metadataonly=True, **options)[1]
        names = list(meta.column_names)
        require_distinct(names, str(file))
        if not names or (kind == "xport" and file.stat().st_size % _XPORT_RECORD):
            raise ValueError("it is cut short")
        hold(database, chunks(), "sqlimpute_raw")
    except (*_FAILURES, UserWarning) as error:
        advice = " Set encoding under [read]." if "encod" in str(error) or "codec" in str(error) else ""
        raise FileError(f"Can't read {file}: {error}.{advice}") from error
    rows, *profiles = database.row("files/raw_profile", count=len(names))
    if kind != "xport" and rows < (meta.number_rows or 0):
        raise FileError(f"Can't read {file}: it is cut short, with {rows:,} of its {meta.number_rows:,} rows.")
    labels = _value_labels(meta, hints, hints.folder)
    source = Source(str(file), {}, [file], is_held=True)
    columns = []
    for name, (is_whole, has_tags) in zip(names, profiles, strict=True):
        is_text = meta.readstat_variable_types[name] == "string"
        sql_type = "VARCHAR" if is_text else moments.get(name) or ("BIGINT" if is_whole else "DOUBLE")
        tag = _unused(f"{name}_tag", names) if has_tags and not is_text else None
        columns.append((name, sql_type, tag))
        style = meta.original_variable_types.get(name) if types.is_number(sql_type) else None
        source.facts[name] = Facts(
            label=meta.column_names_to_labels.get(name),
            value_labels=labels.get(name, {}),
            missing=[(span["lo"], span["hi"]) for span in meta.missing_ranges.get(name, [])],
            tag=tag,
            formats={kind: style} if style and kind in ("stata", "spss") else {},
            measure=meta.variable_measure.get(name),
        )
    database.aside("files/from_raw", columns=columns)
    source.columns = create_input(database, "sqlimpute_data", hints)
    return source


def _unused(name: str, names: list[str]) -> str:
    return _unused(f"{name}_", names) if fold(name) in map(fold, names) else name


def write_statistical(database: Database, rows: str, draft: Path, kind: str, facts: dict[str, Facts]) -> list[str]:
    """Returns warnings. Raises ValueError if the format can't hold the result."""
    import pandas as pd

    sql_types = database.columns("database/select", table=rows)
    for name, sql_type in sql_types.items():
        if not types.is_simple(sql_type) and sql_type != "TIME":
            raise ValueError(f'the format has no type for "{name}", which is {sql_type}')
    integers = [name for name, sql_type in sql_types.items() if types.is_integer(sql_type)]
    for name in database.row("files/too_long", table=rows, names=integers, limit=_EXACT)[0] if integers else ():
        raise ValueError(f'"{name}" has integers too long for the format to keep exactly. Write Parquet or CSV')
    table = database.arrow("files/for_statistics", table=rows, types=sql_types)
    frame = table.to_pandas()
    labelled = {name: fact for name, fact in facts.items() if name in frame}
    options: dict[str, Any] = {"column_labels": {name: fact.label for name, fact in labelled.items() if fact.label}}
    options["variable_format"] = {name: fact.formats[kind] for name, fact in labelled.items() if kind in fact.formats}
    if kind == "stata":
        options["missing_user_values"] = {}
        for name, fact in labelled.items():
            if fact.tag and not (frame[fact.tag] == "._").any():
                tags = frame.pop(fact.tag).str[1:].where(frame[name].isna())
                frame[name] = pd.Series(frame[name], dtype=object).where(tags.isna(), tags)
                options["missing_user_values"][name] = sorted(tags.dropna().unique())
    if kind == "spss":
        options["variable_measure"] = {name: fact.measure for name, fact in labelled.items() if fact.measure}
        options["compress"] = draft.suffix.lower() == ".zsav"
        options["missing_ranges"] = {
            name: [low if low == high else {"lo": low, "hi": high} for low, high in fact.missing]
            for name, fact in labelled.items()
            if fact.missing
        }
    lost = []
    if kind != "xport":
        options["variable_value_labels"] = {}
        for name, fact in labelled.items():
            tags = options.get("missing_user_values", {}).get(name, ())
            kept = _writable_labels(fact.value_labels, kind, types.is_number(sql_types[name]), tags)
            options["variable_value_labels"] |= {name: kept} if kept else {}
            lost += [name] if fact.value_labels and not kept else []
    writer = {"stata": pyreadstat.write_dta, "spss": pyreadstat.write_sav, "xport": pyreadstat.write_xport}[kind]
    try:
        writer(frame, draft, **options)
    except _FAILURES as error:
        raise ValueError(str(error).rstrip(".")) from error
    return [f"The output's format can't hold the value labels of {', '.join(lost)}."] if lost else []


def _writable_labels(labels: dict[Any, str], kind: str, is_number: bool, tags: list[str]) -> dict[Any, str]:
    """Stata labels only whole numbers and tags; SPSS labels numbers or texts, by the column's type."""
    if kind == "spss":
        return {value: label for value, label in labels.items() if isinstance(value, str) != is_number}
    whole = {int(value): label for value, label in labels.items() if not isinstance(value, str) and value % 1 == 0}
    tagged = {
        value.lower(): label for value, label in labels.items() if isinstance(value, str) and value.lower() in tags
    }
    return whole | tagged if is_number else {}
