"""Reads and writes .xlsx. Cells are read as text and then typed like those of a text file."""

import datetime
import decimal
import io
import math
import re
import zipfile
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from sqlimpute.database.session import Database
from sqlimpute.errors import FileError, counted, suggestion
from sqlimpute.files.holding import hold_text
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.layout import column_names, header_index, title_warnings
from sqlimpute.files.text.types import type_columns

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_576, 16_384, 32_767
_HEAD_ROWS = 60


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer() and abs(cell) < 1e15:
            return str(int(cell))
        # The exponent marks it as a true number, which no reading of thousands separators can touch.
        return repr(cell) if "e" in repr(cell) else f"{cell!r}e0"
    return str(cell)


def _sheet(file: Path, wanted: str | None) -> Any:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_path(file)
    if wanted is not None:
        if wanted not in book.sheet_names:
            advice = suggestion(wanted, book.sheet_names) or f" It has {', '.join(book.sheet_names)}."
            raise FileError(f'{file} has no sheet "{wanted}".{advice}')
        return book.get_sheet_by_name(wanted)
    filled = [sheet for name in book.sheet_names if (sheet := book.get_sheet_by_name(name)).height]
    if len(filled) > 1:
        raise FileError(f"{file} has the sheets {', '.join(sheet.name for sheet in filled)}. Set sheet under [read].")
    return filled[0] if filled else book.get_sheet_by_index(0)


def _sheet_xml(book: zipfile.ZipFile, name: str) -> bytes:
    sheets = ElementTree.fromstring(book.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    parts = ElementTree.fromstring(book.read("xl/_rels/workbook.xml.rels"))
    target = next(part.attrib["Target"] for part in parts if part.get("Id") == link)
    return book.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _check_formulas(file: Path, name: str) -> list[str]:
    """calamine gives an empty cell for an error, and for a formula that was never calculated. Returns warnings."""
    if not zipfile.is_zipfile(file):
        return []
    with zipfile.ZipFile(file) as book:
        xml = _sheet_xml(book, name)
    errors = []
    if re.search(rb"""[<:]f[ />]| t=["']e["']""", xml):
        for _, cell in ElementTree.iterparse(io.BytesIO(xml)):
            if cell.tag.endswith("}c"):
                value = cell.findtext("{*}v")
                if cell.find("{*}f") is not None and not value and cell.get("t") not in ("str", "inlineStr"):
                    raise FileError(
                        f"Can't read {file}: the formula in cell {cell.get('r')} has no stored value. "
                        "Open the workbook in a spreadsheet program and save it."
                    )
                if cell.get("t") == "e" and value != "#N/A":
                    errors.append(f"{value} in {cell.get('r')}")
                cell.clear()
    return [f"{file} has {counted(len(errors), 'error')}, such as {errors[0]}, read as missing."] if errors else []


def read_excel(database: Database, file: Path, hints: Hints) -> Source:
    from python_calamine import CalamineError

    source = Source(str(file), {}, [file], is_held=True)
    try:
        sheet = _sheet(file, hints.read.sheet)
        source.warnings += _check_formulas(file, sheet.name)
        rows = ([_text(cell) for cell in row] for row in (sheet.iter_rows() if sheet.height else ()))
        head = list(islice(rows, (hints.read.header_row or 0) + _HEAD_ROWS))
        index = hints.read.header_row - 1 if hints.read.header_row else header_index(head)
        source.warnings += [] if hints.read.header_row else title_warnings(str(file), head, index)
        names = column_names(head[index] if index < len(head) else [], str(file))
        hold_text(database, names, chain(head[index + 1 :], rows))
    except (CalamineError, ElementTree.ParseError, zipfile.BadZipFile, KeyError) as error:
        raise FileError(f"Can't read {file} as an Excel workbook: {error}.") from error
    return type_columns(database, source, "sqlimpute_data", names, hints)


def write_excel(database: Database, rows: str, draft: Path) -> None:
    """Raises ValueError if the result doesn't fit. Text is always written as text, never as a formula."""
    import xlsxwriter

    names = list(database.columns("database/select", table=rows))
    if database.row("database/count", table=rows)[0] >= _MAX_ROWS or len(names) > _MAX_COLUMNS:
        raise ValueError(f"a sheet holds {_MAX_ROWS - 1:,} rows and {_MAX_COLUMNS:,} columns. Write Parquet or CSV")
    book = xlsxwriter.Workbook(draft, {"constant_memory": True, "tmpdir": draft.parent, "remove_timezone": True})
    sheet = book.add_worksheet()
    patterns = {datetime.date: "yyyy-mm-dd", datetime.datetime: "yyyy-mm-dd hh:mm:ss", datetime.time: "hh:mm:ss"}
    styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}
    batches = database.batches("database/select", table=rows)
    records = (record for batch in batches for record in zip(*(column.to_pylist() for column in batch), strict=True))
    try:
        for row, record in enumerate(chain([names], records)):
            for column, cell in enumerate(record):
                if isinstance(cell, bool):
                    sheet.write_boolean(row, column, cell)
                elif _is_number(cell):
                    sheet.write_number(row, column, cell)
                elif type(cell) in styles and getattr(cell, "year", 1901) > 1900:
                    sheet.write_datetime(row, column, cell, styles[type(cell)])
                elif cell is not None and cell == cell and sheet.write_string(row, column, str(cell)):
                    raise ValueError(f'"{names[column]}" has a text longer than a cell\'s {_MAX_TEXT:,} characters')
    finally:
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from error


def _is_number(cell: object) -> bool:
    """Excel keeps 15 digits, so a longer id is written as text."""
    if isinstance(cell, int | decimal.Decimal):
        return len(str(cell).replace(".", "").strip("-0")) <= 15 and abs(float(cell)) < 1e15
    return isinstance(cell, float) and math.isfinite(cell)
