"""What is missing in each column, and which values look like missing codes."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from sqlimpute.compile.columns import Column, OwnNames
from sqlimpute.database import types
from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.source import Source

PATTERNS = 10
FEW_LEVELS = 12
"""With no more distinct values than this, a column may well be a category."""
_EXTREMES = 8
_HIGH_CODE = re.compile(r"7+|8+|9+|9+[678]")
_LOW_CODE = re.compile(r"-([1-9]|9+[6-9]|77+|88+)")
_NONRESPONSE = re.compile(r"refus|know|missing|no answer|not (answered|ascertained|stated)|^dk\b", re.IGNORECASE)
_WORDS = (
    r"(?i)\s*(|\.|-+|\?+|#?n/?a|nan|null|<na>|dk|-9+|-[78]|missing|refus(ed|al)|(don.?t|do not) know|no answer"
    r"|not (answered|ascertained|stated)|prefer not to (say|answer))\s*"
)
"""Texts that look like missing codes."""


@dataclass(frozen=True, eq=False)
class Profile:
    column: Column
    rows: int
    missing: int
    distinct: int
    least: float | None
    is_whole: bool
    codes: list[int] | list[str]
    """Values that look like missing codes."""
    coded: int
    """The rows that have one."""

    @property
    def name(self) -> str:
        return self.column.name

    def record(self) -> dict[str, Any]:
        return {
            "column": self.name,
            "label": self.column.label,
            "type": self.column.type,
            "distinct": self.distinct,
            "missing": self.missing,
            "percent": round(100 * self.missing / self.rows, 1) if self.rows else None,
            "possible_codes": ", ".join(str(code).strip() or repr(code) for code in self.codes) or None,
            "rows_with_them": self.coded or None,
        }


def _apart(extremes: list[float], pattern: re.Pattern[str], spacing: float) -> list[float]:
    """The outermost values, if they are spelled like codes and a gap parts them from the rest."""
    found: list[float] = []
    for count, (value, inner) in enumerate(pairwise(extremes), 1):
        if value % 1 or not pattern.fullmatch(str(int(value))):
            break
        if value < 0 <= inner or (value > 0 and value - inner > max(1, spacing * (3 if value > 9 else 0))):
            found = extremes[:count]
    return found


def _codes(column: Column, distinct: int, low: dict[float, int], high: dict[float, int]) -> list[float]:
    lows, highs = list(low), list(high)
    ordinary = [value for value in highs if not _HIGH_CODE.fullmatch(f"{value:.0f}")]
    spacing = (ordinary[0] - max(lows[0], 0)) / distinct if ordinary else 0
    by_label = [value for value in {*lows, *highs} if _NONRESPONSE.search(column.labels.get(value, ""))]
    return sorted({*_apart(lows, _LOW_CODE, 0), *_apart(highs, _HIGH_CODE, spacing), *by_label})


def columns_of(source: Source) -> list[Column]:
    own = OwnNames(source.columns)
    columns = [Column(name, kind, own) for name, kind in source.columns.items()]
    source.describe(columns)
    return columns


def profile_columns(database: Database, source: Source) -> list[Profile]:
    columns = columns_of(source)
    try:
        database.execute("init/cleaned", columns=columns)
        rows = database.row("database/count", table="work_cleaned")[0]
        numbers = [column for column in columns if types.is_number(column.type)]
        others = [column for column in columns if not types.is_number(column.type)]
        found = {
            name: line
            for group, is_number in ((numbers, True), (others, False))
            if group
            for name, *line in database.rows(
                "init/columns", columns=group, is_number=is_number, extremes=_EXTREMES, words=_WORDS
            )
        }
    except StatementError as error:
        raise FileError(f"Can't read {source.label}: {error}") from error
    profiles = []
    for column in columns:
        known, distinct, is_whole, low, high = found.get(column.name, (0, 0, False, None, None))
        if types.is_text(column.type):
            words = {word: int(count) for word, count in low or ()}
            profiles.append(
                Profile(column, rows, rows - known, distinct, None, False, sorted(words), sum(words.values()))
            )
            continue
        low, high = (dict(map(tuple, pairs or ())) for pairs in (low, high))
        codes = _codes(column, distinct, low, high) if high else []
        coded = int(sum((low | high)[code] for code in codes))
        least = next(iter(low), None)
        profiles.append(Profile(column, rows, rows - known, distinct, least, is_whole, list(map(int, codes)), coded))
    return profiles


def missing_patterns(database: Database, profiles: list[Profile]) -> list[dict[str, Any]]:
    """The commonest sets of missing columns."""
    gappy = [profile.column for profile in profiles if profile.missing]
    found = database.rows("init/patterns", columns=gappy, most=PATTERNS) if gappy else []
    return [
        {"rows": rows, "percent": round(100 * rows / profiles[0].rows, 1), "missing": names} for names, rows in found
    ]
