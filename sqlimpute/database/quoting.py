"""Users' names and text stay text: one function for each place where they enter SQL."""

import datetime
import math
import re
import unicodedata
from decimal import Decimal

Scalar = bool | int | float | str | datetime.date

_LINE_BREAKING = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
_ASCII_LOWER = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz")


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: Scalar | Decimal | None) -> str:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, float):
        if not math.isfinite(value):
            return f"cast('{value}' as double)"
        # Without an exponent DuckDB reads a DECIMAL, whose cast to DOUBLE can be off by a bit.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return "'" + str(value).replace("'", "''") + "'"


def comment(text: object) -> str:
    """Text that is safe after `--`: nothing in it ends the line."""
    return _LINE_BREAKING.sub(" ", str(text))


def fold(name: str) -> str:
    """The key under which DuckDB compares names: it ignores the case of ASCII letters only."""
    return name.translate(_ASCII_LOWER)


def loosely(name: str) -> str:
    """The key under which a plan's name finds a column: an accent may be one character or two."""
    return fold(unicodedata.normalize("NFC", name))
