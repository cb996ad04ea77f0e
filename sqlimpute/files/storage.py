"""What is done alike to local files and to those at an address."""

import os
import shutil
from pathlib import Path, PurePath
from typing import Any

from sqlimpute.errors import FileError
from sqlimpute.files.addresses import Address, Location

_LAST = ("manifest.json", "_SUCCESS")
"""Each says that its folder is whole."""


def _pure(place: Location) -> PurePath:
    return place.path if isinstance(place, Address) else place


def below(place: Location, folder: Location) -> tuple[str, ...]:
    """The names on the way from the folder to the place."""
    return _pure(place).relative_to(_pure(folder)).parts


def is_within(place: Location, folder: Location) -> bool:
    return type(place) is type(folder) and _pure(place.resolve()).is_relative_to(_pure(folder.resolve()))


def files_below(folder: Location) -> list[Location]:
    return [*(folder.find() if isinstance(folder, Address) else sorted(filter(Path.is_file, folder.rglob("*"))))]


def entries(folder: Location) -> set[str]:
    """The names in a folder, which may not exist."""
    if isinstance(folder, Address):
        return {below(file, folder)[0] for file in folder.find()}
    return {entry.name for entry in folder.iterdir()} if folder.is_dir() else set()


def stamp(file: Location) -> str | None:
    """It changes when the file does."""
    if isinstance(file, Address):
        return file.stamp()
    return f"{file.stat().st_size} {file.stat().st_mtime_ns}" if file.exists() else None


def flush(draft: Path) -> None:
    for file in filter(Path.is_file, [draft, *draft.rglob("*")]):
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())


def _make_parent(system: Any, name: str) -> None:
    """S3 has no folders, and would make a bucket of a misspelt name."""
    if "s3" not in system.protocol:
        system.makedirs(name.rpartition("/")[0], exist_ok=True)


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
        with place.reached("write") as (system, name):
            _make_parent(system, name)
            system.put_file(str(draft), name)


def _link(source: str, place: str) -> None:
    try:
        os.link(source, place)
    except OSError:
        shutil.copy2(source, place)


def copy(source: Location, place: Location) -> None:
    """A folder, within one storage. Its files may be replaced afterward, but not changed in place."""
    if isinstance(source, Path) and isinstance(place, Path):
        shutil.copytree(source, place, copy_function=_link)
    elif isinstance(source, Address) and isinstance(place, Address):
        for file in source.find():
            with (place / file.path.relative_to(source.path)).reached("write") as (system, name):
                _make_parent(system, name)
                system.cp_file(str(file), name)


def move(source: Location, place: Location) -> None:
    if isinstance(source, Path) and isinstance(place, Path):
        source.rename(place)
    else:
        copy(source, place)
        remove(source)


def remove(place: Location) -> None:
    """A file or a folder, if it is there."""
    if isinstance(place, Address):
        if place.exists():
            with place.reached("remove") as (system, name):
                system.rm(name, recursive=True)
    elif place.is_dir() and not place.is_symlink():
        shutil.rmtree(place)
    else:
        place.unlink(missing_ok=True)


class Mirror:
    """Local copies of what is at an address, in a folder that the caller removes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._roots: dict[str, Path] = {}

    def path(self, place: Location) -> Path:
        if isinstance(place, Path):
            return place
        if ".." in place.path.parts or place.path.is_absolute():
            raise FileError(f"Can't read {place}: an address can't have .. or an empty name in it.")
        return self._roots.setdefault(place.scheme, self._folder / f"mirror-{len(self._roots)}") / place.path

    def fetch(self, place: Location) -> Path:
        """A file. A local one stays where it is."""
        path = self.path(place)
        if isinstance(place, Address) and not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with place.reached("read") as (system, name):
                system.get_file(name, str(path))
        return path

    def fetch_folder(self, folder: Location) -> Path:
        for file in folder.find() if isinstance(folder, Address) else ():
            self.fetch(file)
        return self.path(folder)

    def public(self, text: str) -> str:
        """With the addresses in place of their copies' paths."""
        for scheme, root in self._roots.items():
            text = text.replace(f"{root}{os.sep}", scheme)
        return text
