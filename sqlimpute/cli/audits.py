"""The commands that take an audit folder: explain and verify."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, say, show
from sqlimpute.database.session import Database
from sqlimpute.errors import PlanError
from sqlimpute.files.addresses import is_address
from sqlimpute.files.paths import located, location
from sqlimpute.files.storage import Mirror
from sqlimpute.scratch import Scratch

commands = typer.Typer()

Audit = Annotated[str, typer.Argument(metavar="AUDIT", help="The folder that run --audit wrote.")]


@commands.command(epilog="Example: sqlimpute explain audit --id 10042 --column income")
def explain(
    audit: Audit,
    ids: Annotated[list[str], typer.Option("--id", help="The row's id; once for each column of it.")],
    column: Annotated[str | None, typer.Option("--column", help="Explain only this one.")] = None,
    style: option.TableFormat = Format.table,
    part: option.PartName = None,
) -> None:
    """Say why a row has its values."""
    from sqlimpute.audit.explaining import explainers

    with reported(), closing(Database.open()) as database:
        folder = Mirror(database.new_folder()).fetch_folder(location(audit, Path.cwd()))
        found = explainers(database, folder, ids, part)
        if style is Format.table:
            print("\n\n".join("\n".join(explainer.explain(ids, column)) for explainer in found))
        else:
            show([line for explainer in found for line in explainer.changes(ids, column)], style)


def _named_places(flag: str, entries: list[str] | None) -> dict[str, str]:
    """A path may hold = too, as a partition's does, so the name ends at the first that a path follows."""
    found = {}
    for entry in entries or ():
        cuts = [(entry[:at], entry[at + 1 :]) for at, letter in enumerate(entry) if letter == "="]
        if not cuts:
            raise PlanError(f"{flag} takes NAME=PATH, where NAME is as the plan has it.")
        name, path = next((cut for cut in cuts if is_address(cut[1]) or located(cut[1], Path()).exists()), cuts[-1])
        found[name] = path
    return found


@commands.command(epilog="Example: sqlimpute verify audit --input moved/survey.parquet")
def verify(
    audit: Audit,
    data: Annotated[str | None, typer.Option("--input", help="Where the input is now: a path, or a table.")] = None,
    output: Annotated[str | None, typer.Option("--output", help="Where the output is now: a path, or a table.")] = None,
    database: Annotated[str | None, typer.Option("--database", help="Where the database is now.")] = None,
    donor_inputs: Annotated[
        list[str] | None,
        typer.Option("--donor-input", metavar="NAME=PATH", help="Where the plan's donor_input NAME is now."),
    ] = None,
    attached: Annotated[
        list[str] | None,
        typer.Option("--attach", metavar="NAME=PATH", help="Where the plan's attached database NAME is now."),
    ] = None,
    style: option.TableFormat = Format.table,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
    part: option.PartName = None,
) -> None:
    """Replay run.sql, and compare the input, the SQL and the result with the manifest."""
    from sqlimpute.audit.verifying import Places, Verifier

    here = Path.cwd()
    with reported(), progress_bar(True) as progress, Scratch() as scratch:
        places = Places(
            data,
            output,
            None if database is None else located(database, here),
            _named_places("--donor-input", donor_inputs),
            {name: located(path, here) for name, path in _named_places("--attach", attached).items()},
        )
        mirror = Mirror(scratch.path)
        folder = mirror.fetch_folder(location(audit, here))
        verdict = Verifier(folder, places, mirror, threads, memory_limit).verify(part, progress)
    show([{**check, "detail": check["detail"] or None} for check in verdict.checks], style)
    if verdict.differing:
        say(f"Not verified. Changed: {', '.join(verdict.differing)}.")
        raise typer.Exit(1)
    say("Verified: run.sql gives the recorded result from the recorded input.")
