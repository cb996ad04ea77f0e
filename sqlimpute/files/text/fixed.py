"""Reads fixed-width text, whose columns the plan gives by position."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sqlimpute.database.session import Database
from sqlimpute.errors import FileError
from sqlimpute.files.source import Hints, Source, require_distinct
from sqlimpute.files.text.cells import Cells, type_columns
from sqlimpute.files.text.footer import without_footer
from sqlimpute.files.text.header import Header, Record
from sqlimpute.files.text.opening import text_file


def _rows(path: Path, source: Source, widths: dict[str, list[int]], hints: Hints) -> Iterator[Record]:
    file, warnings = text_file(path, hints.read)
    source.warnings += warnings
    longest = 0
    with file.open() as stream:
        lines = (line.rstrip("\r\n\x1a") for line in islice(stream, hints.read.skip_rows or 0, None))
        for line in without_footer(filter(str.strip, lines), hints.read.skip_footer or 0, bool):
            longest = max(longest, len(line))
            # Spaces fill a field; they aren't part of its value.
            yield [line[first - 1 : last].strip(" ") for first, last in widths.values()]
    for name, (first, _) in widths.items():
        if 0 < longest < first:
            raise FileError(
                f'[read]: widths starts "{name}" at {first}, but no line of {file} is longer than {longest}.'
            )


def read_fixed(database: Database, label: str, files: list[Path], hints: Hints) -> Source:
    widths = hints.read.widths or {}
    require_distinct(widths, "[read]: widths")
    source = Source(label, files, "fixed", is_held=True)
    rows = (row for file in files for row in _rows(file, source, widths, hints))
    return type_columns(database, source, Cells.held(database, Header(list(widths), 0, []), rows), hints)
