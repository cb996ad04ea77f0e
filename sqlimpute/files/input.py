"""Makes the view sqlimpute_input from a table whose columns have types already."""

from collections.abc import Collection, Mapping

from sqlimpute.database import types
from sqlimpute.database.quoting import identifier, loosely
from sqlimpute.database.session import Database
from sqlimpute.database.templates import fragment
from sqlimpute.files.losses import shown
from sqlimpute.files.source import Hints, Source, require_few

KEEP = 'To keep its cells as they are written, give a column type = "text".'


def create_input(
    database: Database,
    source: Source,
    table: str,
    hints: Hints,
    casts: Mapping[str, str] | None = None,
    collated: Collection[str] = (),
) -> Source:
    """Completes the source. A type that the plan declares wins over the one that the table has.

    The columns `collated` lose their collations, so that they compare as they would in any file.
    """
    found = database.columns("database/select", table=table)
    require_few(len(found), "The input")
    if any(map(types.has_zone, found.values())):
        database.use_utc()
    replaced = {}
    for name, stored in found.items():
        value = (
            fragment("files/macros", "without_collation", identifier(name)) if name in collated else identifier(name)
        )
        wanted = hints.type_of_empty(name) if stored == '"NULL"' else (casts or {}).get(name, stored)
        keys = hints.keys(name)
        if keys.type == "text" and not types.is_text(wanted):
            value, wanted = types.without_nan(value, stored), "VARCHAR"
        elif keys.type == "number" and types.is_text(wanted):
            number = fragment("files/macros", "number_in_text", value, [c for c in keys.missing if isinstance(c, str)])
            stray, is_whole, long = database.row("files/text/numbers_in_text", table=table, value=number)
            source.is_typed_by_values = True
            if stray is None:
                value, wanted = number, "BIGINT" if is_whole else "DOUBLE"
                source.levels.pop(name, None)
                if long and not is_whole:
                    note_rounding(source, name, long, hints)
            else:
                source.ambiguities[name] = not_a_number(stray)
        if wanted != stored or name in collated:
            replaced[name] = (value, wanted)
        if types.is_enum(wanted) and name not in source.levels:
            source.levels[name] = tuple(database.row("files/reading/enum_levels", type=wanted)[0])
    database.run("files/reading/input", table=table, replaced=replaced)
    source.columns = database.columns("database/select", table="sqlimpute_input")
    return source


def note_rounding(source: Source, name: str, example: str, hints: Hints) -> None:
    """For a text that has more digits than the double that it becomes."""
    if loosely(name) in hints.ids:
        source.ambiguities[name] = (
            f'as a number, the id {shown(example)} would be rounded. Give the column type = "text".'
        )
    else:
        source.losses.add(f"Numbers were rounded to about 16 digits in {{}}. {KEEP}", name, shown(example))


def not_a_number(example: str) -> str:
    return f"{example!r} isn't a number. If it means missing, list it under the column's missing."
