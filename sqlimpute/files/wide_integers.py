"""Keeps integers of more than 64 bits whole in Arrow and Parquet, where DuckDB would round them or wrap them around."""

import re

from sqlimpute.database import types
from sqlimpute.database.session import Database
from sqlimpute.files.outgoing import Outgoing, as_text, converted, find_values

_WIDE = re.compile(r"""'[^']*'|"[^"]*"|\b(U?HUGEINT|BIGNUM)\b(?! \w)""")
"""It passes over the texts of an enum and the names of a struct's fields."""


def has_wide_integers(sql_type: str) -> bool:
    return any(_WIDE.findall(sql_type))


def _narrowed(sql_type: str, fits: bool) -> str:
    def narrow(found: re.Match[str]) -> str:
        return found[0] if not found[1] else "DECIMAL(38, 0)" if fits and found[1] != "BIGNUM" else "VARCHAR"

    return _WIDE.sub(narrow, sql_type)


def exact_types(database: Database, rows: str, types: dict[str, str]) -> dict[str, str]:
    """For the columns that hold such integers, a type with a decimal in their place, or text if they are too long."""
    wide = {name: sql_type for name, sql_type in types.items() if has_wide_integers(sql_type)}
    too_long = find_values(database, rows, wide, "has_more_digits", 38)
    return {name: _narrowed(sql_type, name not in too_long) for name, sql_type in wide.items()}


def exact_select(database: Database, rows: str) -> dict[str, str]:
    """What files/select replaces to give those types."""
    found = exact_types(database, rows, database.columns("database/select", table=rows))
    return {name: converted("cast", name, sql_type) for name, sql_type in found.items()}


def exact_columns(outgoing: Outgoing) -> dict[str, str]:
    """SQL for the columns that DuckDB would round, or store as bytes that only it can read."""
    odd = outgoing.of_type(lambda sql_type: sql_type in ("BIT", "TIME WITH TIME ZONE"))
    exact = exact_types(outgoing.database, outgoing.rows, outgoing.types) | dict.fromkeys(odd, "VARCHAR")
    replaced = {}
    for name, sql_type in exact.items():
        if types.is_decimal(sql_type):
            replaced[name] = converted("cast", name, sql_type)
        else:
            outgoing.losses.add(
                "The output's format has no type for {}, which became text.", name, outgoing.types[name][:40]
            )
            replaced[name] = as_text(name)
    return replaced
