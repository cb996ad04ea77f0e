"""The commands that take a data file: profile and init."""

import json
import tomllib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, reported, say, show, warn
from sqlimpute.database.session import Database
from sqlimpute.errors import PlanError
from sqlimpute.files.paths import located
from sqlimpute.files.readers import read
from sqlimpute.files.source import Hints, Source
from sqlimpute.plan.keys import ReadKeys
from sqlimpute.plan.validation import validated

commands = typer.Typer()

_NAMED = 6
_INPUT = "A file, glob or folder; or with --database a table."
Read = Annotated[
    list[str] | None,
    typer.Option("--read", metavar="KEY=VALUE", help="A key of the plan's read table, such as sheet=data."),
]


def _read_value(key: str, text: str) -> object:
    """Text stands for itself, except under the keys that take a number, a list or a table."""
    if key in ("header_row", "skip_rows", "skip_footer", "widths") or (key == "missing" and text.startswith("[")):
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(f"value = {text}")["value"]
    return text


def _read_keys(pairs: list[str] | None) -> ReadKeys:
    table = {key: _read_value(key, value) for key, _, value in (pair.partition("=") for pair in pairs or ())}
    problems: list[str] = []
    keys = validated(ReadKeys, table, "--read", problems)
    if keys is None or problems:
        raise PlanError(*problems)
    return keys


@contextmanager
def _opened(data: str, path: str | None, keys: ReadKeys) -> Iterator[tuple[Database, Source]]:
    with closing(Database.open(None if path is None else located(path, Path.cwd()))) as database:
        source = read(database, data, Path.cwd(), database.connection if path else None, Hints(keys, Path.cwd()))
        yield database, source
    ambiguities = [f'Column "{name}": {why}' for name, why in source.ambiguities.items()]
    warn([*source.warnings, *ambiguities, *source.losses.warnings()])


@commands.command(epilog="Example: sqlimpute profile survey.dta")
def profile(
    data: Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT)],
    every: Annotated[
        bool, typer.Option("--all", help="List the complete columns too; csv and json always do.")
    ] = False,
    patterns: Annotated[
        bool, typer.Option("--patterns", help="Show only the commonest patterns of missing columns.")
    ] = False,
    style: option.TableFormat = Format.table,
    database: option.DatabasePath = None,
    keys: Read = None,
) -> None:
    """Show missing rates and patterns, and values that look like missing codes."""
    from sqlimpute.init.profile import missing_patterns, profile_columns

    with reported(), _opened(data, database, _read_keys(keys)) as (opened, source):
        profiles = profile_columns(opened, source)
        is_for_people = style is Format.table
        if not patterns:
            shown = [item for item in profiles if every or not is_for_people or item.missing or item.codes]
            show([item.record() for item in shown], style)
        if patterns or is_for_people:
            found = missing_patterns(opened, profiles)
            for line in found if style is not Format.json else ():
                names = line["missing"]
                more = f" and {len(names) - _NAMED} more" if is_for_people and len(names) > _NAMED else ""
                line["missing"] = (", ".join(names[:_NAMED] if more else names) or "(nothing)") + more
            show(found, style)
        gappy = sum(bool(item.missing) for item in profiles)
        say(f"{profiles[0].rows:,} rows. {gappy:,} of {len(profiles):,} columns have missing values.")


@commands.command(epilog="Example: sqlimpute init survey.dta > plan.toml")
def init(
    data: Annotated[str | None, typer.Argument(metavar="INPUT", help=_INPUT, show_default=False)] = None,
    schema: Annotated[
        bool, typer.Option("--schema", help="Print the JSON Schema of plans instead, for editors.")
    ] = False,
    database: option.DatabasePath = None,
    keys: Read = None,
) -> None:
    """Print a commented first plan that runs as it is. Save it in the current folder."""
    from sqlimpute.init.first_plan import first_plan
    from sqlimpute.init.profile import profile_columns

    with reported():
        if schema == (data is not None):
            raise PlanError("Give either an input or --schema.")
        if data is None:
            from sqlimpute.engine.schema import plan_schema

            print(json.dumps(plan_schema(), indent=2))
            return
        read_keys = _read_keys(keys)
        settings: dict[str, object] = {"database": database} if database else {}
        settings |= {"input": data} | {f"read.{key}": value for key, value in read_keys if value is not None}
        with _opened(data, database, read_keys) as (opened, source):
            typer.echo(first_plan(opened, source, profile_columns(opened, source), settings).encode(), nl=False)
