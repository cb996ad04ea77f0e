"""What the commands show: data on stdout, messages on stderr."""

import csv
import json
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from enum import StrEnum
from typing import TYPE_CHECKING

import typer

from sqlimpute.cli.tables import TextColumn, draw
from sqlimpute.errors import SqlimputeError

if TYPE_CHECKING:
    from sqlimpute.engine.run import Progress

Records = Sequence[Mapping[str, object]]

SCREENFUL = 8
_BEFORE_THE_BAR = 0.5
"""In seconds. A run that is over by then needs none."""
_FIRST_SILENCE, _LONGEST_SILENCE = 10, 600
"""In seconds, between the lines of progress in a log."""


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def say(message: object) -> None:
    print(message, file=sys.stderr)


def warn(warnings: list[str], is_cut: bool = False) -> None:
    shown = warnings[:SCREENFUL] if is_cut and sys.stderr.isatty() else warnings
    for warning in shown:
        say(f"Warning: {warning}")
    if len(shown) < len(warnings):
        say(f"... and {len(warnings) - len(shown):,} more warnings, which check and the audit's report list.")


@contextmanager
def reported() -> Iterator[None]:
    """Ends the command with a message and the right exit status if one of our errors is raised."""
    try:
        yield
    except SqlimputeError as error:
        for note in getattr(error, "__notes__", ()):
            say(note)
        say(f"Error: {error}")
        raise typer.Exit(error.exit_status) from error


def _cell(value: object) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value:,.6g}"
    return "" if value is None else str(value)


def show(records: Records, style: Format, always: Sequence[str] = ()) -> None:
    """A table for people leaves out its empty columns, except `always`."""
    if style is Format.json:
        print(json.dumps(records, indent=2, ensure_ascii=False, default=str))
    elif records and style is Format.csv:
        writer = csv.DictWriter(sys.stdout, list(records[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(records)
    elif records:
        _show_table(records, always)


def show_first(records: Records, count: int, noun: str) -> None:
    show(records[:count], Format.table)
    if len(records) > count:
        print(f"... and {len(records) - count:,} more {noun}.\n")


def _show_table(records: Records, always: Sequence[str]) -> None:
    columns = []
    for name in records[0]:
        values = [record[name] for record in records]
        if name in always or any(value is not None for value in values):
            is_numeric = any(isinstance(value, int | float) for value in values)
            columns.append(TextColumn(name.replace("_", " "), list(map(_cell, values)), is_numeric))
    draw(columns)


def _log(done: int, total: int, doing: str) -> None:
    if total > 1:
        sys.stderr.write(f"{doing} ({done:,} of {total:,}).\n")


def now_and_then(clock: Callable[[], float] = time.monotonic) -> "Progress":
    """A line whenever the run's age has doubled, so that a short run says nothing and a long one little."""
    start, due = clock(), float(_FIRST_SILENCE)

    def log(done: int, total: int, doing: str) -> None:
        nonlocal due
        if (age := clock() - start) >= due:
            due = age + min(age, _LONGEST_SILENCE)
            share = f", {done / total:.0%} done" if total > 1 else ""
            sys.stderr.write(f"After {age:,.0f} s{share}: {doing}.\n")

    return log


@contextmanager
def _bar() -> "Iterator[Progress]":
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Opening", total=None)
        yield lambda done, total, doing: bar.update(task, completed=done, total=total, description=doing)


@contextmanager
def _late_bar() -> "Iterator[Progress]":
    """Until the bar appears, the latest news is kept for it."""
    telling = threading.Lock()
    shown: Progress | None = None
    latest: tuple[int, int, str] | None = None

    def tell(done: int, total: int, doing: str) -> None:
        nonlocal latest
        with telling:
            latest = done, total, doing
            if shown:
                shown(*latest)

    def appear() -> None:
        nonlocal shown
        with telling:
            shown = stack.enter_context(_bar())
            if latest:
                shown(*latest)

    with ExitStack() as stack:
        timer = threading.Timer(_BEFORE_THE_BAR, appear)
        timer.start()
        try:
            yield tell
        finally:
            timer.cancel()
            timer.join()


@contextmanager
def progress_bar(is_wanted: bool, logs: bool = False) -> "Iterator[Progress]":
    """Shows progress on a terminal. Elsewhere it writes a line now and then, or for each piece if it `logs`."""
    from sqlimpute.engine.run import quietly

    if is_wanted and sys.stderr.isatty():
        with _late_bar() as tell:
            yield tell
    else:
        yield quietly if not is_wanted else _log if logs else now_and_then()
