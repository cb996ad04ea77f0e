"""Files and folders appear whole or not at all: they are built beside their place, then renamed into it."""

import errno
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from secrets import token_hex

from sqlimpute.database.session import StatementError
from sqlimpute.errors import FileError
from sqlimpute.files import storage
from sqlimpute.files.addresses import Address, Location
from sqlimpute.files.names import MAX_NAME_BYTES, UNFIT, is_device
from sqlimpute.files.paths import literal_pattern
from sqlimpute.scratch import KEEP, Scratch

_ACCESS_LIST = "system.posix_acl_access"


@dataclass
class _Swap:
    """Puts a local folder in place by two renames. `earlier` names our files in the one that it replaces."""

    draft: Path
    place: Path
    earlier: list[str]

    @property
    def _aside(self) -> Path:
        return self.draft.with_name(KEEP)

    def publish(self) -> None:
        copy_permissions(self.place, self.draft)
        with suppress(FileNotFoundError):
            self.place.rename(self._aside)
        try:
            self.draft.rename(self.place)
        except OSError as error:
            if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
                raise exists(f"The folder {self.place}") from error
            raise

    def undo(self) -> None:
        if not self.draft.exists():
            self.place.rename(self.draft)
        if self._aside.exists():
            self._aside.rename(self.place)

    def finish(self) -> None:
        if self._aside.exists():
            storage.remove(self._aside, self.earlier)
            _hand_back(self._aside, self.place)


class _Upload:
    """The same at an address, file by file. A copy of the earlier files is kept beside the folder meanwhile."""

    def __init__(self, draft: Path, place: Address, earlier: list[str]) -> None:
        self.place, self._draft, self._earlier = place, draft, earlier
        self._aside = place.parent / f"_{place.name}.{KEEP}-{token_hex(4)}"
        self._is_changed = False

    def publish(self) -> None:
        storage.copy(self.place, self._earlier, self._aside)
        self._is_changed = True
        storage.remove(self.place, self._earlier)
        storage.put(self._draft, self.place)

    def undo(self) -> None:
        with suppress(FileError):
            if self._is_changed:
                storage.remove(self.place, storage.contents(self._draft))
                storage.copy(self._aside, self._earlier, self.place)
            self.finish()

    def finish(self) -> None:
        storage.remove(self._aside, self._earlier)
        storage.remove_if_empty(self._aside)


def _hand_back(aside: Path, place: Path) -> None:
    """What someone put in a folder while the run went on."""
    for entry in list(aside.iterdir()):
        target = place / entry.name
        if not os.path.lexists(target):
            entry.rename(target)
        elif target.is_dir() and entry.is_dir() and not storage.is_link(entry):
            _hand_back(entry, target)
        else:
            raise FileError(f"{target} is written. Another file took that name during the run, and is kept as {entry}.")
    aside.rmdir()


class Staging:
    """Holds drafts until `publish`. Without `overwrite`, that refuses a place which another run took meanwhile."""

    def __init__(self, overwrite: bool) -> None:
        self._overwrite = overwrite
        self._drafts: list[tuple[Path, Location]] = []
        self._own_files: dict[Path, Callable[[], list[str]]] = {}
        self._scratches: list[Scratch] = []
        self._made: list[Path] = []
        self._folders: list[_Swap | _Upload] = []

    def draft(self, path: Location) -> Path:
        """Where to build the file that will become `path`."""
        # Writing to a link replaces what it points to.
        name, path = path.name, path.resolve()
        with writing(path):
            if isinstance(path, Path):
                self._made.extend(reversed([parent for parent in path.parents if not parent.exists()]))
                path.parent.mkdir(parents=True, exist_ok=True)
            self._scratches.append(Scratch(path.parent if isinstance(path, Path) else None))
        draft = self._scratches[-1].path / f"new-{name[-50:]}"
        self._drafts.append((draft, path))
        return draft

    def draft_folder(self, path: Location, own_files: Callable[[], list[str]]) -> Path:
        """`own_files` names those in an earlier folder that we wrote. No others are removed."""
        draft = self.draft(path)
        self._own_files[draft] = own_files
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
                (self._publish_folder if draft in self._own_files else self._publish_file)(draft, path)

    def _publish_folder(self, draft: Path, path: Location) -> None:
        earlier = self._own_files[draft]()
        if earlier and not self._overwrite:
            raise exists(f"The folder {path}")
        taken = storage.contents(path).keys() & storage.contents(draft).keys()
        refuse_strangers(path, taken, earlier, "what the run found there")
        self._folders.append(_Swap(draft, path, earlier) if isinstance(path, Path) else _Upload(draft, path, earlier))
        self._folders[-1].publish()

    def _publish_file(self, draft: Path, path: Location) -> None:
        if isinstance(path, Address):
            if path.exists() and not self._overwrite:
                raise exists(path)
            storage.put(draft, path)
            return
        copy_permissions(path, draft)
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

    def __enter__(self) -> "Staging":
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            for folder in self._folders:
                with writing(folder.place):
                    (folder.finish if kind is None else folder.undo)()
        finally:
            for scratch in self._scratches:
                scratch.remove()
            for made in reversed(self._made):
                storage.remove_if_empty(made)


