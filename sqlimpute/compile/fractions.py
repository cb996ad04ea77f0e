"""Lets a column of whole numbers take fractions: by the key `decimals`, or by itself where its file has no types.

A text file or a workbook doesn't say that a column is whole. Its values may only happen to be. When a step has a
fraction for such a column, the run starts again with the column as a DOUBLE, so that all steps see one type.
"""

import re
from collections.abc import Iterable, Mapping

from sqlimpute.compile.columns import Column
from sqlimpute.database import types
from sqlimpute.database.exact import MOST_DECIMALS
from sqlimpute.database.quoting import loosely
from sqlimpute.errors import in_toml


class NeedsFractions(Exception):
    """Ends a run, for `engine.attempts` to start another."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = frozenset(names)
        self.tables: Mapping[str, object] = {}
        """The caller's donor tables, in a form that can be read once more."""


def decimals_key(column: Column, count: int) -> str:
    heading = column.name if re.fullmatch(r"[A-Za-z0-9_-]+", column.name) else in_toml(column.name)
    return f"decimals = {min(count, MOST_DECIMALS)} under [columns.{heading}]"


def decimals_advice(column: Column) -> str:
    """For a column that has too few decimals. Like the next, it is a sentence with a leading space."""
    count = (types.decimals_held(column.type) or 0) + 2
    return f" To let it hold fractions, set {decimals_key(column, count)}, or more if it needs them."


def digits_advice(column: Column, given: str) -> str:
    """For a column of floating point that gets values of an exact type."""
    count = types.decimals_held(given) or 0
    count = count if column.is_derived else max(count, 2)
    return f" To keep all digits, set {decimals_key(column, count)}, or more if it needs them."


class Fractions:
    def __init__(self, decimals: Mapping[str, int]) -> None:
        self._decimals = {loosely(name): count for name, count in decimals.items()}
        self._untyped: set[Column] = set()
        self._wanted: set[str] = set()

    def declared_type(self, name: str, sql_type: str) -> str:
        count = self._decimals.get(loosely(name))
        if count is None or not types.is_number(sql_type) or (count == 0 and types.is_integer(sql_type)):
            return sql_type
        return f"DECIMAL(38,{count})"

    def retype(self, columns: list[Column], has_types: bool, widened: frozenset[str]) -> None:
        """Of the input's columns. Those named in `widened` needed fractions in an earlier attempt."""
        for column in columns:
            wanted = "DOUBLE" if column.name in widened else self.declared_type(column.name, column.type)
            if wanted != column.type:
                column.read_as = "FLOAT" if column.is_single else column.type
                column.type, column.is_single = wanted, False
            elif not has_types and types.is_integer(wanted) and loosely(column.name) not in self._decimals:
                self._untyped.add(column)

    def ask(self, column: Column) -> bool:
        """Whether the column will take fractions in the next attempt."""
        may = column in self._untyped and column.is_number
        self._wanted.update([column.name] if may else ())
        return may

    def start_again_if_asked(self) -> None:
        if self._wanted:
            raise NeedsFractions(self._wanted.copy())
