"""Reads delimited text. DuckDB's sniffer loses data, so every cell is read as text and typed from all rows."""

import csv
import gzip
import io
import re
from itertools import islice
from pathlib import Path

from sqlimpute.database.session import Database, StatementError
from sqlimpute.errors import FileError
from sqlimpute.files.paths import literal_pattern
from sqlimpute.files.source import Hints, Source, require_distinct

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 1 << 20
_HEAD_ROWS = 20
_MARKERS = (".", "NA", "N/A", "NaN", "nan")
"""They mean missing in a column of numbers or dates. In a column of text they are text."""
_TYPES = {
    "BIGINT": {"integer", "long integer"},
    # An integer of 16 digits or more would lose its last ones in a DOUBLE.
    "DOUBLE": {"integer", "decimal"},
    "DATE": {"date"},
    "TIMESTAMP": {"date", "timestamp"},
    "BOOLEAN": {"boolean"},
}


def _head(file: Path) -> str:
    try:
        with gzip.open(file) if file.suffix.lower() == ".gz" else file.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except (OSError, EOFError) as error:
        raise FileError(f"Can't read {file}: {error}.") from error
    if b"\0" in head:
        raise FileError(f"{file} isn't UTF-8 text. Save it as UTF-8.")
    return head.decode("utf-8-sig", errors="replace")


def _records(file: Path, head: str, delimiter: str) -> list[list[str]]:
    try:
        return list(islice(csv.reader(io.StringIO(head, newline=""), delimiter=delimiter), _HEAD_ROWS))
    except csv.Error as error:
        raise FileError(f"Can't read the first lines of {file}: {error}. Is a quote left open?") from error


def _delimiter(file: Path, head: str) -> str:
    widths = {
        delimiter: [len(record) for record in _records(file, head, delimiter) if record] for delimiter in _DELIMITERS
    }
    splitting = [delimiter for delimiter in _DELIMITERS if widths[delimiter] and widths[delimiter][0] > 1]
    if len(splitting) > 1:
        splitting = [delimiter for delimiter in splitting if len(set(widths[delimiter])) == 1] or splitting
    if len(splitting) > 1:
        raise FileError(
            f"{file} could be separated by {' or '.join(map(repr, splitting))}. Set delimiter under [read]."
        )
    return splitting[0] if splitting else ","


def _header(file: Path, delimiter: str) -> list[str]:
    records = _records(file, _head(file), delimiter)
    if not records or not records[0]:
        raise FileError(f"{file} has no column names on its first line.")
    names = [name.strip() or f"column_{number}" for number, name in enumerate(records[0], 1)]
    if any("\ufffd" in name for name in names):
        raise FileError(f"{file} isn't UTF-8 text. Save it as UTF-8.")
    require_distinct(names, str(file))
    return names


def _unreadable(label: str, error: StatementError) -> FileError:
    line = re.search(r"Error on Line: (\d+)", error.detail)
    file = re.search(r"^  file = (.*)$", error.detail, re.MULTILINE)
    ragged = re.search(r"Expected Number of Columns: (\d+) Found: (\d+)", error.detail)
    if ragged:
        more = "more" if int(ragged[2]) > int(ragged[1]) else "fewer"
        cause = f"it has {more} cells than the {ragged[1]} in the header."
    elif "Invalid unicode" in error.detail:
        cause = "it isn't UTF-8 text. Save the file as UTF-8."
    elif "unterminated quote" in error.detail:
        cause = "a quote is left open."
    elif "invalid state" in error.detail:
        cause = "it mixes kinds of line end, or has a stray quote."
    else:
        cause = str(error)
    return FileError(f"Can't read {file[1] if file else label}{f', line {line[1]}' if line else ''}: {cause}")


def read_text(database: Database, label: str, files: list[Path], hints: Hints) -> Source:
    delimiter = hints.read.delimiter or _delimiter(files[0], _head(files[0]))
    names = _header(files[0], delimiter)
    for file in files[1:]:
        if _header(file, delimiter) != names:
            raise FileError(f"The input's files disagree: {files[0]} and {file} have different headers.")
    codes = {
        name: [code for code in keys.missing if isinstance(code, str)]
        for name in names
        if (keys := hints.keys(name)).type == "number"
    }
    try:
        database.run("files/text", files=[literal_pattern(file) for file in files], names=names, delimiter=delimiter)
        found = database.rows("files/text_kinds", markers=_MARKERS, codes=codes)
    except StatementError as error:
        raise _unreadable(label, error) from error
    kinds: dict[str, dict[str, tuple[int, str]]] = {name: {} for name in names}
    for name, kind, count, example in found:
        kinds[name][kind] = (count, example)
    types = {name: _type(set(kinds[name])) or hints.type_of_empty(name) for name in names}
    database.run("files/text_input", types=types, markers=_MARKERS, codes=codes)
    doubts = {name: doubt for name in names if types[name] == "VARCHAR" and (doubt := _doubt(name, kinds[name]))}
    return Source(label, types, files, delimiter=delimiter, doubts=doubts)


def _type(kinds: set[str]) -> str | None:
    values = kinds - {"marker"}
    if not values:
        return None
    return next((sql_type for sql_type, allowed in _TYPES.items() if values <= allowed), "VARCHAR")


def _doubt(name: str, kinds: dict[str, tuple[int, str]]) -> str | None:
    """A warning for a text column that looks as if it were meant to hold numbers."""
    numeric = sum(kinds[kind][0] for kind in ("integer", "decimal", "grouped digits") if kind in kinds)
    odd = kinds.get("text") or kinds.get("grouped digits")
    if odd is None or numeric <= kinds.get("text", (0, ""))[0]:
        return None
    return (
        f'Column "{name}" is read as text because of values such as {odd[1]!r}. If it holds numbers and that means '
        'missing, list it under missing and set type = "number"; if it holds codes, set type = "category".'
    )
