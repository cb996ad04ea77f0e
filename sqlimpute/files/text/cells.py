"""Makes the views sqlimpute_text and sqlimpute_input from a table of cells."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from sqlimpute.database.quoting import identifier, loosely
from sqlimpute.database.session import Database
from sqlimpute.database.templates import fragment
from sqlimpute.errors import counted
from sqlimpute.files.input import KEEP
from sqlimpute.files.losses import shown
from sqlimpute.files.source import Facts, Hints, Source
from sqlimpute.files.text.doubts import note_doubts
from sqlimpute.files.text.header import Header, Record
from sqlimpute.files.text.kinds import Kinds, find_kinds, is_declared_number, markers, text_codes
from sqlimpute.files.text.readings import Reading, decimal_mark, reading_of


@dataclass
class Cells:
    """A table in which every column is text."""

    table: str
    header: Header
    rows: int
    empty_rows: int
    true_numbers: dict[str, Collection[str]] = field(default_factory=dict)
    """For a workbook's columns, the kinds that only its true numbers have: they don't depend on the decimal mark."""

    @classmethod
    def counted(cls, database: Database, table: str, header: Header) -> "Cells":
        rows, empty_rows = database.row("files/text/empty_rows", table=table, names=header.names)
        return cls(table, header, rows, empty_rows)

    @classmethod
    def held(cls, database: Database, header: Header, rows: Iterator[Record]) -> "Cells":
        from sqlimpute.files.holding import hold_text

        hold_text(database, header.names, rows)
        return cls.counted(database, "sqlimpute_data", header)


def _row_warnings(kinds: dict[str, Kinds], source: Source, hints: Hints) -> list[str]:
    warnings = []
    first, column = next(iter(kinds.items()))
    if len(kinds) > 1 and all("own_name" in column.traits for column in kinds.values()):
        remedy = "Set skip_rows under [read]" if source.kind == "fixed" else "Remove it from the file"
        warnings.append(f"{source.label} has its column names among its rows, where they count as a unit. {remedy}.")
    if len(kinds) > 1 and "total" in column.traits and hints.read.skip_footer is None:
        warnings.append(
            f'{source.label} has {column.traits["total"]!r} in "{first}". If that row holds totals, remove it, or at '
            "the end leave it out with skip_footer under [read]. If it is a unit, set skip_footer = 0."
        )
    return warnings


def _spoils_codes(database: Database, cells: Cells, name: str, kinds: Kinds, source: Source, hints: Hints) -> bool:
    """Whether a column of decimals is a category that numbers would spoil. If it only may be, that is noted."""
    example = kinds.traits.get("bare_exponent") or kinds.traits.get("final_zero")
    is_category = hints.keys(name).type == "category"
    if is_declared_number(name, hints) or not (is_category or example):
        return False
    if not database.row("files/text/merges_codes", table=cells.table, name=name)[0]:
        return False
    if not is_category:
        source.losses.add(f"What may be codes were read as numbers in {{}}. {KEEP}", name, shown(example))
    return is_category


def _value(name: str, kinds: Kinds, reading: Reading, codes: list[str], hints: Hints) -> str:
    """The SQL that reads a cell."""
    keys, cell = hints.keys(name), identifier(name)
    if keys.type == "text":
        return cell
    if "odd_space" in kinds.traits:
        cell = fragment("files/macros", "unless_blank" if reading.is_words else "stripped", cell)
    if reading.is_words:
        kept = [word for word in markers(hints)[1] if word in keys.levels]
        return fragment("files/macros", "words", cell, kept)
    return fragment("files/macros", "typed_cell", cell, reading, codes)


def type_columns(database: Database, source: Source, cells: Cells, hints: Hints) -> Source:
    """Completes the source."""
    kinds = find_kinds(database, cells.table, cells.header.names, hints)
    while len(kinds) > 1 and re.fullmatch(r"column_\d+", last := list(kinds)[-1]) and not kinds[last].counts:
        del kinds[last]
    for name, column in kinds.items():
        for kind in cells.true_numbers.get(name, ()) if not column.found <= {"integer", "long integer"} else ():
            column.rename(kind, "decimal")
        if sum(column.counts.values()) < cells.rows - cells.empty_rows:
            column.traits["gap"] = ""
    # A row with nothing in it can't be a unit if units have ids or weights.
    drops_empty_rows = any(loosely(name) in hints.required for name in kinds)
    empty = cells.empty_rows if len(kinds) > 1 else 0
    if empty and not drops_empty_rows:
        source.warnings.append(
            f"{source.label} has {counted(empty, 'row')} with no value at all, kept as units. "
            "To drop such rows, name the plan's id."
        )
    source.warnings += _row_warnings(kinds, source, hints)
    mark = decimal_mark(kinds, source, hints)
    readings = {name: reading_of(name, column, mark, source, hints) for name, column in kinds.items()}
    for name, column in kinds.items():
        if readings[name].type == "DOUBLE" and _spoils_codes(database, cells, name, column, source, hints):
            readings[name] = Reading("VARCHAR", is_code=True)
        note_doubts(name, column, readings[name], source, hints)
    if hints.read.date_format and not any(reading.formats for reading in readings.values()):
        source.warnings.append(f"[read]: date_format fits no column of {source.label}.")
    if "%z" in (hints.read.date_format or "").lower():
        database.use_utc()
    codes = text_codes(kinds, hints)
    # DuckDB turns a long list into a join for each column, so only the words that occur are listed.
    occurring = {word for column in kinds.values() for word in column.markers}
    among_numbers, among_words = ([word for word in words if word in occurring] for words in markers(hints))
    database.run(
        "files/text/text_input",
        table=cells.table,
        values={name: _value(name, kinds[name], readings[name], codes.get(name, []), hints) for name in kinds},
        takes_all=list(kinds) == list(database.columns("database/select", table=cells.table)),
        drops_empty_rows=empty and drops_empty_rows,
        markers=["", *among_numbers],
        text_markers=["", *among_words],
    )
    source.columns = {name: reading.type for name, reading in readings.items()}
    first = cells.header.names[0]
    if cells.header.is_first_unnamed and source.columns[first] == "BIGINT":
        source.has_row_numbers = bool(database.row("files/text/are_row_numbers", name=first)[0])
    source.facts |= {name: Facts(label) for name, label in cells.header.labels.items() if name in kinds}
    source.decimal = mark or "."
    return source
