"""Private folders for spill files and drafts, which hold survey data.

A run removes its own. One that was killed can't, so each folder is locked while its run lives, and the next run that
makes a folder in the same place removes those that aren't. On some shared disks a lock holds on one machine only,
so the lock's file names its machine, and no other machine removes the folder.
"""

import errno
import os
import shutil
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

LOCK = ".lock"
KEEP = "old"
"""A folder that holds this is never removed: it has an earlier audit or output that was being replaced."""


def _hold(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        # Others can't read a locked byte, so it is one beyond the content.
        os.lseek(descriptor, 4096, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        os.lseek(descriptor, 0, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def lock(folder: Path) -> int | None:
    """A descriptor that holds the lock, or None where there are no locks. Raises BlockingIOError if another has it.

    The lock is on a file that is open for writing, since NFS shares no other kind between machines.
    """
    descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
    try:
        _hold(descriptor)
        # Its last holder may have removed the file since it was opened.
        (folder / LOCK).stat()
        return descriptor
    except OSError as error:
        os.close(descriptor)
        if error.errno in (errno.EAGAIN, errno.EACCES, errno.ENOENT):
            raise BlockingIOError from error
        return None


def unlock(folder: Path, descriptor: int | None) -> None:
    """Removes the lock's file too. Windows can't while it is open; elsewhere, another could take it once it isn't."""
    if descriptor is not None and sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        (folder / LOCK).unlink()
    if descriptor is not None and sys.platform != "win32":
        os.close(descriptor)


def _machine() -> bytes:
    return f"sqlimpute on {socket.gethostname()}".encode()


def _remove(folder: Path, descriptor: int | None) -> None:
    """All in it is ours. If a file is in use, the lock's file stays too, so that a later run tries again."""
    is_empty = False
    with suppress(OSError):
        for entry in [] if (folder / KEEP).exists() else list(folder.iterdir()):
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            elif entry.name != LOCK:
                with suppress(OSError):
                    entry.unlink()
        is_empty = all(entry.name == LOCK for entry in folder.iterdir())
    if is_empty:
        unlock(folder, descriptor)
        with suppress(OSError):
            folder.rmdir()
    elif descriptor is not None:
        os.close(descriptor)


def sweep(parent: Path | None = None) -> None:
    """Removes the folders of this machine's runs that were killed."""
    for other in (parent or Path(tempfile.gettempdir())).glob(f"{_prefix(parent)}*"):
        with suppress(OSError):
            is_ours = not other.is_symlink() and (other / LOCK).is_file() and (other / LOCK).read_bytes() == _machine()
            if is_ours and (descriptor := lock(other)) is not None:
                _remove(other, descriptor)


def _prefix(parent: Path | None) -> str:
    return "sqlimpute-" if parent is None else ".sqlimpute-"


class Scratch:
    def __init__(self, parent: Path | None = None, *, is_swept: bool = True) -> None:
        """Unless it `is_swept`, whoever owns the parent removes what a killed run leaves there."""
        self.path = Path(tempfile.mkdtemp(prefix=_prefix(parent), dir=parent))
        self._descriptor = None
        if is_swept:
            sweep(parent)
            # A folder that can't be locked or marked serves as well, and is never swept.
            with suppress(OSError):
                self._descriptor = lock(self.path)
                if self._descriptor is not None:
                    os.write(self._descriptor, _machine())

    def remove(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        _remove(self.path, descriptor)

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()
