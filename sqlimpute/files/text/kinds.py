"""Sorts all of a column's cells into kinds, such as integer, date and text."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import PlanError
from sqlimpute.files.source import Hints
from sqlimpute.files.text.footer import TOTAL

TEXT_MARKERS = (".", "N/A", "n/a", "#N/A")
MARKERS = (*TEXT_MARKERS, "NA", "na", "NaN", "nan", "NULL")
"""These mean missing. In a column of text only the first few do, since NA may be Namibia."""

_DAYS = ["%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d %b %Y", "%d-%b-%Y", "%d%b%Y"]
_DAYS += ["%b %d, %Y", "%d %B %Y", "%B %d, %Y"]
_TIMES = ["", " %H:%M", " %H:%M:%S", ":%H:%M:%S", " %I:%M:%S %p", " %I:%M %p"]


@dataclass
class Kinds:
    counts: dict[str, int] = field(default_factory=dict)
    examples: dict[str, str] = field(default_factory=dict)
    markers: set[str] = field(default_factory=set)
    """Its words that mean missing, at least among numbers."""
    traits: dict[str, str] = field(default_factory=dict)
    """What else some cell shows, with that cell. files/text_kinds.sql defines them."""

    @property
    def found(self) -> set[str]:
        """The kinds of its values."""
        return set(self.counts) - {"marker"}

    def rename(self, old: str, new: str) -> None:
        if old in self.counts:
            self.counts[new] = self.counts.get(new, 0) + self.counts.pop(old)
            self.examples.setdefault(new, self.examples.pop(old))


def markers(hints: Hints) -> tuple[Iterable[str], Iterable[str]]:
    """The words that mean missing among numbers, and those that do among words."""
    given = hints.read.missing
    return (MARKERS, TEXT_MARKERS) if given is None else ([word.strip() for word in given],) * 2


def day_formats(hints: Hints) -> list[str]:
    return [hints.read.date_format] if hints.read.date_format else _DAYS


def with_times(day: str) -> tuple[str, ...]:
    return (day,) if "%H" in day or "%I" in day else tuple(day + time for time in _TIMES)


def is_declared_number(name: str, hints: Hints) -> bool:
    keys = hints.keys(name)
    return keys.type == "number" or (keys.type != "text" and any(type(level) in (int, float) for level in keys.levels))


def text_codes(names: Iterable[str], hints: Hints) -> dict[str, list[str]]:
    """For each column that the plan says holds numbers, its missing codes that are words."""
    numbers = [name for name in names if is_declared_number(name, hints)]
    return {name: [code for code in hints.keys(name).missing if isinstance(code, str)] for name in numbers}


def find_kinds(database: Database, table: str, names: list[str], hints: Hints) -> dict[str, Kinds]:
    days = day_formats(hints)
    try:
        database.rows("files/text/date_formats", formats=days)
    except StatementError as error:
        raise PlanError(f"[read]: date_format: {error}") from error
    kinds = {name: Kinds() for name in names}
    among_numbers, among_words = markers(hints)
    for name, kind, count, example, words, traits in database.rows(
        "files/text/text_kinds",
        table=table,
        days=[with_times(day) for day in days],
        is_given=bool(hints.read.date_format),
        markers=["", *among_numbers],
        text_markers=["", *among_words],
        codes=text_codes(names, hints),
        total=TOTAL,
    ):
        kinds[name].markers.update(words or ())
        if kind != "blank":
            kinds[name].counts[kind], kinds[name].examples[kind] = count, example
        for trait, cell in traits.items():
            if cell is not None:
                kinds[name].traits[trait] = min(cell, kinds[name].traits.get(trait, cell))
    return kinds
