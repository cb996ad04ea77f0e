"""What is done alike to local files and to those at an address. Nothing here removes a file that it wasn't named."""

import glob
import os
import re
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePath, PurePosixPath

from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.names import UNFIT, escaped

_LAST = ("manifest.json", "_SUCCESS")
"""Each says that its folder is whole."""
_STANDS_FOR_ANOTHER = 0x20000000


def _pure(place: Location) -> PurePath:
    return place.path if isinstance(place, Address) else place


def below(place: Location, folder: Location) -> tuple[str, ...]:
    """The names on the way from the folder to the place."""
    return _pure(place).relative_to(_pure(folder)).parts


def is_within(place: Location, folder: Location) -> bool:
    return type(place) is type(folder) and _pure(place.resolve()).is_relative_to(_pure(folder.resolve()))


def files_below(folder: Location) -> list[Location]:
    return [*(folder.find() if isinstance(folder, Address) else sorted(filter(Path.is_file, folder.rglob("*"))))]


def is_link(path: Path) -> bool:
    """A junction of Windows is one too."""
    if sys.platform == "win32":
        return os.path.lexists(path) and bool(path.lstat().st_reparse_tag & _STANDS_FOR_ANOTHER)
    return path.is_symlink()


def contents(folder: Location) -> dict[str, bool]:
    """All but the folders below it, by name, and whether each is a plain file. No link is followed."""
    if isinstance(folder, Address):
        return {name: info["type"] == "file" and not info.get("islink") for name, info in folder.details().items()}
    found = {}
    try:
        entries = sorted(folder.iterdir())
    except (FileNotFoundError, NotADirectoryError):
        return {}
    for entry in entries:
        if is_link(entry) or not entry.is_dir():
            found[entry.name] = not is_link(entry) and entry.is_file()
        else:
            found |= {f"{entry.name}/{name}": is_plain for name, is_plain in contents(entry).items()}
    return found


def stamp(file: Location) -> str | None:
    """It changes when the file does."""
    if isinstance(file, Address):
        return file.stamp()
    return f"{file.stat().st_size} {file.stat().st_mtime_ns}" if file.exists() else None


def flush(draft: Path) -> None:
    for file in filter(Path.is_file, [draft, *draft.rglob("*")]):
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())


def make_folder(folder: Location) -> None:
    """At an address, it comes with its first file."""
    if isinstance(folder, Path):
        folder.mkdir(parents=True, exist_ok=True)


def put(draft: Path, place: Location) -> None:
    """A file appears whole, and so does a local folder. A local draft must be on the same disk, and is used up."""
    if isinstance(place, Path):
        flush(draft)
        place.parent.mkdir(parents=True, exist_ok=True)
        draft.replace(place)
    elif draft.is_dir():
        for entry in sorted(draft.iterdir(), key=lambda entry: entry.name in _LAST):
            put(entry, place / entry.name)
    else:
        with place.written() as (system, name):
            system.put_file(str(draft), name)


def copy(folder: Location, names: list[str], place: Location) -> None:
    """These files of a folder, within one storage. They may be replaced afterward, but not changed in place."""
    for name in sorted(names, key=lambda name: name in _LAST):
        file, target = folder / name, place / name
        if isinstance(target, Address):
            with target.written() as (system, stored):
                system.cp_file(str(file), stored)
        else:
            make_folder(target.parent)
            try:
                os.link(str(file), target)
            except FileExistsError:
                raise
            except OSError:
                shutil.copy2(str(file), target)
    if isinstance(folder, Path) and isinstance(place, Path):
        for parent in {parent for name in names for parent in PurePosixPath(name).parents[:-1]}:
            shutil.copystat(folder / parent, place / parent)


def remove(folder: Location, names: Iterable[str]) -> None:
    """These files of a folder, if they are there, and the folders below it that this empties."""
    emptied: set[PurePosixPath] = set()
    for name in names:
        file, parents = folder / name, PurePosixPath(name).parents[:-1]
        if isinstance(file, Address):
            with file.reached("remove") as (system, stored), suppress(FileNotFoundError):
                system.rm_file(stored)
        elif any(map(is_link, file.parents[: len(parents)])):
            continue
        else:
            file.unlink(missing_ok=True)
        emptied.update(parents)
    for parent in sorted(emptied, reverse=True):
        remove_if_empty(folder / parent)


def remove_if_empty(folder: Location) -> None:
    with suppress(OSError, FileError):
        if isinstance(folder, Path):
            if not is_link(folder):
                folder.rmdir()
        elif folder.has_folders() and not folder.is_top():
            with folder.reached("remove") as (system, name):
                system.rmdir(name)


def _local_name(name: str) -> str:
    if sys.platform == "win32":
        return "".join(escaped(letter) if letter in UNFIT else letter for letter in name)
    return name


def _spellings(name: object) -> list[str]:
    """In a message, in SQL, and as a pattern in SQL."""
    return [str(name), *(text.replace("'", "''") for text in (str(name), glob.escape(str(name))))]


class Mirror:
    """Local copies of what is at an address, in a folder that the caller removes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._schemes: dict[str, int] = {}
        self._copies: dict[Address, Path] = {}

    def _path(self, place: Address, number: int = 0) -> Path:
        if ".." in place.path.parts or place.path.is_absolute():
            raise FileError(f"Can't read {place}: an address can't have .. or an empty name in it.")
        root = f"mirror-{self._schemes.setdefault(place.scheme, len(self._schemes))}-{number}"
        return self._folder.joinpath(root, *map(_local_name, place.path.parts))

    def fetch(self, place: Location) -> Path:
        """A file. A local one stays where it is."""
        if isinstance(place, Path):
            return place
        if place not in self._copies:
            # This disk may take two addresses for one name, as when they differ only in letter case.
            path = next(path for number in count() if not (path := self._path(place, number)).exists())
            with place.reached("read") as (system, name):
                make_folder(path.parent)
                system.get_file(name, str(path))
            self._copies[place] = path
        return self._copies[place]

    def fetch_folder(self, folder: Location) -> Path:
        if isinstance(folder, Path):
            return folder
        for file in folder.find():
            self.fetch(file)
        return self._path(folder)

    def public(self, text: str) -> str:
        """With the addresses in place of their copies' paths."""
        names: dict[str, str] = {}
        for address, path in self._copies.items():
            names.update(zip(_spellings(path), _spellings(address), strict=True))
        lengths = sorted(set(map(len, names)), reverse=True)
        pieces, end = [], 0
        for found in re.finditer("|".join(map(re.escape, _spellings(self._folder))), text):
            begun = (text[found.start() : found.start() + length] for length in lengths)
            if known := next(filter(names.__contains__, begun), None):
                pieces += [text[end : found.start()], names[known]]
                end = found.start() + len(known)
        return "".join([*pieces, text[end:]])
