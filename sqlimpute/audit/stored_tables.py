"""Points run.sql at the tables that it read, where those have moved."""

import re

from sqlimpute.database.catalog import Catalog
from sqlimpute.database.statements import split_script
from sqlimpute.errors import FileError

_NAME = r'"(?:[^"]|"")+"'
_READING = re.compile(
    r"((?:--[^\n]*\n)*create or replace temp (?:view sqlimpute_input|table sqlimpute_view) as\n.*?\bfrom )"
    rf"({_NAME}(?:\.{_NAME})+);",
    re.DOTALL,
)


def with_tables(script: str, catalog: Catalog, names: list[str | None]) -> str:
    """`names` has an entry for each stored table that the script reads, in order: its new name, if it has one."""
    statements = [statement.text for statement in split_script(script)]
    readings = [(at, found) for at, text in enumerate(statements) if (found := _READING.fullmatch(text))]
    if len(readings) != len(names):
        raise FileError(f"run.sql reads {len(readings)} tables, and the manifest lists {len(names)}.")
    for (at, reading), name in zip(readings, names, strict=True):
        entry = catalog.find_moved(reading[2]) if name is None else catalog.find(name)
        if entry is not None:
            statements[at] = f"{reading[1]}{entry.sql};"
        elif name is not None:
            raise FileError(f"The run read the table {reading[2]}. {catalog.not_found(name)}")
    return "\n\n".join(statements)
