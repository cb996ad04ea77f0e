"""Families of DuckDB types, by the names that `describe` gives."""

import re

_INTEGER = re.compile(r"U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)")
_DECIMAL = re.compile(r"DECIMAL\(\d+, ?\d+\)")
_TEMPORAL = re.compile(r"DATE|TIMESTAMP(_\w+| WITH TIME ZONE)?")


def is_integer(sql_type: str) -> bool:
    return bool(_INTEGER.fullmatch(sql_type))


def is_float(sql_type: str) -> bool:
    return sql_type in ("FLOAT", "DOUBLE")


def is_decimal(sql_type: str) -> bool:
    return bool(_DECIMAL.fullmatch(sql_type))


def is_number(sql_type: str) -> bool:
    return is_integer(sql_type) or is_float(sql_type) or is_decimal(sql_type)


def is_temporal(sql_type: str) -> bool:
    return bool(_TEMPORAL.fullmatch(sql_type))


def is_quantity(sql_type: str) -> bool:
    """Whether differences between its values mean something: a number, a date or a time."""
    return is_number(sql_type) or is_temporal(sql_type)


def is_simple(sql_type: str) -> bool:
    """Whether a model can use it: a number, a date, or something that can be a category."""
    is_level = sql_type in ("VARCHAR", "BOOLEAN") or (sql_type.startswith("ENUM(") and sql_type.endswith(")"))
    return is_level or is_quantity(sql_type)
