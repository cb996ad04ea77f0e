"""Keeps compiled templates in the user's cache folder, since compiling them takes longer than a small run does.

An entry holds our own code, never a user's names or data, and is used only for the very text that it was made from.
"""

import os
from contextlib import suppress
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from sqlimpute.version import __version__


class _Cache(jinja2.FileSystemBytecodeCache):
    """A full or read-only disk, or a damaged entry, only means that the template is compiled again."""

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def template_cache() -> jinja2.BytecodeCache | None:
    """None where there is no such folder, or where another user could put code in it."""
    try:
        home = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", "")
        base = Path(home) if Path(home).is_absolute() else Path.home() / ".cache"
        folder = base / "sqlimpute" / f"{__version__}-jinja-{jinja2.__version__}"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.stat()
    except (OSError, RuntimeError):
        return None
    is_private = os.name == "nt" or (found.st_uid == os.getuid() and not found.st_mode & 0o022)
    return _Cache(str(folder)) if is_private else None
