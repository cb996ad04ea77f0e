"""Writes .xlsx. Text is always written as text, never as a formula."""

import datetime
import decimal
import math
import re
import zipfile
from itertools import chain
from pathlib import Path
from typing import Any

import xlsxwriter

from sqlimpute.database import types
from sqlimpute.files.outgoing import Outgoing, as_text, converted

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_576, 16_384, 32_767
_BATCH = 10_000
_DAY = datetime.timedelta(days=1)
_PATTERNS = {
    datetime.date: "yyyy-mm-dd",
    datetime.datetime: "yyyy-mm-dd hh:mm:ss",
    datetime.time: "hh:mm:ss",
    datetime.timedelta: "[h]:mm:ss",
}


class _Exact(float):
    """XlsxWriter spells a number with 16 digits, and a double may need 17."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


def _is_plain(sql_type: str) -> bool:
    return (
        types.is_simple(sql_type)
        or types.is_moment(sql_type)
        or types.is_time(sql_type)
        or sql_type in ("INTERVAL", "UUID")
    )


def _is_long(number: int | decimal.Decimal) -> bool:
    """Excel keeps 15 digits."""
    return len(f"{decimal.Decimal(number):f}".replace(".", "").strip("-0")) > 15 or abs(float(number)) >= 1e15


def _prepared(outgoing: Outgoing) -> dict[str, str]:
    """SQL for the columns that need it, with the losses noted."""
    note, of_type = outgoing.note, outgoing.of_type
    moments, times, intervals = of_type(types.is_moment), of_type(types.is_time), of_type("INTERVAL".__eq__)
    exact = of_type(lambda sql_type: types.is_integer(sql_type) or types.is_decimal(sql_type))
    note("Excel keeps 15 digits, so longer numbers were written as text in {}.", "has_over_15_digits", exact)
    note("Excel has no infinity, so it was written as text in {}.", "is_infinite", of_type(types.is_float))
    note(
        "Excel's dates run from 1901 to 9999, so others were written as text in {}.", "is_outside_years", moments, 1901
    )
    note(
        "Excel keeps milliseconds, so times were rounded in {}.", "has_more_decimals", [*moments, *times, *intervals], 3
    )
    outgoing.note_zones()
    outgoing.note_empty_texts()
    texts = [*outgoing.note_texts(_is_plain), *of_type("UUID".__eq__), *outgoing.find("is_outside_years", moments, 1)]
    texts += note("Intervals of months became text in {}.", "has_months", intervals)
    replaced = {name: converted("cast", name, "timestamp") for name in moments if outgoing.types[name] != "DATE"}
    replaced |= {name: converted("cast", name, "time") for name in times}
    replaced |= {name: as_text(name) for name in [*texts, *of_type(lambda sql_type: sql_type.endswith("HUGEINT"))]}
    return replaced


def _clock(text: str) -> datetime.time | datetime.timedelta | str:
    """A time that was read from a workbook, which is text in between."""
    parts = re.fullmatch(r"(-?)(\d+):(\d\d):(\d\d(?:\.\d+)?)", text)
    if parts is None:
        return text
    span = datetime.timedelta(hours=int(parts[2]), minutes=int(parts[3]), seconds=float(parts[4]))
    return -span if parts[1] else span if span >= _DAY else (datetime.datetime.min + span).time()


def _cells(outgoing: Outgoing, name: str, values: list[Any], is_text: bool) -> list[Any]:
    sql_type = outgoing.types[name]
    if sql_type == "INTERVAL" and not is_text:
        return [
            value and value.days * _DAY + datetime.timedelta(microseconds=value.nanoseconds // 1000) for value in values
        ]
    if sql_type.endswith("HUGEINT"):
        return [value and int(value) for value in values]
    if outgoing.facts(name).is_clock and sql_type == "VARCHAR":
        return [value and _clock(value) for value in values]
    return values


def _put(sheet: Any, row: int, column: int, cell: object, styles: dict[type, Any]) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif (isinstance(cell, float) and math.isfinite(cell)) or (
        isinstance(cell, int | decimal.Decimal) and not _is_long(cell)
    ):
        sheet.write_number(row, column, _Exact(cell))
    elif isinstance(cell, datetime.timedelta):
        sheet.write_number(row, column, _Exact(cell / _DAY), styles[datetime.timedelta])
    elif type(cell) in styles and getattr(cell, "year", 1901) > 1900:
        sheet.write_datetime(row, column, cell, styles[type(cell)])
    elif isinstance(cell, str) and cell.startswith("<r>"):
        # XlsxWriter may take such a text for the XML of a formatted one.
        sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
    elif cell is not None and cell == cell:
        text = f"{cell:f}" if isinstance(cell, decimal.Decimal) else str(cell)
        if sheet.write_string(row, column, text):
            raise ValueError(f"row {row:,} has a text longer than a cell's {_MAX_TEXT:,} characters")


def _last_row(draft: Path) -> int:
    """Reading to the end also tests the sheet's checksum."""
    last, rest = 0, b""
    try:
        with zipfile.ZipFile(draft) as book, book.open("xl/worksheets/sheet1.xml") as stream:
            while chunk := stream.read(1 << 20):
                last = max([last, *map(int, re.findall(rb'<row r="(\d+)"', rest + chunk)[-1:])])
                rest = (rest + chunk)[-30:]
    except (zipfile.BadZipFile, KeyError, EOFError) as error:
        raise ValueError("it can't be read back") from error
    return last if rest.rstrip().endswith(b"</worksheet>") else 0


class ExcelWriter:
    keeps = frozenset[str]()

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        long = outgoing.find("is_longer", outgoing.of_type(types.is_text), _MAX_TEXT)
        found = [f'"{name}" has a text longer than a cell\'s {_MAX_TEXT:,} characters' for name in long]
        if outgoing.database.row("database/count", table=outgoing.rows)[0] >= _MAX_ROWS or len(names) > _MAX_COLUMNS:
            found.append(f"a sheet holds {_MAX_ROWS - 1:,} rows and {_MAX_COLUMNS:,} columns")
        return found

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        names, replaced = list(outgoing.types), _prepared(outgoing)
        book = xlsxwriter.Workbook(draft, {"constant_memory": True, "tmpdir": draft.parent})
        sheet = book.add_worksheet()
        styles: dict[type, Any] = {
            kind: book.add_format({"num_format": pattern}) for kind, pattern in _PATTERNS.items()
        }
        plain = book.add_format()
        batches = outgoing.database.batches(_BATCH, "files/writing/select", **outgoing.select(replaced))
        columns = (
            [_cells(outgoing, name, batch[name].to_pylist(), name in replaced) for name in names] for batch in batches
        )
        try:
            for row, record in enumerate(
                chain([names], chain.from_iterable(zip(*batch, strict=True) for batch in columns))
            ):
                # Without a cell, a row that holds nothing wouldn't be in the file.
                sheet.write_blank(row, 0, None, plain)
                for column, cell in enumerate(record):
                    _put(sheet, row, column, cell, styles)
        finally:
            try:
                book.close()
            except xlsxwriter.exceptions.XlsxFileError as error:
                raise OSError(str(error)) from error
        return _last_row(draft) - 1
