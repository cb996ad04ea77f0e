"""The program, put together from its commands."""

import io
import sys
from typing import Annotated

import typer

from sqlimpute.cli import audits, inference, inputs, plans, scripts
from sqlimpute.cli.signals import stop_on_signals
from sqlimpute.version import __version__

app = typer.Typer(
    help="Survey imputation that compiles to DuckDB SQL.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for group in (inputs, plans, scripts, audits, inference):
    app.add_typer(group.commands)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"sqlimpute {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    stop_on_signals()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped or saved is the same on every system, whatever its code page.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")
    # On Windows, the arguments would be taken for patterns, and "wave*.csv" or "a * b" would be expanded.
    app(prog_name="sqlimpute", windows_expand_args=False)
