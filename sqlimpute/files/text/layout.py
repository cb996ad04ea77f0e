"""Tells from a text file's first lines how it is written: its encoding, its delimiter and where its header is."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO, cast

from sqlimpute.errors import FileError, counted
from sqlimpute.files.source import require_distinct
from sqlimpute.plan.keys import ReadKeys

UNREADABLE = (OSError, EOFError, zlib.error)

_DELIMITERS = ",;\t|"
_HEAD_CHARACTERS = 1 << 20
_HEAD_ROWS = 60
_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"\s*[-+]?[\d.,]+\s*")
# A run of three high bytes, a valid UTF-8 character or an unassigned byte isn't Western European text.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


@dataclass
class Layout:
    encoding: str
    delimiter: str
    header_row: int
    """From 1."""
    names: list[str]
    warnings: list[str] = field(default_factory=list)


def open_bytes(file: Path) -> IO[bytes]:
    return cast(IO[bytes], gzip.open(file)) if file.suffix.lower() == ".gz" else file.open("rb")


def open_text(file: Path, encoding: str) -> IO[str]:
    return io.TextIOWrapper(open_bytes(file), encoding=encoding, newline="")


def _encoding(file: Path, given: str | None) -> tuple[str, list[str]]:
    """It reads the whole file, which also shows whether a compressed one is cut short."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    bad_line, lines, is_western = None, 1, True
    with open_bytes(file) as stream:
        chunk = start = stream.read(_CHUNK)
        marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
        if marked not in (None, "utf-8-sig") or (given and codecs.lookup(given).name != "utf-8" and not marked):
            return marked or given or "", []
        if len(start) >= 4 and 0 in start[:2] and start[:2] != b"\0\0":
            return "utf-16-be" if start[0] == 0 else "utf-16-le", []
        while True:
            if not chunk.isascii() or not chunk or decoder.getstate()[0]:
                is_western = is_western and not _NOT_WESTERN.search(chunk)
                try:
                    decoder.decode(chunk, final=not chunk)
                except UnicodeDecodeError as error:
                    bad_line = bad_line or lines + error.object.count(b"\n", 0, error.start)
                    decoder.reset()
            if not chunk:
                break
            lines += chunk.count(b"\n")
            chunk = stream.read(_CHUNK)
    if bad_line is None:
        return "utf-8-sig", []
    if is_western and not given and not marked:
        return "cp1252", [
            f"{file} isn't UTF-8, and was read as Windows-1252. Set encoding under [read] to say which it is."
        ]
    raise FileError(
        f"Can't read {file}, line {bad_line}: it isn't UTF-8. Set encoding under [read], such as \"cp1251\"."
    )


def _filled(record: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in record)


def header_index(records: list[list[str]]) -> int:
    """The first row that is more than half full, if it looks like names; rows above it are titles."""
    width = max(map(_filled, records), default=0)
    first = next((index for index, record in enumerate(records) if _filled(record)), 0)
    index = next((index for index, record in enumerate(records) if 2 * _filled(record) > width), first)
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in records[index]) if records else 0
    return index if not numbers or 4 * numbers < width else first


def _misfit(records: list[list[str]]) -> float | None:
    """How badly a delimiter fits: 0 if every line has the header's width. None if it doesn't split the header."""
    index = header_index(records)
    width = len(records[index]) if records else 0
    ragged = sum(len(record) != width for record in records[index:] if _filled(record))
    return ragged + index / 100 if width > 1 else None


def _records(file: Path, head: str, delimiter: str, count: int) -> list[list[str]]:
    try:
        return list(islice(csv.reader(io.StringIO(head, newline=""), delimiter=delimiter), count))
    except csv.Error as error:
        raise FileError(f"Can't read the first lines of {file}: {error}. Is a quote left open?") from error


def _delimiter(file: Path, head: str, skipped: int) -> str:
    by_delimiter = {mark: _records(file, head, mark, skipped + _HEAD_ROWS)[skipped:] for mark in _DELIMITERS}
    misfits = {mark: misfit for mark, records in by_delimiter.items() if (misfit := _misfit(records)) is not None}
    best = [mark for mark, misfit in misfits.items() if misfit == min(misfits.values())]
    if len(best) > 1:
        raise FileError(f"{file} could be separated by {' or '.join(map(repr, best))}. Set delimiter under [read].")
    if best:
        return best[0]
    # One column: a mark that splits none of its cells, so that 1,5 stays whole.
    widths = Counter({mark: sum(len(record) > 1 for record in records) for mark, records in by_delimiter.items()})
    return min(_DELIMITERS, key=widths.__getitem__)


def column_names(header: list[str], label: str) -> list[str]:
    names = [name.strip() or f"column_{number}" for number, name in enumerate(header, 1)]
    if not _filled(header):
        raise FileError(f"{label} is empty: it has no column names.")
    if any("\0" in name for name in names):
        raise FileError(f"{label} isn't text: its first line holds a NUL byte.")
    require_distinct(names, label)
    return names


def title_warnings(label: str, records: list[list[str]], index: int) -> list[str]:
    titles = sum(bool(_filled(record)) for record in records[:index])
    advice = f"Set header_row = {index + 1} under [read] to confirm it."
    return [f"{label}: skipped {counted(titles, 'title row')} above the header. {advice}"] if titles else []


def find_layout(file: Path, keys: ReadKeys) -> Layout:
    try:
        encoding, warnings = _encoding(file, keys.encoding)
        with open_text(file, encoding) as stream:
            head = stream.read(_HEAD_CHARACTERS)
    except UNREADABLE as error:
        raise FileError(f"Can't read {file}: {error}.") from error
    except UnicodeError as error:
        raise FileError(f"Can't read {file} as {encoding}. Set encoding under [read].") from error
    declared = re.match(r'"?sep=(.)"?(?:\r\n?|\n)', head)
    skipped = keys.header_row - 1 if keys.header_row else int(bool(declared))
    delimiter = keys.delimiter or (declared[1] if declared and declared[1] != '"' else _delimiter(file, head, skipped))
    records = _records(file, head, delimiter, skipped + _HEAD_ROWS)[skipped:] or [[]]
    index = 0 if keys.header_row else header_index(records)
    warnings += title_warnings(str(file), [[]] * skipped + records, skipped + index)
    return Layout(encoding, delimiter, skipped + index + 1, column_names(records[index], str(file)), warnings)
