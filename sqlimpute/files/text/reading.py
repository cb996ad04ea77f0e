"""Gets a delimited file's cells into DuckDB: in place where it reads them all, else through Python."""

import csv
import re
from pathlib import Path

from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text import records
from sqlimpute.files.text.cells import Cells, type_columns
from sqlimpute.files.text.footer import find_footer
from sqlimpute.files.text.header import filled
from sqlimpute.files.text.layout import Layout, find_layout


def _footer(layout: Layout, end: str, source: Source, hints: Hints) -> int:
    lines = reversed(re.split(r"[\r\n]", end)[-100:])
    split = (
        next(
            csv.reader(
                [line[: csv.field_size_limit()]], delimiter=layout.delimiter, skipinitialspace=layout.has_spaced_quotes
            ),
            [],
        )
        for line in lines
    )
    count, warnings = find_footer(
        next(filter(filled, split), []),
        lambda: (record for _, record in records.data_records(layout, [], is_strict=False)),
        layout.header,
        hints.read,
        str(layout.file),
    )
    source.warnings += warnings
    return count


def _is_plain(layout: Layout) -> bool:
    return layout.file.encoding == "utf-8-sig" and layout.file.member is None and layout.header.size == 1


def _read_in_place(
    database: Database, source: Source, layouts: list[Layout], lines: int, hints: Hints
) -> Source | None:
    """None unless DuckDB finds the rows that we count. It drops some without a word, as after a header of two lines."""
    names, warnings = layouts[0].header.names, list[str]()
    patterns = [literal_pattern(file) for file in source.files]
    try:
        database.run("files/text/text", files=patterns, names=names, delimiter=source.delimiter)
        cells = Cells.counted(database, "sqlimpute_cells", layouts[0].header)
        if cells.rows == lines - len(layouts) or cells.rows == sum(
            records.count_rows(layout, warnings) for layout in layouts
        ):
            source.warnings += warnings
            return type_columns(database, source, cells, hints)
    except StatementError:
        # Python's reader takes mixed line ends and lines of spaces, and says more exactly what else is wrong.
        return None
    return None


def read_text(database: Database, label: str, files: list[Path], hints: Hints) -> Source:
    layouts = [find_layout(file, hints.read) for file in files]
    first = layouts[0]
    for file, layout in zip(files, layouts, strict=True):
        if (layout.header.names, layout.delimiter) != (first.header.names, first.delimiter):
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different headers.")
    source = Source(label, files, "text", delimiter=first.delimiter)
    source.warnings += [warning for layout in layouts for warning in layout.warnings]
    lines, ends = zip(*(layout.file.count_lines() for layout in layouts), strict=True)
    footers = [_footer(layout, end, source, hints) for layout, end in zip(layouts, ends, strict=True)]
    if all(map(_is_plain, layouts)) and not any(footers):
        script_length = len(database.script)
        if _read_in_place(database, source, layouts, sum(lines), hints):
            return source
        del database.script[script_length:]
    rows = (
        row
        for layout, footer in zip(layouts, footers, strict=True)
        for row in records.rows(layout, footer, source.warnings)
    )
    source.is_held = True
    return type_columns(database, source, Cells.held(database, first.header, rows), hints)