def refuse_strangers(folder: Location, names: Iterable[str], own: list[str], what: str) -> None:
    if strangers := sorted({*names} - {*own}):
        more = len(strangers) - 1
        found = f"{strangers[0]} and {more:,} more, which aren't" if more else f"{strangers[0]}, which isn't"
        raise FileError(
            f"{folder} holds {found} part of {what}. Move {'them' if more else 'it'} out, "
            "or choose a new or empty folder."
        )


def require_writable(path: Location) -> None:
    if isinstance(path, Address):
        if literal_pattern(path) != str(path):
            raise FileError(f"Can't write {path}: the storage would take * or [ in it for a pattern.")
        if path.lacks_bucket():
            raise FileError(f"Can't write {path}: there is no such bucket. Correct its name, or create it.")
        if path.is_top():
            raise FileError(f"Can't write {path}: it is a whole bucket. Name a folder in it, such as {path / 'new'}.")
        return
    for name in path.parts[1:] if sys.platform == "win32" else ():
        if is_device(name) or UNFIT & set(name) or name.endswith((".", " ")):
            raise FileError(f"Can't write {path}: Windows doesn't allow the name \"{name}\". Choose another.")
    # Windows counts letters rather than bytes.
    if any(len(name if sys.platform == "win32" else os.fsencode(name)) > MAX_NAME_BYTES for name in path.parts):
        raise FileError(f"Can't write {path}: a name may have {MAX_NAME_BYTES} bytes. Choose a shorter one.")
    folder = next((parent for parent in path.resolve().parents if parent.exists()), None)
    if folder is None or not folder.is_dir():
        raise FileError(f"Can't write {path}: {folder or path.anchor} isn't a folder.")
    if not os.access(folder, os.W_OK):
        raise FileError(f"Can't write {path}: no permission to write in {folder}.")


def require_free(file: Location) -> None:
    """Windows replaces no file that is read-only, or that a program such as Excel has open."""
    if sys.platform == "win32" and isinstance(file, Path) and file.is_file():
        file = file.resolve()
        if not os.access(file, os.W_OK):
            raise FileError(f"Can't replace {file}: it is read-only. Clear that mark, or write elsewhere.")
        try:
            file.rename(file)
        except PermissionError:
            raise FileError(f"Can't replace {file}: a program has it open. Close it there, and run again.") from None


def require_replaceable(folder: Location, own_files: Callable[[], list[str]], what: str) -> list[str]:
    """Refuses a folder that holds anything but our own files, or whose files we couldn't replace. Returns those."""
    if folder.is_file():
        raise FileError(f"Can't write the folder {folder}: a file has that name.")
    with writing(folder):
        own = own_files()
        refuse_strangers(folder, storage.contents(folder), own, what)
        if isinstance(folder, Path) and folder.exists():
            if os.path.ismount(folder.resolve()):
                raise FileError(
                    f"Can't write {folder}: it is a whole disk. Name a folder in it, such as {folder / 'new'}."
                )
            for holder in sorted({folder, *((folder / name).parent for name in own)}):
                if not os.access(holder, os.W_OK):
                    raise FileError(f"Can't write {folder}: no permission to write in {holder}.")
        for name in own:
            require_free(folder / name)
    return own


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
