"""A result on its way into a format, and what all writers ask about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from sqlimpute.database import types
from sqlimpute.database.quoting import identifier
from sqlimpute.database.session import Database
from sqlimpute.database.templates import fragment
from sqlimpute.files.losses import Losses, shown
from sqlimpute.files.source import Facts, Source


def find_values(
    database: Database, rows: str, typed: Mapping[str, str], test: str, *arguments: object
) -> dict[str, str]:
    """The columns where some value meets a condition of files/tests.sql, each with such a value."""
    tests = {
        name: fragment("files/writing/tests", test, identifier(name), kind, *arguments) for name, kind in typed.items()
    }
    found = database.row("files/writing/find", table=rows, tests=tests) if tests else ()
    return {name: example for name, example in zip(tests, found, strict=True) if example is not None}


@dataclass
class Outgoing:
    database: Database
    rows: str
    """The table or view that holds it."""
    types: dict[str, str]
    source: Source
    """The input, with the facts and levels of the result's columns."""
    losses: Losses = field(default_factory=Losses)

    def facts(self, name: str) -> Facts:
        return self.source.facts.get(name, Facts())

    def of_type(self, is_wanted: Callable[[str], bool]) -> list[str]:
        return [name for name, sql_type in self.types.items() if is_wanted(sql_type)]

    def find(self, test: str, names: list[str], *arguments: object) -> dict[str, str]:
        return find_values(self.database, self.rows, {name: self.types[name] for name in names}, test, *arguments)

    def note(self, sentence: str, test: str, names: list[str], *arguments: object) -> list[str]:
        """Records a loss for the columns that `find` gives, and returns them."""
        found = self.find(test, names, *arguments)
        for name, example in found.items():
            self.losses.add(sentence, name, shown(example) if types.is_text(self.types[name]) else example[:60])
        return list(found)

    def note_empty_texts(self) -> None:
        texts = self.of_type(types.is_text)
        with_gaps = list(self.find("is_null", list(self.find("is_empty", texts))))
        for name in with_gaps:
            self.losses.add("The output's format can't tell an empty text from a missing one, and {} had both.", name)

    def note_zones(self) -> None:
        for name in self.of_type(types.is_zoned_moment):
            self.losses.add("The output's format has no time zones, so the times of {} are in UTC.", name)

    def note_texts(self, is_plain: Callable[[str], bool]) -> list[str]:
        """Records that the columns of any other type are written as text, and returns them."""
        others = self.of_type(lambda sql_type: not is_plain(sql_type))
        for name in others:
            self.losses.add("The output's format has no type for {}, which became text.", name, self.types[name][:40])
        return others

    def select(self, replaced: Mapping[str, str]) -> dict[str, object]:
        """The context of files/select, with other SQL for some columns."""
        return {"rows": self.rows, "replaced": replaced}


class Writer(Protocol):
    """One format's way of writing."""

    keeps: frozenset[str]
    """What it stores besides values: "labels", "value labels", "missing values" and "levels"."""

    def refusals(self, outgoing: Outgoing, names: list[str]) -> list[str]:
        """Why it can't hold a result with these names, some of whose columns `outgoing` has."""

    def write(self, outgoing: Outgoing, draft: Path) -> int:
        """Records its losses, and returns the rows that it reads back. Raises ValueError or OSError if it fails."""


def converted(macro: str, name: str, *arguments: object) -> str:
    """A column through a macro of files/conversions.sql."""
    return fragment("files/writing/conversions", macro, identifier(name), *arguments)


def as_text(name: str) -> str:
    return converted("cast", name, "varchar")
