"""The arguments that commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sqlimpute.cli.display import Format

_OVERRIDES = "Overrides of the plan"
_RESOURCES = "Resources"
_PARTS = "For a plan with a partition"

PlanPath = Annotated[Path, typer.Argument(metavar="PLAN", help="The plan, a TOML file.", show_default=False)]
Input = Annotated[
    str | None,
    typer.Option("--input", help="A file, glob or folder; or a table.", rich_help_panel=_OVERRIDES),
]
Output = Annotated[str | None, typer.Option("--output", help="A file, or a table.", rich_help_panel=_OVERRIDES)]
DatabasePath = Annotated[
    str | None,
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
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=256, help="Run the parts in this many processes.", rich_help_panel=_PARTS),
]
Cluster = Annotated[
    str | None,
    typer.Option("--cluster", metavar="ADDRESS", help="Run the parts on a Dask scheduler.", rich_help_panel=_PARTS),
]
Resume = Annotated[
    bool, typer.Option("--resume", help="Keep the parts that an earlier run finished.", rich_help_panel=_PARTS)
]
PartName = Annotated[
    str | None, typer.Option("--part", metavar="KEY=VALUE", help="Keep to this part.", rich_help_panel=_PARTS)
]
