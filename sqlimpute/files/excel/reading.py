"""Reads .xlsx and .xls. A column may mix the types of its cells, so it is typed from all of them, like one of text."""

import datetime
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from sqlimpute.database.session import Database
from sqlimpute.errors import FileError, suggestion
from sqlimpute.files.excel.formulas import check_formulas
from sqlimpute.files.excel.merges import merges_of, two_level_rows, unmerge
from sqlimpute.files.input import KEEP
from sqlimpute.files.source import Facts, Hints, Source
from sqlimpute.files.text.cells import Cells, type_columns
from sqlimpute.files.text.footer import find_footer, without_footer
from sqlimpute.files.text.header import HEAD_ROWS, Record, filled, find_header
from sqlimpute.files.text.kinds import MARKERS

_CLOCKS = {datetime.time, datetime.timedelta}
_SPELLED_KINDS = {"1.234": re.compile(r"-?[1-9]\d{0,2}\.\d{3}"), "long integer": re.compile(r"-?\d{16,}")}
"""The kinds of cell that are in doubt as text, and aren't as true numbers."""


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) <= 2**53 else repr(cell)
    if isinstance(cell, datetime.timedelta):
        hours, rest = divmod(abs(cell), datetime.timedelta(hours=1))
        return f"{'-' if cell.days < 0 else ''}{hours:02}{str(rest)[1:]}"
    return str(cell)


def _texts(row: list[Any]) -> Record:
    return [_text(cell) for cell in row]


def _is_filled(row: list[Any]) -> int:
    return filled(_texts(row))


def _sheet(file: Path, wanted: str | None) -> Any:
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


class _Stored:
    """What the workbook's own types say about its columns, gathered as the rows pass."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self.types: dict[str, set[type]] = defaultdict(set)
        self.spelled: dict[str, set[str]] = defaultdict(set)

    def records(self, rows: list[list[Any]]) -> Iterator[Record]:
        for name, cells in zip(self._names, zip(*rows, strict=True), strict=False):
            texts = {cell.strip() for cell in cells if isinstance(cell, str)}.difference(("", *MARKERS))
            self.types[name] = set(map(type, cells)) - (set() if texts else {str})
            self.spelled[name] = {kind for kind, form in _SPELLED_KINDS.items() if any(map(form.fullmatch, texts))}
        return map(_texts, rows)

    def note(self, source: Source, hints: Hints) -> None:
        for name, sql_type in source.columns.items():
            types = self.types[name]
            if hints.keys(name).type is not None:
                continue
            if sql_type != "VARCHAR" and str in types:
                source.tidied.add(f"Cells of text were read as numbers, dates or truth values in {{}}. {KEEP}", name)
            elif sql_type == "VARCHAR" and types and types <= _CLOCKS:
                source.facts[name] = replace(source.facts.get(name, Facts()), is_clock=True)
            elif sql_type == "VARCHAR" and types - {str}:
                source.tidied.add("The cells of {} have several types, and all became text.", name)


def read_excel(database: Database, source: Source, hints: Hints) -> Source:
    [file], keys = source.files, hints.read
    try:
        sheet = _sheet(file, keys.sheet)
        source.warnings += check_formulas(file, sheet.name)
        rows = list(sheet.iter_rows()) if sheet.height else []
        merges = merges_of(sheet, len(rows[-1]) if rows else 0)
    except (CalamineError, ElementTree.ParseError, zipfile.BadZipFile, KeyError, OverflowError) as error:
        raise FileError(f"Can't read {file} as an Excel workbook: {error}.") from error
    head = list(map(_texts, rows[: (keys.header_row or 0) + (keys.skip_rows or 0) + HEAD_ROWS]))
    header = find_header(head, keys, source.label, two_level_rows(merges, rows))
    last = _texts(next(filter(_is_filled, reversed(rows[header.size :])), []))
    footer, warnings = find_footer(last, lambda: map(_texts, rows[header.size :]), header, keys, source.label)
    source.warnings += [*header.warnings, *warnings]
    rows[header.size :] = without_footer(rows[header.size :], footer, _is_filled)
    source.warnings += unmerge(rows, merges, header, source.label)
    stored = _Stored(header.names)
    cells = Cells.held(database, header, stored.records(rows[header.size :]))
    cells.true_numbers = {name: _SPELLED_KINDS.keys() - stored.spelled[name] for name in header.names}
    type_columns(database, source, cells, hints)
    stored.note(source, hints)
    return source
