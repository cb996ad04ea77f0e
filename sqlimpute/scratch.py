"""Private folders for spill files and drafts, which hold survey data.

A run removes its own. One that was killed can't, so each folder is locked while its run lives, and the next run that
makes a folder in the same place removes those that aren't.
"""

import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_LOCKED = ".locked"
KEEP = "old"
"""A folder that holds this is never swept: it has an earlier audit that was being replaced."""


def lock(folder: Path) -> int | None:
    """A descriptor that holds the lock, or None where there are no locks. Raises BlockingIOError if another has it."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError):
            raise
        return None
    return descriptor


def sweep(parent: Path | None = None) -> None:
    """Removes the folders of runs that were killed."""
    for other in (parent or Path(tempfile.gettempdir())).glob(f"{_prefix(parent)}*"):
        # Unlike Path.exists, this is false rather than an error in another user's folder.
        is_marked = os.path.exists(other / _LOCKED) and not os.path.exists(other / KEEP)  # noqa: PTH110
        with suppress(BlockingIOError):
            if is_marked and (descriptor := lock(other)) is not None:
                shutil.rmtree(other, ignore_errors=True)
                os.close(descriptor)


def _prefix(parent: Path | None) -> str:
    return "sqlimpute-" if parent is None else ".sqlimpute-"


class Scratch:
    def __init__(self, parent: Path | None = None) -> None:
        sweep(parent)
        self.path = Path(tempfile.mkdtemp(prefix=_prefix(parent), dir=parent))
        self._descriptor = lock(self.path)
        if self._descriptor is not None:
            (self.path / _LOCKED).touch()

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def __enter__(self) -> "Scratch":
        return self

    def __exit__(self, *_: object) -> None:
        self.remove()
