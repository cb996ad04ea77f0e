"""The program, put together from its commands."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_group

from sqlimpute.cli.signals import stop_on_signals
from sqlimpute.database.session import Database
from sqlimpute.version import __version__

_MODULES = {
    "inputs": ("profile", "init"),
    "plans": ("run", "check"),
    "scripts": ("sql",),
    "audits": ("explain", "verify"),
    "inference": ("estimate", "evaluate"),
}


class _Commands(TyperGroup):
    """Imports and builds a command when it is asked for, since all of them take longer than a small run."""

    def list_commands(self, ctx: Any) -> list[str]:
        return [name for names in _MODULES.values() for name in names]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in self.commands:
            # A misspelled name is compared with all.
            for module in [module for module, names in _MODULES.items() if cmd_name in names] or _MODULES:
                self.commands.update(get_group(import_module(f"sqlimpute.cli.{module}").commands).commands)
        return self.commands.get(cmd_name)


app = typer.Typer(
    cls=_Commands,
    help="Survey imputation that compiles to DuckDB SQL.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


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
    if sys.argv[1:2] and sys.argv[1] in (*_MODULES["inputs"], *_MODULES["plans"]):
        Database.open_ahead()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped or saved is the same on every system, whatever its code page.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")
    # On Windows, the arguments would be taken for patterns, and "wave*.csv" or "a * b" would be expanded.
    app(prog_name="sqlimpute", windows_expand_args=False)
