"""Opens a text file, plain or compressed, and tells its encoding."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, cast

from sqlimpute.errors import FileError, suggestion
from sqlimpute.files.paths import format_of
from sqlimpute.plan.keys import ReadKeys

_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError)
_CHUNK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A run of three high bytes, a valid UTF-8 character or an unassigned byte isn't Western European text.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


@dataclass(frozen=True)
class TextFile:
    path: Path
    member: str | None = None
    """Its name in a zip archive."""
    encoding: str = "utf-8-sig"

    def __str__(self) -> str:
        return f"{self.member} in {self.path}" if self.member else str(self.path)

    def open_bytes(self) -> IO[bytes]:
        if self.member is None:
            return cast(IO[bytes], gzip.open(self.path)) if self.path.suffix.lower() == ".gz" else self.path.open("rb")
        with zipfile.ZipFile(self.path) as archive:
            if archive.getinfo(self.member).flag_bits & 1:
                raise FileError(f"Can't read {self}: it is encrypted. Unpack it first.")
            return archive.open(self.member)

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        try:
            with io.TextIOWrapper(self.open_bytes(), encoding=self.encoding, newline="") as stream:
                yield stream
        except UnicodeError as error:
            raise FileError(f"Can't read {self} as {self.encoding}. Set encoding under [read].") from error
        except _UNREADABLE as error:
            raise FileError(f"Can't read {self}: {error}.") from error

    def count_lines(self) -> tuple[int, str]:
        """Its lines up to the last that holds anything, and its end."""
        lines, end = 1, ""
        with self.open() as stream:
            while chunk := stream.read(_CHUNK):
                lines, end = lines + chunk.count("\n"), end[-_CHUNK // 16 :] + chunk[-_CHUNK // 8 :]
        filled = end.rstrip("\r\n")
        return lines - end.count("\n", len(filled)), filled


def _member(path: Path, keys: ReadKeys) -> str | None:
    if path.suffix.lower() != ".zip":
        if keys.member is not None:
            raise FileError(f"[read]: member doesn't apply to {path}, which isn't a zip archive.")
        return None
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if keys.member is not None and keys.member not in names:
        advice = suggestion(keys.member, names) or f" It has {', '.join(names)}."
        raise FileError(f'{path} has no member "{keys.member}".{advice}')
    texts = [keys.member] if keys.member else [name for name in names if format_of(name) == "text"]
    texts = texts or (names if keys.widths else [])
    if len(texts) > 1:
        raise FileError(f"{path} has the members {', '.join(texts)}. Set member under [read].")
    if not texts or texts[0].lower().endswith((".gz", ".zip")) or format_of(texts[0]) not in ("text", None):
        raise FileError(f"Only plain text is read from a zip archive, and {path} has {', '.join(names)}. Unpack it.")
    return texts[0]


def _encoding(file: TextFile, given: str | None) -> tuple[str, list[str]]:
    """It reads the whole file, which also shows whether a compressed one is cut short."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    bad_line, lines, is_western = None, 1, True
    with file.open_bytes() as stream:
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


def text_file(path: Path, keys: ReadKeys) -> tuple[TextFile, list[str]]:
    """The file with its encoding, and warnings."""
    try:
        file = TextFile(path, _member(path, keys))
        encoding, warnings = _encoding(file, keys.encoding)
    except _UNREADABLE as error:
        raise FileError(f"Can't read {path}: {error}.") from error
    return replace(file, encoding=encoding), warnings
