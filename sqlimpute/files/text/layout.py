"""Tells from a delimited file's first lines how it is written."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from sqlimpute.errors import FileError
from sqlimpute.files.text.header import HEAD_ROWS, Header, filled, find_header, header_index
from sqlimpute.files.text.opening import TextFile, text_file
from sqlimpute.plan.keys import ReadKeys

_DELIMITERS = ",;\t|"
_HEAD_CHARACTERS = 1 << 20


@dataclass(frozen=True)
class Layout:
    file: TextFile
    delimiter: str
    header: Header
    warnings: list[str]
    has_spaced_quotes: bool
    """A space comes between a delimiter and the quote that opens a cell."""


def _misfit(records: list[list[str]]) -> float | None:
    """How badly a delimiter fits: 0 if every line has the header's width. None if it doesn't split the header."""
    index = header_index(records)
    width = len(records[index]) if records else 0
    ragged = sum(len(record) != width for record in records[index:] if filled(record))
    return ragged + index / 100 if width > 1 else None


def _records(file: TextFile, head: str, delimiter: str, count: int) -> list[list[str]]:
    try:
        return list(islice(csv.reader(io.StringIO(head, newline=""), delimiter=delimiter), count))
    except csv.Error as error:
        raise FileError(f"Can't read the first lines of {file}: {error}. Is a quote left open?") from error


def _delimiter(file: TextFile, head: str, skipped: int) -> str:
    by_delimiter = {mark: _records(file, head, mark, skipped + HEAD_ROWS)[skipped:] for mark in _DELIMITERS}
    misfits = {mark: misfit for mark, records in by_delimiter.items() if (misfit := _misfit(records)) is not None}
    best = [mark for mark, misfit in misfits.items() if misfit == min(misfits.values())]
    if len(best) > 1:
        raise FileError(f"{file} could be separated by {' or '.join(map(repr, best))}. Set delimiter under [read].")
    if best:
        return best[0]
    # One column: a mark that splits none of its cells, so that 1,5 stays whole.
    widths = Counter({mark: sum(len(record) > 1 for record in records) for mark, records in by_delimiter.items()})
    return min(_DELIMITERS, key=widths.__getitem__)


def find_layout(path: Path, keys: ReadKeys) -> Layout:
    file, warnings = text_file(path, keys)
    with file.open() as stream:
        head = stream.read(_HEAD_CHARACTERS)
    declared = re.match(r'"?sep=(.)"?(?:\r\n?|\n)', head)
    skipped = keys.header_row - 1 if keys.header_row else int(bool(declared))
    delimiter = keys.delimiter or (declared[1] if declared and declared[1] != '"' else _delimiter(file, head, skipped))
    records = _records(file, head, delimiter, skipped + (keys.skip_rows or 0) + HEAD_ROWS)
    cells = (cell for record in records for cell in record)
    has_spaced_quotes = f'{delimiter} "' in head and any(re.match(r' "(?!")', cell) for cell in cells)
    header = find_header([*([] for _ in range(skipped)), *records[skipped:]], keys, str(file))
    return Layout(file, delimiter, header, [*warnings, *header.warnings], has_spaced_quotes)
