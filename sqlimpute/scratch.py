"""Private folders for spill files and drafts, which hold survey data.

A run removes its own. One that was killed can't, so each folder is locked while its run lives, and the next run that
makes a folder in the same place removes those that aren't.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

_LOCKED = ".locked"
KEEP = "old"
"""A folder that holds this is never swept: it has an earlier audit that was being replaced."""


def _lock(folder: Path) -> int | None:
    """A descriptor that holds the lock, or None if the folder can't be locked."""
    if sys.platform == "win32":
        return None
    import fcntl

    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except OSError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        return None
    return descriptor


class Scratch:
    def __init__(self, parent: Path | None = None) -> None:
        prefix = "sqlimpute-" if parent is None else ".sqlimpute-"
        for other in (parent or Path(tempfile.gettempdir())).glob(f"{prefix}*"):
            # Unlike Path.exists, this is false rather than an error in another user's folder.
            is_marked = os.path.exists(other / _LOCKED) and not os.path.exists(other / KEEP)  # noqa: PTH110
            if is_marked and (descriptor := _lock(other)) is not None:
                shutil.rmtree(other, ignore_errors=True)
                os.close(descriptor)
        self.path = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        self._descriptor = _lock(self.path)
        if self._descriptor is not None:
            (self.path / _LOCKED).touch()

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
