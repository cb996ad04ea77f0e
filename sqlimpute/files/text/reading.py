"""Gets a text file's cells into the view sqlimpute_text: in place where DuckDB can read it, else through Python."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.source import Hints, Source
from sqlimpute.files.text.layout import UNREADABLE, Layout, find_layout, open_text
from sqlimpute.files.text.types import type_columns


def _rows(file: Path, layout: Layout) -> Iterator[list[str]]:
    width = len(layout.names)
    with open_text(file, layout.encoding) as stream:
        reader = csv.reader(stream, delimiter=layout.delimiter, strict=True)
        try:
            for record in islice(reader, layout.header_row, None):
                if len(record) == width or (len(record) > width and not "".join(record[width:]).strip()):
                    yield record[:width]
                elif width == 1 and not record:
                    yield [""]
                elif "".join(record).strip():
                    more = "more" if len(record) > width else "fewer"
                    raise FileError(
                        f"Can't read {file}, line {reader.line_num}: it has {more} cells than the {width} in the "
                        "header. Is the file cut short, or does [read] need delimiter or header_row?"
                    )
        except csv.Error as error:
            cause = "a quote is left open" if "end of data" in str(error) else f"it has a stray quote ({error})"
            raise FileError(f"Can't read {file}, line {reader.line_num}: {cause}.") from error
        except UnicodeError as error:
            raise FileError(f"Can't read {file} as {layout.encoding}. Set encoding under [read].") from error
        except UNREADABLE as error:
            raise FileError(f"Can't read {file}: {error}.") from error


def read_text(database: Database, label: str, files: list[Path], hints: Hints) -> Source:
    layouts = [find_layout(file, hints.read) for file in files]
    first = layouts[0]
    for file, layout in zip(files, layouts, strict=True):
        if (layout.names, layout.delimiter) != (first.names, first.delimiter):
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different headers.")
    source = Source(label, {}, files, delimiter=first.delimiter)
    source.warnings += [warning for layout in layouts for warning in layout.warnings]
    if all(layout.encoding == "utf-8-sig" and layout.header_row == 1 for layout in layouts):
        script_length = len(database.script)
        try:
            patterns = [literal_pattern(file) for file in files]
            database.run("files/text", files=patterns, names=first.names, delimiter=first.delimiter)
            return type_columns(database, source, "sqlimpute_cells", first.names, hints)
        except StatementError:
            # Python's reader takes mixed line ends and lines of spaces, and says more exactly what else is wrong.
            del database.script[script_length:]
    from sqlimpute.files.holding import hold_text

    rows = (row for file, layout in zip(files, layouts, strict=True) for row in _rows(file, layout))
    hold_text(database, first.names, rows)
    source.is_held = True
    return type_columns(database, source, "sqlimpute_data", first.names, hints)
