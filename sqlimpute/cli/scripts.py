"""The command that prints SQL, from a plan or from an audit folder."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.audit.excerpts import Recorded, under_headings
from sqlimpute.audit.manifest import chosen_parts, read_manifest
from sqlimpute.cli import options as option
from sqlimpute.cli.display import progress_bar, reported, warn
from sqlimpute.cli.running import executed, require_partition
from sqlimpute.engine.options import Options
from sqlimpute.engine.plan import PlanContent
from sqlimpute.errors import PlanError
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.parts import Part
from sqlimpute.files.paths import location
from sqlimpute.files.storage import Mirror
from sqlimpute.scratch import Scratch

commands = typer.Typer()

Found = Recorded | list[tuple[Part, Recorded]]


def _of_audit(place: Location, part: str | None) -> Found:
    with Scratch() as scratch:
        folder = Mirror(scratch.path).fetch_folder(place)
        manifest = read_manifest(folder)
        folders = [(one, folder / "parts" / one.folder) for one in chosen_parts(manifest, part)]
        found = [(one, Recorded.in_audit(path, read_manifest(path))) for one, path in folders]
        return found or Recorded.in_audit(folder, manifest)


def _of_plan(plan: PlanContent, options: Options, part: str | None) -> Found:
    from sqlimpute.parts import driver, executors
    from sqlimpute.parts.job import Wanted

    require_partition(plan, part=part)
    if not plan.settings.partition:
        with executed(plan, options, tries_output=False) as done:
            return Recorded.of(done)
    with driver.passing(plan, options, Wanted.SQL) as job, progress_bar(True) as progress:
        finished = driver.take_parts(job, executors.Workers(), progress, part)
    warn(finished.warnings)
    return finished.recorded


@commands.command(epilog="Example: sqlimpute sql audit --column income")
def sql(
    source: Annotated[
        str,
        typer.Argument(metavar="PLAN_OR_AUDIT", help="A plan, which is run, or an audit folder.", show_default=False),
    ],
    step: Annotated[str | None, typer.Option("--step", metavar="NAME", help="Only this step's statements.")] = None,
    column: Annotated[
        str | None, typer.Option("--column", metavar="NAME", help="Only those that decide this column.")
    ] = None,
    workings: Annotated[
        bool, typer.Option("--workings", help="Add the statements that grew the trees and fitted the models.")
    ] = False,
    part: option.PartName = None,
    data: option.Input = None,
    output: option.Output = None,
    database: option.DatabasePath = None,
    seed: option.Seed = None,
    threads: option.Threads = None,
    memory_limit: option.MemoryLimit = None,
) -> None:
    """Print the commented SQL of a run, and write nothing."""
    with reported():
        place, overrides = location(source, Path.cwd()), (data, output, database, seed, threads, memory_limit)
        if isinstance(place, Address) or place.is_dir():
            if any(value is not None for value in overrides):
                raise PlanError("An audit's SQL is printed as it was run. Overrides and resources are for a plan.")
            found = _of_audit(place, part)
        else:
            options = Options(data, output, database, None, seed, threads, memory_limit, is_audited=True)
            found = _of_plan(PlanContent(Path(source)), options, part)
        if isinstance(found, Recorded):
            text = found.excerpt(step, column, workings)
        else:
            text = under_headings((one, recorded.excerpt(step, column, workings)) for one, recorded in found)
    sys.stdout.buffer.write(text.encode())
