"""Saves and loads a table in each format by other code than ours."""

import csv
import datetime
import decimal
import gzip
import io
import struct
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import rdata
import xlsxwriter
import xlwt
from pyarrow import feather
from python_calamine import CalamineWorkbook


def _text(table, delimiter):
    stream = io.StringIO(newline="")
    csv.writer(stream, delimiter=delimiter).writerows(
        [table.column_names, *zip(*table.to_pydict().values(), strict=True)]
    )
    return stream.getvalue().encode()


def _save_zip(table, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("survey.csv", _text(table, ","))


def _cell(value):
    is_held = isinstance(value, str | bool | datetime.time | datetime.timedelta) or value is None
    is_held = is_held or (isinstance(value, int | float) and abs(value) < 1e300)
    is_held = is_held or (isinstance(value, datetime.date) and value.year > 1900 and not getattr(value, "tzinfo", None))
    return value if is_held else str(value)


def _save_xlsx(table, path):
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    patterns = {datetime.time: "hh:mm:ss", datetime.timedelta: "[h]:mm:ss"}
    with xlsxwriter.Workbook(path, options | {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}
        sheet = book.add_worksheet()
        for column, (name, values) in enumerate(table.to_pydict().items()):
            for row, value in enumerate([name, *map(_cell, values)]):
                is_markup = isinstance(value, str) and value.startswith(("<r>", "{="))
                sheet.write(row, column, "markup" if is_markup else value, styles.get(type(value)))


def _save_xls(table, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for column, (name, values) in enumerate(table.to_pydict().items()):
        for row, value in enumerate([name, *map(_cell, values)]):
            sheet.write(row, column, value if isinstance(value, str | float | bool | None) else str(value))
    book.save(path)


def _frame(table, has_moments):
    """What a format has no type for is saved as text."""
    columns = {}
    for name, values in zip(table.column_names, table.columns, strict=True):
        kind = values.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            columns[name] = pd.Series(
                [None if value is None else float(value) for value in values.to_pylist()], dtype=float
            )
        elif has_moments and kind in (pa.date32(), pa.timestamp("us"), pa.time64("us")):
            columns[name] = pd.Series(values.to_pylist(), dtype=object)
        else:
            columns[name] = pd.Series(
                ["" if value is None else str(value) for value in values.to_pylist()], dtype=object
            )
    return pd.DataFrame(columns)


def _span(number, unit):
    """The shortest decimal that gives the stored double is the one that was meant."""
    microseconds = decimal.Decimal(repr(number)) * (unit // datetime.timedelta(microseconds=1))
    return datetime.timedelta(microseconds=round(microseconds))


def _statistical(write, read):
    def load(path):
        """pyreadstat wraps a time at 24 hours, and cuts Stata's microseconds instead of rounding them."""
        found = dict(read(path, output_format="dict")[0])
        stored, meta = read(path, output_format="dict", disable_datetime_conversion=True)
        for name, style in meta.original_variable_types.items():
            unit = datetime.timedelta(milliseconds=1 if read is pyreadstat.read_dta else 1000)
            if (style or "").startswith(("TIME", "DATETIME", "%tc")):
                day = (1582, 10, 14) if read is pyreadstat.read_sav else (1960, 1, 1)
                is_time = style.startswith(("TIME", "%tcHH"))
                origin = datetime.timedelta(0) if is_time else datetime.datetime(*day)
                found[name] = [None if value is None else origin + _span(value, unit) for value in stored[name]]
        return found

    def save(table, path):
        frame = _frame(table, True)
        write(
            frame.replace([1.7e308, 9e307, float("inf"), float("-inf")], 1.0)
            if write is pyreadstat.write_dta
            else frame,
            path,
        )

    return save, load


def _load_text(content, delimiter=","):
    rows = csv.reader(io.StringIO(content.decode(), newline=""), delimiter=delimiter)
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def _load_sheet(path):
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    return {name: list(cells) for name, *cells in zip(*rows, strict=True)}


def _save_table(table, path):
    with duckdb.connect(path) as connection:
        connection.from_arrow(table).create("survey")


def _load_table(path, name="survey"):
    with duckdb.connect(path) as connection:
        return connection.table(name).to_arrow_table().to_pydict()


def _load_rds(path):
    frame = rdata.read_rds(path)
    return {str(name): [None if pd.isna(value) else value for value in frame[name].tolist()] for name in frame}


FORMATS = {
    "csv": (
        lambda table, path: Path(path).write_bytes(_text(table, ",")),
        lambda path: _load_text(Path(path).read_bytes()),
    ),
    "tab.gz": (
        lambda table, path: Path(path).write_bytes(gzip.compress(_text(table, "\t"))),
        lambda path: _load_text(gzip.decompress(Path(path).read_bytes()), "\t"),
    ),
    "parquet": (pq.write_table, lambda path: pq.read_table(path).to_pydict()),
    "feather": (feather.write_feather, lambda path: feather.read_table(path).to_pydict()),
    "xlsx": (_save_xlsx, _load_sheet),
    "dta": _statistical(pyreadstat.write_dta, pyreadstat.read_dta),
    "sav": _statistical(pyreadstat.write_sav, pyreadstat.read_sav),
    "xpt": _statistical(pyreadstat.write_xport, pyreadstat.read_xport),
    "duckdb": (_save_table, _load_table),
    "zip": (_save_zip, lambda path: _load_text(zipfile.ZipFile(path).read("survey.csv"))),
    "xls": (_save_xls, _load_sheet),
    "rds": (lambda table, path: rdata.write_rds(path, _frame(table, False)), _load_rds),
}
"""By ending, how to save and how to load."""
WRITTEN = [ending for ending in FORMATS if ending not in ("zip", "xls", "rds")]


def _duration(text):
    days, _, clock = text.rpartition(" ")
    hours, minutes, seconds = clock.lstrip("-").split(":")
    span = datetime.timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
    return datetime.timedelta(int(days.split()[0]) if days else 0) + (-span if clock[0] == "-" else span)


def _as(kind, text):
    if kind is bool or text.lower() in ("true", "false"):
        return {"true": True, "false": False, "1": True, "0": False}[text.lower()]
    if issubclass(kind, datetime.timedelta):
        return _duration(text)
    if issubclass(kind, datetime.date):
        return datetime.datetime.fromisoformat(text)
    return decimal.Decimal(text)


def meaning(value):
    """One form for values that formats spell differently."""
    if value is None or value in ("", "nan") or value != value:
        return None
    if isinstance(value, bytes):
        _, days, milliseconds = struct.unpack("<3I", value)  # Parquet's interval
        return datetime.timedelta(days, milliseconds=milliseconds)
    if isinstance(value, pa.MonthDayNano):
        return datetime.timedelta(value.days, microseconds=value.nanoseconds // 1000)
    if isinstance(value, datetime.time):
        return datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if type(value) is datetime.date:
        return datetime.datetime.combine(value, datetime.time())
    if isinstance(value, float):
        return decimal.Decimal(int(value) if value.is_integer() and abs(value) <= 2**53 else repr(value))
    return value


def is_same(was, now):
    """Text equals a typed value that it spells, but a number doesn't stand for text with a leading zero."""
    if isinstance(was, str) != isinstance(now, str) and None not in (meaning(was), meaning(now)):
        text, typed = (was, now) if isinstance(was, str) else (now, was)
        try:
            parsed = _as(bool if isinstance(typed, bool) else type(meaning(typed)), text.strip())
        except (ValueError, KeyError, ArithmeticError):
            return False
        is_padded = isinstance(parsed, decimal.Decimal) and text[:1] == "0" and text[1:2].isdigit()
        return meaning(parsed) == meaning(typed) and not is_padded
    return meaning(was) == meaning(now)
