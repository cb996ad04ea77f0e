"""Draws a table for people."""

import shutil
import sys
from dataclasses import dataclass

_PIPED_WIDTH = 1000


@dataclass
class TextColumn:
    heading: str
    cells: list[str]
    is_numeric: bool

    def padded(self) -> list[str]:
        width = max(map(len, (self.heading, *self.cells)))
        return [text.rjust(width) if self.is_numeric else text.ljust(width) for text in (self.heading, *self.cells)]


def draw(columns: list[TextColumn]) -> None:
    """Importing rich takes a tenth of a small run, so it gets only the tables that need folding or measuring."""
    heading, *lines = ["  ".join(cells) for cells in zip(*(column.padded() for column in columns), strict=True)] or [""]
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
    is_plain = all(line.isascii() and line.isprintable() for line in (heading, *lines))
    if is_plain and 0 < len(heading) < width and (sys.stdout.encoding or "").lower() == "utf-8":
        print(heading, "─" * len(heading), *lines, "", sep="\n")
    else:
        draw_folded(columns)
    sys.stdout.flush()


def draw_folded(columns: list[TextColumn]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, header_style="", show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        table.add_column(Text(column.heading), justify="right" if column.is_numeric else "left", overflow="fold")
    for cells in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*map(Text, cells))
    console = Console(width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    console.print(table)
    console.print()
