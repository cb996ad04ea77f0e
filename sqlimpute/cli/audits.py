"""The commands that take an audit folder: explain and verify."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.audit.explaining import Explainer
from sqlimpute.audit.verifying import Places
from sqlimpute.audit.verifying import verify as verify_folder
from sqlimpute.cli import options as option
from sqlimpute.cli.display import Format, progress_bar, reported, say, show
from sqlimpute.database.session import Database
from sqlimpute.errors import PlanError
from sqlimpute.files.paths import located

commands = typer.Typer()

Audit = Annotated[Path, typer.Argument(metavar="AUDIT", help="The folder that run --audit wrote.")]


@commands.command(epilog="Example: sqlimpute explain audit --id 10042 --column income")
def explain(
    audit: Audit,
    ids: Annotated[list[str], typer.Option("--id", help="The row's id; once for each column of it.")],
    column: Annotated[str | None, typer.Option("--column", help="Explain only this one.")] = None,
    style: option.TableFormat = Format.table,
) -> None:
    """Say why a row has its values."""
    with reported(), closing(Database.open()) as database:
        explainer = Explainer(database, located(audit, Path.cwd()))
        if style is Format.table:
            print("\n".join(explainer.explain(ids, column)))
        else:
            show(explainer.changes(ids, column), style)


def _moved(entry: str) -> tuple[str, Path]:
    """A path may hold = too, as a partition's does, so the name ends at the first that a path follows."""
    for place in (place for place, letter in enumerate(entry) if letter == "="):
        path = located(entry[place + 1 :], Path.cwd())
        if path.exists() or "=" not in entry[place + 1 :]:
            return entry[:place], path
    raise PlanError(f'--donor-input takes NAME=PATH, where NAME is as the plan has it, not "{entry}".')


@commands.command(epilog="Example: sqlimpute verify audit --input moved/survey.parquet")
def verify(
    audit: Audit,
    data: Annotated[Path | None, typer.Option("--input", help="Where the input is now.")] = None,
    output: Annotated[Path | None, typer.Option("--output", help="Where the output is now.")] = None,
    database: Annotated[Path | None, typer.Option("--database", help="Where the database is now.")] = None,
    donor_inputs: Annotated[
        list[str] | None,
        typer.Option("--donor-input", metavar="NAME=PATH", help="Where the plan's donor_input NAME is now."),
    ] = None,
    style: option.TableFormat = Format.table,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Replay run.sql, and compare the input, the SQL and the result with the manifest."""
    paths = [None if path is None else located(path, Path.cwd()) for path in (data, output, database)]
    with reported(), progress_bar(True) as progress:
        places = Places(paths[0], paths[1], paths[2], dict(map(_moved, donor_inputs or [])))
        progress(0, 1, "Replaying run.sql")
        verdict = verify_folder(located(audit, Path.cwd()), places, threads, memory_limit)
    show([{**check, "detail": check["detail"] or None} for check in verdict.checks], style)
    if verdict.differing:
        say(f"Not verified. Changed: {', '.join(verdict.differing)}.")
        raise typer.Exit(1)
    say("Verified: run.sql gives the recorded result from the recorded input.")
