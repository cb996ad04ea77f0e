"""What pyreadstat doesn't see in a SAS transport file: its members, its length, and its special missing values."""

import mmap
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sqlimpute.errors import FileError
from sqlimpute.scratch import Scratch

_RECORD = 80
_HEADER = rb"HEADER RECORD\*{7}(?:%s) *HEADER RECORD!{7}"
_SPECIAL = np.frombuffer(b"_ABCDEFGHIJKLMNOPQRSTUVWXYZ", np.uint8)


def _headers(content: mmap.mmap, names: bytes) -> list[int]:
    return [found.start() for found in re.finditer(_HEADER % names, content) if found.start() % _RECORD == 0]


@contextmanager
def _mapped(file: Path) -> Iterator[mmap.mmap]:
    if not file.stat().st_size or file.stat().st_size % _RECORD:
        raise ValueError("it is cut short")
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        yield content


@contextmanager
def one_member(file: Path, wanted: str | None) -> Iterator[Path]:
    """A file that holds just the wanted data set. pyreadstat would read the bytes of the next one as rows."""
    with _mapped(file) as content:
        starts = _headers(content, b"MEMBER|MEMBV8")
        widths = [32 if content[start + 20 : start + 26] == b"MEMBV8" else 8 for start in starts]
        names = [
            content[start + 168 : start + 168 + width].decode("latin-1").strip()
            for start, width in zip(starts, widths, strict=True)
        ]
        chosen = [number for number, name in enumerate(names) if wanted is None or name.upper() == wanted.upper()]
        if names and len(chosen) != 1:
            raise FileError(f"{file} has the members {', '.join(names)}. Set member under [read] to one of them.")
        if len(names) < 2:
            yield file
            return
        with Scratch() as scratch:
            start, end = [*starts, len(content)][chosen[0] : chosen[0] + 2]
            (scratch.path / "member.xpt").write_bytes(content[: starts[0]] + content[start:end])
            yield scratch.path / "member.xpt"


class Observations:
    """A member's rows as bytes. `widths` are those of its columns."""

    def __init__(self, file: Path, widths: list[int]) -> None:
        self._widths = widths
        with _mapped(file) as content:
            starts = _headers(content, b"OBS|OBSV8")
        if not starts:
            raise ValueError("it is cut short")
        stored = np.memmap(file, np.uint8, "r")[starts[0] + _RECORD :]
        count = len(stored) // sum(widths)
        if (stored[count * sum(widths) :] != ord(" ")).any():
            raise ValueError("it is cut short")
        self._rows = stored[: count * sum(widths)].reshape(count, sum(widths))
        # The last record is filled up with spaces, which may look like rows.
        while count and (self._rows[count - 1] == ord(" ")).all():
            count -= 1
        self.count = count

    def tags(self, column: int, rows: slice) -> dict[int, str]:
        """A number's special missing values, by place among `rows`."""
        start = sum(self._widths[:column])
        cells = self._rows[rows, start : start + self._widths[column]]
        places = np.flatnonzero(np.isin(cells[:, 0], _SPECIAL) & ~cells[:, 1:].any(axis=1))
        return {int(place): chr(cells[place, 0]) for place in places}
