"""The arguments that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.cli.display import Format

_OVERRIDES = "Overrides of the plan"
_RESOURCES = "Resources"

PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan, a TOML file.", show_default=False)]
Input = Annotated[
    str | None,
    typer.Option("--input", help="A file, glob or folder; or a table.", rich_help_panel=_OVERRIDES),
]
Output = Annotated[str | None, typer.Option("--output", help="A file, or a table.", rich_help_panel=_OVERRIDES)]
DatabasePath = Annotated[
    Path | None,
    typer.Option("--database", help="The DuckDB file that holds the tables.", rich_help_panel=_OVERRIDES),
]
Seed = Annotated[int | None, typer.Option("--seed", help="The seed of the random draws.", rich_help_panel=_OVERRIDES)]
Threads = Annotated[
    int | None,
    typer.Option(
        "--threads", min=1, max=1024, help="The most to use. By default, one for each core.", rich_help_panel=_RESOURCES
    ),
]
MemoryLimit = Annotated[
    str | None,
    typer.Option("--memory-limit", help="Such as 4GB. Past it, DuckDB spills to disk.", rich_help_panel=_RESOURCES),
]
TableFormat = Annotated[Format, typer.Option("--format", help="A table for people, or csv or json for programs.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show only warnings and errors.")]
