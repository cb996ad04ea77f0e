"""Decides from all of a column's cells what it holds. Where they could be read in two ways, it doesn't guess."""

import re
from dataclasses import dataclass

from sqlimpute.database.quoting import fold
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import PlanError, counted
from sqlimpute.files.source import Hints, Source

TEXT_MARKERS = (".", "N/A", "n/a", "#N/A")
MARKERS = (*TEXT_MARKERS, "NA", "na", "NaN", "nan", "NULL")
"""These mean missing. In a column of text only the first few do, since NA may be Namibia."""

_DAYS = ["%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d %b %Y", "%d-%b-%Y", "%d%b%Y"]
_DAYS += ["%b %d, %Y", "%d %B %Y", "%B %d, %Y"]
_TIMES = ["", " %H:%M", " %H:%M:%S", ":%H:%M:%S", " %I:%M:%S %p", " %I:%M %p"]
_WHOLE = {"integer", "long integer"}
# An integer of 16 digits or more would lose its last ones in a DOUBLE.
_WITH_POINT = {"integer", "decimal", "1.234", "1,234", "1,234.5", "1,234,567", "1 234"}
_WITH_COMMA = {"integer", "1,5", "1.234", "1,234", "1.234.567", "1 234"}

Kinds = dict[str, tuple[int, str]]
"""By kind of cell: how many there are, and one of them."""


@dataclass(frozen=True)
class Reading:
    type: str
    decimal: str | None = None
    """Set for numbers that DuckDB can't cast as they are written."""
    formats: tuple[str, ...] = ()
    """The same for dates."""
    is_code: bool = False
    """Digits that are kept as text."""


def _decimal_mark(kinds: dict[str, Kinds], source: Source, hints: Hints) -> str | None:
    """The file's, as far as its columns of numbers show it."""
    if hints.read.decimal:
        return hints.read.decimal
    columns = [set(found) - {"marker"} for found in kinds.values()]
    has_points = any(found <= _WITH_POINT and not found <= _WITH_COMMA for found in columns)
    has_commas = any(found <= _WITH_COMMA and not found <= _WITH_POINT for found in columns)
    if has_commas and not has_points:
        # Between commas, "1,2" is as likely a list of answers.
        return None if source.delimiter == "," else ","
    return "." if has_points else None


def _number(found: set[str], mark: str | None, delimiter: str | None) -> Reading | None:
    if delimiter is None and found <= {"integer", "decimal"}:
        # A workbook's true numbers have no spelling.
        return Reading("DOUBLE")
    if mark is None and found <= {"integer", "1 234"} | ({"1.234"} if delimiter != ";" else set()):
        mark = "."
    if mark == "." and found <= _WITH_POINT:
        is_plain = found <= {"integer", "decimal", "1.234"}
        return Reading(
            "BIGINT" if found <= {"integer", "1,234", "1,234,567", "1 234"} else "DOUBLE", None if is_plain else "."
        )
    if mark == "," and found <= _WITH_COMMA:
        return Reading("BIGINT" if found <= {"integer", "1.234", "1.234.567", "1 234"} else "DOUBLE", ",")
    return None


def _date_formats(found: set[str], days: list[str]) -> list[str]:
    """Those that fit every cell. A cell's kind has a bit for each format that fits it."""
    if not all(kind.startswith("day ") for kind in found):
        return []
    return [day for bit, day in enumerate(days) if all(int(kind.split()[1]) >> bit & 1 for kind in found)]


def _reading(name: str, kinds: Kinds, mark: str | None, days: list[str], source: Source, hints: Hints) -> Reading:
    found, keys = set(kinds) - {"marker"}, hints.keys(name)
    if not found:
        return Reading(hints.type_of_empty(name), is_code=True)
    for sql_type, allowed in (("BIGINT", _WHOLE), ("DATE", {"date"}), ("TIMESTAMP", {"date", "timestamp"})):
        if found <= allowed:
            return Reading(sql_type)
    if found == {"boolean"}:
        return Reading("BOOLEAN")
    if found <= {*_WHOLE, "code"}:
        return Reading("VARCHAR", is_code=True)
    number = _number(found, mark, source.delimiter)
    if number and not (number.decimal and keys.type == "category"):
        return number
    formats = _date_formats(found, days)
    # May is spelled the same in full, so %b and %B can both fit and agree.
    if len({day.replace("%B", "%b") for day in formats}) == 1:
        has_time = any(kind.endswith("time") for kind in found) or "%H" in formats[0] or "%I" in formats[0]
        return Reading("TIMESTAMP" if has_time else "DATE", formats=_with_times(formats[0]))
    if keys.type != "category":
        _note_doubts(name, kinds, bool(formats), source, hints)
    return Reading("VARCHAR")


