"""Reads a delimited file with Python's own reader, which is slow, but checks DuckDB's and takes what that can't."""

import csv
from collections.abc import Iterator
from itertools import islice

from sqlimpute.errors import FileError
from sqlimpute.files.text.footer import without_footer
from sqlimpute.files.text.header import Record, filled
from sqlimpute.files.text.layout import Layout
from sqlimpute.files.text.opening import TextFile

_LONGEST_CELL = 1 << 26


def numbered_records(
    file: TextFile, delimiter: str, is_strict: bool, skips_spaces: bool = False
) -> Iterator[tuple[int, Record]]:
    """Each with the line that it ends on."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    with file.open() as stream:
        reader = csv.reader(stream, delimiter=delimiter, strict=is_strict, skipinitialspace=skips_spaces)
        try:
            for record in reader:
                yield reader.line_num, record
        except csv.Error as error:
            cause = "a quote is left open" if "end of data" in str(error) else f"it has a stray quote ({error})"
            raise FileError(f"Can't read {file}, line {reader.line_num}: {cause}.") from error


def _swallows_rows(record: Record, delimiter: str) -> bool:
    """Whether a cell's lines would be whole rows without its quotes, as when two stray quotes pair up."""
    lines = delimiter.join(record).splitlines()
    return len(record) > 1 and len(lines) > 1 and all(line.count(delimiter) == len(record) - 1 for line in lines)


def data_records(layout: Layout, warnings: list[str], is_strict: bool = True) -> Iterator[tuple[int, Record]]:
    """Those below the header."""
    previous, is_warned = 0, False
    for line, record in islice(
        numbered_records(layout.file, layout.delimiter, is_strict, layout.has_spaced_quotes), layout.header.size, None
    ):
        if line > previous + 1 and not is_warned and _swallows_rows(record, layout.delimiter):
            is_warned = True
            warnings.append(
                f"{layout.file}: a quoted cell that ends on line {line} holds what look like whole rows. "
                "If its quotes are stray ones, remove them from the file."
            )
        previous = line
        yield line, record


def rows(layout: Layout, footer: int, warnings: list[str]) -> Iterator[Record]:
    """The data, each row as wide as the header."""
    width = len(layout.header.names)
    for line, record in without_footer(data_records(layout, warnings), footer, lambda numbered: filled(numbered[1])):
        if len(record) == width or (len(record) > width and not filled(record[width:])):
            yield record[:width]
        elif width == 1 and not record:
            yield [""]
        elif filled(record):
            raise FileError(
                f"Can't read {layout.file}, line {line}: it has {'more' if len(record) > width else 'fewer'} cells "
                f"than the {width} in the header. Is the file cut short, or does [read] need delimiter, header_row, "
                "skip_rows or skip_footer?"
            )


def count_rows(layout: Layout, warnings: list[str]) -> int:
    """A blank line is a row only in a file of one column."""
    is_one_column = len(layout.header.names) == 1
    return sum(1 for _, record in data_records(layout, warnings, is_strict=False) if record or is_one_column)
