"""Files and folders appear whole or not at all: they are built beside their place, then renamed into it."""

import errno
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlimpute.database.session import StatementError
from sqlimpute.errors import FileError
from sqlimpute.files import storage
from sqlimpute.files.addresses import Address, Location
from sqlimpute.scratch import KEEP, Scratch

_ACCESS_LIST = "system.posix_acl_access"


class Staging:
    """Holds drafts until `publish`. Without `overwrite`, that refuses a place which another run took meanwhile."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._drafts: list[tuple[Path, Location]] = []
        self._folders: list[Scratch] = []
        self._made: list[Path] = []
        self._published: list[tuple[Path, Path]] = []
        self._uploaded: list[Address] = []

    def draft(self, path: Location) -> Path:
        """Where to build what will become `path`."""
        # Writing to a link replaces what it points to.
        name, path = path.name, path.resolve()
        with writing(path):
            if isinstance(path, Path):
                self._made.extend(reversed([parent for parent in path.parents if not parent.exists()]))
                path.parent.mkdir(parents=True, exist_ok=True)
            self._folders.append(Scratch(path.parent if isinstance(path, Path) else None))
        draft = self._folders[-1].path / f"new-{name}"
        self._drafts.append((draft, path))
        return draft

    def draft_of(self, path: Location) -> Path:
        return next(draft for draft, place in self._drafts if place == path.resolve())

    def publish(self) -> None:
        """Renames the drafts into place, in the order they were begun. A file replaces another at one stroke."""
        for draft, path in self._drafts:
            with writing(path):
                storage.flush(draft)
        for draft, path in self._drafts:
            with writing(path):
                if isinstance(path, Address):
                    self._upload(draft, path)
                else:
                    copy_permissions(path, draft)
                    (self._publish_folder if draft.is_dir() else self._publish_file)(draft, path)

    def _upload(self, draft: Path, address: Address) -> None:
        if address.exists() and not self._overwrite:
            raise exists(address)
        if draft.is_dir():
            if address.exists():
                storage.remove(_aside(address))
                storage.move(address, _aside(address))
            self._uploaded.append(address)
        storage.put(draft, address)

    def _publish_folder(self, draft: Path, path: Path) -> None:
        self._published.append((draft, path))
        if self._overwrite and path.exists():
            path.rename(draft.with_name(KEEP))
        try:
            # This replaces an empty folder, and no other.
            with suppress(FileNotFoundError):
                path.rmdir()
            draft.rename(path)
        except OSError as error:
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                raise exists(f"The folder {path}") from error
            raise

    def _publish_file(self, draft: Path, path: Path) -> None:
        try:
            if not self._overwrite:
                try:
                    os.link(draft, path)
                    return
                except FileExistsError:
                    raise
                except OSError:
                    # This file system has no hard links, so the name is claimed first.
                    path.touch(exist_ok=False)
        except FileExistsError as error:
            raise exists(f"The output {path}") from error
        draft.replace(path)

    def _undo(self) -> None:
        for address in self._uploaded:
            with suppress(FileError):
                storage.remove(address)
                if _aside(address).exists():
                    storage.move(_aside(address), address)
        for draft, path in self._published:
            if not draft.exists():
                path.rename(draft)
            if draft.with_name(KEEP).exists():
                draft.with_name(KEEP).rename(path)

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self._undo()
        for scratch in self._folders:
            scratch.remove()
        for address in self._uploaded if kind is None else ():
            storage.remove(_aside(address))
        for folder in reversed(self._made):
            if folder.is_dir() and not any(folder.iterdir()):
                folder.rmdir()


def _aside(address: Address) -> Address:
    return address.parent / f"_{address.name}.{KEEP}"


def copy_permissions(old: Path, new: Path) -> None:
    """What replaces a file is open to nobody who couldn't read that file."""
    if not old.exists() or old.is_dir() != new.is_dir():
        return
    for entry in new.iterdir() if new.is_dir() else ():
        copy_permissions(old / entry.name, entry)
    shutil.copymode(old, new)
    if sys.platform == "win32":
        return
    status = old.stat()
    with suppress(OSError):
        os.chown(new, status.st_uid, -1)
    try:
        os.chown(new, -1, status.st_gid)
    except OSError:
        new.chmod(status.st_mode & ~0o070)
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))


def exists(place: object) -> FileError:
    return FileError(f"{place} exists. To replace it, pass --overwrite (in Python, overwrite=True).")


@contextmanager
def writing(place: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileError(f"Can't write {place}: {error.strerror or error}.") from error
    except StatementError as error:
        raise FileError(f"Can't write {place}: {error}") from error