def _with_times(day: str) -> tuple[str, ...]:
    return (day,) if "%H" in day or "%I" in day else tuple(day + time for time in _TIMES)


def _note_doubts(name: str, kinds: Kinds, is_ambiguous_date: bool, source: Source, hints: Hints) -> None:
    """They matter only if the plan uses the column."""
    found = set(kinds) - {"marker"}
    example = kinds[max(found, key=lambda kind: (kind != "integer", kind))][1]
    otherwise = 'If it holds text, give the column type = "category".'
    if is_ambiguous_date or all(kind == "short date" for kind in found):
        source.ambiguities[name] = (
            f"dates such as {example!r} can be read in more than one way. "
            f'Set date_format under [read], such as "%d/%m/%Y". {otherwise}'
        )
    elif found <= _WITH_POINT | _WITH_COMMA:
        source.ambiguities[name] = (
            f"it is unclear what the decimal mark in {example!r} is. Set decimal under [read]. {otherwise}"
        )
    elif (
        sum(count for kind, (count, _) in kinds.items() if kind not in ("text", "marker"))
        > kinds.get("text", (0, ""))[0]
    ):
        source.doubts[name] = (
            f'Column "{name}" is read as text because of values such as {kinds.get("text", (0, example))[1]!r}. If it '
            f'holds numbers and that means missing, list it under missing and set type = "number". {otherwise}'
        )
    elif "marker" in kinds and kinds["marker"][1] not in (*TEXT_MARKERS, *hints.keys(name).missing):
        source.doubts[name] = (
            f'Column "{name}" holds text, so {kinds["marker"][1]!r} is read as a value. If it means missing, list it '
            f'under missing; if not, give the column type = "category".'
        )


def type_columns(database: Database, source: Source, table: str, names: list[str], hints: Hints) -> Source:
    """Makes sqlimpute_text and sqlimpute_input from a table of cells, and completes the source."""
    codes = {
        name: [code for code in keys.missing if isinstance(code, str)]
        for name in names
        if (keys := hints.keys(name)).type == "number"
    }
    given = hints.read.date_format
    days = [given] if given else _DAYS
    try:
        database.rows("files/date_formats", formats=days)
    except StatementError as error:
        raise PlanError(f"[read]: date_format: {error}") from error
    context = {"table": table, "markers": MARKERS, "text_markers": TEXT_MARKERS, "codes": codes}
    found = database.rows("files/text_kinds", days=[_with_times(day) for day in days], is_given=bool(given), **context)
    kinds: dict[str, Kinds] = {name: {} for name in names}
    for name, kind, count, example in found:
        kinds[name][kind] = (count, example)
    while len(kinds) > 1 and re.fullmatch(r"column_\d+", last := list(kinds)[-1]) and not kinds[last]:
        del kinds[last]
    # A row with nothing in it can't be a unit if units have ids or weights.
    drops_empty_rows = any(fold(name) in hints.required for name in kinds)
    empty = database.row("files/empty_rows", table=table, names=list(kinds))[0] if len(kinds) > 1 else 0
    if empty and not drops_empty_rows:
        source.warnings.append(
            f"{source.label} has {counted(empty, 'row')} with no value at all, kept as units. "
            "To drop such rows, name the plan's id."
        )
    mark = _decimal_mark(kinds, source, hints)
    readings = {name: _reading(name, found, mark, days, source, hints) for name, found in kinds.items()}
    for name, reading in readings.items():
        is_category = source.delimiter and reading.type == "DOUBLE" and hints.keys(name).type == "category"
        if is_category and database.row("files/merges_codes", table=table, name=name)[0]:
            readings[name] = Reading("VARCHAR", is_code=True)
    database.run("files/text_input", readings=readings, drops_empty_rows=empty and drops_empty_rows, **context)
    source.columns = {name: reading.type for name, reading in readings.items()}
    source.decimal = mark or "."
    return source
