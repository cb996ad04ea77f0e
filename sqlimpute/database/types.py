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


def is_exact(sql_type: str) -> bool:
    return is_integer(sql_type) or is_decimal(sql_type)


def is_number(sql_type: str) -> bool:
    return is_exact(sql_type) or is_float(sql_type)


def decimals_held(sql_type: str) -> int | None:
    """By a type of number. None for floating point."""
    if is_float(sql_type):
        return None
    return int(sql_type.rstrip(")").split(",")[1]) if is_decimal(sql_type) else 0


def is_temporal(sql_type: str) -> bool:
    return bool(_TEMPORAL.fullmatch(sql_type))


def has_zone(sql_type: str) -> bool:
    return "TIME ZONE" in sql_type or "TIMESTAMPTZ" in sql_type


def is_zoned_moment(sql_type: str) -> bool:
    return sql_type in ("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ_NS")


def is_moment(sql_type: str) -> bool:
    """A date, or a date with a time."""
    return is_temporal(sql_type) or is_zoned_moment(sql_type)


def is_time(sql_type: str) -> bool:
    return sql_type in ("TIME", "TIME_NS")


def is_nested(sql_type: str) -> bool:
    return sql_type.endswith("]") or sql_type.startswith(("STRUCT", "MAP", "UNION", "TUPLE"))


def is_quantity(sql_type: str) -> bool:
    """Whether differences between its values mean something: a number, a date or a time."""
    return is_number(sql_type) or is_temporal(sql_type)


def is_enum(sql_type: str) -> bool:
    return sql_type.startswith("ENUM(") and sql_type.endswith(")")


def is_text(sql_type: str) -> bool:
    return sql_type == "VARCHAR" or is_enum(sql_type)


def is_simple(sql_type: str) -> bool:
    """Whether a model can use it: a number, a date, or something that can be a category."""
    return sql_type == "BOOLEAN" or is_text(sql_type) or is_quantity(sql_type)


def without_nan(value: str, sql_type: str) -> str:
    """SQL in which NaN is NULL."""
    return f"if(isnan({value}), null, {value})" if is_float(sql_type) else value
