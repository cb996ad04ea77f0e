"""Decides from all of a column's cells what it holds. Where they could be read in two ways, it doesn't guess."""

from dataclasses import dataclass

from sqlimpute.database.quoting import loosely
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.kinds import Kinds, day_formats, is_declared_number, with_times

WHOLE = {"integer", "long integer"}
# An integer of 16 digits or more would lose its last ones in a DOUBLE.
WITH_POINT = {"integer", "decimal", "1.234", "1,234", "1,234.5", "1,234,567", "1 234"}
WITH_COMMA = {"integer", "1,5", "1.234", "1,234", "1.234.567", "1 234"}


@dataclass(frozen=True)
class Reading:
    type: str
    decimal: str | None = None
    """Set for numbers that DuckDB can't cast as they are written."""
    formats: tuple[str, ...] = ()
    """The same for dates."""
    is_code: bool = False
    """Digits that are kept as text."""

    @property
    def is_words(self) -> bool:
        return self.type == "VARCHAR" and not self.is_code


def decimal_mark(kinds: dict[str, Kinds], source: Source, hints: Hints) -> str | None:
    """The file's, as far as its columns of numbers show it."""
    if hints.read.decimal:
        return hints.read.decimal
    columns = [column.found for name, column in kinds.items() if hints.keys(name).type != "text"]
    has_points = any(found <= WITH_POINT and not found <= WITH_COMMA for found in columns)
    has_commas = any(found <= WITH_COMMA and not found <= WITH_POINT for found in columns)
    if has_commas and not has_points:
        # Between commas, "1,2" is as likely a list of answers.
        return None if source.delimiter == "," else ","
    return "." if has_points else None


def _number(found: set[str], mark: str | None, source: Source) -> Reading | None:
    if source.kind == "excel" and found <= {"integer", "decimal"}:
        # A workbook's true numbers have no spelling.
        return Reading("DOUBLE")
    if mark is None and found <= {"integer", "1 234"} | ({"1.234"} if source.delimiter != ";" else set()):
        mark = "."
    if mark == "." and found <= WITH_POINT:
        is_plain = found <= {"integer", "decimal", "1.234"}
        return Reading(
            "BIGINT" if found <= {"integer", "1,234", "1,234,567", "1 234"} else "DOUBLE", None if is_plain else "."
        )
    if mark == "," and found <= WITH_COMMA:
        return Reading("BIGINT" if found <= {"integer", "1.234", "1.234.567", "1 234"} else "DOUBLE", ",")
    return None


def fitting_formats(found: set[str], hints: Hints) -> list[str]:
    """The formats of dates that fit every cell. A cell's kind has a bit for each format that fits it."""
    if not all(kind.startswith("day ") for kind in found):
        return []
    days = enumerate(day_formats(hints))
    return [day for bit, day in days if all(int(kind.split()[1]) >> bit & 1 for kind in found)]


def _date(day: str, found: set[str]) -> Reading:
    has_time = any(kind.endswith("time") for kind in found) or "%H" in day or "%I" in day
    return Reading("TIMESTAMP", formats=with_times(day)) if has_time else Reading("DATE", formats=(day,))


def may_be_digit_dates(name: str, kinds: Kinds, hints: Hints) -> bool:
    """Whether a date_format without separators, such as %Y%m%d, fits some cell of a column that may hold dates."""
    is_free = hints.keys(name).type is None and loosely(name) not in hints.required
    return is_free and "digit_date" in kinds.traits and kinds.found <= {"integer", "padded"}


def reading_of(name: str, kinds: Kinds, mark: str | None, source: Source, hints: Hints) -> Reading:
    found, keys = kinds.found, hints.keys(name)
    if keys.type == "text" or any(isinstance(level, str) for level in keys.levels):
        return Reading("VARCHAR")
    if not found:
        return Reading(hints.type_of_empty(name), is_code=True)
    if may_be_digit_dates(name, kinds, hints) and "no_digit_date" not in kinds.traits:
        return _date(day_formats(hints)[0], found)
    for sql_type, allowed in (("BIGINT", WHOLE), ("DATE", {"date"}), ("TIMESTAMP", {"date", "timestamp"})):
        if found <= allowed:
            return Reading(sql_type)
    if found == {"boolean"}:
        return Reading("BOOLEAN")
    if (
        is_declared_number(name, hints)
        and found <= {*WHOLE, "code", "decimal", "1.234"}
        and found & {"code", "long integer"}
    ):
        return Reading("DOUBLE")
    if found <= {*WHOLE, "code", "padded"}:
        return Reading("VARCHAR", is_code=True)
    number = _number(found, mark, source)
    if number and not (number.decimal and keys.type == "category"):
        return number
    formats = fitting_formats(found, hints)
    # May is spelled the same in full, so %b and %B can both fit and agree.
    if len({day.replace("%B", "%b") for day in formats}) == 1:
        return _date(formats[0], found)
    return Reading("VARCHAR")
